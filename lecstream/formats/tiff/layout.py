"""One directory's samples. Each tag that moves them is honoured, or refused by name."""

import logging
from math import prod
from typing import Any

import numpy as np

from lecstream.errors import InputError
from lecstream.extras import require
from lecstream.formats.tiff import lzw
from lecstream.formats.tiff.codes import UNCOMPRESSED, Tag
from lecstream.formats.tiff.directories import HEADER_BYTES, Directory, Structure
from lecstream.samples import Samples, integer_array

#: With any other value, a sample's place or bits are not what tifffile takes them to be.
_ALLOWED_VALUES = {
    Tag.FillOrder: (1, 2),
    Tag.Predictor: (1, 2),
    Tag.ImageDepth: (1,),
    Tag.SubTileBlockSize: (1,),
}
_CHUNKY, _PLANAR = 1, 2
#: An image is the same without these.
_NOT_LAYOUT = {
    Tag.ImageDescription,
    Tag.Make,
    Tag.Orientation,
    Tag.SubIFDs,
    Tag.ExifIFD,
    Tag.GPSIFD,
    Tag.InteroperabilityIFD,
}
_NOT_INTEGERS = {Tag.UIC2, Tag.ActiveArea}
_LOW_BIT_FIRST = 2  # of FillOrder
_MIRRORED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_LZW = 5
_JPEG = (7, 34892)  # compressions in which each strip or tile is a whole JPEG image
_END_OF_JPEG = b"\xff\xd9"
#: Zstandard, the best at it, packs a blank image about this much. Smaller images get the benefit
#: of the doubt, since trying costs little.
_BEST_RATIO = 1 << 15
_SMALL_IMAGE_BYTES = 1 << 26


def library(purpose: str) -> Any:
    require("imagecodecs", "files", purpose)  # tifffile needs it for packed and compressed samples
    # What it would log of a broken file reaches the user as an error of ours.
    if not logging.getLogger("tifffile").handlers:
        logging.getLogger("tifffile").addHandler(logging.NullHandler())
    return require("tifffile", "files", purpose)


class Pages:
    """Gives tifffile one directory at a time, so that it follows no link itself."""

    def __init__(self, structure: Structure) -> None:
        self._tifffile = library("reading TIFF or DNG")
        self._file = self._tifffile.TiffFile(
            structure.window(), is_lsm=False, is_ndpi=False, is_scanimage=False
        )

    def page(self, directory: Directory) -> Any:
        """Return a `tifffile.TiffPage` whose samples are all there, and where it expects them."""
        _check_tags(directory)
        self._file.filehandle.seek(directory.offset)
        page = self._tifffile.TiffPage(self._file, index=0)
        if page.dtype is None or not isinstance(page.bitspersample, int):
            raise InputError(
                f"samples of {page.bitspersample} bits in this layout are not supported"
            )
        if not prod(page.shaped):
            raise InputError(f"the image is {page.imagewidth} x {page.imagelength} pixels")
        _check_parts(page, directory)
        return page


def samples_of(page: Any, directory: Directory) -> Samples:
    """Return `(height, width)` or `(height, width, channels)`, however they are stored."""
    try:
        room = np.empty(page.shaped, page.dtype)
    except MemoryError:
        raise InputError(
            f"the image has {page.imagewidth} x {page.imagelength} pixels, by its directory: "
            f"memory cannot hold their {page.nbytes} bytes"
        ) from None
    try:
        # One thread: with more, the encoder could no longer fork its workers.
        samples = integer_array(page.asarray(out=room, maxworkers=1))
    except MemoryError:
        raise InputError("a strip or tile unpacks to more than memory holds") from None
    if samples.dtype.kind == "b":
        samples = samples.astype(np.uint8)
    elif page.predictor != 1 and page.bitspersample < 8 * samples.dtype.itemsize:
        samples &= (1 << page.bitspersample) - 1  # differences wrap at the sample's own width
    if page.axes.startswith("S"):
        samples = np.moveaxis(samples, 0, -1)
    for axis, code in enumerate((Tag.RowInterleaveFactor, Tag.ColumnInterleaveFactor)):
        samples = _deinterleaved(samples, axis, directory.integer(code, 1), code)
    return samples


def _deinterleaved(samples: Samples, axis: int, factor: int, code: Tag) -> Samples:
    """With a factor of 2, the file has the even rows or columns, and then the odd ones."""
    if factor < 1:
        raise InputError(f"{code.name} is {factor}, and must be at least 1")
    size = samples.shape[axis]
    if factor == 1 or factor >= size:
        return samples
    true_places = np.argsort(np.arange(size) % factor, kind="stable")
    return samples.take(np.argsort(true_places), axis)


