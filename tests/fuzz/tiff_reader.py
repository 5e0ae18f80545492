"""Fuzz the TIFF and DNG reader: it raises nothing but LecError, and a raw image survives as DNG."""

import io
import warnings
from contextlib import suppress

import imagecodecs
import numpy as np
import tifffile

from lecstream import LecError
from lecstream.formats.detect import WRITERS, read_rasters
from lecstream.formats.dng.check import misfits
from lecstream.formats.dng.kept import pack_tags, unpack_tags
from lecstream.formats.dng.levels import level_fault
from lecstream.formats.reader import Reader
from lecstream.formats.tiff.read import SIGNATURE, read_camera
from tests.formats import cameras
from tests.formats.cameras import DOUBLE, LONG, SHORT, dng_file, tiff_file, words
from tests.fuzz.harness import fuzz


def by_tifffile(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def seeds():
    grey, rgb = cameras.photograph(8, 10), cameras.photograph(8, 10, 3)
    plain, small = cameras.image_tags(grey), (grey >> 4).astype(np.uint8)
    lossless = imagecodecs.jpeg8_encode(grey.reshape(8, 5, 2), lossless=True, bitspersample=16)
    camera = {
        50712: (SHORT, range(16)),
        50713: (SHORT, [2, 2]),
        50714: cameras.ratios(1, 2, 3, 4),
        50829: (LONG, [1, 2, 7, 10]),
        50975: (SHORT, [2]),
        51041: (DOUBLE, [1e-4, 1e-7]),
        52547: (SHORT, [2]),
    }
    return [
        dng_file(grey, camera),
        dng_file(rgb, order=">"),
        dng_file(grey, {259: (SHORT, [7])}, parts=[lossless]),
        dng_file(grey, {330: plain | {254: (LONG, [1]), 273: (LONG, [8]), 279: (LONG, [160])}}),
        tiff_file(plain, [words(grey)], following=8) * 2,
        tiff_file(plain | {270: cameras.text("ImageJ=1\nimages=2\n")}, [words(grey)]) + words(grey),
        by_tifffile(np.stack([grey, grey]), bigtiff=True),
        by_tifffile(grey, bitspersample=12, rowsperstrip=3),
        by_tifffile(grey, tile=(16, 16), compression="zlib", predictor=True),
        by_tifffile(np.moveaxis(rgb, 2, 0), photometric="rgb", compression="lzw"),
        by_tifffile(small, colormap=np.zeros((3, 256), np.uint16), compression="packbits"),
        by_tifffile(small, compression="zstd"),
        by_tifffile(small, compression="jpeg"),
        dng_file(grey, {259: (SHORT, [52546])}, parts=[imagecodecs.jpegxl_encode(grey, effort=1)]),
        by_tifffile(grey > 900, photometric="miniswhite"),
    ]


def images(data):
    return [raster.gather() for raster in read_rasters(Reader(io.BytesIO(data)))]


def target(data):
    """Return whether the bytes were accepted."""
    with suppress(LecError):
        if SIGNATURE.match(data):
            read_camera(Reader(io.BytesIO(data)))  # as `--like` does
    try:
        with warnings.catch_warnings(action="error"):
            for image in images(data):
                assert image.samples.shape == image.frame.shape
                if image.tags:
                    survives_as_dng(image)
    except LecError:
        return False
    return True


def survives_as_dng(image):
    assert image.noise is None or image.noise.gain > 0
    tags = unpack_tags(pack_tags(image.tags, 0xFF00, lambda _: None), print)
    if not any(misfits(tags, image.frame)) and not level_fault(tags, image.frame):
        file = io.BytesIO()
        WRITERS["dng"](file, image.raster._replace(tags=tags))
        try:
            (again,) = images(file.getvalue())
        except LecError as error:
            raise AssertionError("our own DNG is refused") from error
        assert again.frame.cfa == image.frame.cfa
        assert np.array_equal(again.samples.ravel(), image.samples.ravel())


if __name__ == "__main__":
    fuzz(target, seeds(), ("lecstream.formats", "lecstream.frame"))
