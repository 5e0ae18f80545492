"""numpy's `.npy` files."""

import io
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from lecstream.formats.raster import Raster, array_raster, reading
from lecstream.formats.reader import Reader

SIGNATURE = re.compile(rb"\x93NUMPY")


def read(reader: Reader) -> Iterator[Raster]:
    """Yield each array: `numpy.save` appends them to an open file."""
    data = reader.rest()
    file = io.BytesIO(data)
    while file.tell() < len(data):
        with reading(".npy"):
            array = np.lib.format.read_array(file, allow_pickle=False)
        yield array_raster(array)


def write(file: IO[bytes], raster: Raster) -> None:
    frame = raster.frame
    header = {"descr": frame.dtype.str, "fortran_order": False, "shape": frame.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for block in raster.blocks:
        file.write(block.astype(frame.dtype, copy=False).tobytes())
