"""What every reader returns and every writer takes: a frame, and its rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from lecstream.errors import InputError, SettingsError
from lecstream.frame import Frame
from lecstream.samples import Samples, block_rows
from lecstream.settings import Settings, plan


class Raster(NamedTuple):
    """An image as it streams. A block is some rows, in the frame's shape."""

    frame: Frame
    blocks: Iterable[Samples]


@dataclass(frozen=True)
class Image:
    """A whole image. `encode(image.samples, **image.settings)` keeps all that its file said."""

    frame: Frame
    samples: Samples

    @property
    def settings(self) -> Settings:
        return settings_of(self.frame)

    @property
    def raster(self) -> Raster:
        count = block_rows(self.frame)
        starts = range(0, self.frame.height, count)
        return Raster(self.frame, (self.samples[start : start + count] for start in starts))


def settings_of(frame: Frame) -> Settings:
    return Settings(
        depth=frame.depth,
        maxval=frame.maxval,
        signed=frame.signed,
        shift=frame.shift,
        cfa=frame.cfa,
    )


def file_frame(shape: tuple[int, ...], settings: Settings) -> Frame:
    """Return the frame that a file describes. If it is impossible, the fault is the file's."""
    channels = shape[2] if len(shape) > 2 else None
    try:
        return plan(shape[1], shape[0], channels, settings)[0].frame
    except SettingsError as error:
        raise InputError(f"the image cannot be coded: {error}") from None
