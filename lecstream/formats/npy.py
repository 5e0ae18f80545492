"""numpy's `.npy` files."""

import io
import re
from collections.abc import Iterator
from math import prod
from typing import IO

import numpy as np

from lecstream.errors import InputError
from lecstream.formats.raster import Raster, array_raster, reading
from lecstream.formats.reader import Reader

SIGNATURE = re.compile(rb"\x93NUMPY")
_MAGIC_BYTES = 8  # the signature and the version
_MOST_HEADER_BYTES = 1 << 16  # numpy itself refuses far shorter ones


def read(reader: Reader) -> Iterator[Raster]:
    """Yield each array: `numpy.save` appends them to an open file."""
    while reader.peek(1):
        with reading(".npy"):
            size = _array_bytes(reader)
            if not reader.holds(size):
                raise InputError(f"not a readable .npy file: it ends before its {size} bytes do")
            array = np.lib.format.read_array(io.BytesIO(reader.read(size)), allow_pickle=False)
        yield array_raster(array)


def _array_bytes(reader: Reader) -> int:
    """Count the next array's bytes, with its header. numpy would allocate before it looked."""
    version = np.lib.format.read_magic(io.BytesIO(reader.peek(_MAGIC_BYTES)))
    first = version == (1, 0)
    length = reader.peek_at(_MAGIC_BYTES, 2 if first else 4)
    header_bytes = len(length) + min(int.from_bytes(length, "little"), _MOST_HEADER_BYTES)
    header = io.BytesIO(reader.peek_at(_MAGIC_BYTES, header_bytes))
    parse = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    shape, _, dtype = parse(header)
    samples_bytes = 0 if dtype.hasobject else prod(shape) * dtype.itemsize
    return _MAGIC_BYTES + header_bytes + max(samples_bytes, 0)


def write(file: IO[bytes], raster: Raster) -> None:
    frame = raster.frame
    header = {"descr": frame.dtype.str, "fortran_order": False, "shape": frame.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for block in raster.blocks:
        file.write(block.astype(frame.dtype, copy=False).tobytes())
