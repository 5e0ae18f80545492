"""Write frames as a sensor's feed. What is written is always what the format's name says."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from lecstream.container.metadata import Components
from lecstream.errors import SettingsError
from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.pixel_formats import PixelFormat
from lecstream.formats.raster import Raster
from lecstream.formats.reader import PIECE
from lecstream.frame import Frame
from lecstream.streaming.samples import Samples


@dataclass(frozen=True)
class FeedWriter:
    pixels: PixelFormat
    stride: int | None = None
    frame_bytes: int | None = None

    def shift_for(self, frame: Frame) -> int:
        """Return the zero bits to write below each sample, when the user has not said."""
        pixels = self.pixels
        if pixels.plain or not frame.shift or frame.bits <= pixels.depth:
            return frame.shift
        if frame.depth == pixels.depth:
            return 0
        raise SettingsError(
            f"that pixel format holds {pixels.depth} bits, and the samples have {frame.depth} "
            f"above {frame.shift} zero bits: say how many of those to write, with --shift"
        )

    def write(
        self,
        file: IO[bytes],
        raster: Raster,
        components: Components | None = None,
        max_error: int = 0,
    ) -> None:
        """Write one frame, with zeros for padding. Its samples are within `max_error`."""
        self._check(raster.frame, components)
        layout = FeedLayout(raster.frame, self.pixels.packing, self.stride, 0, self.frame_bytes)
        blocks = (self._fitted(block, raster.frame, max_error) for block in raster.blocks)
        room = layout.frame_bytes
        for lines in _whole_lines(blocks, layout.line_rows):
            data = layout.pack(lines)[:room]  # --frame-bytes may leave out the last row's padding
            file.write(data)
            room -= len(data)
        for done in range(0, room, PIECE):
            file.write(bytes(min(PIECE, room - done)))

    def _check(self, frame: Frame, components: Components | None) -> None:
        pixels, packing = self.pixels, self.pixels.packing
        if pixels.plain:
            return
        if pixels.cfa and frame.cfa and pixels.cfa != frame.cfa:
            raise SettingsError(f"that pixel format is {pixels.cfa}, but the image is {frame.cfa}")
        channels = packing.group if packing.colour else 1
        if components and components is not packing.components:
            fault = f"its channels are {components.description}"
        elif packing.components is Components.YCBCR_422 and not components:
            fault = "it was not encoded from such a feed"
        elif frame.channels != channels:
            fault = f"it has {frame.channels} channel(s), not {channels}"
        elif frame.signed:
            fault = "its samples are signed"
        elif packing.colour and frame.bits != packing.bits:
            fault = f"its samples have {frame.bits} bits, not {packing.bits}"
        else:
            return
        raise SettingsError(
            f"the stream cannot be written in that pixel format: {fault}; "
            "u8 and u16le take any samples as they are"
        )

    def _fitted(self, block: Samples, frame: Frame, max_error: int) -> Samples:
        packing = self.pixels.packing
        if packing.components is Components.RGB_565:
            # The stream has 6 bits for all, so a cut can carry red or blue beyond its 5.
            tops = np.array(packing.tops, block.dtype)
            if (block > tops.astype(int) + max_error).any():
                raise SettingsError("that pixel format holds 5 bits of red and blue, not 6")
            return np.asarray(np.minimum(block, tops))
        bits = min(self.pixels.depth + frame.shift, packing.bits)
        least = -(1 << (bits - 1)) if frame.signed else 0
        for sample in (int(block.max()), int(block.min())):
            if not least <= sample < least + (1 << bits):
                advice = "; --shift 0 would take the zero bits away" if frame.shift else ""
                raise SettingsError(
                    f"that pixel format holds {bits} bits, and a sample is {sample}{advice}"
                )
        return block


def _whole_lines(blocks: Iterable[Samples], line_rows: int) -> Iterator[Samples]:
    """Regroup blocks, so that only the last can end inside a line."""
    held: list[Samples] = []
    for block in blocks:
        rows = np.concatenate([*held, block]) if held else block
        whole = len(rows) - (len(rows) % line_rows)
        held = [rows[whole:]] if whole < len(rows) else []
        if whole:
            yield rows[:whole]
    yield from held
