"""Turn an input, and the flags that describe it, into checked frames."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from lecstream.container.metadata import Components
from lecstream.errors import SettingsError
from lecstream.formats import feed
from lecstream.formats.advice import advised, described
from lecstream.formats.detect import rasters_or_stream, read_rasters
from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.pixel_formats import PixelFormat, pixel_format
from lecstream.formats.raster import Image, Raster, largest_sample
from lecstream.formats.reader import Reader, Remark
from lecstream.frame import MAX_BITS, Frame
from lecstream.shell.console import warn

_FEED_NEEDS = ("width", "height", "pixel_format")
_FEED_ONLY = (*_FEED_NEEDS, "stride", "frame_bytes", "offset", "channels", "signed")


@dataclass(frozen=True, kw_only=True)
class InputFlags:
    """The flags of `encode` that say what an input is. With a geometry, it is a sensor feed."""

    width: int | None = None
    height: int | None = None
    pixel_format: str | None = None
    stride: int | None = None
    offset: int | None = None
    channels: int | None = None
    signed: bool = False
    frames: int | None = None
    depth: int | None = None
    shift: int | None = None
    cfa: str | None = None
    takes_streams: bool = False  # each for the image that it decodes to
    frame_bytes: int | None = None

    def __post_init__(self) -> None:
        given = [name for name in _FEED_ONLY if getattr(self, name)]
        missing = [f"--{name}".replace("_", "-") for name in _FEED_NEEDS if name not in given]
        if given and missing:
            raise SettingsError(
                f"a sensor feed needs {' and '.join(missing)} too; "
                f"an image file takes no --{given[0].replace('_', '-')}"
            )

    @property
    def components(self) -> Components | None:
        return pixel_format(self.pixel_format).packing.components if self.pixel_format else None

    def first_images(self, path: Path, count: int) -> list[Image]:
        with path.open("rb") as file:
            reader = Reader(file, lambda remark: warn(f"{path}: {remark}"))
            return [raster.gather() for raster in islice(self.rasters(reader), count)]

    def rasters(self, reader: Reader, tip: Remark = lambda _: None) -> Iterator[Raster]:
        if self.pixel_format is None:
            most = min(self.frames or sys.maxsize, sys.maxsize)  # islice takes no more
            read = rasters_or_stream if self.takes_streams else read_rasters
            for stated, blocks, tags in islice(read(reader), most):
                frame = self._file_frame(stated)
                # The file's reader has checked the samples against all that the file says.
                if replace(frame, cfa=stated.cfa) != stated:
                    blocks = advised(Raster(frame, blocks), None, reader.remark)
                yield Raster(frame, blocks, tags)
        else:
            pixels = pixel_format(self.pixel_format)
            frame = self._feed_frame(pixels)
            layout = FeedLayout(
                frame, pixels.packing, self.stride, self.offset or 0, self.frame_bytes
            )
            for raster in feed.read(reader, layout, self.frames):
                yield Raster(frame, advised(raster, pixels.packing, reader.remark, tip))

    def _file_frame(self, frame: Frame) -> Frame:
        """The file's maxval stands, unless the depth that is asked for cannot reach it."""
        cfa = self.cfa.upper() if self.cfa else frame.cfa
        if self.depth is None and self.shift is None:
            return replace(frame, cfa=cfa)
        word_bits = MAX_BITS if self.depth else frame.bits
        unshifted = replace(frame, depth=frame.bits, shift=0)
        taken = described(unshifted, self.depth, self.shift, word_bits)
        return replace(taken, maxval=min(frame.maxval, taken.maxval), cfa=cfa)

    def _feed_frame(self, pixels: PixelFormat) -> Frame:
        assert self.width is not None and self.height is not None
        if pixels.packing.colour:
            return self._colour_frame(self.width, self.height, pixels)
        cfa = self.cfa.upper() if self.cfa else pixels.cfa
        if pixels.cfa not in (None, cfa):
            raise SettingsError(f"{self.pixel_format} is {pixels.cfa}, but --cfa says {cfa}")
        maxval = largest_sample(pixels.depth, self.signed)
        frame = Frame(
            self.width, self.height, self.channels or 1, pixels.depth, maxval, cfa, self.signed
        )
        return described(frame, self.depth, self.shift, pixels.packing.bits)

    def _colour_frame(self, width: int, height: int, pixels: PixelFormat) -> Frame:
        packing = pixels.packing
        settled = {"channels": packing.group, "depth": packing.bits, "shift": 0, "signed": False}
        for name in (*settled, "cfa"):
            if getattr(self, name) not in (None, settled.get(name)):
                raise SettingsError(f"{self.pixel_format} says what its samples are: drop --{name}")
        columns, odd = divmod(width, packing.pixels_per_column)
        if odd:
            raise SettingsError(f"{self.pixel_format} has pixels in pairs: --width must be even")
        return Frame(columns, height, packing.group, packing.bits, max(packing.tops))
