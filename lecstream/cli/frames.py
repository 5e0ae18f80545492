"""The frames of a `.lec` file, for the subcommands that read one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from lecstream.container.header import MAGIC, read_header
from lecstream.container.recording import PartKind, RecordingPart, split, window
from lecstream.container.source import ByteSource
from lecstream.errors import DamageError, LecError
from lecstream.shell.batch import Failures
from lecstream.shell.console import warn
from lecstream.shell.files import input_name, open_stream


class RecordedFrame(NamedTuple):
    number: int
    name: str  # for messages
    part: RecordingPart
    source: ByteSource  # the whole file

    def open(self) -> IO[bytes]:
        """Return the frame's bytes, as a file of their own."""
        stream = window(self.source, self.part.start, self.part.stop)
        if self.part.kind is PartKind.HEADLESS:
            cause = "the header is damaged"
            if stream.read(len(MAGIC)) == MAGIC:
                try:
                    read_header(ByteSource(stream))
                except LecError as error:
                    cause = str(error)
            raise DamageError(cause)
        return stream


class Recording:
    """A file of any number of frames. One whose header is lost still takes its number."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name, self.source = name, ByteSource(file)
        parts = list(split(file))
        if not any(part.kind is PartKind.STREAM for part in parts):
            read_header(self.source)  # raises, and says what is wrong
        found = [part for part in parts if part.kind in (PartKind.STREAM, PartKind.HEADLESS)]
        self.frames = [
            RecordedFrame(number, f"{name}, frame {number} at byte {part.start}", part, self.source)
            for number, part in enumerate(found)
        ]
        if len(found) == 1:
            self.frames[0] = self.frames[0]._replace(name=name)
        self.gaps = [part for part in parts if part.kind in (PartKind.PADDING, PartKind.UNKNOWN)]

    def report_gaps(self, failures: Failures | None) -> None:
        """Account for the bytes that are in no frame, once all frames have been read.

        What follows a lone frame is no damage: a file's length is never trusted. Without
        `failures`, damage too gets only a warning.
        """
        padding = 0
        for kind, start, stop in self.gaps:
            if stop == self.source.size and (len(self.frames) == 1 or kind is PartKind.PADDING):
                warn(f"{self.name}: {stop - start} bytes after the end of the stream are ignored")
            elif kind is PartKind.PADDING:
                padding += stop - start
            else:
                lost = f"{stop - start} bytes from byte {start} on are in no frame"
                if failures is None:
                    warn(f"{self.name}: {lost}")
                else:
                    failures.add(DamageError(lost), self.name)
        if padding:
            warn(f"{self.name}: {padding} bytes of padding between frames are ignored")

    def first_frame(self, advice: str = "`lecstream sort` splits them apart") -> RecordedFrame:
        """Return the first frame, and warn of all that is then left unread."""
        first = self.frames[0]
        if first.part.start:  # it may not be the first that was written
            raise DamageError(
                f"the first {first.part.start} bytes are in no frame; "
                "`lecstream sort` rescues what follows"
            )
        rest = self.source.size - first.part.stop
        if len(self.frames) > 1:
            warn(
                f"{self.name}: it holds {len(self.frames)} frames, and the {rest} bytes after "
                f"the first are ignored; {advice}"
            )
        else:
            self.report_gaps(None)
        return first


@contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    with open_stream(path) as file:
        yield Recording(file, input_name(path))
