"""`firmware-sim export-port`: hand over the C sources."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from firmware_sim.port.build import PORT, port_files
from lecstream.errors import SettingsError
from lecstream.shell.console import say
from lecstream.shell.files import atomic_output, check_output
from lecstream.shell.options import Force


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put them; made if missing.")],
    force: Force = False,
) -> None:
    """Write the C99 port's sources, with a Makefile."""
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file, not a folder")
    copies = {folder / source.relative_to(PORT): source for source in port_files()}
    for copy, source in copies.items():  # all of them first, so that a refusal changes nothing
        if copy.exists():
            check_output(copy, force, [source])
    for copy, source in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(copy, force) as file:
            file.write(source.read_bytes())
    say(
        f"Wrote {len(copies)} files to {folder}. The interface is codec/lec.h, and `make` builds "
        "a command for this machine."
    )
