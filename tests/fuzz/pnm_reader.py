"""Fuzz the Netpbm reader: it raises nothing but LecError, and what it accepts survives writing."""

import io

import numpy as np

from lecstream import LecError
from lecstream.formats import pnm
from lecstream.formats.reader import Reader
from tests.fuzz.harness import fuzz

SEEDS = [
    b"P1 3 2\n101 0 1 0",
    b"\xef\xbb\xbfP2\n# note\n2 2 1000\n0 1000 # more\n007 9\n",
    b"P3 1 1 255 1 2 3 P3 1 1 7 1 2 3",
    b"P4 9 2\n\xaa\x80\x55\x00",
    b"P5 2 1 255\n\n P5 1#c\n1 1023#d\n\x03\xff",
    b"P6\n1 1\n65535\n\x12\x34\x00\x01\xff\xff\n",
    b"P7\nWIDTH 2\nHEIGHT 1\n#c\nDEPTH 2\nMAXVAL 9\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\1\2\3\4",
    b"P5 16777216 2147483647 65535\n\0",
    b"P2 1500 1 65535\n" + b"1234 " * 1500,
]


def images(data):
    return [raster.gather() for raster in pnm.read(Reader(io.BytesIO(data)))]


def target(data):
    """Return whether the bytes were accepted."""
    try:
        found = images(data)
    except LecError:
        return False
    for image in found:
        assert image.samples.shape == image.frame.shape
        assert image.samples.max() <= image.frame.maxval
        file = io.BytesIO()
        pnm.write(file, image.raster)
        (again,) = images(file.getvalue())
        assert again.frame == image.frame
        assert np.array_equal(again.samples, image.samples)
    return True


if __name__ == "__main__":
    fuzz(target, SEEDS, ("lecstream.formats", "lecstream.frame"))
