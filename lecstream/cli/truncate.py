"""`lecstream truncate`."""

import os
import shutil
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from lecstream.cli.frames import Recording, open_recording
from lecstream.container.edit import cut_offset
from lecstream.container.info import inspect
from lecstream.container.recording import window
from lecstream.container.scan import StreamScan
from lecstream.errors import InputError, SettingsError
from lecstream.shell import streams
from lecstream.shell.batch import for_each
from lecstream.shell.console import note
from lecstream.shell.files import atomic_output, input_name, open_in_place
from lecstream.shell.options import OUTPUT, Force
from lecstream.shell.this_run import file_id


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
        with open_in_place(path) as file:
            recording = Recording(file, input_name(path))
            scan, size = _lone_frame(recording), recording.source.size
            length = length_of(scan)
            if os.fstat(file.fileno()).st_size != size:
                raise InputError("another program is writing to it, so it is left as it is")
            os.ftruncate(file.fileno(), length)
            note(f"{recording.name}: {size} to {length} bytes, {streams.condition(inspect(file))}")

    def copy(source: Path) -> None:
        with open_recording(source) as recording:
            scan = StreamScan(recording.first_frame().open())
            kept = window(scan.source, 0, length_of(scan))
            with atomic_output(targets[source], force) as file:
                shutil.copyfileobj(kept, file)

    if output is None:
        # A file that is named twice must not lose twice the layers.
        for_each(list({file_id(path) or path: path for path in files}.values()), shorten)
    else:
        targets = streams.stream_targets(files, output)
        for_each(files, copy)


def _lone_frame(recording: Recording) -> StreamScan:
    """Scan a file's frame, provided that a cut would take nothing of any other."""
    if len(recording.frames) > 1:
        raise InputError("a cut would lose the frames after the first: sort them apart")
    frame = recording.first_frame()
    scan = StreamScan(frame.open())
    if scan.framing.search(recording.source, frame.part.stop) < recording.source.size:
        raise InputError("a cut would lose chunks of another frame after this one: give -o")
    return scan
