"""Write a DNG: one directory, then one strip of 16-bit words, a few rows at a time."""

from typing import IO

import numpy as np

from lecstream.errors import SettingsError
from lecstream.formats.dng.check import colour_count
from lecstream.formats.dng.colour import XYZ_TO_SRGB, matrix_fields
from lecstream.formats.dng.levels import white_levels
from lecstream.formats.dng.read import CFA_TAGS, LINKS
from lecstream.formats.dng.table import TagPlace
from lecstream.formats.dng.tags import Tags
from lecstream.formats.raster import Raster
from lecstream.formats.tiff.codes import CHUNKY, UNCOMPRESSED, Photometric, TiffTag
from lecstream.formats.tiff.fields import Field, FieldType, pack_directory
from lecstream.frame import Frame

_HEADER = b"II*\0\x08\0\0\0"  # little-endian, and the directory comes next
_WORD = np.dtype("<u2")
_LARGEST_FILE = (1 << 32) - 1
_VERSION = [1, 4, 0, 0]
_FIRST_READER, _FIRST_READER_OF_OPCODES = [1, 1, 0, 0], [1, 3, 0, 0]
_RED_GREEN_BLUE = [0, 1, 2]
_UNKNOWN_CAMERA = "lecstream"


def write(file: IO[bytes], raster: Raster) -> None:
    """The raster's tags, if it has any, must have passed `check.misfits`."""
    frame = raster.frame
    tags = _completed(raster.tags or Tags(), frame)
    top, left, _, _ = tags.integers("ActiveArea", 0, 0, frame.height, frame.width)
    file.write(_head(tags, frame, top + frame.height, left + frame.width))
    for _ in range(top):
        file.write(bytes((left + frame.width) * frame.channels * _WORD.itemsize))
    for block in raster.blocks:
        rows = block.reshape(len(block), -1).astype(_WORD, copy=False)
        file.write((np.pad(rows, ((0, 0), (left * frame.channels, 0))) if left else rows).tobytes())


def _completed(tags: Tags, frame: Frame) -> Tags:
    """Add what DNG requires and the tags lack."""
    if frame.signed:
        raise SettingsError("DNG cannot hold signed samples: write TIFF or .npy")
    colours = colour_count(tags, frame)
    if colours == 2 or (colours > 3 and "ColorMatrix1" not in tags):
        raise SettingsError(
            f"a DNG is grey, RGB or a mosaic, and not {colours} channels: write TIFF"
        )
    version = max(tags.integers("DNGVersion"), _VERSION)
    fields = {
        "WhiteLevel": Field.of(FieldType.LONG, white_levels(tags, frame)),
        "DNGVersion": Field.of(FieldType.BYTE, version),
    }
    if "UniqueCameraModel" not in tags:
        fields["UniqueCameraModel"] = Field.of_text(tags.camera or _UNKNOWN_CAMERA)
    if colours == 3 and "ColorMatrix1" not in tags:
        fields |= matrix_fields(XYZ_TO_SRGB)
    if frame.cfa:
        planes = tags.integers("CFAPlaneColor")
        planes = planes if sorted(planes) == _RED_GREEN_BLUE else _RED_GREEN_BLUE
        pattern = [planes.index("RGB".index(letter)) for letter in frame.cfa]
        fields["CFARepeatPatternDim"] = Field.of(FieldType.SHORT, [2, 2])
        fields["CFAPattern"] = Field.of(FieldType.BYTE, pattern)
        fields["CFAPlaneColor"] = Field.of(FieldType.BYTE, planes)
    elif "CFAPattern" not in tags:
        tags = tags.without(*CFA_TAGS)
    return tags.updated(fields)


def _head(tags: Tags, frame: Frame, height: int, width: int) -> bytes:
    """Return all that comes before the samples."""
    directories: dict[TagPlace, dict[int, Field]] = {place: {} for place in TagPlace}
    for rule, field in tags:
        directories[rule.place][rule.code] = field
    links = {code: directories[place] for place, code in LINKS.items() if directories[place]}
    # An offset takes the same room whatever its value, so a first pass with zeros gives the size.
    image = directories[TagPlace.IMAGE] | _layout(tags, frame, height, width)
    image |= dict.fromkeys([*links, TiffTag.StripOffsets, TiffTag.StripByteCounts], _long(0))
    offset, linked = len(_HEADER) + len(pack_directory(image, 0)), b""
    for code, fields in links.items():
        image[code] = _long(offset + len(linked))
        linked += pack_directory(fields, offset + len(linked))
    start, size = offset + len(linked), height * width * frame.channels * _WORD.itemsize
    if start + size > _LARGEST_FILE:
        raise SettingsError(f"a DNG has at most 4 GiB, and this image takes {size} bytes")
    image |= {TiffTag.StripOffsets: _long(start), TiffTag.StripByteCounts: _long(size)}
    return _HEADER + pack_directory(image, len(_HEADER)) + linked


def _layout(tags: Tags, frame: Frame, height: int, width: int) -> dict[int, Field]:
    photometric = Photometric.CFA if "CFAPattern" in tags else Photometric.LINEAR_RAW
    opcodes = any(f"OpcodeList{number}" in tags for number in (1, 2, 3))
    first_reader = _FIRST_READER_OF_OPCODES if opcodes else _FIRST_READER
    return {
        TiffTag.NewSubfileType: _long(0),
        TiffTag.ImageWidth: _long(width),
        TiffTag.ImageLength: _long(height),
        TiffTag.BitsPerSample: Field.of(FieldType.SHORT, [8 * _WORD.itemsize] * frame.channels),
        TiffTag.Compression: Field.of(FieldType.SHORT, [UNCOMPRESSED]),
        TiffTag.PhotometricInterpretation: Field.of(FieldType.SHORT, [photometric]),
        TiffTag.SamplesPerPixel: Field.of(FieldType.SHORT, [frame.channels]),
        TiffTag.RowsPerStrip: _long(height),
        TiffTag.PlanarConfiguration: Field.of(FieldType.SHORT, [CHUNKY]),
        TiffTag.DNGBackwardVersion: Field.of(FieldType.BYTE, first_reader),
    }


def _long(value: int) -> Field:
    return Field.of(FieldType.LONG, [value])
