"""What the camera knows of a frame, and the file of records that keeps it across a restart.

A record is written once, when its frame is finished, and a cut leaves it alone: the frame's size
on the card says how many of the recorded layers are left.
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
_RECORD = struct.Struct(f"<{_TAG.size}sB{MAX_LAYERS}I{MAX_LAYERS}H22x")
_CHECK_SIZE = RECORD_SIZE - _RECORD.size


class Tag(NamedTuple):
    """Which frame this is. It stands in the file's name, its record and its stream's metadata."""

    number: int
    protected: bool

    def pack(self) -> bytes:
        return _TAG.pack(*self)


def unpack_tag(data: bytes) -> Tag:
    return Tag(*_TAG.unpack(data))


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
        frame.tag.pack(), frame.layers, *frame.sizes, *unused, *frame.errors, *unused
    )
    return _sealed(body)


def unpack_records(data: bytes) -> list[StoredFrame | None]:
    """Return each record's frame, or None where its checksum fails."""
    starts = range(0, len(data) - RECORD_SIZE + 1, RECORD_SIZE)
    return [_unpack_record(data[start : start + RECORD_SIZE]) for start in starts]


def _unpack_record(record: bytes) -> StoredFrame | None:
    if record != _sealed(record[: _RECORD.size]):
        return None
    tag, layers, *values = _RECORD.unpack_from(record)
    frame = StoredFrame(unpack_tag(tag), tuple(values[:MAX_LAYERS]), tuple(values[MAX_LAYERS:]))
    return frame.cut_to(layers)


def _sealed(body: bytes) -> bytes:
    return body + crc32(body).to_bytes(_CHECK_SIZE, "little")
