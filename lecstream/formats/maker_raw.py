"""Camera makers' own raw files, through rawpy. What it tells of them becomes DNG's tags."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from lecstream.errors import InputError
from lecstream.formats.dng.colour import XYZ_TO_SRGB, matrix_fields
from lecstream.formats.dng.read import CFA_COLOURS, split_mosaic, tags_of
from lecstream.formats.dng.table import Scope
from lecstream.formats.dng.tags import Tags
from lecstream.formats.raster import Raster, array_raster
from lecstream.formats.reader import Reader
from lecstream.formats.tiff.codes import TiffTag
from lecstream.formats.tiff.directories import Directory, TiffStructure
from lecstream.formats.tiff.fields import Field, FieldType
from lecstream.runtime.extras import require
from lecstream.streaming.samples import Samples

_RW2 = "Panasonic RW2"
_SIGNATURES = {
    "Canon CR2": rb"II\*\0....CR\x02",
    "Canon CR3": rb"....ftypcrx ",
    "Olympus ORF": rb"IIRO|IIRS|MMOR",
    _RW2: rb"IIU\0",
}
SIGNATURE = re.compile(b"|".join(_SIGNATURES.values()), re.DOTALL)
SIGNATURE_BYTES = 12
_OPENING_BYTES = 22  # a camera starts each of its files with the same header and first tag
_BYTE_ORDERS = (b"II", b"MM")
_FILLER = b"\x55" * (1 << 14)  # one of the blocks that an RW2 is read in

#: These start as any TIFF does. They go by the first word of their Make.
_TIFF_KINDS = {
    "sony": "Sony ARW",
    "nikon": "Nikon NEF",
    "pentax": "Pentax PEF",
    "ricoh": "Pentax PEF",
    "samsung": "Samsung SRW",
    "hasselblad": "Hasselblad 3FR",
    "seiko": "Epson ERF",
    "kodak": "Kodak DCR",
    "eastman": "Kodak KDC",
    "canon": "Canon",
    "olympus": "Olympus ORF",
}
#: Values of Compression that are a maker's own, such as Sony's 32767 and Nikon's 34713.
_MAKERS_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65535)

#: A CR3 has its directories as small TIFFs in boxes, near its start.
_CR3_BOXES = {b"CMT2": TiffTag.ExifIFD, b"CMT4": TiffTag.GPSIFD}
_CR3_HEAD_BYTES = 1 << 20
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # TIFF's, by LibRaw's `flip`


def kind_of_tiff(structure: TiffStructure) -> str | None:
    """Name the kind of raw file that this is. A scanner's or an editor's TIFF is none."""
    root, images = structure.images[0], structure.images
    if TiffTag.DNGVersion in root or TiffTag.Make not in root:
        return None
    known = _TIFF_KINDS.get(root.text(TiffTag.Make).lower().partition(" ")[0])
    only_previews = all(image.is_reduced for image in images)
    if only_previews or any(image.compression in _MAKERS_COMPRESSIONS for image in images):
        return known or "camera's"
    return known if any(image.is_raw for image in images) else None


def read(reader: Reader) -> Iterator[Raster]:
    start = reader.peek(SIGNATURE_BYTES)
    kind = next(name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.DOTALL))
    yield raster(reader, kind)


def raster(reader: Reader, kind: str) -> Raster:
    """Return the visible samples, as LibRaw unpacks them."""
    rawpy = require("rawpy", "raw", f"reading this {kind} raw file")
    data = reader.rest()
    if data.find(data[:_OPENING_BYTES], 1) > 0:
        reader.remark(f"another {kind} file seems to follow, and only the first is read")
    samples, tags = _unpacked(rawpy, data, kind)
    # Some of LibRaw's unpackers go past the end of a file without a word, and make samples up.
    if kind == _RW2:  # its directory has no true size, so see whether further bytes would matter
        cut_short = not np.array_equal(samples, _unpacked(rawpy, data + _FILLER, kind)[0])
    else:
        cut_short = data.startswith(_BYTE_ORDERS) and _structure(data).lacks_parts
    if cut_short:
        raise InputError(f"this {kind} raw file is cut short: it ends before its samples do")
    depth = max(*tags.integers("WhiteLevel"), int(samples.max()), 1).bit_length()
    cfa, tags = split_mosaic(tags, reader.remark) if "CFAPattern" in tags else (None, tags)
    return array_raster(samples, depth, cfa)._replace(tags=tags)


def _unpacked(rawpy: Any, data: bytes, kind: str) -> tuple[Samples, Tags]:
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            samples = np.array(raw.raw_image_visible)
            if samples.ndim == 3:
                samples = samples[..., : raw.num_colors]
            return samples, _shot_tags(data).updated(_levels(raw) | _colour(raw) | _geometry(raw))
    except (rawpy.LibRawError, NotImplementedError, OSError) as error:
        cause = error.args[0].decode() if isinstance(error.args[0], bytes) else error
        raise InputError(
            f"LibRaw cannot read this {kind} raw file ({cause}): is it cut short, "
            "or from a newer camera?"
        ) from error


def _shot_tags(data: bytes) -> Tags:
    """The camera's name and Exif, which rawpy does not give. The samples do not depend on them."""
    try:
        if data.startswith(_BYTE_ORDERS):
            root = _first_directory(data)
        else:
            head = data[:_CR3_HEAD_BYTES]
            root = _first_directory(head.partition(b"CMT1")[2])
            for box, code in _CR3_BOXES.items():
                if box in head:
                    root.linked[code] = _first_directory(head.partition(box)[2])
    except InputError:
        return Tags()
    tags = tags_of([root], lambda _: None)
    return Tags(
        (rule, field)
        for rule, field in tags
        if rule.scope is Scope.SHOT or rule.name in ("Make", "Model")
    )


