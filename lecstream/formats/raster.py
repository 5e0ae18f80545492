"""What every reader returns and every writer takes: a frame, and its rows."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lecstream.api import plan_array
from lecstream.errors import InputError, LecError, SettingsError
from lecstream.formats.dng.tags import Tags
from lecstream.frame import MAX_BITS, Frame, whole_number
from lecstream.profiles.live.profile import Noise
from lecstream.streaming.samples import Samples, block_rows, check_rows, integer_array
from lecstream.streaming.settings import Settings


class Raster(NamedTuple):
    """An image as it streams. A block is some rows, in the frame's shape."""

    frame: Frame
    blocks: Iterable[Samples]
    tags: Tags | None = None  # a raw file's

    def gather(self) -> "Image":
        return Image(self.frame, np.concatenate(list(self.blocks)), self.tags)


@dataclass(frozen=True)
class Image:
    """A whole image. `encode(image.samples, **image.settings)` keeps all but its tags."""

    frame: Frame
    samples: Samples
    tags: Tags | None = None

    @property
    def noise(self) -> Noise | None:
        return self.tags.noise if self.tags else None

    @property
    def settings(self) -> Settings:
        return settings_of(self.frame)

    @property
    def raster(self) -> Raster:
        count = block_rows(self.frame)
        starts = range(0, self.frame.height, count)
        blocks = (self.samples[start : start + count] for start in starts)
        return Raster(self.frame, blocks, self.tags)


def settings_of(frame: Frame) -> Settings:
    return Settings(
        depth=frame.depth,
        maxval=frame.maxval,
        signed=frame.signed,
        shift=frame.shift,
        cfa=frame.cfa,
    )


@contextmanager
def _the_files_fault() -> Iterator[None]:
    """An impossible frame is bad input, not bad usage, when a file describes it."""
    try:
        yield
    except SettingsError as error:
        raise InputError(f"the image cannot be coded: {error}") from None


def largest_sample(bits: int, signed: bool) -> int:
    return (1 << (bits - 1 if signed else bits)) - 1


def file_frame(width: int, height: int, channels: int, maxval: int) -> Frame:
    with _the_files_fault():
        return Frame(width, height, channels, maxval.bit_length(), maxval)


def checked_blocks(frame: Frame, blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Check blocks of any integer type and row shape, and give them those of the frame."""
    done = 0
    for block in blocks:
        check_rows(frame, block.reshape(len(block), -1), done)
        done += len(block)
        yield block.astype(frame.dtype, copy=False).reshape(-1, *frame.shape[1:])


def array_raster(
    array: ArrayLike, depth: int | None = None, cfa: str | None = None, shift: int = 0
) -> Raster:
    """Return the raster of an array that a file held, by default at the depth of its type."""
    samples = integer_array(array)
    settings = Settings(depth=depth, cfa=cfa, shift=shift)
    if 8 * samples.dtype.itemsize > MAX_BITS:
        settings["depth"] = min(depth or MAX_BITS, MAX_BITS)
        settings["signed"] = bool((samples < 0).any())
    with _the_files_fault():
        frame = plan_array(samples, settings)[0].frame
    return Raster(frame, checked_blocks(frame, Image(frame, samples).raster.blocks))


def shifted(raster: Raster, depth: int | None, shift: int | None) -> Raster:
    """Return the same samples with another number of zero bits below them, or more above."""
    old = raster.frame
    depth = whole_number("--depth", old.depth if depth is None else depth, old.depth, MAX_BITS)
    shift = old.shift if shift is None else shift
    whole_number(f"at depth {depth}, --shift", shift, 0, MAX_BITS - depth)
    if (depth, shift) == (old.depth, old.shift):
        return raster
    full = largest_sample(depth + shift, old.signed)
    maxval = full if depth > old.depth else (((old.maxval >> old.shift) + 1) << shift) - 1
    frame = replace(old, depth=depth, shift=shift, maxval=maxval)
    blocks = ((block >> old.shift).astype(frame.dtype) << shift for block in raster.blocks)
    return raster._replace(frame=frame, blocks=blocks)


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Blame the file for what a library raises. Given bad bytes, they raise all sorts."""
    try:
        yield
    except (LecError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"not a readable {kind} file: {error}") from error
