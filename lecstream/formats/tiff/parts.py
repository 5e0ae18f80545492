"""Check that a page's strips or tiles are all there, and hold what its directory says.

tifffile gives zeros for one that is missing, and takes the start of one that is too large.
"""

from collections.abc import Callable, Mapping
from math import prod
from typing import Any, NamedTuple

from lecstream.errors import InputError
from lecstream.formats.tiff import lzw
from lecstream.formats.tiff.codes import CHUNKY, UNCOMPRESSED, TiffTag
from lecstream.formats.tiff.directories import HEADER_BYTES, Directory

# Values of Compression.
_LZW = 5
_OF_BYTES = (_LZW, 8, 32773, 32946, 34925, 50000)  # and Deflate twice, PackBits, LZMA, Zstandard
_JPEG = (7, 34892)  # each part is a whole JPEG image
_OF_IMAGES = (*_JPEG, 34712, 34933, 50002, 52546)  # and JPEG 2000, PNG, JPEG XL twice

_WORD_BYTES = 4
_LOW_BIT_FIRST = 2  # of FillOrder
_MIRRORED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_END_OF_JPEG = b"\xff\xd9"
#: Zstandard, the best at it, packs a blank image about this much. Smaller images get the benefit
#: of the doubt, since trying costs little.
_BEST_RATIO = 1 << 15
_SMALL_IMAGE_BYTES = 1 << 26


class _StripOrTile(NamedTuple):
    """A strip or tile. At the image's edge, some writers fill it up and some do not."""

    name: str
    height: int
    width: int
    rows_inside: int
    columns_inside: int
    channels: int
    bits: int

    def row_bytes(self, columns: int) -> int:
        return -(-columns * self.channels * self.bits // 8)

    @property
    def full_bytes(self) -> int:
        return self.height * self.row_bytes(self.width)

    def check_bytes(self, size: int) -> None:
        """Too many show padded rows, or samples in wider words than they are said to have."""
        least, full = self.rows_inside * self.row_bytes(self.columns_inside), self.full_bytes
        aligned = full < size < full + max(self.height, _WORD_BYTES)  # under a byte a row
        in_words = size == self.width * self.height * self.channels * 2
        if not (least <= size <= full or (aligned and not in_words)):
            raise self._misfit(f"has {size} bytes", f"take {full}")

    def check_image(self, image: Any, sample_bytes: int) -> None:
        """Converters fold a mosaic into an image of another shape, so its size must do."""
        pixels = [
            rows * columns
            for rows in (self.rows_inside, self.height)
            for columns in (self.columns_inside, self.width)
        ]
        taller = len(image) > self.height and image[0].size == self.width * self.channels
        fits = taller or image.size in [count * self.channels for count in pixels]
        if not fits or image.itemsize > sample_bytes:
            found = f"holds {image.size} samples of {8 * image.itemsize} bits"
            raise self._misfit(found, "are due")

    def _misfit(self, found: str, due: str) -> InputError:
        return InputError(
            f"{self.name} {found}, but {self.width} x {self.height} pixels of {self.channels} x "
            f"{self.bits} bits {due}: its layout is not the one that it declares"
        )


def _part(page: Any, number: int) -> _StripOrTile:
    height = page.tilelength if page.is_tiled else page.rowsperstrip
    width = page.tilewidth if page.is_tiled else page.imagewidth
    across, down = -(-page.imagewidth // width), -(-page.imagelength // height)
    row, column = divmod(number % (across * down), across)
    return _StripOrTile(
        f"{_noun(page)} {number}",
        height,
        width,
        rows_inside=min(height, page.imagelength - (row * height)),
        columns_inside=min(width, page.imagewidth - (column * width)),
        channels=page.samplesperpixel if page.planarconfig == CHUNKY else 1,
        bits=page.bitspersample,
    )


def _noun(page: Any) -> str:
    return "tile" if page.is_tiled else "strip"


def check_parts(page: Any, directory: Directory, codecs: Mapping[int, Callable[..., Any]]) -> None:
    """`codecs` are tifffile's, by Compression."""
    due = prod(page.chunked)
    listed = len(directory.integers(TiffTag.TileOffsets if page.is_tiled else TiffTag.StripOffsets))
    for count in (len(page.dataoffsets), len(page.databytecounts), listed or due):
        if count != due:
            raise InputError(
                f"the image has {due} {_noun(page)}(s), and its directory lists {count}"
            )
    if page.is_subsampled and page.compression in (UNCOMPRESSED, *_OF_BYTES):
        raise InputError("YCbCrSubSampling without JPEG compression is not supported")
    for number in range(due):
        _check_stored(page, directory, number)
    stored = min(sum(page.databytecounts), directory.file.end)
    if page.nbytes > max(stored * _BEST_RATIO, _SMALL_IMAGE_BYTES):
        raise InputError(
            f"{stored} bytes cannot hold the {page.imagewidth} x {page.imagelength} pixels "
            "that the directory claims"
        )
    if page.compression in (*_OF_BYTES, *_OF_IMAGES):
        # A writer lays all its parts out alike, so only the first is unpacked twice.
        _check_unpacked(page, _bytes_of(page, directory, 0), codecs[page.compression])


def _bytes_of(page: Any, directory: Directory, number: int) -> bytes:
    data = directory.file.bytes_at(page.dataoffsets[number], page.databytecounts[number])
    mirrored = page.fillorder == _LOW_BIT_FIRST and page.compression in _OF_BYTES
    return data.translate(_MIRRORED_BYTES) if mirrored else data


def _check_stored(page: Any, directory: Directory, number: int) -> None:
    part, start, size = _part(page, number), page.dataoffsets[number], page.databytecounts[number]
    if size <= 0 or start < HEADER_BYTES:
        raise InputError(f"{part.name} is empty: the file does not hold its samples")
    if start + size > directory.file.end:
        raise InputError(f"the file ends early: {part.name} runs to byte {start + size}")
    if page.compression == UNCOMPRESSED:
        part.check_bytes(size)
    elif page.compression == _LZW and not lzw.is_safe(_bytes_of(page, directory, number)):
        raise InputError(f"the LZW data of {part.name} is damaged")
    elif page.compression in _JPEG and _END_OF_JPEG not in _bytes_of(page, directory, number):
        raise InputError(f"the JPEG data of {part.name} is cut short")


def _check_unpacked(page: Any, data: bytes, codec: Callable[..., Any]) -> None:
    part = _part(page, 0)
    if page.compression in _OF_BYTES:
        size = len(codec(data, out=(2 * part.full_bytes) + _WORD_BYTES))  # room to show a surplus
        # An image's only strip may be filled up to a RowsPerStrip beyond its height.
        rows = min(page.tags.valueof(TiffTag.RowsPerStrip, 0), 2 * part.height)
        if page.is_tiled or rows <= part.height or size < rows * part.row_bytes(part.width):
            part.check_bytes(size)
    else:
        options = {"tables": page.jpegtables} if page.compression in _JPEG else {}
        part.check_image(codec(data, **options), page.dtype.itemsize)
