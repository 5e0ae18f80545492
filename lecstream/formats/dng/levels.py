"""Black and white levels: set, checked, and made to hold after a cut."""

from collections.abc import Sequence
from math import floor

import numpy as np
from numpy.typing import NDArray

from lecstream.errors import SettingsError
from lecstream.formats.dng.tags import Tags
from lecstream.formats.tiff.fields import Field, FieldType
from lecstream.frame import MAX_BITS, Frame
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.fill import least_decoded

_BLACK_TAGS = ("BlackLevelRepeatDim", "BlackLevel", "BlackLevelDeltaH", "BlackLevelDeltaV")
_LARGEST_LEVEL = (1 << MAX_BITS) - 1


def white_levels(tags: Tags, frame: Frame) -> list[float]:
    """Without the tag, it is the largest sample that the frame can hold."""
    default = [frame.top << frame.shift] * frame.channels
    return [float(level) for level in tags.numbers("WhiteLevel", *default)]


def largest_level(tags: Tags, frame: Frame) -> int:
    """Levels are in the units that a linearization table gives, where there is one."""
    return _LARGEST_LEVEL if "LinearizationTable" in tags else (1 << frame.bits) - 1


def linear_values(tags: Tags) -> NDArray[np.int64]:
    """Return what each stored sample stands for. Beyond a table's end, its last value holds."""
    samples, table = np.arange(_LARGEST_LEVEL + 1), tags.integers("LinearizationTable")
    return np.take(table, samples, mode="clip") if table else samples


def with_levels(tags: Tags, frame: Frame, black: Sequence[float], white: int | None) -> Tags:
    """Set the user's levels. `black` is empty, one level, or one for each sample of a cell."""
    largest = largest_level(tags, frame)
    for name, level in [*(("black", level) for level in black), ("white", white or 0)]:
        if not 0 <= level <= largest:
            shown = str(level).removesuffix(".0")  # a whole number may be beyond any float
            raise SettingsError(
                f"a {name} level of {shown} is impossible: these samples run from 0 to {largest}"
            )
    if white is not None:
        tags = tags.updated({"WhiteLevel": Field.of(FieldType.LONG, [white] * frame.channels)})
    if not black:
        return tags
    cell = 4 if frame.cfa else frame.channels
    if len(black) not in (1, cell):
        counts = "1 value" if cell == 1 else f"1 value or {cell}"
        raise SettingsError(f"the black level of this image takes {counts}, not {len(black)}")
    side = 2 if frame.cfa and len(black) > 1 else 1
    levels = list(black) * frame.channels if len(black) == 1 else black
    fields = {
        "BlackLevelRepeatDim": Field.of(FieldType.SHORT, [side, side]),
        "BlackLevel": Field.of(FieldType.RATIONAL, levels),
    }
    return tags.without(*_BLACK_TAGS).updated(fields)


def level_fault(tags: Tags, frame: Frame) -> str | None:
    """Say why no picture can have these levels, if that is so."""
    blacks, whites = tags.black_levels, np.array(white_levels(tags, frame))
    if not (np.isfinite(blacks).all() and np.isfinite(whites).all()):
        return "a black or white level is not a number"
    if whites.max() > _LARGEST_LEVEL:
        return f"the white level, {whites.max():g}, is beyond {MAX_BITS} bits"
    if blacks.max() >= whites.min():
        return f"the black level, {blacks.max():g}, is not below the white level, {whites.min():g}"
    if blacks.max() >= largest_level(tags, frame) or blacks.min() <= -_LARGEST_LEVEL:
        return f"the black level, {blacks.max():g}, is beyond samples of {frame.bits} bits"
    return None


def after_cut(tags: Tags, frame: Frame, decoder: FrameDecoder) -> Tags:
    """Lower the white level, so that each sample that had reached it still does.

    `frame` is that of the samples as they are written, which may have another shift.
    """
    header = decoder.header
    stored = np.arange(header.frame.top + 1) << frame.shift
    linear = linear_values(tags)[stored]  # for each coded value

    def lowered(white: float) -> int:
        clipped = np.flatnonzero(linear >= white)
        if not len(clipped):
            return int(white)
        lowest = min(
            least_decoded(header, layers, decoder.fill, int(clipped[0]))
            for layers in decoder.layer_counts
        )
        # A cut may be so deep that white's cell reaches down to black.
        above_black = max(floor(tags.black_levels.max()), 0) + 1
        return max(min(int(white), int(linear[lowest:].min())), above_black)

    whites = [lowered(white) for white in white_levels(tags, frame)]
    return tags.updated({"WhiteLevel": Field.of(FieldType.LONG, whites)})
