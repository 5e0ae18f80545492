"""Compile C: the port with a program of the caller's, or anything into a cache."""

import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from lecstream.errors import LecError

PORT: Final = Path(__file__).parent
CODEC: Final = PORT / "codec"
HOST: Final = PORT / "host"
WARNINGS: Final = ("-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic")

#: The Debian and Ubuntu package of each compiler that the project uses.
_PACKAGES: Final = {
    "cc": "gcc",
    "gcc": "gcc",
    "clang": "clang",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi",
    "powerpc-linux-gnu-gcc": "gcc-powerpc-linux-gnu",
}


class BuildError(LecError):
    """The compiler is missing, or has refused the sources."""


def codec_sources(codec: Path = CODEC) -> list[Path]:
    """Return all the codec's C files. A part that `-D` switches off compiles to nothing."""
    return sorted(codec.glob("*.c"))


def port_files() -> list[Path]:
    """Return every file that a team gets: the builds, the licence and the C of every folder."""
    sources = [path for path in PORT.rglob("*") if path.suffix in (".c", ".h", ".ld")]
    return [PORT / "CMakeLists.txt", PORT / "LICENSE", PORT / "Makefile", *sorted(sources)]


def build(
    output: Path,
    sources: Iterable[Path],
    *,
    compiler: str = "cc",
    flags: Iterable[str] = ("-O2",),
    codec: Path = CODEC,
) -> Path:
    """Link `sources` with the codec in the folder `codec`, and return `output`.

    `flags` follow the sources, so they may name libraries.
    """
    _require_compiler(compiler)
    paths = [str(path) for path in (*sources, *codec_sources(codec))]
    command = [compiler, *WARNINGS, f"-I{codec}", "-o", str(output), *paths, *flags]
    done = run_tool(command)
    if done.returncode:
        raise BuildError(f"the C port did not build:\n{shlex.join(command)}\n{done.stderr.strip()}")
    return output


class CachingCompiler:
    """`$CC`. It keeps what it builds under a digest of the inputs, so a change is quick to try."""

    def __init__(self, cache: Path) -> None:
        try:
            self._command = shlex.split(os.environ.get("CC", "")) or ["cc"]
        except ValueError as error:
            raise BuildError(f"cannot split the variable CC: {error}") from None
        _require_compiler(self._command[0])
        self._identity = platform.machine() + run_tool([*self._command, "--version"]).stdout
        self._cache = cache

    def make(self, what: str, inputs: list[Path], flags: list[str], headers: list[Path]) -> Path:
        """Compile or link. A header counts by its contents, wherever it lies."""
        digest = sha256(f"{self._identity} {flags}".encode())
        for path in (*inputs, *headers):
            digest.update(path.name.encode() + path.read_bytes())
        output = self._cache / f"built-{digest.hexdigest()[:24]}"
        output = output.with_suffix(".o" if "-c" in flags else "")
        if not output.is_file():
            folders = dict.fromkeys(f"-I{header.parent}" for header in headers)
            with TemporaryDirectory(dir=self._cache) as scratch:
                built = Path(scratch, output.name)
                done = run_tool([*self._command, *flags, *folders, "-o", built, *inputs])
                if done.returncode:
                    raise BuildError(f"{what} does not build:\n{done.stderr.strip()}")
                built.replace(output)
        return output


def run_tool(command: Sequence[str | Path], **options: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, capture_output=True, text=True, errors="replace", check=False, **options
    )


def _require_compiler(compiler: str) -> None:
    if shutil.which(compiler) is None:
        package = _PACKAGES.get(compiler)
        hint = f": on Debian or Ubuntu, run `apt install {package}`" if package else ""
        raise BuildError(f"the C compiler {compiler} is not installed{hint}")
