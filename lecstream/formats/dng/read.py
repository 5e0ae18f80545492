"""A raw image's active area, mosaic and tags, from the directories of a DNG or TIFF/EP file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lecstream.errors import InputError
from lecstream.formats.dng.table import Rule, TagPlace, rule_for
from lecstream.formats.dng.tags import Tags
from lecstream.formats.raster import Raster, array_raster
from lecstream.formats.reader import Remark
from lecstream.formats.tiff.codes import Photometric, TiffTag
from lecstream.formats.tiff.directories import Directory
from lecstream.formats.tiff.fields import Field, FieldType
from lecstream.frame import MAX_BITS, MOSAICS
from lecstream.streaming.samples import Samples

#: A file that needs a later reader may lay its samples out in a way that is unknown here.
_LATEST_VERSION = [1, 7, 1, 0]
CFA_COLOURS = "RGBCMYW"
_RECTANGULAR = 1  # of CFALayout
_LONG_BITS = 32
LINKS = {TagPlace.EXIF: TiffTag.ExifIFD, TagPlace.GPS: TiffTag.GPSIFD}
CFA_TAGS = ("CFARepeatPatternDim", "CFAPattern", "CFAPlaneColor")


def check_version(root: Directory) -> None:
    needed = root.integers(TiffTag.DNGBackwardVersion)[: len(_LATEST_VERSION)]
    if needed > _LATEST_VERSION:
        raise InputError(
            f"the file needs a reader of DNG {'.'.join(map(str, needed))}, and this one knows "
            f"{'.'.join(map(str, _LATEST_VERSION))}"
        )


class RawDescription(NamedTuple):
    """What a raw file says of its image, apart from the samples."""

    rows: range  # of the active area
    columns: range
    channels: int
    cfa: str | None
    tags: Tags


def camera_of(root: Directory, directory: Directory, remark: Remark) -> RawDescription:
    """`root` is the file's first directory, which has the tags of the camera and the shot."""
    tags = tags_of([root, directory], remark)
    if "WhiteLevel" not in tags:  # its default would change with the width of the words
        bits = min(max(directory.integer(TiffTag.BitsPerSample, 1), 1), _LONG_BITS)
        tags = tags.updated({"WhiteLevel": Field.of(FieldType.LONG, [(1 << bits) - 1])})
    rows, columns = _active_area(directory, remark)
    # OpcodeList1 counts from the sensor's corner, and LibRaw moves an odd corner inwards.
    corner_matters = "OpcodeList1" in tags or rows.start % 2 or columns.start % 2
    if not (corner_matters and TiffTag.ActiveArea in directory):
        tags = tags.without("ActiveArea")
    if directory.integer(TiffTag.PhotometricInterpretation, 0) == Photometric.CFA:
        cfa, tags = split_mosaic(tags, remark)
    else:
        cfa, tags = None, tags.without(*CFA_TAGS)
    return RawDescription(rows, columns, directory.integer(TiffTag.SamplesPerPixel, 1), cfa, tags)


def raw_raster(camera: RawDescription, stored: Samples, bits: int) -> Raster:
    """Take the active area of samples that were stored in `bits` each."""
    rows, columns = camera.rows, camera.columns
    samples = stored[rows.start : rows.stop, columns.start : columns.stop]
    # Samples often come in 16 bits whatever the sensor has, and some pass the white level.
    white = np.nan_to_num(camera.tags.numbers("WhiteLevel")).clip(1, 1 << MAX_BITS).max()
    depth = min(max(int(white), int(samples.max())).bit_length(), bits)
    return array_raster(samples, depth, camera.cfa)._replace(tags=camera.tags)


def split_mosaic(tags: Tags, remark: Remark) -> tuple[str | None, Tags]:
    """A Bayer pattern moves from the tags into the frame. Any other stays in the tags."""
    cfa = _bayer_pattern(tags)
    if cfa is None:
        remark("the mosaic is not a Bayer pattern, so it is coded as a grey image")
    else:
        tags = tags.without("CFARepeatPatternDim", "CFAPattern")
    if tags.integers("CFALayout", _RECTANGULAR) != [_RECTANGULAR]:
        remark("the sensor's rows or columns are staggered (CFALayout): only a DNG shows that")
    return cfa, tags


def _bayer_pattern(tags: Tags) -> str | None:
    colours = dict(enumerate(tags.integers("CFAPlaneColor", 0, 1, 2)))
    letters = dict(enumerate(CFA_COLOURS))
    planes = tags.integers("CFAPattern")
    pattern = "".join(letters.get(colours.get(plane, -1), "?") for plane in planes)
    square = tags.integers("CFARepeatPatternDim", 2, 2) == [2, 2]
    return pattern if square and pattern in MOSAICS else None


def _active_area(directory: Directory, remark: Remark) -> tuple[range, range]:
    """The mosaic, the black levels and the crop all count from its corner."""
    height, width = (
        directory.integer(TiffTag.ImageLength, 0),
        directory.integer(TiffTag.ImageWidth, 0),
    )
    if TiffTag.ActiveArea not in directory:
        return range(height), range(width)
    area = directory.integers(TiffTag.ActiveArea)
    if len(area) != 4 or not (0 <= area[0] < area[2] <= height and 0 <= area[1] < area[3] <= width):
        raise InputError(f"the ActiveArea, {area[:4]}, is no part of the {width} x {height} image")
    top, left, bottom, right = area
    if (bottom - top, right - left) != (height, width):
        remark(
            f"the active area, {right - left} x {bottom - top}, is taken "
            f"without the masked border of the {width} x {height} sensor"
        )
    return range(top, bottom), range(left, right)


def tags_of(directories: list[Directory], remark: Remark) -> Tags:
    """Gather what a stream may keep. A later directory's tag replaces an earlier one's."""
    found: list[tuple[Rule, Field]] = []
    broken: list[Rule] = []
    for place, directory in _places(directories):
        for code in sorted({*directory.entries, *directory.unreadable}):
            rule = rule_for(place, code)
            if rule is None:
                continue
            if code not in directory.unreadable and rule.allows(directory[code]):
                found.append((rule, directory[code]))
            elif code in directory.unreadable or directory[code].data:
                broken.append(rule)
    if broken:
        remark(f"these tags are malformed, and are not kept: {', '.join(r.name for r in broken)}")
    if any(directory.unreadable & {TiffTag.ExifIFD, TiffTag.GPSIFD} for directory in directories):
        remark("the Exif or GPS directory is unreadable, and is not kept")
    return Tags(found)


def _places(directories: list[Directory]) -> Iterator[tuple[TagPlace, Directory]]:
    for directory in {directory.offset: directory for directory in directories}.values():
        yield TagPlace.IMAGE, directory
        for place, code in LINKS.items():
            if code in directory.linked:
                yield place, directory.linked[code]
