"""Rows in, chunks out, all layers in one pass. No I/O."""

from collections.abc import Iterable
from functools import partial
from typing import Unpack

from numpy.typing import ArrayLike

from lecstream.container.chain import ChainWriter
from lecstream.container.chunk import Chunk, Fields, Framing, labelled
from lecstream.container.writer import StripWriter
from lecstream.entropy.layer_coder import LayerCoder
from lecstream.errors import InputError
from lecstream.frame import Header
from lecstream.profiles import PROFILES
from lecstream.profiles.profile import Options
from lecstream.profiles.strip import StripEncoder
from lecstream.streaming.samples import Samples, block_rows, check_rows, integer_array, to_coded
from lecstream.streaming.settings import Settings, plan_rows


def _drain(coders: list[LayerCoder], writer: StripWriter, count: int) -> list[int]:
    for layer, coder in enumerate(coders[:count]):
        writer.write(layer, coder.take())
    return writer.rooms


class StripJob:
    """Encodes one strip, which owes nothing to any other but its base chunks' links."""

    def __init__(self, header: Header, options: Options, strip: int) -> None:
        self._frame = header.frame
        self.rows_left = len(header.rows_of(strip))
        profile = PROFILES[header.profile]
        self._coders = [profile.coder() for _ in range(header.layer_count)]
        self._writer = StripWriter(Framing(header), strip)
        model = profile.model(header, strip, self._coders, options)
        # Not a bound method: that cycle would keep each strip's rows until the next collection.
        drain = partial(_drain, self._coders, self._writer)
        self._steps = StripEncoder(model, header.frame.row_samples, drain)

    def push(self, rows: Samples) -> list[Chunk | Fields]:
        """Encode rows that `check_rows` has passed."""
        count = block_rows(self._frame)
        for start in range(0, len(rows), count):
            self._steps.push(to_coded(self._frame, rows[start : start + count]))
        self.rows_left -= len(rows)
        if not self.rows_left:
            _drain(self._coders, self._writer, len(self._coders))
            for layer, coder in reversed(list(enumerate(self._coders))):
                coder.finish()
                self._writer.write(layer, coder.take())
                self._writer.close(layer, last=True)
        return self._writer.take()


class FrameEncoder:
    """Encodes a planned frame from blocks of rows, each row flat."""

    def __init__(self, header: Header, options: Options) -> None:
        self.header = header
        self.options = options
        self.rows_done = 0
        self._framing = Framing(header)
        self._chain = ChainWriter(self._framing)
        self._job: StripJob | None = None
        self._started = False

    def check(self, rows: Samples, first_row: int) -> None:
        height = self.header.frame.height
        if first_row + len(rows) > height:
            raise InputError(f"too many rows: the frame has {height}")
        check_rows(self.header.frame, rows, first_row)

    def push(self, rows: Samples) -> list[Chunk]:
        self.check(rows, self.rows_done)
        items: list[Chunk | Fields] = []
        while len(rows):
            if self._job is None or not self._job.rows_left:
                strip = self.rows_done // self.header.strip_height
                self._job = StripJob(self.header, self.options, strip)
            now, rows = rows[: self._job.rows_left], rows[self._job.rows_left :]
            items += self._job.push(now)
            self.rows_done += len(now)
        return self.seal(items)

    def seal(self, items: Iterable[Chunk | Fields]) -> list[Chunk]:
        """Finish what strip jobs return, in their order. The header leads the first call's."""
        chunks = [] if self._started else [labelled(0, self._framing.packed_header)]
        self._started = True
        return chunks + [self._chain.seal(item) for item in items]

    def finish(self) -> None:
        height = self.header.frame.height
        if self.rows_done < height:
            raise InputError(f"too few rows: {self.rows_done} of the frame's {height}")


class Encoder:
    """Encodes one frame, a row at a time, in memory that does not depend on its height.

    Written as they come, the chunks are a stream in feed order. Written to one file for each
    `chunk.layer`, and the files joined, they are a stream in stored order.
    """

    def __init__(
        self, width: int, height: int, *, channels: int = 1, **settings: Unpack[Settings]
    ) -> None:
        self._encoder = FrameEncoder(*plan_rows(width, height, channels, settings))

    @property
    def layer_count(self) -> int:
        return self._encoder.header.layer_count

    def push(self, row: ArrayLike) -> list[Chunk]:
        """Take a row, flat or `(width, channels)`, and return the chunks that are ready.

        A row that is refused changes nothing.
        """
        frame = self._encoder.header.frame
        samples = integer_array(row)
        if samples.shape not in ((frame.row_samples,), (frame.width, frame.channels)):
            raise InputError(
                f"row {self._encoder.rows_done} has shape {samples.shape}, "
                f"but the frame's rows have shape {frame.shape[1:]}"
            )
        return self._encoder.push(samples.reshape(1, -1))

    def finish(self) -> list[Chunk]:
        """Check that every row has come, and return any chunks that remain."""
        self._encoder.finish()
        return self._encoder.seal([])
