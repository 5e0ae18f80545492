"""The image file formats. An input's is told by its content, never by its name."""

import errno
import os
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO

from lecstream.container.header import MAGIC
from lecstream.errors import InputError
from lecstream.formats import npy, png, pnm, tiff
from lecstream.formats.raster import Image, Raster
from lecstream.formats.reader import Reader

_SIGNATURE_BYTES = 8
_READERS = [(module.SIGNATURE, module.read) for module in (pnm, png, tiff, npy)]
#: By the extension that asks for each.
WRITERS: dict[str, Callable[[IO[bytes], Raster], None]] = {
    "pnm": pnm.write,
    "pgm": pnm.write,
    "ppm": pnm.write,
    "pam": pnm.write_pam,
    "pbm": pnm.write_pbm,
    "png": png.write,
    "tif": tiff.write,
    "tiff": tiff.write,
    "npy": npy.write,
}
_KINDS = "PNM, PNG, TIFF, DNG or .npy file"


def _reader_for(start: bytes) -> Callable[[Reader], Iterator[Raster]] | None:
    return next((read for signature, read in _READERS if signature.match(start)), None)


def read_rasters(reader: Reader) -> Iterator[Raster]:
    """Yield a file's images. One must be read to its end before the next is asked for."""
    start = reader.peek(_SIGNATURE_BYTES)
    read = _reader_for(start)
    if read is None:
        raise InputError(f"not a {_KINDS}: {_what_else(start)}")
    return read(reader)


def _what_else(start: bytes) -> str:
    if not start:
        return "it is empty"
    if start.startswith(MAGIC):
        return "it is a lecstream stream already"
    if start.startswith((BOM_UTF16_LE + b"P\0", BOM_UTF16_BE + b"\0P")):
        return "it is UTF-16 text; save it as ASCII"
    return (
        f"it starts with {start!r}. To encode a sensor dump, "
        "give --width, --height and --pixel-format"
    )


def read_image(path: Path) -> Image:
    """Read a file's first image. An error's message starts with the file's name."""
    with path.open("rb") as file:
        try:
            rasters = read_rasters(Reader(file))
            image = next(rasters).gather()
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
            raise InputError(f"{path} holds no {_KINDS}")
    return found


def _is_image(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _reader_for(file.read(_SIGNATURE_BYTES)) is not None
