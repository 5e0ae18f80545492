"""Look for a reading of a feed's rows that is clearly better than the one described.

A right reading is far smoother than a wrong one. A few bands of the first frame are enough to tell.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from statistics import median
from typing import NamedTuple

import numpy as np

from lecstream.container.metadata import Components
from lecstream.errors import SettingsError
from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.packing import PACKINGS, Packing
from lecstream.formats.pixel_formats import format_flags
from lecstream.formats.roughness import (
    ReadAt,
    Roughness,
    down_beyond,
    one_count,
    repeating_lags,
    roughness,
)

_BANDS = 4
_BAND_LINES = 16  # enough for a reading whose rows are three times as long
_LEAST_BAND_BYTES, _MOST_BAND_BYTES = 1 << 13, 1 << 19
ALIGNMENTS = [1 << power for power in range(1, 13)]  # what drivers round sizes up to
_LAGS_TRIED, _LAG_BYTES = 4, 1 << 16
_SIZES_TRIED = 4
COUNTS_TRIED = 1 << 16  # numbers of frames, so that a huge dump of tiny ones is judged at once
_MOST_GROWTH = 2.5  # of a row: beyond it, a better likeness is only a pattern that repeats

# How many times smoother another reading must be. The more else speaks for it, the less.
_WITH_BLANK_PADDING = 1.03
_WITH_OTHER_EVIDENCE = 1.12  # it alone fits the size, or its rows alone end at an edge
_CLEARLY = 1.6
_FAR = 2.5
_WITH_OTHER_SAMPLES = 4  # which may be only a mosaic's darkest colour, or chroma without its weight
_BONUS = 1.25  # among readings that pass, for each other thing that speaks for one
_UNLIKE = 8  # times as rough as a picture, or as smooth
#: Bars, counters and ramps are smooth in many readings. This much of one is exactly regular.
_STRAIGHT, _PLAIN, _EXACT = 0.5, 0.75, 0.97
_EDGE, _NO_EDGE = 1.75, 1.25  # times the difference between neighbours


class Hint(NamedTuple):
    """Flags, with the layout that they give."""

    flags: str
    layout: FeedLayout


class _BetterLayout(NamedTuple):
    """A reading that beats the described one."""

    hint: Hint
    merit: float
    blank: bool  # its rows have padding, all of one byte
    swapped: bool
    whole_rows: bool  # its rows are not parts of longer ones


@dataclass(frozen=True)
class _MeasuredLayout:
    """A layout, with what it makes of each band that holds enough of its rows."""

    layout: FeedLayout
    bands: dict[range, Roughness]

    @classmethod
    def of(cls, read: ReadAt, layout: FeedLayout, bands: Iterable[range]) -> "_MeasuredLayout":
        found = {band: roughness(read, layout, layout.offset, band) for band in bands}
        return cls(layout, {band: one for band, one in found.items() if one})

    def gain_over(self, other: "_MeasuredLayout", across_only: bool = False) -> float:
        """Return how many times smoother this is, in the typical band."""
        floor = max(one_count(self.layout), one_count(other.layout))
        if self.layout.packing.bits >= 2 * other.layout.packing.bits:
            floor /= _WITH_OTHER_SAMPLES  # or quiet words, read as bytes, could never show so much
        pairs = [(other.bands[band], found) for band, found in self.bands.items()]
        if across_only:
            return median((theirs.across + floor) / (ours.across + floor) for theirs, ours in pairs)
        return median((theirs.total + floor) / (ours.total + floor) for theirs, ours in pairs)

    @property
    def _wrap(self) -> float:
        """The step from a row's end to the next one's start, over that between neighbours."""
        floor = one_count(self.layout) / 2
        return median(
            (one.least_wrap + floor) / (one.beside + floor) for one in self.bands.values()
        )

    @property
    def rows_end(self) -> bool:
        """Its rows end at an edge, as a picture's do."""
        return self._wrap > _EDGE

    @property
    def rows_go_on(self) -> bool:
        """Many of its rows end in the middle of the picture."""
        return self._wrap < _NO_EDGE

    @property
    def down_over_across(self) -> float:
        """About 1 in noise and in most pictures. Far less where a pattern chances to repeat."""
        floor = one_count(self.layout)
        return median((one.down + floor) / (one.across + floor) for one in self.bands.values())

    @property
    def is_straight(self) -> bool:
        """It is drawn, not seen: no noise has touched its slopes."""
        bands = self.bands.values()
        return median(one.straight if one.plain > _EXACT else 0 for one in bands) > _STRAIGHT

    @property
    def is_plain(self) -> bool:
        return median(found.plain for found in self.bands.values()) > _PLAIN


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
    own = _MeasuredLayout.of(read, layout, bands)
    if not own.bands:
        return None
    by_roughness = sorted(own.bands, key=lambda band: -own.bands[band].total)
    in_doubt = size is not None and not layout.fits(size)
    finds = []
    for hint in dict.fromkeys(_nearby(read, layout, size, by_roughness)):
        trial = _MeasuredLayout.of(read, hint.layout, by_roughness[:1])  # most fail on one band
        if not trial.bands or trial.gain_over(own) < _WITH_BLANK_PADDING:
            continue
        other = _MeasuredLayout.of(read, hint.layout, own.bands)
        gain, blank = other.gain_over(own), _has_blank_padding(read, other)
        fits = size is not None and hint.layout.fits(size)
        if hint.layout.packing != layout.packing:
            needed = _gain_for_packing(own, other, fits and in_doubt)
        elif in_doubt or not _has_blank_padding(read, own):
            needed = _gain_for_geometry(own, other, fits and in_doubt, blank)
        else:
            continue
        if gain >= needed:
            swapped = hint.layout.frame.height != layout.frame.height
            merit = gain * (_BONUS ** [fits, blank, swapped].count(True))
            whole_rows = bool(hint.layout.row_padding) or swapped or other.rows_end
            best = hint if blank else _as_width(read, layout, hint, other)
            finds.append(_BetterLayout(best, merit, blank, swapped, whole_rows))
    kept = [find for find in finds if not any(_yields_to(find, other) for other in finds)]
    return max(kept, key=lambda find: find.merit).hint if kept else None


