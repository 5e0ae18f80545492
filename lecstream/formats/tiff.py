"""TIFF and DNG, through tifffile. Samples keep their depth and their values."""

import io
import logging
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from lecstream.errors import InputError
from lecstream.extras import require
from lecstream.formats.raster import Raster, array_raster, reading
from lecstream.formats.reader import Reader
from lecstream.frame import MOSAICS
from lecstream.samples import Samples, integer_array

SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]")

# Values of the PhotometricInterpretation tag.
_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_CFA, _LINEAR_RAW = 32803, 34892
_RAW = (_CFA, _LINEAR_RAW)
_JPEG = (6, 7)  # compressions, whose decoder turns YCbCr into RGB
_CFA_COLOURS = "RGBCMYW"


def _library(purpose: str) -> Any:
    require("imagecodecs", "files", purpose)  # tifffile needs it for packed and compressed samples
    # What it would log of a broken file reaches the user as an error of ours.
    if not logging.getLogger("tifffile").handlers:
        logging.getLogger("tifffile").addHandler(logging.NullHandler())
    return require("tifffile", "files", purpose)


def read(reader: Reader) -> Iterator[Raster]:
    """Yield a DNG's raw image, or each page of a TIFF. Thumbnails and masks are passed over."""
    tifffile = _library("reading TIFF or DNG")
    data = reader.rest()
    with reading("TIFF"), tifffile.TiffFile(io.BytesIO(data)) as tiff:
        pages = [page for top in tiff.pages for page in (top, *(top.pages or ()))]
        pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
        raw = [page for page in pages if page.photometric in _RAW]
        if not pages or (tiff.pages[0].is_dng and not raw):
            raise InputError("the file holds no image, or only a preview: is it cut short?")
        if not raw and "Make" in pages[0].tags and (data[8:10] == b"CR" or pages[0].is_reduced):
            raise InputError("only a preview in this camera's raw file is readable: convert to DNG")
        for page in raw or pages:
            samples = _samples(page, len(data))
            yield _raw(page, samples, reader) if raw else _picture(page, samples, reader)


def _samples(page: Any, file_size: int) -> Samples:
    """Return `(height, width)` or `(height, width, channels)`, however they are stored."""
    if page.dtype is None or not isinstance(page.bitspersample, int) or page.imagedepth > 1:
        raise InputError(f"samples of {page.bitspersample} bits in this layout are not supported")
    # tifffile would give zeros for a strip or tile that is not there.
    ends = [sum(pair) for pair in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if max(ends) > file_size:
        raise InputError(f"the file ends early: it has {file_size} bytes of {max(ends)}")
    if len(ends) < np.prod(page.chunked):
        raise InputError(f"the image lists {len(ends)} of its {np.prod(page.chunked)} parts")
    # One thread: with more, the encoder could no longer fork its workers.
    samples = integer_array(page.asarray(maxworkers=1))
    samples = samples.astype(np.uint8) if samples.dtype.kind == "b" else samples
    return np.moveaxis(samples, 0, -1) if page.axes.startswith("S") else samples


def _picture(page: Any, samples: Samples, reader: Reader) -> Raster:
    bits, kind = page.bitspersample, page.photometric
    if kind == _PALETTE:
        if samples.ndim != 2:
            raise InputError("a palette image with extra channels is not supported")
        return array_raster(_palette(page.colormap)[samples])
    if kind == _MIN_IS_WHITE and "PhotometricInterpretation" in page.tags:
        reader.remark("the TIFF is min-is-white: its samples are inverted, so that 0 is black")
        grey = samples if samples.ndim == 2 else samples[..., 0]
        grey[...] = ~grey if samples.dtype.kind == "i" else (1 << bits) - 1 - grey
    elif kind > _RGB and not (kind == _YCBCR and page.compression in _JPEG):
        name = getattr(kind, "name", kind)
        reader.remark(f"the channels are kept as they are, but not their colour space, {name}")
    return array_raster(samples, bits)


def _palette(colormap: Samples) -> Samples:
    """TIFF's colours have 16 bits. Writers widen 8-bit ones in either of two ways."""
    colours = colormap.T
    widened = any(not (colours % factor).any() for factor in (0x100, 0x101))
    return (colours >> 8).astype(np.uint8) if widened else colours


def _raw(page: Any, samples: Samples, reader: Reader) -> Raster:
    """The mosaic's pattern starts at the corner of the active area."""
    height, width = samples.shape[:2]
    top, left, bottom, right = page.tags.valueof("ActiveArea", (0, 0, height, width))
    samples = samples[top:bottom, left:right]
    if samples.shape[:2] != (height, width):
        reader.remark(
            f"the active area, {samples.shape[1]} x {samples.shape[0]}, is taken "
            f"without the masked border of the {width} x {height} sensor"
        )
    if "LinearizationTable" in page.tags:
        reader.remark("the samples are taken as stored, without their linearization table")
    # Samples often come in 16 bits whatever the sensor has, and some pass the white level.
    white = int(np.max(page.tags.valueof("WhiteLevel", (1 << page.bitspersample) - 1)))
    depth = min(max(white, int(samples.max())).bit_length(), page.bitspersample)
    return array_raster(samples, depth, _mosaic(page, reader))


def _mosaic(page: Any, reader: Reader) -> str | None:
    if page.photometric != _CFA:
        return None
    colours = page.tags.valueof("CFAPlaneColor", range(len(_CFA_COLOURS)))
    pattern = "".join(_CFA_COLOURS[colours[plane]] for plane in page.tags.valueof("CFAPattern", ()))
    if pattern in MOSAICS and tuple(page.tags.valueof("CFARepeatPatternDim", (2, 2))) == (2, 2):
        return pattern
    reader.remark("the mosaic is not a Bayer pattern, so it is coded as a grey image")
    return None


def write(file: IO[bytes], raster: Raster) -> None:
    """Unsigned samples are packed at their own depth."""
    tifffile, frame = _library("writing TIFF"), raster.frame
    samples = raster.gather().samples
    buffer = io.BytesIO()  # tifffile seeks, and a pipe cannot
    tifffile.imwrite(
        buffer,
        samples[..., 0] if frame.channel_axis else samples,
        photometric=_RGB if frame.channels > 2 else _MIN_IS_BLACK,
        planarconfig="contig" if frame.channels > 1 else None,
        extrasamples=None if frame.channels % 2 else ["unassalpha"],
        bitspersample=None if frame.signed else frame.bits,
        metadata=None,
    )
    file.write(buffer.getbuffer())
