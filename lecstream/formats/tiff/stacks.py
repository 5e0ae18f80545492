"""Stacks that say how many images they have. Some give only the first a directory."""

import re
from math import prod

from lecstream.formats.tiff.codes import UNCOMPRESSED, TiffTag
from lecstream.formats.tiff.directories import Directory

_IMAGEJ = re.compile(r"(?:ImageJ|SCIFIO)=.*?^images=(\d{1,9})\s*$", re.DOTALL | re.MULTILINE)
_TIFFFILE = re.compile(r'(?:\{.*?"shape": *\[|shape=\()([\d, ]{1,99})[\])]', re.DOTALL)


def declared_images(first: Directory) -> int:
    """Count the images that ImageJ, tifffile or MetaMorph say that they wrote."""
    description = first.text(TiffTag.ImageDescription)
    if match := _IMAGEJ.match(description):
        return int(match[1])
    if match := _TIFFFILE.match(description):
        samples = prod(map(int, re.findall(r"\d+", match[1])))
        return samples // max(first.pixels * first.integer(TiffTag.SamplesPerPixel, 1), 1)
    return first[TiffTag.UIC2].length if TiffTag.UIC2 in first else 1


def plain_run(directory: Directory) -> range:
    """Return the bytes of an image that is uncompressed and in one piece; otherwise, none."""
    starts, sizes = (
        directory.integers(TiffTag.StripOffsets),
        directory.integers(TiffTag.StripByteCounts),
    )
    if directory.compression != UNCOMPRESSED or not starts:
        return range(0)
    ends = [start + size for start, size in zip(starts, sizes, strict=False)]
    joined = len(ends) == len(starts) and ends[:-1] == starts[1:]
    return range(starts[0], ends[-1]) if joined else range(0)
