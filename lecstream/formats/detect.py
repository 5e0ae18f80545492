"""The image file formats. An input's is told by its content, never by its name."""

import errno
import logging
import os
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from lecstream.container.header import MAGIC
from lecstream.errors import InputError, LecError
from lecstream.formats import lec, maker_raw, npy, png, pnm
from lecstream.formats.dng import write as dng_write
from lecstream.formats.dng.read import RawDescription
from lecstream.formats.dng.tags import Tags
from lecstream.formats.raster import Image, Raster
from lecstream.formats.reader import PIECE, Reader, Remark
from lecstream.formats.signatures import UNREAD_RAWS, format_name
from lecstream.formats.tiff import read as tiff_read
from lecstream.formats.tiff import write as tiff_write

_SIGNATURE_BYTES = maker_raw.SIGNATURE_BYTES  # the longest
_NAMING_BYTES = 16  # the longest signature of a format that is only named
_SHOWN_BYTES = 8
# A CR2 starts as a TIFF does, so the makers' files come first.
_READERS = [(module.SIGNATURE, module.read) for module in (pnm, png, maker_raw, tiff_read, npy)]
#: By the extension that asks for each.
WRITERS: dict[str, Callable[[IO[bytes], Raster], None]] = {
    "pnm": pnm.write,
    "pgm": pnm.write,
    "ppm": pnm.write,
    "pam": pnm.write_pam,
    "pbm": pnm.write_pbm,
    "png": png.write,
    "tif": tiff_write.write,
    "tiff": tiff_write.write,
    "dng": dng_write.write,
    "npy": npy.write,
}
_KINDS = "PNM, PNG, TIFF, DNG, camera raw or .npy file"
_PADDING = b"\0 \t\r\n"
#: Writers leave values that no tag points to: tifffile 16 bytes of them, after a stack.
_MOST_SLACK = 64

_log = logging.getLogger("lecstream")


def _reader_for(start: bytes) -> Callable[[Reader], Iterator[Raster]] | None:
    return next((read for signature, read in _READERS if signature.match(start)), None)


def read_rasters(reader: Reader) -> Iterator[Raster]:
    """Yield the images of a file, or of files that follow one another.

    One must be read to its end before the next is asked for.
    """
    start = reader.peek(_SIGNATURE_BYTES)
    read = _reader_for(start)
    if read is None:
        raise InputError(f"not a {_KINDS}: {_what_else(reader.peek(_NAMING_BYTES))}")
    while read is not None:
        yield from read(reader)
        if read is tiff_read.read:
            _skip_slack(reader)
        end = reader.position
        while padding := _leading_padding(reader):
            reader.read(padding)
        read = _reader_for(reader.peek(_SIGNATURE_BYTES))
    if reader.skip():
        reader.remark(f"{reader.position - end} bytes after the last image are not read")


def _skip_slack(reader: Reader) -> None:
    """A TIFF does not say where it ends. Pass over a few bytes before the end, or the next file."""
    for offset in range(_MOST_SLACK + 1):
        start = reader.peek_at(offset, _SIGNATURE_BYTES)
        if not start or _reader_for(start):
            reader.read(offset)
            return


def _leading_padding(reader: Reader) -> int:
    if reader.peek(1).strip(_PADDING) or _reader_for(reader.peek(_SIGNATURE_BYTES)):
        return 0
    # The last few wait for the next round: a CR3 starts with zeros.
    ready = reader.peek(min(reader.ready(), PIECE))
    padding = len(ready) - len(ready.lstrip(_PADDING))
    return max(padding - _SIGNATURE_BYTES, min(padding, 1))


def _what_else(start: bytes) -> str:
    if not start:
        return "it is empty"
    if start.startswith(MAGIC):
        return "it is a lecstream stream already"
    if start.startswith((BOM_UTF16_LE + b"P\0", BOM_UTF16_BE + b"\0P")):
        return "it is UTF-16 text; save it as ASCII"
    name = format_name(start)
    if name in UNREAD_RAWS:
        return f"it is a {name} file, which must first be converted to DNG"
    found = (
        f"it starts with a {name} header" if name else f"it starts with {start[:_SHOWN_BYTES]!r}"
    )
    return f"{found}. To encode a sensor dump, give --width, --height and --pixel-format"


def read_image(path: Path, warn: Remark = _log.warning) -> Image:
    """Read a file's first image, or a stream's. An error's message starts with the file's name.

    `warn` is told of all that is left unread.
    """
    remarks: list[str] = []
    with path.open("rb") as file, _naming(path):
        rasters = rasters_or_stream(Reader(file, remarks.append))
        image = next(rasters).gather()
        if next(rasters, None) is not None:
            remarks.append("it holds more images, and only the first is taken")
    for remark in dict.fromkeys(remarks):
        warn(f"{path}: {remark}")
    return image


def read_camera(path: Path) -> RawDescription:
    """Return what a file says of its camera. A DNG's or a stream's samples are not decoded."""
    with path.open("rb") as file, _naming(path):
        reader = Reader(file)
        start = reader.peek(_SIGNATURE_BYTES)
        if tiff_read.SIGNATURE.match(start) and (camera := tiff_read.read_camera(reader)):
            return camera
        frame, _, tags = next(rasters_or_stream(reader))
    return RawDescription(
        range(frame.height), range(frame.width), frame.channels, frame.cfa, tags or Tags()
    )


def rasters_or_stream(reader: Reader) -> Iterator[Raster]:
    return lec.read(reader) if reader.peek(len(MAGIC)) == MAGIC else read_rasters(reader)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except LecError as error:
        raise type(error)(f"{path}: {error}") from None


def find_images(paths: Iterable[Path]) -> list[Path]:
    """List the files named, and the images and streams at any depth in the folders, sorted."""
    found = []
    for path in paths:
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        if not path.is_dir():
            found.append(path)
        elif images := sorted(file for file in path.rglob("*") if _is_image(file)):
            found += images
        else:
            raise InputError(f"{path} holds no {_KINDS}, and no stream")
    return found


def _is_image(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    return start.startswith(MAGIC) or _reader_for(start) is not None
