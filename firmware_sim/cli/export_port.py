"""`firmware-sim export-port`: hand over the C sources."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from firmware_sim.port.build import CODEC, PORT, port_files
from firmware_sim.port.single_file import single_file
from lecstream.errors import SettingsError
from lecstream.shell.checking import write_files
from lecstream.shell.console import note, say
from lecstream.shell.options import Force


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put them; made if missing.")],
    force: Force = False,
) -> None:
    """Write the C99 port's sources, with builds for CMake and Make, and as a single file."""
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file, not a folder")
    if folder.resolve() == PORT.resolve():
        raise SettingsError(f"{folder} holds the sources themselves: name another folder")
    files = {path.relative_to(PORT).as_posix(): path.read_bytes() for path in port_files()}
    files["single/lec.c"] = single_file().encode()
    files["single/lec.h"] = (CODEC / "lec.h").read_bytes()
    write_files(folder, files, force)
    say(
        f"Wrote {len(files)} files to {folder}. The interface is codec/lec.h. Add codec/*.c or "
        "single/lec.c to your build, or link CMake's target `lec`. `make` builds a command for "
        "this machine."
    )
    others = [path.name for path in folder.glob("codec/*.[ch]") if not (CODEC / path.name).exists()]
    if others:
        note(f"codec/ also has files that are not this release's: {', '.join(sorted(others))}")
