"""Sensor feeds: frames of rows without a header, back to back."""

from collections.abc import Iterator
from itertools import count

from lecstream.errors import InputError
from lecstream.formats.excerpts import Excerpts
from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.frame_starts import better_start, stretches_needed
from lecstream.formats.misreading import Hint, better_rows, fitting_strides
from lecstream.formats.raster import Raster
from lecstream.formats.reader import PIECE, Reader
from lecstream.formats.roughness import ReadAt
from lecstream.formats.signatures import IMAGE_FILES, OPENING_BYTES, format_name
from lecstream.streaming.samples import Samples, block_rows

_MAX_LOOK_AHEAD = 1 << 20  # bounds what is held of a pipe, to see whether it ends in padding
_FRAMES_TO_JUDGE = 3  # by the end of so many, a pipe has shown what lies between its frames


def read(reader: Reader, layout: FeedLayout, frames: int | None = None) -> Iterator[Raster]:
    """Yield all frames, or the first `frames`, each as its rows arrive.

    Samples are not checked against the depth. A likely misreading is remarked on.
    """
    return _FeedReader(reader, layout).rasters(frames)


def likelier_reading(read: ReadAt, layout: FeedLayout, size: int | None) -> Hint | None:
    """Return what the samples clearly favour over `layout`. `size` is the feed's, if known."""
    rows = better_rows(read, layout, size)
    if rows and (size is None or rows.layout.fits(size)):
        return rows
    # A header puts groups out of step, which another packing may partly make up for.
    start = better_start(read, layout, size)
    return start if start and (not rows or start.layout.offset != layout.offset) else rows


class _FeedReader:
    """A file is judged before it is read. A pipe is judged as it goes by, and is never held up."""

    def __init__(self, reader: Reader, layout: FeedLayout) -> None:
        self._reader, self._layout = reader, layout
        self._is_pipe = reader.size is None
        self._excerpts = Excerpts(stretches_needed(layout) if self._is_pipe else [])
        self._warned = False

    def rasters(self, frames: int | None) -> Iterator[Raster]:
        reader, layout = self._reader, self._layout
        if reader.size is not None:
            self._judge_file(reader.size, frames)
        self._skip(layout.offset)
        if reader.position < layout.offset:
            raise self._misfit(reader.position)
        for number in count(1):
            yield Raster(layout.frame, self._rows())
            self._skip(layout.frame_bytes - layout.sample_bytes)
            ended = number != frames and not reader.ready()
            if self._is_pipe and number <= _FRAMES_TO_JUDGE:
                self._judge_pipe(number, ended, stopped=number == frames)
            if ended or number == frames:
                return

    def _rows(self) -> Iterator[Samples]:
        reader, layout = self._reader, self._layout
        left, most_lines = layout.frame.height, max(block_rows(layout.frame) // layout.line_rows, 1)
        while left:
            lines = min(max(reader.ready() // layout.line_bytes, 1), most_lines)
            rows = min(lines * layout.line_rows, left)
            left -= rows
            size = layout.bytes_in(rows) - (0 if left else layout.row_padding)
            data = self._take(size)
            if len(data) < size:
                raise self._misfit(reader.position)
            yield layout.unpack(data, rows)

    def _take(self, size: int) -> bytes:
        position, data = self._reader.position, self._reader.read(size)
        self._excerpts.take(position, data)
        return data

    def _skip(self, size: int) -> None:
        end = self._reader.position + size
        while self._take(min(PIECE, end - self._reader.position)):
            pass

    def _judge_file(self, size: int, frames: int | None) -> None:
        layout = self._layout
        fits = layout.fits(size)
        if not fits and (frames is None or layout.frames_in(size) < frames):
            raise self._misfit(size)
        if doubt := self._doubt(size):
            self._reader.remark(doubt)
        elif not fits:
            self._reader.remark(f"{self._sizes(size)}: what follows the whole frames is not read")

    def _judge_pipe(self, number: int, ended: bool, stopped: bool) -> None:
        reader = self._reader
        size = reader.position if ended else None
        if number == 1 and not (ended or stopped):
            # A little more, and then the end, may be padding: the first frame is then wrong too.
            look_ahead = min(self._layout.frame_bytes // 3, _MAX_LOOK_AHEAD)
            surplus = reader.peek(look_ahead)
            if len(surplus) < look_ahead:
                self._excerpts.take(reader.position, surplus)
                if self._doubt(reader.position + len(surplus)):
                    raise self._misfit(reader.position + len(surplus))
        last = ended or stopped or number == _FRAMES_TO_JUDGE
        if (number == 1 or last) and not self._warned and (doubt := self._doubt(size)):
            self._warned = True
            reader.remark(doubt)

    def _doubt(self, size: int | None) -> str | None:
        """Say what is likelier than the description, if anything clearly is."""
        read, layout = self._read_at(), self._layout
        if not layout.offset and (name := format_name(read(0, OPENING_BYTES))):
            found = f"it starts with a {name} header, which would be read as samples"
            if name in IMAGE_FILES:
                return f"{found}: an image file takes no --width, --height or --pixel-format"
            return found
        hint = likelier_reading(read, layout, size)
        return hint and f"the samples look misread, and more like a picture with {hint.flags}"

    def _read_at(self) -> ReadAt:
        if self._is_pipe:
            return self._excerpts.read
        # A file is judged at its start. Later, it can only have shrunk while it was being read.
        return self._reader.peek_at if not self._reader.position else lambda *_: b""

    def _sizes(self, size: int) -> str:
        layout = self._layout
        beyond = f" beyond the offset of {layout.offset}" if layout.offset else ""
        return (
            f"{'the feed ended after' if self._is_pipe else 'the dump has'} "
            f"{size - layout.offset} bytes{beyond}, but {layout} takes {layout.frame_bytes}"
        )

    def _misfit(self, size: int) -> InputError:
        """Explain why a feed of `size` bytes is not whole frames."""
        layout = self._layout
        if size < layout.offset:
            return InputError(f"it has {size} bytes, fewer than --offset {layout.offset}")
        if doubt := self._doubt(size):
            return InputError(f"{self._sizes(size)}; {doubt}")
        parts = [self._sizes(size), "the samples favour no other reading"]
        if strides := fitting_strides(layout, size):
            parts[-1] += f", though rows of {strides[0]} bytes would suit the size"
        if (whole := layout.frames_in(size)) and not self._is_pipe:
            parts.append(f"if it only broke off, --frames {whole} takes the whole frames")
        return InputError("; ".join(parts))
