"""The C port as a shared library, in which a mutant replaces only the objects that it changes."""

import ctypes
import re
import resource
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from firmware_sim.port.build import CODEC, HOST

#: The first compiles in milliseconds. The second's code is quick enough for whole frames.
QUICK, OPTIMISING = ("tcc",), ("gcc", "-O2", "-fPIC", "-fno-semantic-interposition", "-fwrapv")
_FLAGS = ("-w", "-I.", "-I../host", "-DSHIFT_TOWARD_ZERO(a,n)=((a)/(1<<(n)))")
CONDITIONAL = re.compile(r"^#(?:if|el|endif)(?:\\\n|.)*\n", re.MULTILINE)
_DRIVER = Path(__file__).with_name("in_memory.c")
_CAPS = {
    resource.RLIMIT_AS: 4 << 30,
    resource.RLIMIT_CPU: 300,
    resource.RLIMIT_FSIZE: 16 << 20,
    resource.RLIMIT_CORE: 0,
}


def cap_resources() -> None:
    for kind, most in _CAPS.items():
        resource.setrlimit(kind, (most, most))


class Builder:
    def __init__(self, folder: Path, compiler: Sequence[str], codec: Path = CODEC) -> None:
        self._folder, self._compiler = Path(shutil.copytree(codec, folder)), compiler
        shutil.copytree(HOST, folder / "host")
        shutil.copy(_DRIVER, folder)
        self._units = sorted(path.stem for path in folder.glob("*.c"))
        self._objects: dict[str, Path] = {}
        self.changed: list[str] = []  # the units whose code differed in the latest build

    def build(self, sources: Mapping[str, str], units: Sequence[str] = ()) -> Path | None:
        """Link with these files replaced, or return None if they do not compile.

        Unless `units` says which to compile again, a header means all of them.
        """
        if not self._objects:
            self._objects = self._compile(self._units, "right")
        if any(name.endswith(".h") for name in sources):
            units = units or self._units
        kept = {name: (self._folder / name).read_text() for name in sources}
        try:
            self._write(sources)
            objects = self._compile(units or [Path(name).stem for name in sources], "wrong")
            self.changed = [
                unit
                for unit, path in objects.items()
                if path.read_bytes() != self._objects[unit].read_bytes()
            ]
            linked = map(str, (self._objects | objects).values())
            self._run(self._folder, "-shared", "-o", "codec.so", *linked)
        except subprocess.CalledProcessError:
            return None
        finally:
            self._write(kept)
        return self._folder / "codec.so"

    def built_stretches(self) -> set[tuple[str, int]]:
        """Return the file and start of each stretch that the conditional directives let in."""
        paths = list(self._folder.glob("*.[ch]"))
        kept = {path.name: path.read_text() for path in paths if path.stem != _DRIVER.stem}
        try:
            for name, text in kept.items():
                marked = CONDITIONAL.sub(
                    lambda at, name=name: f'{at[0]}"@{name} {at.end()}"\n', text
                )
                self._write({name: f'"@{name} 0"\n{marked}'})
            units = [name for name in kept if name.endswith(".c")]
            output = b"".join(self._run(self._folder, "-E", "-I.", unit) for unit in units)
        finally:
            self._write(kept)
        return {
            (name, int(start)) for name, start in re.findall(r'"@(\S+) (\d+)"', output.decode())
        }

    def _write(self, sources: Mapping[str, str]) -> None:
        for name, text in sources.items():
            (self._folder / name).write_text(text)

    def _compile(self, units: Sequence[str], into: str) -> dict[str, Path]:
        folder = self._folder / into
        folder.mkdir(exist_ok=True)
        if units:
            self._run(folder, *_FLAGS, "-I..", "-c", *(f"../{unit}.c" for unit in units))
        return {unit: folder / f"{unit}.o" for unit in units}

    def _run(self, folder: Path, *arguments: str) -> bytes:
        command = [*self._compiler, *arguments]
        return subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout


class Tool:
    """Load it only in a process that can be lost."""

    def __init__(self, library: Path) -> None:
        self._library = library = ctypes.CDLL(str(library))
        self._made = ctypes.c_void_p.in_dll(library, "made")
        self._made_size = ctypes.c_size_t.in_dll(library, "made_size")
        self._said = (ctypes.c_char * 256).in_dll(library, "said")

    def run(self, arguments: Sequence[bytes], data: bytes) -> tuple[int, bytes, bytes]:
        """Return the exit code, the output file, and what it printed."""
        words = (ctypes.c_char_p * len(arguments))(*arguments)
        code = self._library.run_tool(len(arguments), words, data, ctypes.c_size_t(len(data)))
        return code, ctypes.string_at(self._made.value, self._made_size.value), self._said.value
