"""Look for a reading of a feed's rows that is clearly better than the one described.

A right reading is far smoother than a wrong one. A few bands of the first frame are enough to tell.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from lecstream.errors import SettingsError
from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.packing import PACKINGS, Packing
from lecstream.formats.pixel_formats import format_flags
from lecstream.formats.roughness import ReadAt, Roughness, count_of, repeating_lags, roughness

_BANDS = 4
_BAND_LINES = 16  # enough for a reading whose rows are three times as long
_LEAST_BAND_BYTES, _MOST_BAND_BYTES = 1 << 13, 1 << 19
ALIGNMENTS = [1 << power for power in range(1, 13)]  # what drivers round sizes up to
_LAGS_TRIED = 3
_SIZES_TRIED = 4

# How many times smoother another reading must be. The more else speaks for it, the less.
_WITH_BLANK_PADDING = 1.03
_WITH_THE_ONLY_FITTING_SIZE = 1.15
_WITH_A_FITTING_SIZE = 1.6
_AGAINST_THE_SIZE = 2.5
_WITH_OTHER_SAMPLE_SIZE = 4  # which may see only a mosaic's darkest colour
#: A counter or a ramp is smooth at many strides. This much of it continues its slopes exactly.
_TEST_PATTERN = 0.75
_EDGE = 3  # times the difference between neighbours: where a picture's row ends


class Hint(NamedTuple):
    """Flags, with the layout that they give."""

    flags: str
    layout: FeedLayout


def bands_of(layout: FeedLayout) -> list[range]:
    """Choose the bytes that are looked at: evenly spread, since a sky or a border shows little."""
    size = min(max(_BAND_LINES * layout.line_bytes, _LEAST_BAND_BYTES), _MOST_BAND_BYTES)
    count = min(max(layout.sample_bytes // size, 1), _BANDS)
    share = layout.sample_bytes // count
    size = min(size, share)
    unit = layout.packing.group_bytes
    starts = ((number * share) + ((share - size) // 2) for number in range(count))
    aligned = (layout.offset + start - (start % unit) for start in starts)
    return [range(start, start + size) for start in aligned]


def better_rows(read: ReadAt, layout: FeedLayout, size: int | None) -> Hint | None:
    """Return the best other stride, width or packing, if the samples clearly favour it."""
    bands = bands_of(layout)
    if size is not None and size < bands[-1].stop:  # less than a frame: look at what there is
        bands = [range(layout.offset, min(size, layout.offset + _MOST_BAND_BYTES))]
    own = {band: found for band in bands if (found := roughness(read, layout, layout.offset, band))}
    if not own:
        return None
    roughest = max(own, key=lambda band: own[band].total)
    ranked = []
    for hint in dict.fromkeys(_nearby(read, layout, size, roughest)):
        other, floor = hint.layout, max(count_of(layout), count_of(hint.layout))
        trial = roughness(read, other, layout.offset, roughest)
        if not trial or own[roughest].total + floor < _WITH_BLANK_PADDING * (trial.total + floor):
            continue
        theirs = {
            band: found for band in own if (found := roughness(read, other, other.offset, band))
        }
        gain = median((own[band].total + floor) / (theirs[band].total + floor) for band in theirs)
        blank = _has_blank_padding(read, other, list(theirs))
        if gain >= _gain_needed(layout, other, size, blank, list(own.values())):
            fits = size is not None and other.fits(size)
            merit = gain * (_WITH_THE_ONLY_FITTING_SIZE ** (fits + blank))
            ranked.append((merit, hint if blank else _as_width(read, layout, hint, list(theirs))))
    return max(ranked, key=lambda entry: entry[0])[1] if ranked else None


def fitting_strides(layout: FeedLayout, size: int) -> list[int]:
    """List strides with which a feed is whole frames, from the least padding to the most."""
    size, height = size - layout.offset, layout.frame.height
    most = size // (layout.row_bytes * height)
    counts = range(most, max(most // 3, most - (1 << 16), 0), -1)
    strides = {size // (count * height) for count in counts if size % (count * height) == 0}
    for rows in (count * height for count in counts[:_SIZES_TRIED]):  # no padding after the last
        if rows > 1 and (size - layout.row_bytes) % (rows - 1) == 0:
            strides.add((size - layout.row_bytes) // (rows - 1))
    return sorted(strides)[:_SIZES_TRIED]


def _gain_needed(
    layout: FeedLayout, other: FeedLayout, size: int | None, blank: bool, own: list[Roughness]
) -> float:
    in_doubt = size is not None and not layout.fits(size)
    fits = size is None or other.fits(size)
    if other.row_bytes != layout.row_bytes and other.packing != layout.packing:
        return _WITH_A_FITTING_SIZE if in_doubt and fits else _WITH_OTHER_SAMPLE_SIZE
    if other.packing != layout.packing:
        return _WITH_A_FITTING_SIZE
    if blank:
        return _WITH_BLANK_PADDING
    if in_doubt and fits:
        return _WITH_THE_ONLY_FITTING_SIZE
    if other.frame.height != layout.frame.height:  # swapped
        return _WITH_THE_ONLY_FITTING_SIZE**2
    # Samples may repeat after some rows, as in a quad mosaic or with two exposures.
    repeats = (2 * other.line_bytes) % layout.line_bytes == 0
    if repeats or median(found.plain for found in own) > _TEST_PATTERN:
        return float("inf")
    return _WITH_A_FITTING_SIZE if fits and size is not None else _AGAINST_THE_SIZE


def _nearby(read: ReadAt, layout: FeedLayout, size: int | None, band: range) -> Iterator[Hint]:
    """Yield the readings that a likely mistake leads away from, the simplest first."""
    frame, pixels = layout.frame, layout.packing.pixels_per_column
    loose = replace(layout, frame_stride=None)
    lags = repeating_lags(read, layout, band, _LAGS_TRIED)
    seen = [lag // rows for lag in lags for rows in (2, 1) if lag % rows == 0]
    with suppress(SettingsError):
        if frame.height % pixels == 0:
            turned = replace(frame, width=frame.height // pixels, height=layout.width)
            flags = f"--width {frame.height} --height {layout.width}"
            yield Hint(flags, replace(loose, frame=turned))
    for packing in () if frame.shift else PACKINGS:  # the zero bits would confirm the packing
        with suppress(SettingsError):
            if packing.colour != layout.packing.colour or packing == layout.packing:
                continue
            other, flags = _repacked(loose, packing), format_flags(packing, frame.cfa)
            yield Hint(flags, other)
            padded = (stride for stride in seen[:2] if 0 < stride - other.row_bytes < stride // 8)
            for stride in padded:
                if stride != layout.line_bytes:
                    yield Hint(f"{flags} --stride {stride}", replace(other, stride=stride))
    strides = [layout.row_bytes + (-layout.row_bytes % unit) for unit in ALIGNMENTS]
    strides = [*(fitting_strides(layout, size) if size else []), layout.row_bytes, *strides, *seen]
    for stride in strides:
        with suppress(SettingsError):
            if stride < layout.row_bytes:
                yield from _with_row_bytes(layout, stride)
            elif stride != layout.line_bytes:
                yield Hint(f"--stride {stride}", replace(loose, stride=stride))


def _repacked(layout: FeedLayout, packing: Packing) -> FeedLayout:
    frame = layout.frame
    if packing.colour:
        width = layout.width // packing.pixels_per_column
        frame = replace(frame, width=width, channels=packing.group)
    return replace(layout, frame=frame, packing=packing)


def _with_row_bytes(layout: FeedLayout, row_bytes: int) -> Iterator[Hint]:
    """Yield the width whose rows take so many bytes, if there is one."""
    packing, frame = layout.packing, layout.frame
    width, rest = divmod(row_bytes * packing.group, packing.group_bytes * frame.channels)
    if width and not rest:
        other = FeedLayout(replace(frame, width=width), packing, offset=layout.offset)
        alone = "" if layout.stride is None else ", and no stride"
        yield Hint(f"--width {other.width}{alone}", other)


def _padding(read: ReadAt, layout: FeedLayout, band: range) -> bytes:
    start = band.start + ((layout.offset - band.start) % layout.line_bytes)
    data = np.frombuffer(read(start, band.stop - start), np.uint8)
    lines = data[: len(data) - (len(data) % layout.line_bytes)].reshape(-1, layout.line_bytes)
    return lines[:, layout.line_bytes - layout.row_padding :].tobytes()


def _has_blank_padding(read: ReadAt, layout: FeedLayout, bands: list[range]) -> bool:
    padding = b"".join(_padding(read, layout, band) for band in bands)
    return bool(padding) and not padding.strip(padding[:1])


def _as_width(read: ReadAt, layout: FeedLayout, hint: Hint, bands: list[range]) -> Hint:
    """If the picture goes on through what would be padding, a stride would throw it away."""
    other = hint.layout
    if not other.row_padding or other.stride == layout.stride:
        return hint
    for wider in _with_row_bytes(replace(other, stride=layout.stride), other.line_bytes):
        narrow, wide = (
            sum(found.total for band in bands if (found := roughness(read, one, one.offset, band)))
            for one in (other, wider.layout)
        )
        if wide <= narrow * _WITH_THE_ONLY_FITTING_SIZE and not _rows_end(
            read, other, wider.layout, bands
        ):
            if other.packing == layout.packing:
                return wider
            return wider._replace(flags=hint.flags.partition("--stride")[0] + wider.flags)
    return hint


def _rows_end(read: ReadAt, narrow: FeedLayout, wide: FeedLayout, bands: list[range]) -> bool:
    """Tell whether there is an edge where the narrow reading's samples end."""
    # Read from there on, the step into the padding is the one from a row's end to the next's start.
    origin = narrow.offset + narrow.row_bytes
    found = [one for band in bands if (one := roughness(read, wide, origin, band))]
    return sum(one.wrap for one in found) > _EDGE * sum(
        one.across + count_of(wide) for one in found
    )
