"""What the camera knows of a frame, and the file of records that keeps it across a restart.

A record's place follows from its frame's number. It is written once, when the frame is finished,
and a cut leaves it alone: the frame's size on the card says how many of its layers are left.
"""

import struct
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple
from zlib import crc32

from lecstream import Info
from lecstream.frame import MAX_LAYERS

INDEX_PATH = "INDEX.DAT"
RECORD_SIZE = 128  # divides a sector, so a torn write spoils no earlier record

_TAG = struct.Struct("<I?")
_RECORD = struct.Struct(f"<{_TAG.size}sB{MAX_LAYERS}I{MAX_LAYERS}HB21x")
_VERSION_1 = 0  # the byte after the bounds
_CHECK_SIZE = RECORD_SIZE - _RECORD.size


class Tag(NamedTuple):
    """Which frame this is. It stands in the file's name, its record and its stream's metadata."""

    number: int
    protected: bool

    def pack(self) -> bytes:
        return _TAG.pack(*self)


def unpack_tag(data: bytes) -> Tag:
    """A stream's metadata starts with its tag. The rest is the camera's own."""
    return Tag(*_TAG.unpack_from(data))


@dataclass(frozen=True)
class StoredFrame:
    tag: Tag
    sizes: tuple[int, ...]  # of each layer that is left, base first; the header is in the base
    errors: tuple[int, ...]  # the bound that holds after each

    @property
    def layers(self) -> int:
        return len(self.sizes)

    @property
    def max_error(self) -> int:
        return self.errors[-1]

    def cut_to(self, layers: int) -> "StoredFrame":
        return replace(self, sizes=self.sizes[:layers], errors=self.errors[:layers])


def frame_of(info: Info) -> StoredFrame:
    """Describe the whole layers of a stream in stored order."""
    whole = [layer for layer in info.layers if layer.whole]
    sizes = (end - start for start, end in pairwise([0, *(layer.end for layer in whole)]))
    errors = (layer.max_error for layer in whole)
    return StoredFrame(unpack_tag(info.metadata), tuple(sizes), tuple(errors))


def pack_record(frame: StoredFrame) -> bytes:
    unused = (0,) * (MAX_LAYERS - frame.layers)
    body = _RECORD.pack(
        frame.tag.pack(), frame.layers, *frame.sizes, *unused, *frame.errors, *unused, _VERSION_1
    )
    return _sealed(body)


def record_offset(number: int) -> int:
    return (number - 1) * RECORD_SIZE


def unpack_record(record: bytes) -> StoredFrame | None:
    """Return None unless it is a whole record of this version, with the right checksum."""
    if not _is_sealed(record):
        return None
    tag, layers, *values, version = _RECORD.unpack_from(record)
    if version != _VERSION_1 or not 1 <= layers <= MAX_LAYERS:
        return None
    return StoredFrame(unpack_tag(tag), tuple(values[:layers]), tuple(values[MAX_LAYERS:][:layers]))


def unpack_index(index: bytes) -> dict[int, StoredFrame]:
    starts = range(0, len(index), RECORD_SIZE)
    found = (unpack_record(index[start : start + RECORD_SIZE]) for start in starts)
    return {frame.tag.number: frame for frame in found if frame}


def is_from_later_version(record: bytes) -> bool:
    return _is_sealed(record) and _RECORD.unpack_from(record)[-1] != _VERSION_1


def _is_sealed(record: bytes) -> bool:
    return len(record) == RECORD_SIZE and record == _sealed(record[: _RECORD.size])


def _sealed(body: bytes) -> bytes:
    return body + crc32(body).to_bytes(_CHECK_SIZE, "little")
