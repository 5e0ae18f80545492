"""PNG at its true depth. The writer is ours: libraries neither stream nor pack 2 and 4 bits."""

import logging
import re
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from lecstream.errors import SettingsError
from lecstream.extras import require
from lecstream.formats.raster import Raster, array_raster, reading
from lecstream.formats.reader import Reader
from lecstream.samples import Samples

_MAGIC = b"\x89PNG\r\n\x1a\n"
SIGNATURE = re.compile(_MAGIC[:4])

_HEADER = struct.Struct(">IIBB3x")  # width, height, bits, colour type; the methods are all 0
_HEADER_OFFSET = 16
_GREY = 0
_COLOUR_TYPES = {1: _GREY, 2: 4, 3: 2, 4: 6}  # by channels
_PACKED_BITS = (1, 2, 4)
_UP_FILTER = 2


def read(reader: Reader) -> Iterator[Raster]:
    imagecodecs = require("imagecodecs", "files", "reading PNG")
    logging.getLogger("imagecodecs").addFilter(_is_about_the_file)
    data = reader.rest()
    with reading("PNG"):
        samples = imagecodecs.png_decode(data)  # expands a palette and a transparency chunk
        _, _, bits, colour_type = _HEADER.unpack_from(data, _HEADER_OFFSET)
    if b"\0\0\0\x08acTL" in data[: data.find(b"IDAT")]:
        reader.remark("the PNG is animated, and only its still image is taken")
    if colour_type == _GREY and bits in _PACKED_BITS:
        # libpng fills a byte by repeating the sample, so the top bits are the sample.
        yield array_raster(samples >> 8 - bits, bits)
    else:
        yield array_raster(samples)


def _is_about_the_file(record: logging.LogRecord) -> bool:
    """For every interlaced file, libpng chides imagecodecs, and then reads it correctly."""
    return "Interlace handling" not in record.getMessage()


def write(file: IO[bytes], raster: Raster) -> None:
    """Samples of a depth that PNG lacks go, with the same values, into 8 or 16 bits."""
    frame = raster.frame
    if frame.signed:
        raise SettingsError("PNG cannot hold signed samples: write TIFF or .npy")
    packed = frame.channels == 1 and frame.bits in _PACKED_BITS
    bits = frame.bits if packed else 8 * frame.dtype.itemsize
    file.write(_MAGIC)
    header = _HEADER.pack(frame.width, frame.height, bits, _COLOUR_TYPES[frame.channels])
    _write_chunk(file, b"IHDR", header)
    compressor = zlib.compressobj()
    above: NDArray[np.uint8] | None = None
    for block in raster.blocks:
        rows = _row_bytes(block.reshape(len(block), -1), bits)
        above = np.zeros_like(rows[:1]) if above is None else above
        filtered = np.insert(np.diff(rows, axis=0, prepend=above), 0, _UP_FILTER, axis=1)
        above = rows[-1:]
        if data := compressor.compress(filtered.tobytes()):
            _write_chunk(file, b"IDAT", data)
    _write_chunk(file, b"IDAT", compressor.flush())
    _write_chunk(file, b"IEND", b"")


def _row_bytes(rows: Samples, bits: int) -> NDArray[np.uint8]:
    if bits in _PACKED_BITS:
        spread = np.unpackbits(rows.astype(np.uint8)[..., None], axis=2)[..., -bits:]
        return np.packbits(spread.reshape(len(rows), -1), axis=1)
    return rows.astype(f">u{bits // 8}", order="C").view(np.uint8)


def _write_chunk(file: IO[bytes], kind: bytes, data: bytes) -> None:
    file.write(len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4))
