"""The metadata field: the caller's bytes, then perhaps a camera's tags (docs/spec/tags.md)."""

import struct
from enum import Enum
from zlib import crc32

from lecstream.frame import MAX_FIELD, Frame, whole_number

_MARK = b"\x89TAG"
_LENGTH_AND_MARK = struct.Struct("<H4s")
_CHECK = struct.Struct("<I")
_TRAILER_BYTES = _LENGTH_AND_MARK.size + _CHECK.size
#: It goes after a caller's bytes that would themselves pass for a field with tags.
NO_TAGS = b"\0"


class Components(Enum):
    """Tags of version 2: channels that are not what an image file would take them for."""

    YCBCR_422 = b"\x02\x01"
    RGB_565 = b"\x02\x02"

    @classmethod
    def of(cls, tags: bytes) -> "Components | None":
        return next((known for known in cls if known.value == tags), None)

    @property
    def description(self) -> str:
        if self is Components.YCBCR_422:
            return "Y0, Cb, Y1 and Cr of two pixels"
        return "red, green and blue of 5, 6 and 5 bits"


def has_camera(tags: bytes) -> bool:
    return tags not in (b"", NO_TAGS) and Components.of(tags) is None


def room_for_tags(metadata: bytes) -> int:
    return MAX_FIELD - len(metadata) - _TRAILER_BYTES


def join_field(frame: Frame, metadata: bytes, tags: bytes) -> bytes:
    if not tags and split_field(frame, metadata)[1]:
        tags = NO_TAGS
    if not tags:
        return metadata
    whole_number("the length of the metadata and tags", len(tags), 1, room_for_tags(metadata))
    body = metadata + tags + _LENGTH_AND_MARK.pack(len(tags), _MARK)
    return body + _check(frame, body)


def split_field(frame: Frame, field: bytes) -> tuple[bytes, bytes]:
    """Return the caller's bytes and the tags. Without a sound trailer, all is the caller's."""
    end = len(field) - _TRAILER_BYTES
    if end > 0:
        length, mark = _LENGTH_AND_MARK.unpack_from(field, end)
        body, check = field[: -_CHECK.size], field[-_CHECK.size :]
        if mark == _MARK and 0 < length <= end and check == _check(frame, body):
            return field[: end - length], field[end - length : end]
    return field, b""


def _check(frame: Frame, body: bytes) -> bytes:
    """With the frame's size in it, a copy of another frame's field is no more than bytes."""
    return _CHECK.pack(crc32(struct.pack("<II", frame.width, frame.height) + body))
