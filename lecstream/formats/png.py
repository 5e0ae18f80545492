"""PNG at its true depth. The writer is ours: libraries neither stream nor pack 2 and 4 bits."""

import logging
import re
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from lecstream.errors import InputError, SettingsError
from lecstream.formats.raster import Raster, array_raster, reading
from lecstream.formats.reader import Reader
from lecstream.runtime.extras import require
from lecstream.streaming.samples import Samples

_MAGIC = b"\x89PNG\r\n\x1a\n"
SIGNATURE = re.compile(_MAGIC[:4])

_HEADER = struct.Struct(">IIBB3x")  # width, height, bits, colour type; the methods are all 0
_HEADER_OFFSET = 16
_GREY = 0
_COLOUR_TYPES = {1: _GREY, 2: 4, 3: 2, 4: 6}  # by channels
_PACKED_BITS = (1, 2, 4)
_UP_FILTER = 2
_CHUNK_HEAD = struct.Struct(">I4s")  # length, kind
_CHECKSUM_BYTES = 4
_BEST_DEFLATE_RATIO = 1032  # a match of 258 bytes in two bits


def read(reader: Reader) -> Iterator[Raster]:
    """Yield one file's image, and stop at the end of that file."""
    imagecodecs = require("imagecodecs", "files", "reading PNG")
    logging.getLogger("imagecodecs").addFilter(_is_about_the_file)
    data, chunks = _take_file(reader)
    with reading("PNG"):
        width, height, bits, colour_type = _HEADER.unpack_from(data, _HEADER_OFFSET)
        if width * height * bits > 8 * len(data) * _BEST_DEFLATE_RATIO:
            raise InputError(f"a PNG of {len(data)} bytes cannot hold {width} x {height} pixels")
        samples = imagecodecs.png_decode(data)  # expands a palette and a transparency chunk
    if b"acTL" in chunks:
        reader.remark("the PNG is animated, and only its still image is taken")
    depth = 8 * samples.dtype.itemsize
    if colour_type == _GREY and bits in _PACKED_BITS:
        # libpng fills a byte by repeating the sample, so the top bits are the sample.
        samples, depth = samples >> (8 - bits), bits
    shift = _unused_bits(samples, depth, chunks.get(b"sBIT", b""), reader)
    yield array_raster(samples, depth - shift, shift=shift)


def _take_file(reader: Reader) -> tuple[bytes, dict[bytes, bytes]]:
    """Return the bytes up to the end of IEND, and the start of each kind of chunk."""
    end, chunks = len(_MAGIC), {}
    while b"IEND" not in chunks:
        head = reader.peek_at(end, _CHUNK_HEAD.size)
        if not head and b"IDAT" in chunks:
            break  # libpng tells whether the image itself is whole
        length, kind = _CHUNK_HEAD.unpack(head.ljust(_CHUNK_HEAD.size, b"\0"))
        body = end + _CHUNK_HEAD.size
        if not reader.holds(body + length + _CHECKSUM_BYTES):
            raise InputError(f"the PNG file ends early, inside the chunk at byte {end}")
        if not kind.isalpha():
            raise InputError(f"the PNG file is damaged: there is no chunk at byte {end}")
        chunks[kind] = reader.peek_at(body, min(length, max(_COLOUR_TYPES)))  # a byte a channel
        end = body + length + _CHECKSUM_BYTES
    return reader.read(end), chunks


def _unused_bits(samples: Samples, depth: int, significant: bytes, reader: Reader) -> int:
    """Count the low bits that sBIT disowns and that are zero. No stored value is ever changed."""
    bits = max(significant, default=depth)
    if not 0 < bits < depth:
        return 0
    if not int(np.bitwise_or.reduce(samples, axis=None)) & ((1 << (depth - bits)) - 1):
        return depth - bits
    reader.remark(
        f"by its sBIT the PNG has {bits} significant bits, scaled up to {depth}: "
        f"all {depth} are kept as they are stored"
    )
    return 0


def _is_about_the_file(record: logging.LogRecord) -> bool:
    """For every interlaced file, libpng chides imagecodecs, and then reads it correctly."""
    return "Interlace handling" not in record.getMessage()


def write(file: IO[bytes], raster: Raster, effort: int = zlib.Z_DEFAULT_COMPRESSION) -> None:
    """Samples of a depth that PNG lacks go, with the same values, into 8 or 16 bits."""
    frame = raster.frame
    if frame.signed:
        raise SettingsError("PNG cannot hold signed samples: write TIFF or .npy")
    packed = frame.channels == 1 and frame.bits in _PACKED_BITS
    bits = frame.bits if packed else 8 * frame.dtype.itemsize
    file.write(_MAGIC)
    header = _HEADER.pack(frame.width, frame.height, bits, _COLOUR_TYPES[frame.channels])
    _write_chunk(file, b"IHDR", header)
    if frame.shift and frame.bits == bits:
        _write_chunk(file, b"sBIT", bytes([frame.depth] * frame.channels))
    compressor = zlib.compressobj(effort)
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
