"""Netpbm: PBM, PGM and PPM, binary and plain, and PAM. Samples are never rescaled."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

import numpy as np

from lecstream.errors import InputError, SettingsError
from lecstream.formats.raster import Raster, checked_blocks, file_frame
from lecstream.formats.reader import Reader
from lecstream.frame import Frame
from lecstream.streaming.samples import Samples, block_rows

_MAGIC = re.compile(rb"P[1-7][\s#]")
SIGNATURE = re.compile(b"(%b)?%b" % (BOM_UTF8, _MAGIC.pattern))  # as text editors save it

_PLAIN, _BITMAPS, _COLOUR, _PAM = (b"P1", b"P2", b"P3"), (b"P1", b"P4"), (b"P3", b"P6"), b"P7"
_PAM_FIELDS = ("HEIGHT", "WIDTH", "DEPTH", "MAXVAL")
_TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}
_MAX_MAXVAL = 0xFFFF
_MAX_DIGITS = 18  # what an int64 always holds
_MAX_PAM_LINE = 1024  # far beyond any true line, so that junk is not read for ever
_SHOWN = 40  # of a bad line, in a message
_TEXT_PIECE = 1 << 12
_NOT_TEXT = re.compile(rb"[^\d\s]")


def read(reader: Reader) -> Iterator[Raster]:
    """Yield each image of a file. One must be read to its end before the next is asked for."""
    if reader.peek(len(BOM_UTF8)) == BOM_UTF8:
        reader.read(len(BOM_UTF8))
    while True:
        magic = reader.read(2)
        frame = _pam_header(reader) if magic == _PAM else _header(reader, magic)
        # Exactly one byte ends the header: the first sample may look like white space too.
        in_cr_lf = magic != _PAM and reader.read(1) == b"\r" and reader.peek(1) == b"\n"
        # If the raster starts like white space, a surplus may mean that it really starts later.
        may_be_padded = magic in _PLAIN or not reader.peek(1).isspace()
        rows = _plain_rows if magic in _PLAIN else _binary_rows
        blocks = checked_blocks(frame, rows(reader, frame, magic in _BITMAPS))
        # A caller who stops at this image must learn of that too. Waiting stalls a pipe.
        if not may_be_padded and (reader.size is not None or in_cr_lf):
            blocks = _checked_to_the_end(blocks, reader)
        yield Raster(frame, blocks)
        end = reader.position
        if magic in _PLAIN:
            _skip_space(reader)
        while may_be_padded and reader.peek(1).isspace():
            reader.read(1)
        _check_end(reader, end, may_be_padded)
        if not reader.peek(1):
            return


def _checked_to_the_end(blocks: Iterator[Samples], reader: Reader) -> Iterator[Samples]:
    yield from blocks
    _check_end(reader, reader.position, may_be_padded=False)


def _check_end(reader: Reader, end: int, may_be_padded: bool) -> None:
    """Only another image may follow one that ended at `end`."""
    if reader.peek(1) and not _MAGIC.match(reader.peek(3)):
        reader.skip()
        cause = "is the size wrong?" if may_be_padded else "does it end in CR LF, or two spaces?"
        raise InputError(
            f"the file has {reader.position} bytes, but by its header the image ends after "
            f"{end}: {cause}"
        )


def _header(reader: Reader, magic: bytes) -> Frame:
    width, height = _number(reader, "width"), _number(reader, "height")
    maxval = 1 if magic in _BITMAPS else _number(reader, "maxval")
    if reader.peek(1) == b"#":
        _skip_comment(reader)
    return _frame(height, width, 3 if magic in _COLOUR else 1, maxval)


def _frame(height: int, width: int, channels: int, maxval: int) -> Frame:
    if not 1 <= maxval <= _MAX_MAXVAL:
        raise InputError(f"maxval must be from 1 to {_MAX_MAXVAL}, not {maxval}")
    return file_frame(width, height, channels, maxval)


def _number(reader: Reader, name: str) -> int:
    _skip_space(reader)
    digits = b""
    while reader.peek(1).isdigit() and len(digits) <= _MAX_DIGITS:
        digits += reader.read(1)
    after = reader.peek(1)
    if not after:
        raise InputError(f"the file ends inside its header, at the {name}")
    if not digits or not (after.isspace() or after == b"#"):
        raise InputError(f"the header's {name} is not a number: it starts {digits + after!r}")
    return int(digits)


def _skip_space(reader: Reader) -> None:
    while (byte := reader.peek(1)).isspace() or byte == b"#":
        if byte == b"#":
            _skip_comment(reader)
        else:
            reader.read(1)


def _skip_comment(reader: Reader) -> None:
    """Stop before the end of the line, which counts as white space."""
    while reader.peek(1) not in (b"", b"\r", b"\n"):
        reader.read(1)


def _pam_header(reader: Reader) -> Frame:
    fields: dict[str, int] = {}
    while (words := _pam_line(reader)) != ["ENDHDR"]:
        if not words or words[0] == "TUPLTYPE":
            continue
        name, value = words[0], " ".join(words[1:])
        if name not in _PAM_FIELDS:
            shown = " ".join(words)[:_SHOWN]
            raise InputError(f"the PAM header has an unknown line, {shown!r}")
        if name in fields:
            raise InputError(f"the PAM header gives {name} twice")
        if not value.isdigit() or len(value) > _MAX_DIGITS:
            raise InputError(f"the PAM header's {name} is not a number: {value[:_SHOWN]!r}")
        fields[name] = int(value)
    if missing := [name for name in _PAM_FIELDS if name not in fields]:
        raise InputError(f"the PAM header lacks {' and '.join(missing)}")
    return _frame(*(fields[name] for name in _PAM_FIELDS))


def _pam_line(reader: Reader) -> list[str]:
    line, comment = b"", False
    while (byte := reader.read(1)) != b"\n":
        if not byte:
            raise InputError("the file ends inside its header, before ENDHDR")
        comment |= byte == b"#"
        line += b"" if comment else byte
        if len(line) > _MAX_PAM_LINE:
            raise InputError(f"the PAM header has a line of over {_MAX_PAM_LINE} bytes")
    return [word.decode("ascii", "replace") for word in line.split()]


def _block_sizes(frame: Frame) -> Iterator[int]:
    count = block_rows(frame)
    return (min(count, frame.height - first) for first in range(0, frame.height, count))


def _wire_type(frame: Frame) -> np.dtype[Any]:
    return np.dtype("u1" if frame.maxval <= 0xFF else ">u2")


def _binary_rows(reader: Reader, frame: Frame, bitmap: bool) -> Iterator[Samples]:
    start, dtype = reader.position, _wire_type(frame)
    row_bytes = -(-frame.width // 8) if bitmap else frame.row_samples * dtype.itemsize
    for count in _block_sizes(frame):
        data = reader.read(count * row_bytes)
        if len(data) < count * row_bytes:
            raise InputError(
                f"the file ends early: {frame.width} x {frame.height} pixels take "
                f"{row_bytes * frame.height} bytes, and it has {reader.position - start}"
            )
        rows = np.frombuffer(data, dtype).reshape(count, -1)
        # In a bitmap 1 is black. Everywhere else, and so in a stream, 0 is.
        # Words are swapped before they are checked, which is faster than the other way round.
        yield np.unpackbits(~rows, axis=1, count=frame.width) if bitmap else rows.astype(dtype.type)


def _plain_rows(reader: Reader, frame: Frame, bitmap: bool) -> Iterator[Samples]:
    done = 0
    for count in _block_sizes(frame):
        pieces, due = [], count * frame.row_samples
        while due:
            pieces.append(_plain_samples(reader, due, bitmap))
            if not len(pieces[-1]):
                raise InputError(
                    f"the file ends early: it has {done} of its "
                    f"{frame.row_samples * frame.height} samples"
                )
            due, done = due - len(pieces[-1]), done + len(pieces[-1])
        rows = np.concatenate(pieces).reshape(count, -1)
        yield np.where(rows > 1, rows, 1 - rows) if bitmap else rows


def _plain_samples(reader: Reader, most: int, bitmap: bool) -> Samples:
    """Read some samples: none only at the end of the file."""
    _skip_space(reader)
    text = reader.peek(_TEXT_PIECE)
    if other := _NOT_TEXT.search(text):
        if not other.start():
            raise InputError(f"byte {reader.position} is {other[0]!r}, where a sample should be")
        text = text[: other.start()]
    elif len(text) == _TEXT_PIECE and not bitmap:
        text = text.rstrip(b"0123456789") or text  # the last number may go on
    found = list(islice(re.finditer(rb"\d" if bitmap else rb"\d+", text), most))
    words = [match[0].lstrip(b"0") or b"0" for match in found]
    if any(len(word) > _MAX_DIGITS for word in words) or (
        found and len(found[0][0]) == _TEXT_PIECE
    ):
        raise InputError(f"a sample after byte {reader.position} has too many digits")
    reader.read(found[-1].end() if found else 0)
    return np.array(list(map(int, words)), np.int64)


def write(file: IO[bytes], raster: Raster) -> None:
    """Write PGM or PPM where they can hold the channels, and otherwise PAM."""
    frame = raster.frame
    if frame.channels not in (1, 3):
        write_pam(file, raster)
    else:
        magic = "P5" if frame.channels == 1 else "P6"
        _write(file, raster, f"{magic}\n{frame.width} {frame.height}\n{frame.maxval}\n")


def write_pam(file: IO[bytes], raster: Raster) -> None:
    frame = raster.frame
    header = (
        f"P7\nWIDTH {frame.width}\nHEIGHT {frame.height}\nDEPTH {frame.channels}\n"
        f"MAXVAL {frame.maxval}\nTUPLTYPE {_TUPLE_TYPES[frame.channels]}\nENDHDR\n"
    )
    _write(file, raster, header)


def write_pbm(file: IO[bytes], raster: Raster) -> None:
    frame = raster.frame
    if (frame.channels, frame.minval, frame.maxval) != (1, 0, 1):
        raise SettingsError("PBM holds one channel of one bit: write PGM, PPM or PAM")
    file.write(f"P4\n{frame.width} {frame.height}\n".encode())
    for block in raster.blocks:
        file.write(np.packbits(block == 0, axis=1).tobytes())


def _write(file: IO[bytes], raster: Raster, header: str) -> None:
    if raster.frame.signed:
        raise SettingsError("PNM cannot hold signed samples: write TIFF or .npy")
    file.write(header.encode())
    for block in raster.blocks:
        file.write(block.astype(_wire_type(raster.frame)).tobytes())
