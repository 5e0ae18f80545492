"""Sensor feeds: frames of rows without a header, back to back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import IO

import numpy as np

from lecstream.errors import InputError, SettingsError
from lecstream.formats.packing import PACKINGS, Packing
from lecstream.formats.pixel_formats import PixelFormat
from lecstream.formats.raster import Raster
from lecstream.formats.reader import Reader
from lecstream.frame import Frame
from lecstream.samples import Samples, block_rows

_USUAL_PADDING = 512  # drivers align rows to at most this many bytes
_MAX_LOOK_AHEAD = 1 << 20
_MAX_STRIDE = 1 << 27  # the widest row that a stream can have


@dataclass(frozen=True)
class Layout:
    """Where a frame's samples lie among a feed's bytes."""

    frame: Frame
    packing: Packing
    stride: int | None = None  # from the start of a row to that of the next
    offset: int = 0  # before the first frame

    def __post_init__(self) -> None:
        if not self.row_bytes <= self.pitch <= _MAX_STRIDE:
            raise SettingsError(
                f"--stride cannot be {self.stride}: it counts bytes, and a row of "
                f"{self.frame.row_samples} {self.packing.name} samples takes {self.row_bytes}"
            )
        if self.frame.signed and self.packing.group > 1:
            raise SettingsError(f"{self.packing.name} cannot hold signed samples")

    @property
    def row_bytes(self) -> int:
        return self.packing.row_bytes(self.frame.row_samples)

    @property
    def pitch(self) -> int:
        return self.row_bytes if self.stride is None else self.stride

    @property
    def padding(self) -> int:
        return self.pitch - self.row_bytes

    @property
    def frame_bytes(self) -> int:
        return self.pitch * self.frame.height

    def frames_in(self, size: int) -> int:
        """Count the whole frames in `size` bytes. The very last row may lack its padding."""
        return (size + self.padding) // self.frame_bytes

    def fits(self, size: int) -> bool:
        return 0 < size <= self.frames_in(size) * self.frame_bytes

    def likely_stride(self, size: int) -> int | None:
        """Return a stride with which `size` bytes are whole frames, and as few as may be."""
        height = self.frame.height
        strides = []
        for rows in range(height, min(size // self.row_bytes, height << 16) + 1, height):
            if size % rows == 0:
                strides.append(size // rows)
            if rows == height > 1 and (size - self.row_bytes) % (rows - 1) == 0:
                strides.append((size - self.row_bytes) // (rows - 1))
        usual = (stride for stride in strides if stride - self.row_bytes <= _USUAL_PADDING)
        return next(usual, strides[0] if strides else None)

    def misfit(self, size: int, seekable: bool) -> InputError:
        """Explain why `size` bytes, after the offset, are not whole frames."""
        frame, whole = self.frame, self.frames_in(size)
        fixes = [f"--stride {stride}" for stride in [self.likely_stride(size)] if stride]
        fixes += [
            f"--pixel-format {packing.name}" + f" --cfa {frame.cfa}" * bool(frame.cfa)
            for packing in PACKINGS
            if packing.row_bytes(frame.row_samples) * frame.height == size
        ]
        if not fixes and 0 < size - self.frame_bytes < self.frame_bytes // 2:
            fixes.append(f"--offset {self.offset + size - self.frame_bytes}, if it has a header,")
        message = (
            f"{'the dump has' if seekable else 'the feed ended after'} {size} bytes"
            f"{f' beyond the offset of {self.offset}' * bool(self.offset)}, but a {frame.width} x "
            f"{frame.height} {self.packing.name} frame with stride {self.pitch} "
            f"takes {self.frame_bytes}"
        )
        message += f"; {' or '.join(fixes)} would fit" * bool(fixes)
        message += f"; --frames {whole} would ignore the rest" * bool(whole and seekable)
        return InputError(message)


def read(reader: Reader, layout: Layout, frames: int | None = None) -> Iterator[Raster]:
    """Yield all frames, or the first `frames`, each as its rows arrive. Samples are unchecked."""
    if reader.skip(layout.offset) < layout.offset:
        raise InputError(f"it has {reader.position} bytes, fewer than --offset {layout.offset}")
    if reader.size is not None:
        size = reader.size - layout.offset
        if not layout.fits(size) and (frames is None or layout.frames_in(size) < frames):
            raise layout.misfit(size, seekable=True)
    for number in count(1):
        yield Raster(layout.frame, _rows(reader, layout))
        reader.skip(layout.padding)
        if number == frames or not reader.ready():
            return
        if number == 1 and reader.size is None and layout.stride is None:
            _refuse_padded_rows(reader, layout)


def _refuse_padded_rows(reader: Reader, layout: Layout) -> None:
    """A pipe has no size to check. A little surplus is likelier padding than a second frame."""
    look_ahead = min(layout.frame_bytes // 3, _MAX_LOOK_AHEAD)
    surplus = len(reader.peek(look_ahead))
    if surplus < look_ahead and layout.likely_stride(layout.frame_bytes + surplus):
        raise layout.misfit(layout.frame_bytes + surplus, seekable=False)


def _rows(reader: Reader, layout: Layout) -> Iterator[Samples]:
    frame, left = layout.frame, layout.frame.height
    while left:
        rows = min(max(reader.ready() // layout.pitch, 1), block_rows(frame), left)
        left -= rows
        size = rows * layout.pitch - (0 if left else layout.padding)
        data = reader.read(size)
        if len(data) < size:
            raise layout.misfit(reader.position - layout.offset, seekable=False)
        lines = np.frombuffer(data.ljust(rows * layout.pitch), np.uint8).reshape(rows, -1)
        samples = layout.packing.unpack(lines, frame.row_samples, frame.signed)
        yield samples.reshape(rows, *frame.shape[1:])


def write(file: IO[bytes], raster: Raster, pixels: PixelFormat, stride: int | None = None) -> None:
    """Write one frame, with zeros for padding."""
    frame, packing = raster.frame, pixels.packing
    layout = Layout(frame, packing, stride)
    if pixels.cfa and frame.cfa and pixels.cfa != frame.cfa:
        raise SettingsError(f"that pixel format is {pixels.cfa}, but the image is {frame.cfa}")
    bits = min(pixels.depth + frame.shift, packing.bits)
    room = replace(frame, depth=bits, shift=0, maxval=(1 << bits - frame.signed) - 1)
    for block in raster.blocks:
        low, high = int(block.min()), int(block.max())
        if low < room.minval or high > room.maxval:
            raise SettingsError(
                f"that pixel format holds {bits} bits, and a sample is "
                f"{high if high > room.maxval else low}"
                + "; --shift 0 would take the zero bits away"
                * bool(frame.shift)
            )
        rows = packing.pack(block.reshape(len(block), -1))
        file.write(np.pad(rows, ((0, 0), (0, layout.padding))).tobytes())
