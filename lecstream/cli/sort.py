"""`lecstream sort`."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from lecstream.cli import streams
from lecstream.cli.batch import destinations, for_each, has_number_field
from lecstream.cli.sink import Sink
from lecstream.container.chunk import Chunk, labelled
from lecstream.container.edit import sorted_chunks
from lecstream.container.info import describe
from lecstream.container.survey import Survey
from lecstream.shell import options
from lecstream.shell.files import open_stream


def command(files: streams.Streams, output: options.Output, force: options.Force = False) -> None:
    """Turn feed order into stored order. Frames back to back become numbered files."""
    targets = destinations(files, output, ".lec")

    def sort(source: Path) -> None:
        with open_stream(source) as stream:
            Sink(targets[source], force, files, has_number_field(output)).write(
                _frames(source, stream)
            )

    for_each(files, sort)


def _frames(source: Path, stream: IO[bytes]) -> Iterator[Iterator[Chunk]]:
    start = 0
    while True:
        survey = Survey(cast("IO[bytes]", _Tail(stream, start)))
        yield (labelled(0, chunk) for chunk in sorted_chunks(survey))  # in order already
        if not streams.stream_follows(survey):
            streams.warn_of_surplus(source, survey)
            return
        start += describe(survey).size


class _Tail(io.RawIOBase):
    """A file from some offset on."""

    def __init__(self, file: IO[bytes], start: int) -> None:
        self._file, self._start = file, start

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset + self._start * (whence == io.SEEK_SET), whence) - self._start

    def read(self, size: int = -1) -> bytes:
        return self._file.read(size)
