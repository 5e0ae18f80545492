"""Whether a set of tags can describe a frame. A raw developer trusts the DNG that it is given."""

from collections.abc import Iterator
from math import prod

import numpy as np

from lecstream.formats.dng.tags import Tags
from lecstream.frame import Frame

_LARGEST_PATTERN_SIDE = 8  # DNG's own limit
_WIDEST_BORDER = 2048  # far beyond any sensor's masked area; the border is written as zeros
_MOST_STRETCH = 8  # of a pixel; a developer allocates the stretched picture
_XYZ = 3


def colour_count(tags: Tags, frame: Frame) -> int:
    if frame.cfa:
        return 3
    return len(tags.integers("CFAPlaneColor", 0, 1, 2)) if "CFAPattern" in tags else frame.channels


def misfits(tags: Tags, frame: Frame) -> Iterator[str]:
    """Yield the name of each tag whose values cannot be this frame's."""
    for name in ("BlackLevelRepeatDim", "CFARepeatPatternDim"):
        if not all(1 <= side <= _LARGEST_PATTERN_SIDE for side in tags.integers(name)):
            yield name
    for name, lengths in _lengths(tags, frame).items():
        if name in tags and tags[name].length not in lengths:
            yield name
    if "CFAPattern" in tags and not frame.cfa:
        planes = tags.integers("CFAPattern")
        if frame.channels > 1 or max(planes) >= colour_count(tags, frame):
            yield "CFAPattern"
    if "ActiveArea" in tags:
        top, left, bottom, right = tags.integers("ActiveArea")
        same_size = (bottom - top, right - left) == (frame.height, frame.width)
        if not same_size or max(top, left) > _WIDEST_BORDER:
            yield "ActiveArea"
    across, down = map(float, tags.numbers("DefaultScale", 1, 1))
    if not (0 < across < _MOST_STRETCH * down and down < _MOST_STRETCH * across):
        yield "DefaultScale"


def _lengths(tags: Tags, frame: Frame) -> dict[str, tuple[int, ...]]:
    black_cell = prod(tags.integers("BlackLevelRepeatDim"))
    lengths: dict[str, tuple[int, ...]] = {
        "BlackLevel": (1, black_cell * frame.channels),
        "WhiteLevel": (1, frame.channels),
        "BlackLevelDeltaH": (frame.width,),
        "BlackLevelDeltaV": (frame.height,),
        "CFAPattern": (prod(tags.integers("CFARepeatPatternDim", 2, 2)),),
    }
    colours = colour_count(tags, frame)
    if colours > 1:  # a developer has no use for these in a grey image
        lengths |= dict.fromkeys(("AsShotNeutral", "AnalogBalance"), (colours,))
        lengths |= {f"ColorMatrix{number}": (_XYZ * colours,) for number in (1, 2, 3)}
    return lengths


def crop_fits(tags: Tags, frame: Frame) -> bool:
    size = np.array([frame.width, frame.height])
    origin, crop = tags.numbers("DefaultCropOrigin", 0, 0), tags.numbers("DefaultCropSize", *size)
    return bool(((origin >= 0) & (crop > 0) & (crop <= size - origin)).all())
