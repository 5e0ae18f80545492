"""Read a TIFF or DNG file. Samples keep their depth and their values."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from lecstream.errors import InputError
from lecstream.formats import maker_raw
from lecstream.formats.dng.read import RawDescription, camera_of, check_version, raw_raster
from lecstream.formats.raster import Raster, array_raster, reading
from lecstream.formats.reader import Reader, Remark
from lecstream.formats.tiff.codes import Photometric, TiffTag
from lecstream.formats.tiff.directories import HEADER_BYTES, Directory, TiffStructure
from lecstream.formats.tiff.layout import Pages, samples_of
from lecstream.formats.tiff.stacks import declared_images, plain_run
from lecstream.streaming.samples import Samples

SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]")

_JPEG_COMPRESSIONS = (6, 7)  # their decoder turns YCbCr into RGB
_PREMULTIPLIED = 1  # of ExtraSamples
_UPRIGHT = 1


def read(reader: Reader) -> Iterator[Raster]:
    """Yield a DNG's raw image, or each page of a TIFF, and stop at the end of that file."""
    structure = TiffStructure(reader)
    if not structure.images:
        raise InputError("the TIFF file holds no image: is it cut short?")
    if kind := maker_raw.kind_of_tiff(structure):
        yield maker_raw.raster(reader, kind)
        return
    root = structure.images[0]
    check_version(root)
    chosen = _frames(structure, reader.remark)
    further = _claim_further_planes(structure, chosen)
    frames = len(chosen) + len(further)
    # Judged now, while the directories can be read, but told last, so that the whole frames of a
    # half-copied stack are still taken.
    loss = _loss(structure, frames, reader.remark)
    with reading("TIFF"):
        pages = Pages(structure)
        for directory in chosen:
            page = pages.page(directory)
            yield _raster(root, directory, page, reader.remark)
        for distance in further:
            moved = pages.page(directory)
            moved.dataoffsets = tuple(offset + distance for offset in moved.dataoffsets)
            yield _raster(root, directory, moved, reader.remark)
    if loss:
        raise InputError(loss)
    reader.skip(structure.end)


def read_camera(reader: Reader) -> RawDescription | None:
    """Describe a DNG without reading its samples. Return None for any other TIFF."""
    structure = TiffStructure(reader)
    if not structure.images or TiffTag.DNGVersion not in structure.images[0]:
        return None
    return camera_of(structure.images[0], _frames(structure, reader.remark)[0], reader.remark)


def _frames(structure: TiffStructure, remark: Remark) -> list[Directory]:
    """Only smaller copies of a frame, which are thumbnails and previews, go unmentioned."""
    images = [image for image in structure.images if image.pixels] or structure.images
    whole = [image for image in images if not (image.is_reduced or image.is_mask)] or images[:1]
    raw = [image for image in whole if image.is_raw]
    if TiffTag.DNGVersion in structure.images[0] and not raw:
        raise InputError("the file holds no image, or only a preview: is it cut short?")
    chosen = raw or whole
    taken, largest = {image.offset for image in chosen}, max(image.pixels for image in chosen)
    left = [image for image in structure.images if image.offset not in taken and _has_parts(image)]
    others = [i for i in left if not (i.is_reduced and (raw or i.pixels < largest))]
    if others:
        remark(f"{len(others)} more image(s), such as masks or depth maps, are not taken")
    return chosen


def _has_parts(directory: Directory) -> bool:
    return TiffTag.StripOffsets in directory or TiffTag.TileOffsets in directory


def _claim_further_planes(structure: TiffStructure, chosen: list[Directory]) -> range:
    """Return how far after the first each other image of a stack with one directory lies."""
    run = plain_run(chosen[0])
    if len(structure.images) > 1 or structure.broken_links or not run:
        return range(0)
    size, count = run.stop - run.start, 1
    declared = declared_images(chosen[0])
    while count < declared and structure.is_free(start := run.start + (count * size), size):
        if SIGNATURE.match(structure.bytes_at(start, HEADER_BYTES)):
            break  # the next file on a pipe
        count += 1
    structure.claim(run.start, count * size)
    return range(size, count * size, size)


def _loss(structure: TiffStructure, frames: int, remark: Remark) -> str | None:
    """Say why images after the first `frames` are lost, if any are."""
    root = structure.images[0]
    # A DNG has one raw image, and what follows it is a preview.
    complete = TiffTag.DNGVersion in root and frames == 1
    for problem, harmless in structure.broken_links:
        if not (harmless or complete):
            return f"the TIFF file breaks off after {frames} image(s): {problem}"
    if structure.broken_links:
        remark(f"{frames} image(s) are found, but {structure.broken_links[0].problem}")
    declared = declared_images(root)
    if frames < declared:
        shortfall = f"the stack declares {declared} images, and holds {frames}"
        # A page that was split from a stack keeps its description, and ends cleanly.
        rest = structure.bytes_at(structure.end, HEADER_BYTES)
        torn = len(rest) == HEADER_BYTES and not SIGNATURE.match(rest)
        if len(structure.images) == 1 and (frames > 1 or torn):
            return f"the file ends early: {shortfall}"
        remark(shortfall)
    return None


def _raster(root: Directory, directory: Directory, page: Any, remark: Remark) -> Raster:
    samples = samples_of(page, directory)
    if directory.is_raw:
        return raw_raster(camera_of(root, directory, remark), samples, page.bitspersample)
    if _PREMULTIPLIED in directory.integers(TiffTag.ExtraSamples):
        remark("the colours are premultiplied by alpha: they are kept so, but that fact is not")
    if (orientation := directory.integer(TiffTag.Orientation, _UPRIGHT)) != _UPRIGHT:
        remark(f"the rows are taken as stored, and their Orientation, {orientation}, is not kept")
    return _picture(page, samples, remark)


def _picture(page: Any, samples: Samples, remark: Remark) -> Raster:
    bits, kind = page.bitspersample, page.photometric
    if kind == Photometric.PALETTE:
        if samples.ndim != 2:
            raise InputError("a palette image with extra channels is not supported")
        return array_raster(_palette(page.colormap)[samples])
    if kind == Photometric.MIN_IS_WHITE and "PhotometricInterpretation" in page.tags:
        remark("the TIFF is min-is-white: its samples are inverted, so that 0 is black")
        grey = samples if samples.ndim == 2 else samples[..., 0]
        grey[...] = ~grey if samples.dtype.kind == "i" else (1 << bits) - 1 - grey
    elif kind > Photometric.RGB and not (
        kind == Photometric.YCBCR and page.compression in _JPEG_COMPRESSIONS
    ):
        name = getattr(kind, "name", kind)
        remark(f"the channels are kept as they are, but not their colour space, {name}")
    return array_raster(samples, bits)


def _palette(colormap: Samples) -> Samples:
    """TIFF's colours have 16 bits. Writers widen 8-bit ones in either of two ways."""
    colours = colormap.T
    widened = any(not (colours % factor).any() for factor in (0x100, 0x101))
    return (colours >> 8).astype(np.uint8) if widened else colours
