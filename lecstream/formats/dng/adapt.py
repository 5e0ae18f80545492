"""Make one frame's tags hold for a part of it, its preview, or another frame of the camera."""

import numpy as np

from lecstream.errors import SettingsError
from lecstream.formats.dng.levels import largest_level, white_levels
from lecstream.formats.dng.read import RawDescription
from lecstream.formats.dng.table import Scope
from lecstream.formats.dng.tags import Tags, names
from lecstream.formats.reader import Remark
from lecstream.formats.tiff.fields import Field
from lecstream.frame import Frame

#: Each pattern that starts at the image's corner, after the tag that has its rows and columns.
_PATTERNS = {"BlackLevelRepeatDim": "BlackLevel", "CFARepeatPatternDim": "CFAPattern"}


def borrowed(other: RawDescription, name: str, frame: Frame, remark: Remark) -> Tags:
    """Return those of another image's tags that hold for `frame` too."""
    if not other.tags:
        raise SettingsError(f"--like {name}: it is no raw file, and has no camera's tags")
    if (other.cfa, other.channels) != (frame.cfa, frame.channels):
        raise SettingsError(
            f"--like {name}: it has {_mosaic(other)}, and this image has {_mosaic(frame)}"
        )
    tags = Tags((rule, field) for rule, field in other.tags if rule.scope is not Scope.SHOT)
    width, height = (side.stop - side.start for side in (other.columns, other.rows))
    if (width, height) != (frame.width, frame.height):
        tags = _without_geometry(tags, f"{name} has another size", remark)
    return tags


def check_depth(tags: Tags, name: str, frame: Frame, remark: Remark) -> None:
    """A camera's levels change with the depth at which it is read out."""
    white, largest = max(white_levels(tags, frame)), largest_level(tags, frame)
    mismatch = (
        f"--like {name}: its white level is {white:g}, and these samples run to {largest}; "
        "--black-level and --white-level set others"
    )
    if white > largest:
        raise SettingsError(mismatch)
    if white <= largest // 2 and "LinearizationTable" not in tags:
        remark(mismatch)


def _mosaic(image: Frame | RawDescription) -> str:
    return f"the mosaic {image.cfa}" if image.cfa else f"{image.channels} channel(s) and no mosaic"


def for_preview(tags: Tags, remark: Remark) -> Tags:
    return _without_geometry(tags, "a preview has another size", remark)


def for_rows(tags: Tags, rows: range, remark: Remark) -> Tags:
    """Move the patterns up to the first row. The tags must suit the whole frame."""
    moved = {}
    for size, name in _PATTERNS.items():
        if size in tags and name in tags and tags[name].length % tags.integers(size)[0] == 0:
            lines = np.frombuffer(tags[name].data, np.uint8).reshape(tags.integers(size)[0], -1)
            moved[name] = Field(tags[name].type, np.roll(lines, -rows.start, axis=0).tobytes())
    if "BlackLevelDeltaH" in tags:
        moved["BlackLevelDeltaH"] = tags["BlackLevelDeltaH"]
    if "BlackLevelDeltaV" in tags:
        kind, data = tags["BlackLevelDeltaV"]
        deltas = data[rows.start * kind.size : rows.stop * kind.size]
        moved["BlackLevelDeltaV"] = Field(kind, deltas)
    rest = _without_geometry(tags.without(*moved), "only some rows are decoded", remark)
    return rest.updated(moved)


def _without_geometry(tags: Tags, reason: str, remark: Remark) -> Tags:
    placed = [rule for rule, _ in tags if rule.scope is Scope.GEOMETRY]
    if placed:
        remark(f"{reason}, so these tags are left out: {names(placed)}")
    return tags.without(*(rule.name for rule in placed))
