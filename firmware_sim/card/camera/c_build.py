"""Build the C recorder, a codec and a FatFs as one program for this machine."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware_sim.card.filesystem.fatfs_source import GLUE, c_files, cache_folder, find_source
from firmware_sim.port.build import (
    PORT,
    WARNINGS,
    BuildError,
    CachingCompiler,
    codec_sources,
    run_tool,
)
from lecstream.conformance.cases import PORTED
from lecstream.errors import SettingsError

SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


def _has_sanitizers(compiler: CachingCompiler) -> bool:
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "empty.c")
        source.write_text("int main(void) { return 0; }\n")
        try:
            program = compiler.make("an empty program", [source], [*SANITIZERS], [])
        except BuildError:
            return False
    return not run_tool([program], env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}).returncode


def build_recorder(sources: Path | None, fatfs: Path | None, profile: str) -> tuple[Path, bool]:
    """Return the program, and whether it runs under ASan and UBSan."""
    port = sources or PORT
    for needed in ("recorder/lec_recorder.h", "codec/lec.h"):
        if not (port / needed).is_file():
            raise SettingsError(f"--sources: {port} has no {needed}: make it with export-port")
    if profile not in PORTED:
        raise SettingsError(
            f"--firmware c needs a codec.profile that the C port has "
            f"({', '.join(PORTED)}), not {profile}"
        )
    compiler, fatfs = CachingCompiler(cache_folder()), find_source(fatfs)
    is_sanitized = _has_sanitizers(compiler)
    flags = ["-O1", "-g1", *(SANITIZERS if is_sanitized else ())]
    parts = [f"-DLEC_WITH_{name.upper()}={int(name == profile)}" for name in PORTED]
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
        compiler.make(source.name, [source], ["-c", *flags, *more_flags], headers)
        for files, more_flags, headers in groups
        for source in files
    ]
    return compiler.make("the C recorder", objects, flags, []), is_sanitized
