"""What a stream says of itself: the frame's geometry, its layers, and limits on both."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from lecstream.errors import LimitError, SettingsError

MOSAICS = ("RGGB", "GRBG", "GBRG", "BGGR")
MAX_WIDTH = 1 << 24
MAX_HEIGHT = (1 << 31) - 1
MAX_BITS = 16
MAX_LAYERS = 16
MIN_CHUNK_SIZE = 16
MAX_FIELD = 0xFFFF
DEFAULT_CHUNK_SIZE = 6144


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return the setting `value` as an int, provided that it is one and lies in range."""
    try:
        number = operator.index(value)
    except TypeError:
        raise SettingsError(f"{name} must be a whole number, not {value!r}") from None
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise SettingsError(f"{name} must be {allowed}, not {number}")
    return number


@dataclass(frozen=True)
class Frame:
    """The samples of one image. A sample is coded as `(sample - minval) >> shift`."""

    width: int
    height: int
    channels: int
    depth: int
    maxval: int
    cfa: str | None = None
    signed: bool = False
    shift: int = 0
    channel_axis: bool = False  # one channel, which came as (height, width, 1)

    def __post_init__(self) -> None:
        whole_number("width", self.width, 1, MAX_WIDTH)
        whole_number("height", self.height, 1, MAX_HEIGHT)
        whole_number("channels", self.channels, 1, 4)
        whole_number("depth", self.depth, 1, MAX_BITS)
        whole_number(f"at depth {self.depth}, shift", self.shift, 0, MAX_BITS - self.depth)
        whole_number(
            f"in {self.bits} bits, maxval",
            self.maxval,
            self.minval + (1 << self.shift),
            self.minval + (1 << self.bits) - 1,
        )
        if self.cfa is not None and not (isinstance(self.cfa, str) and self.cfa in MOSAICS):
            raise SettingsError(f"cfa must be one of {', '.join(MOSAICS)}, not {self.cfa!r}")
        if self.cfa is not None and self.channels != 1:
            raise SettingsError(f"a mosaic has one channel, not {self.channels}")

    @property
    def bits(self) -> int:
        return self.depth + self.shift

    @property
    def minval(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def top(self) -> int:
        """The largest coded value."""
        return (self.maxval - self.minval) >> self.shift

    @property
    def row_samples(self) -> int:
        return self.width * self.channels

    @property
    def shape(self) -> tuple[int, ...]:
        flat = self.channels == 1 and not self.channel_axis
        return (self.height, self.width) if flat else (self.height, self.width, self.channels)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The smallest type that holds the samples."""
        return np.dtype(("i" if self.signed else "u") + ("1" if self.bits <= 8 else "2"))


class Promise(NamedTuple):
    """What holds once a layer and all before it are decoded."""

    bound: int  # the largest error, in coded values
    reduce: int = 0  # the image is known at 1 / 2**reduce of its width and height


@dataclass(frozen=True)
class Header:
    """A frame and how it is coded. Its layers are level steps or, with `pyramid`, resolutions."""

    frame: Frame
    profile: str
    layer_count: int
    levels: tuple[int, ...] = ()  # finest first
    pyramid: tuple[Promise, ...] = ()
    parameters: bytes = b""  # the profile's own
    strip_rows: int = 0
    chunk_size: int = DEFAULT_CHUNK_SIZE
    metadata: bytes = b""  # the caller's own
    tags: bytes = b""  # a camera's, which share the metadata field (docs/spec/tags.md)

    def __post_init__(self) -> None:
        check_levels(self.levels, self.frame.top)
        if self.pyramid:
            whole_number("a pyramid's layer count", self.layer_count, 1, MAX_LAYERS)
            for promise in self.pyramid:
                whole_number("a layer's error bound", promise.bound, 0, self.frame.top)
                whole_number("a layer's reduction", promise.reduce, 0, MAX_BITS - 1)
        else:
            whole_number("the layer count", self.layer_count, 1, len(self.levels) + 1)
        whole_number("strip_rows", self.strip_rows, 0, MAX_HEIGHT)
        whole_number("chunk_size", self.chunk_size, MIN_CHUNK_SIZE, MAX_FIELD)
        whole_number("the metadata's length", len(self.metadata), 0, MAX_FIELD)
        if self.frame.cfa and self.strip_rows % 2:
            raise SettingsError(f"strip_rows must be even for a mosaic, not {self.strip_rows}")

    @cached_property
    def steps(self) -> tuple[int, ...]:
        """For each layer of a level stream, base first, the width of a sample's interval."""
        return tuple(prod(self.levels[: len(self.levels) - k]) for k in range(self.layer_count))

    @cached_property
    def promises(self) -> tuple[Promise, ...]:
        return self.pyramid or tuple(Promise(step // 2) for step in self.steps)

    def max_error(self, layers: int) -> int:
        """The bound, in sample values, after the first `layers` layers.

        With none, every sample is given as the middle of the range.
        """
        bound = self.promises[layers - 1].bound if layers else (self.frame.top + 1) // 2
        return bound << self.frame.shift

    def layers_for(self, max_error: int) -> int | None:
        """The fewest layers that keep within `max_error`, if any number does."""
        counts = range(1, self.layer_count + 1)
        return next((count for count in counts if self.max_error(count) <= max_error), None)

    @property
    def strip_height(self) -> int:
        """The rows in each strip but the last. A frame without strips is one strip."""
        return min(self.strip_rows or MAX_HEIGHT, self.frame.height)

    @property
    def strip_count(self) -> int:
        return -(-self.frame.height // self.strip_height)

    def rows_of(self, strip: int) -> range:
        first = strip * self.strip_height
        return range(first, min(first + self.strip_height, self.frame.height))


def check_levels(levels: Sequence[Any], top: int) -> tuple[int, ...]:
    """Return `levels` as ints. The base layer must keep at least two values to tell apart."""
    checked = tuple(whole_number("each level", level, 2) for level in levels)
    if prod(checked) > top:
        raise SettingsError(
            f"levels {list(checked)} multiply to {prod(checked)}, which leaves nothing for the "
            f"base layer: with these samples the product can be at most {top}"
        )
    return checked


@dataclass(frozen=True)
class Limits:
    """The largest header that a decoder accepts. It checks them before it allocates anything."""

    samples: int = 1 << 30  # 2 GiB of decoded samples
    width: int = 1 << 20
    layers: int = MAX_LAYERS
    chunk_size: int = MAX_FIELD
    row_cells: int = 1 << 21  # width x channels x layers, to which working memory is proportional

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            whole_number(f"the limit on {name}", value, 0)

    def check(self, header: Header) -> None:
        frame = header.frame
        asked = {
            "samples": frame.row_samples * frame.height,
            "width": frame.width,
            "layers": header.layer_count,
            "chunk_size": header.chunk_size,
            "row_cells": frame.row_samples * header.layer_count,
        }
        for name, value in asked.items():
            if value > getattr(self, name):
                raise LimitError(
                    f"the header asks for {name} = {value}, and the limit is "
                    f"{getattr(self, name)}; raise that limit if you trust the stream"
                )