def _check_tags(directory: Directory) -> None:
    for code in Tag:
        if code in _NOT_LAYOUT:
            continue
        if code in directory.unreadable:
            raise InputError(f"the tag {code.name} is unreadable: is the file cut short?")
        if code in directory and code not in _NOT_INTEGERS and not directory.integers(code):
            raise InputError(f"the tag {code.name} holds no whole number")
    allowed_values = dict(_ALLOWED_VALUES)
    if directory.integer(Tag.SamplesPerPixel, 1) > 1:
        allowed_values[Tag.PlanarConfiguration] = (_CHUNKY, _PLANAR)
    for code, allowed in allowed_values.items():
        values = directory.integers(code)
        if not set(values) <= set(allowed):
            raise InputError(f"{code.name} {' x '.join(map(str, values[:2]))} is not supported")
    uncompressed = directory.integer(Tag.Compression, UNCOMPRESSED) == UNCOMPRESSED
    if uncompressed and directory.integer(Tag.Predictor, 1) != 1:
        raise InputError("a Predictor without compression is ambiguous: readers differ on it")


def _check_parts(page: Any, directory: Directory) -> None:
    """tifffile would give zeros for a strip or tile that is not there, and drop one too many."""
    noun, file = "tile" if page.is_tiled else "strip", directory.file
    due = prod(page.chunked)
    listed = len(directory.integers(Tag.TileOffsets if page.is_tiled else Tag.StripOffsets))
    for count in (len(page.dataoffsets), len(page.databytecounts), listed or due):
        if count != due:
            raise InputError(f"the image has {due} {noun}(s), and its directory lists {count}")
    for number, (start, size) in enumerate(zip(page.dataoffsets, page.databytecounts, strict=True)):
        if size <= 0 or start < HEADER_BYTES:
            raise InputError(f"{noun} {number} is empty: the file does not hold its samples")
        if start + size > file.end:
            raise InputError(f"the file ends early: {noun} {number} runs to byte {start + size}")
        if page.compression == UNCOMPRESSED:
            _check_plain_size(page, number, size, noun)
        elif page.compression == _LZW and not lzw.is_safe(
            _in_order(page, file.bytes_at(start, size))
        ):
            raise InputError(f"the LZW data of {noun} {number} is damaged")
        elif page.compression in _JPEG and _END_OF_JPEG not in file.bytes_at(start, size):
            raise InputError(f"the JPEG data of {noun} {number} is cut short")
    stored = min(sum(page.databytecounts), file.end)
    if page.nbytes > max(stored * _BEST_RATIO, _SMALL_IMAGE_BYTES):
        raise InputError(
            f"{stored} bytes cannot hold the {page.imagewidth} x {page.imagelength} pixels "
            "that the directory claims"
        )


def _in_order(page: Any, data: bytes) -> bytes:
    return data.translate(_MIRRORED_BYTES) if page.fillorder == _LOW_BIT_FIRST else data


def _check_plain_size(page: Any, number: int, size: int, noun: str) -> None:
    """Too many bytes show padded rows, or samples in wider words than they are said to have."""
    if page.is_subsampled:
        raise InputError("YCbCrSubSampling without JPEG compression is not supported")
    height = page.tilelength if page.is_tiled else page.rowsperstrip
    width = page.tilewidth if page.is_tiled else page.imagewidth
    channels = page.samplesperpixel if page.planarconfig == _CHUNKY else 1
    across, down = -(-page.imagewidth // width), -(-page.imagelength // height)
    row, column = divmod(number % (across * down), across)
    rows_inside = min(height, page.imagelength - (row * height))
    columns_inside = min(width, page.imagewidth - (column * width))

    def row_bytes(columns: int) -> int:
        return -(-columns * int(channels * page.bitspersample) // 8)

    # At the image's edge, some writers fill a part up and some do not.
    least, full = rows_inside * row_bytes(columns_inside), height * row_bytes(width)
    aligned = full < size < full + max(height, 4)  # under a byte a row, or up to a whole word
    if not (least <= size <= full or (aligned and size != width * height * channels * 2)):
        raise InputError(
            f"{noun} {number} has {size} bytes, but {width} x {height} pixels of {channels} x "
            f"{page.bitspersample} bits take {full}: its layout is not the one that it declares"
        )
