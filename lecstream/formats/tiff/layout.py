"""One directory's samples. Each tag that moves them is honoured, or refused by name."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from lecstream.errors import InputError
from lecstream.formats.tiff.codes import CHUNKY, PLANAR, UNCOMPRESSED, TiffTag
from lecstream.formats.tiff.directories import Directory, TiffStructure
from lecstream.formats.tiff.parts import check_parts
from lecstream.runtime.extras import require
from lecstream.streaming.samples import Samples, integer_array

#: With any other value, a sample's place or bits are not what tifffile takes them to be.
_ALLOWED_VALUES = {
    TiffTag.FillOrder: (1, 2),
    TiffTag.Predictor: (1, 2),
    TiffTag.ImageDepth: (1,),
    TiffTag.SubTileBlockSize: (1,),
}
#: An image is the same without these.
_NOT_LAYOUT = {
    TiffTag.ImageDescription,
    TiffTag.Make,
    TiffTag.Orientation,
    TiffTag.SubIFDs,
    TiffTag.ExifIFD,
    TiffTag.GPSIFD,
    TiffTag.InteroperabilityIFD,
}
_NOT_INTEGERS = {TiffTag.UIC2, TiffTag.ActiveArea}


def library(purpose: str) -> Any:
    require("imagecodecs", "files", purpose)  # tifffile needs it for packed and compressed samples
    # What it would log of a broken file reaches the user as an error of ours.
    if not logging.getLogger("tifffile").handlers:
        logging.getLogger("tifffile").addHandler(logging.NullHandler())
    return require("tifffile", "files", purpose)


class Pages:
    """Gives tifffile one directory at a time, so that it follows no link itself."""

    def __init__(self, structure: TiffStructure) -> None:
        self._tifffile = library("reading TIFF or DNG")
        self._window = structure.window()

    @cached_property
    def _file(self) -> Any:
        """Opening parses the first directory, so it waits until our own checks have spoken."""
        return self._tifffile.TiffFile(
            self._window, is_lsm=False, is_ndpi=False, is_scanimage=False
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
        with _naming_the_size(page):
            check_parts(page, directory, self._tifffile.TIFF.DECOMPRESSORS)
        return page


@contextmanager
def _naming_the_size(page: Any) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"the image has {page.imagewidth} x {page.imagelength} pixels by its directory, "
            "and unpacks to more than memory holds"
        ) from None


def samples_of(page: Any, directory: Directory) -> Samples:
    """Return `(height, width)` or `(height, width, channels)`, however they are stored."""
    with _naming_the_size(page):
        # One thread: with more, the encoder could no longer fork its workers.
        samples = integer_array(page.asarray(out=np.empty(page.shaped, page.dtype), maxworkers=1))
    if samples.dtype.kind == "b":
        samples = samples.astype(np.uint8)
    elif page.predictor != 1 and page.bitspersample < 8 * samples.dtype.itemsize:
        samples &= (1 << page.bitspersample) - 1  # differences wrap at the sample's own width
    if page.axes.startswith("S"):
        samples = np.moveaxis(samples, 0, -1)
    for axis, code in enumerate((TiffTag.RowInterleaveFactor, TiffTag.ColumnInterleaveFactor)):
        samples = _deinterleaved(samples, axis, directory.integer(code, 1), code)
    return samples


def _deinterleaved(samples: Samples, axis: int, factor: int, code: TiffTag) -> Samples:
    """With a factor of 2, the file has the even rows or columns, and then the odd ones."""
    if factor < 1:
        raise InputError(f"{code.name} is {factor}, and must be at least 1")
    size = samples.shape[axis]
    if factor == 1 or factor >= size:
        return samples
    true_places = np.argsort(np.arange(size) % factor, kind="stable")
    return samples.take(np.argsort(true_places), axis)


def _check_tags(directory: Directory) -> None:
    for code in TiffTag:
        if code in _NOT_LAYOUT:
            continue
        if code in directory.unreadable:
            raise InputError(f"the tag {code.name} is unreadable: is the file cut short?")
        if code in directory and code not in _NOT_INTEGERS and not directory.integers(code):
            raise InputError(f"the tag {code.name} holds no whole number")
    allowed_values = dict(_ALLOWED_VALUES)
    if directory.integer(TiffTag.SamplesPerPixel, 1) > 1:
        allowed_values[TiffTag.PlanarConfiguration] = (CHUNKY, PLANAR)
    for code, allowed in allowed_values.items():
        values = directory.integers(code)
        if not set(values) <= set(allowed):
            raise InputError(f"{code.name} {' x '.join(map(str, values[:2]))} is not supported")
    if len(set(directory.integers(TiffTag.SampleFormat))) > 1:
        raise InputError("channels that differ in their SampleFormat are not supported")
    if directory.compression == UNCOMPRESSED and directory.integer(TiffTag.Predictor, 1) != 1:
        raise InputError("a Predictor without compression is ambiguous: readers differ on it")