def _yields_to(find: _BetterLayout, other: _BetterLayout) -> bool:
    """Half the right row is smooth too. Twice it may be smoother: it leaves out half a mosaic."""
    ours, theirs = find.hint.layout, other.hint.layout
    if ours.packing != theirs.packing or find.swapped:
        return False
    if ours.line_bytes < theirs.line_bytes:
        return not find.whole_rows and theirs.line_bytes % ours.line_bytes == 0
    about_twice = ours.line_bytes > _CLEARLY * theirs.line_bytes
    return (
        about_twice
        and other.whole_rows
        and (other.blank or ours.line_bytes % theirs.line_bytes == 0)
    )


def fitting_strides(layout: FeedLayout, size: int) -> list[int]:
    """List strides with which a feed is whole frames, from the least padding to the most."""
    size, height = size - layout.offset, layout.frame.height
    most = size // (layout.row_bytes * height)
    counts = range(most, max(most // 3, most - COUNTS_TRIED, 0), -1)
    strides = {size // (count * height) for count in counts if size % (count * height) == 0}
    for rows in (count * height for count in counts[:_SIZES_TRIED]):  # no padding after the last
        if rows > 1 and (size - layout.row_bytes) % (rows - 1) == 0:
            strides.add((size - layout.row_bytes) // (rows - 1))
    return sorted(strides)[:_SIZES_TRIED]


def _gain_for_packing(own: _MeasuredLayout, rival: _MeasuredLayout, alone_fits: bool) -> float:
    layout, other = own.layout, rival.layout
    yuv = [one.packing.components is Components.YCBCR_422 for one in (layout, other)]
    other_samples = yuv == [True, False] or other.row_bytes != layout.row_bytes
    needed = _WITH_OTHER_SAMPLES if other_samples and not alone_fits else _CLEARLY
    # A wrong packing is rough along the rows. If it is not, something else is.
    rough = not own.is_straight and rival.gain_over(own, across_only=True) >= needed
    return needed if rough else inf


def _gain_for_geometry(
    own: _MeasuredLayout, rival: _MeasuredLayout, alone_fits: bool, blank: bool
) -> float:
    """Smoothness alone is not enough: a shear makes slanted stripes smoother too."""
    layout, other = own.layout, rival.layout
    if blank and other.row_padding > layout.row_padding:
        return _WITH_BLANK_PADDING
    if alone_fits:
        return _WITH_OTHER_EVIDENCE
    swapped = other.frame.height != layout.frame.height
    if other.line_bytes > _MOST_GROWTH * layout.line_bytes and not swapped:
        return inf
    if rival.down_over_across < 1 / _FAR and not rival.is_straight:
        return inf
    if rival.rows_end and not own.rows_end and (swapped or not own.is_plain):
        return _WITH_OTHER_EVIDENCE if own.rows_go_on else _FAR
    if own.is_plain or (own.rows_end and not rival.rows_end):
        return _FAR if swapped and rival.rows_end and not own.is_straight else inf
    if own.rows_end and swapped:
        return _FAR
    if swapped and own.rows_go_on and 1 / _NO_EDGE < rival.down_over_across < _NO_EDGE:
        return _WITH_OTHER_EVIDENCE
    shifts_groups = (other.line_bytes - layout.line_bytes) % layout.packing.group_bytes != 0
    # Groups out of step, or junk in the padding, are rough along the rows too. In a single band,
    # padding might hide a few stars by chance.
    telling = shifts_groups or len(rival.bands) > 1
    rough = telling and rival.gain_over(own, across_only=True) >= _CLEARLY
    return _CLEARLY if swapped or rough else inf


def _nearby(
    read: ReadAt, layout: FeedLayout, size: int | None, bands: list[range]
) -> Iterator[Hint]:
    """Yield the readings that a likely mistake leads away from, the simplest first."""
    frame, pixels = layout.frame, layout.packing.pixels_per_column
    loose = replace(layout, frame_stride=None)
    lags = repeating_lags(read, layout, bands[: max(_LAG_BYTES // len(bands[0]), 1)], _LAGS_TRIED)
    seen = [lag // rows for lag in lags for rows in (2, 1, 4, 3, 6, 8) if lag % rows == 0]
    with suppress(SettingsError):
        if frame.height % pixels == 0:
            turned = replace(frame, width=frame.height // pixels, height=layout.width)
            flags = f"--width {frame.height} --height {layout.width}"
            yield Hint(flags + _without_stride(layout), replace(loose, frame=turned, stride=None))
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
    strides = [layout.row_bytes, *strides, *seen]
    if size:
        more_rows = (layout.frames_in(size) + 1) * frame.height
        shorter, rest = divmod(size - layout.offset, more_rows)
        strides = [*fitting_strides(layout, size), *([] if rest else [shorter]), *strides]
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
        yield Hint(f"--width {other.width}{_without_stride(layout)}", other)


def _without_stride(layout: FeedLayout) -> str:
    return "" if layout.stride is None else ", and no stride"


def _has_blank_padding(read: ReadAt, reading: _MeasuredLayout) -> bool:
    layout, padding = reading.layout, b""
    for band in reading.bands:
        start = band.start + ((layout.offset - band.start) % layout.line_bytes)
        data = np.frombuffer(read(start, band.stop - start), np.uint8)
        lines = data[: len(data) - (len(data) % layout.line_bytes)].reshape(-1, layout.line_bytes)
        padding += lines[:, layout.line_bytes - layout.row_padding :].tobytes()
    return bool(padding) and not padding.strip(padding[:1])


def _as_width(read: ReadAt, described: FeedLayout, hint: Hint, narrow: _MeasuredLayout) -> Hint:
    """If the picture goes on through what would be padding, a stride would throw it away."""
    layout = hint.layout
    if not layout.row_padding or layout.stride == described.stride:
        return hint
    for wider in _with_row_bytes(replace(layout, stride=described.stride), layout.line_bytes):
        margin = median(
            down_beyond(read, wider.layout, band, layout.frame.width) for band in narrow.bands
        )
        picture = median(found.down for found in narrow.bands.values())
        # Padding is either far rougher than the picture, or the same in every row.
        if picture / _UNLIKE <= margin <= _UNLIKE * (picture + one_count(layout)):
            return wider._replace(flags=hint.flags.partition("--stride")[0] + wider.flags)
    return hint