def _structure(data: bytes) -> TiffStructure:
    return TiffStructure(Reader(io.BytesIO(data)))


def _first_directory(data: bytes) -> Directory:
    images = _structure(data).images
    if not images:
        raise InputError("the file has no directory")
    return images[0]


def _pattern(raw: Any) -> Any:
    """LibRaw's colour numbers for one cell of the visible mosaic, or None without a mosaic."""
    if raw.raw_pattern is None or raw.num_colors == 1:
        return None
    side = len(raw.raw_pattern)
    corner = (-raw.sizes.top_margin % side, -raw.sizes.left_margin % side)
    return np.roll(raw.raw_pattern, corner, axis=(0, 1))


def _levels(raw: Any) -> dict[str, Field]:
    blacks, pattern = np.array(raw.black_level_per_channel), _pattern(raw)
    if pattern is None:
        return {
            "BlackLevel": Field.of(FieldType.LONG, blacks[: raw.num_colors]),
            "WhiteLevel": Field.of(FieldType.LONG, [raw.white_level] * raw.num_colors),
        }
    letters = raw.color_desc.decode()[: raw.num_colors]
    # With three colours, number 3 is the second green. Sony's emerald goes as cyan.
    planes = np.where(pattern < raw.num_colors, pattern, 1)
    colours = [CFA_COLOURS.index(letter) for letter in letters.replace("E", "C")]
    return {
        "BlackLevelRepeatDim": Field.of(FieldType.SHORT, pattern.shape),
        "BlackLevel": Field.of(FieldType.LONG, blacks[pattern].flat),
        "WhiteLevel": Field.of(FieldType.LONG, [raw.white_level]),
        "CFARepeatPatternDim": Field.of(FieldType.SHORT, pattern.shape),
        "CFAPattern": Field.of(FieldType.BYTE, planes.flat),
        "CFAPlaneColor": Field.of(FieldType.BYTE, colours),
    }


def _colour(raw: Any) -> dict[str, Field]:
    colours, fields = raw.num_colors, {}
    if colours == 1:
        return {}
    gains = np.array(raw.camera_whitebalance[:colours])
    if np.isfinite(gains).all() and gains.min() > 0:
        fields["AsShotNeutral"] = Field.of(FieldType.RATIONAL, gains[1] / gains)
    matrix, to_srgb = raw.rgb_xyz_matrix[:colours], raw.color_matrix[:, :colours]
    if not matrix.any() and to_srgb.any():  # a camera that LibRaw knows only from the file itself
        daylight = np.array(raw.daylight_whitebalance[:colours])
        matrix = np.linalg.pinv(to_srgb * daylight) @ XYZ_TO_SRGB
    if matrix.any() and np.isfinite(matrix).all():
        fields |= matrix_fields(matrix)
    return fields


def _geometry(raw: Any) -> dict[str, Field]:
    sizes = raw.sizes
    fields = {"Orientation": Field.of(FieldType.SHORT, [_ORIENTATIONS[sizes.flip % 8]])}
    if sizes.pixel_aspect != 1:
        fields["DefaultScale"] = Field.of(FieldType.RATIONAL, [sizes.pixel_aspect, 1])
    left, top = sizes.crop_left_margin - sizes.left_margin, sizes.crop_top_margin - sizes.top_margin
    fits_across = 0 <= left < left + sizes.crop_width <= sizes.width
    if fits_across and 0 <= top < top + sizes.crop_height <= sizes.height:
        fields["DefaultCropOrigin"] = Field.of(FieldType.LONG, [left, top])
        fields["DefaultCropSize"] = Field.of(FieldType.LONG, [sizes.crop_width, sizes.crop_height])
    return fields
