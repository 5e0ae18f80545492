"""`lecstream truncate`."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from lecstream.cli import streams
from lecstream.cli.batch import destinations, for_each
from lecstream.container.edit import cut_offset
from lecstream.container.info import inspect
from lecstream.container.survey import Survey
from lecstream.errors import InputError, SettingsError
from lecstream.formats.reader import PIECE
from lecstream.shell.console import note
from lecstream.shell.files import atomic_output, is_pipe, open_stream
from lecstream.shell.options import OUTPUT, Force


def command(
    files: streams.Streams,
    drop: Annotated[
        int | None, Option(metavar="N", help="Remove this many of the finest layers left.")
    ] = None,
    max_error: Annotated[
        int | None, Option(metavar="E", help="Keep the fewest layers that meet this bound.")
    ] = None,
    max_bytes: Annotated[
        int | None, Option(metavar="B", help="Keep every whole chunk that fits in this size.")
    ] = None,
    output: Annotated[str | None, OUTPUT] = None,
    in_place: Annotated[
        bool, Option("--in-place", help="Shorten the file itself. There is no way back.")
    ] = False,
    force: Force = False,
) -> None:
    """Cut the tail off streams, without decoding them. The base layer is never cut."""
    if [drop, max_error, max_bytes].count(None) != 2:
        raise SettingsError("give exactly one of --drop, --max-error and --max-bytes")
    if in_place == (output is not None):
        raise SettingsError("give exactly one of -o and --in-place")
    length_of = partial(cut_offset, drop=drop, max_error=max_error, max_bytes=max_bytes)

    def shorten(path: Path) -> None:
        if is_pipe(path):
            raise SettingsError("--in-place needs a regular file")
        with path.open("r+b", buffering=0) as file:
            survey = Survey(file)
            if streams.stream_follows(survey):
                raise InputError("a cut would lose the frames after the first: sort them apart")
            length = length_of(survey)
            os.ftruncate(file.fileno(), length)
            note(
                f"{path}: {survey.source.size} to {length} bytes, "
                f"{streams.condition(inspect(file))}"
            )

    def copy(source: Path) -> None:
        with open_stream(source) as stream:
            survey = Survey(stream)
            length = length_of(survey)
            streams.warn_of_surplus(source, survey)
            with atomic_output(targets[source], force, files) as file:
                for offset in range(0, length, PIECE):
                    file.write(survey.source.read(offset, min(PIECE, length - offset)))

    if output is None:
        # A file that is named twice must not lose twice the layers.
        for_each(list({_identity(path): path for path in files}.values()), shorten)
    else:
        targets = destinations(files, output, ".lec")
        for_each(files, copy)


def _identity(path: Path) -> object:
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path
