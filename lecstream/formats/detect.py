"""Tell an image file's format by its content, and read it."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from lecstream.errors import InputError
from lecstream.formats import pnm
from lecstream.formats.raster import Image, Raster
from lecstream.formats.reader import Reader

_SIGNATURE_BYTES = 8
_READERS = [(pnm.SIGNATURE, pnm.read)]


def _reader_for(start: bytes) -> Callable[[Reader], Iterator[Raster]] | None:
    return next((read for signature, read in _READERS if signature.match(start)), None)


def read_rasters(reader: Reader) -> Iterator[Raster]:
    """Yield a file's images. One must be read to its end before the next is asked for."""
    start = reader.peek(_SIGNATURE_BYTES)
    read = _reader_for(start)
    if read is None:
        raise InputError(f"not a PNM, PNG, TIFF, DNG or .npy file: it starts with {start!r}")
    return read(reader)


def read_image(path: Path) -> Image:
    """Read a file's first image. An error's message starts with the file's name."""
    with path.open("rb") as file:
        try:
            rasters = read_rasters(Reader(file))
            frame, blocks = next(rasters)
            image = Image(frame, np.concatenate(list(blocks)))
            next(rasters, None)  # what follows must be an image too
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return image


def find_images(paths: Iterable[Path]) -> list[Path]:
    """List the files named, and the images at any depth in the folders named, sorted."""
    found = []
    for path in paths:
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        if not path.is_dir():
            found.append(path)
        elif images := sorted(file for file in path.rglob("*") if _is_image(file)):
            found += images
        else:
            raise InputError(f"{path} holds no PNM, PNG, TIFF, DNG or .npy file")
    return found


def _is_image(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _reader_for(file.read(_SIGNATURE_BYTES)) is not None
