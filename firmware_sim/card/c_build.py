"""Build the C recorder, a codec and a FatFs as one program for this machine."""

import os
import shlex
import shutil
import subprocess
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware_sim.card.fatfs_source import GLUE, c_files, cache_folder, find_source
from firmware_sim.port.build import PORT, WARNINGS, BuildError, codec_sources
from lecstream.errors import SettingsError

PORT_PROFILES = ("fast", "live", "dense", "celik")
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


class Compiler:
    """Keeps what it builds under a digest of the inputs, so a changed copy is quick to try."""

    def __init__(self) -> None:
        self._command = shlex.split(os.environ.get("CC") or "cc")
        if shutil.which(self._command[0]) is None:
            raise BuildError(f"--firmware c needs a C compiler, and {self._command[0]} is missing")
        self._version = self._run(["--version"]).stdout

    def _run(self, arguments: list[str]) -> subprocess.CompletedProcess[str]:
        command = [*self._command, *arguments]
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", check=False
        )

    def make(self, inputs: list[Path], flags: list[str], headers: list[Path]) -> Path:
        """Compile or link. A header counts by its contents, wherever it lies."""
        digest = sha256(f"{self._version} {flags}".encode())
        for path in (*inputs, *headers):
            digest.update(path.name.encode() + path.read_bytes())
        output = cache_folder() / f"recorder-{digest.hexdigest()[:24]}"
        output = output.with_suffix(".o" if "-c" in flags else "")
        if not output.is_file():
            folders = dict.fromkeys(f"-I{header.parent}" for header in headers)
            with TemporaryDirectory(dir=output.parent) as scratch:
                built = Path(scratch, output.name)
                done = self._run([*flags, *folders, "-o", str(built), *map(str, inputs)])
                if done.returncode:
                    raise BuildError(f"the C recorder did not build:\n{done.stderr.strip()}")
                built.replace(output)
        return output

    def has_sanitizers(self) -> bool:
        with TemporaryDirectory() as scratch:
            source = Path(scratch, "empty.c")
            source.write_text("int main(void) { return 0; }\n")
            try:
                program = self.make([source], [*SANITIZERS], [])
            except BuildError:
                return False
        environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
        done = subprocess.run([program], capture_output=True, env=environment, check=False)
        return not done.returncode


def build_recorder(sources: Path | None, fatfs: Path | None, profile: str) -> tuple[Path, bool]:
    """Return the program, and whether it runs under ASan and UBSan."""
    port = sources or PORT
    for needed in ("recorder/lec_recorder.h", "codec/lec.h"):
        if not (port / needed).is_file():
            raise SettingsError(f"--sources: {port} has no {needed}: make it with export-port")
    if profile not in PORT_PROFILES:
        raise SettingsError(
            f"--firmware c needs a codec.profile that the C port has "
            f"({', '.join(PORT_PROFILES)}), not {profile}"
        )
    compiler, fatfs = Compiler(), find_source(fatfs)
    is_sanitized = compiler.has_sanitizers()
    flags = ["-O1", "-g1", *(SANITIZERS if is_sanitized else ())]
    parts = [f"-DLEC_WITH_{name.upper()}={int(name == profile)}" for name in PORT_PROFILES]
    # Without the hints to inline and unroll, the codec compiles several times as quickly.
    ours = [*WARNINGS, *parts, "-DLEC_WITH_DECODER=0", "-DLEC_PLAIN_C"]
    fatfs_headers, codec_headers, own_headers = (
        sorted(folder.glob("*.h")) for folder in (fatfs, port / "codec", port / "recorder")
    )
    recorder = [*sorted((port / "recorder").glob("*.c")), GLUE / "recorder_host.c"]
    groups = [
        (c_files(fatfs), [], fatfs_headers),
        (codec_sources(port / "codec"), ours, codec_headers),
        (recorder, ours, [*own_headers, *codec_headers, *fatfs_headers]),
    ]
    objects = [
        compiler.make([source], ["-c", *flags, *more_flags], headers)
        for files, more_flags, headers in groups
        for source in files
    ]
    return compiler.make(objects, flags, []), is_sanitized
