"""Compile the C port: with a program of the caller's, or as the host tool."""

import shlex
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Final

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
    if shutil.which(compiler) is None:
        package = _PACKAGES.get(compiler)
        hint = f": on Debian or Ubuntu, run `apt install {package}`" if package else ""
        raise BuildError(f"the C compiler {compiler} is not installed{hint}")
    paths = [str(path) for path in (*sources, *codec_sources(codec))]
    command = [compiler, *WARNINGS, f"-I{codec}", "-o", str(output), *paths, *flags]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise BuildError(f"the C port did not build:\n{shlex.join(command)}\n{done.stderr.strip()}")
    return output


def build_tool(
    output: Path, *, compiler: str = "cc", flags: Iterable[str] = ("-O2",), codec: Path = CODEC
) -> Path:
    """Build the host tool, whose commands are `encode`, `decode`, `truncate` and `inspect`."""
    return build(output, [HOST / "tool.c"], compiler=compiler, flags=flags, codec=codec)
