"""Measure how like a picture a feed's bytes are, when they are read in some way.

All measures are mean differences between samples, as fractions of the packing's full scale.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lecstream.container.metadata import Components
from lecstream.formats.feed_layout import FeedLayout

#: Takes a position in the feed and a count, and returns as many of those bytes as are known.
ReadAt = Callable[[int, int], bytes]
Pixels = NDArray[np.float32]  # rows, columns, channels

_LEAST_ROWS, _LEAST_COLUMNS = 4, 8
_LEAST_SAMPLES = 256  # fewer are smooth or rough by chance
#: Chroma varies less than luma. Without a weight on it, YUYV and UYVY would be equally smooth.
_CHROMA_WEIGHT = 3


class Roughness(NamedTuple):
    across: float
    down: float
    beside: float  # two columns apart, as the wraps are
    wrap: float  # from each row's end to the next one's start: high, if rows truly end there
    least_wrap: float  # what three rows in four have
    straight: float  # the share of samples that continue their row's slope exactly
    plain: float  # the share that continue the slope of the row above exactly

    @property
    def total(self) -> float:
        return self.across + self.down


def one_count(layout: FeedLayout) -> float:
    """One count of the samples. Lesser differences prove nothing."""
    return 1 / (1 << layout.packing.bits)


def roughness(read: ReadAt, layout: FeedLayout, origin: int, band: range) -> Roughness | None:
    """Measure the whole lines in a band of bytes, supposing that some line starts at `origin`."""
    pixels = _band(read, layout, origin, band)
    if (
        len(pixels) < _LEAST_ROWS
        or pixels.size < _LEAST_SAMPLES
        or pixels.shape[1] < _LEAST_COLUMNS
    ):
        return None
    # A mosaic's colours repeat after two, or a quad mosaic's after four, declared or not.
    sideways = [_mean(pixels[:, apart:] - pixels[:, :-apart]) for apart in (1, 2, 4)]
    downwards = [_mean(pixels[apart:] - pixels[:-apart]) for apart in (1, 2)]
    across, down = min(sideways[:2]), min(downwards)
    if len(pixels) > 4 and 2 * sideways[2] < sideways[1]:
        four_down = _mean(pixels[4:] - pixels[:-4])
        if 2 * four_down < downwards[1]:
            across, down = min(across, sideways[2]), min(down, four_down)
    if layout.packing.components is Components.YCBCR_422:
        across += _mean(pixels[..., 0] - pixels[..., 2])
    wraps = np.sort(np.abs(pixels[1:, :2] - pixels[:-1, -2:]).mean(axis=(1, 2)))
    slopes = pixels[:_LEAST_ROWS, 2:] - pixels[:_LEAST_ROWS, :-2]
    return Roughness(
        across,
        down,
        beside=sideways[1],
        wrap=float(wraps.mean()),
        least_wrap=float(wraps[len(wraps) // 4]),
        straight=float(np.mean(slopes[:, 2:] == slopes[:, :-2])),
        plain=float(np.mean(slopes[2:] == slopes[:-2])),
    )


def down_beyond(read: ReadAt, layout: FeedLayout, band: range, column: int) -> float:
    """Measure the difference downwards, in the columns from `column` on."""
    margin = _band(read, layout, layout.offset, band)[:, column:]
    return _mean(margin[2:] - margin[:-2]) if margin[2:].size else 0


def step_at(read: ReadAt, layout: FeedLayout, position: int) -> float | None:
    """Compare the line that ends at `position` with the second that follows it."""
    if position < layout.line_bytes:
        return None
    pixels = _pixels(read, layout, position - layout.line_bytes, 3)
    rows = layout.line_rows
    return _mean(pixels[2 * rows :] - pixels[:rows]) if len(pixels) == 3 * rows else None


def repeating_lags(read: ReadAt, layout: FeedLayout, bands: list[range], count: int) -> list[int]:
    """Return the distances, in bytes, at which bands are most like themselves: some rows."""
    unit = 1 if layout.packing.diagram else layout.packing.group_bytes
    pieces = [read(band.start, len(band)) for band in bands]
    length = min(map(len, pieces)) // unit
    if length < _LEAST_SAMPLES:
        return []
    word = f"{layout.packing.order}u{unit}"
    signals = np.array([np.frombuffer(piece, word, length) for piece in pieces], float)
    signals -= signals.mean()
    size = 1 << (3 * length // 2).bit_length()  # so that no lag that is used wraps round
    products = np.fft.irfft((np.abs(np.fft.rfft(signals, size)) ** 2).sum(axis=0), size)
    energy = np.cumsum((signals**2).sum(axis=0))
    # Lesser lags compare a row with itself, and greater ones too few samples.
    lags = np.arange(max(layout.line_bytes // (3 * unit), 8), length // 2)
    squares = energy[-1 - lags] + (energy[-1] - energy[lags - 1]) - (2 * products[lags])
    means = np.round(squares / (length - lags), 3)  # rounded, so that the least of equal lags wins
    return [int(lag) * unit for lag in lags[np.argsort(means, kind="stable")[:count]]]


def _band(read: ReadAt, layout: FeedLayout, origin: int, band: range) -> Pixels:
    start = band.start + ((origin - band.start) % layout.line_bytes)
    return _pixels(read, layout, start, (band.stop - start) // layout.line_bytes)


def _pixels(read: ReadAt, layout: FeedLayout, start: int, lines: int) -> Pixels:
    data = read(start, max(lines, 0) * layout.line_bytes)
    lines = (len(data) + layout.row_padding) // layout.line_bytes
    if not lines:
        return np.empty((0, 0, 0), np.float32)
    samples = layout.unpack(data[: lines * layout.line_bytes], lines * layout.line_rows)
    pixels = samples.reshape(len(samples), layout.frame.width, -1).astype(np.float32)
    scales = 1 / (np.array(layout.packing.tops, np.float32) + 1)
    if layout.packing.components is Components.YCBCR_422:
        scales[1::2] *= _CHROMA_WEIGHT
    pixels *= scales if layout.packing.colour else scales[0]
    return pixels


def _mean(differences: Pixels) -> float:
    return float(np.abs(differences).mean())
