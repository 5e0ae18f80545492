"""Take a stream apart without trusting it: a wrong port's checksums and fields may all be bad."""

import struct
from collections.abc import Iterator
from typing import NamedTuple
from zlib import crc32

import numpy as np

from lecstream.container.chunk import HEAD, LAYER_MASK, RECEIPT_SHIFT, WORD, Fields, Framing
from lecstream.container.header import FIXED, PYRAMID

#: The fixed part of the header, by the names and types of docs/spec/container.md.
_FIXED_FIELDS = (
    *("magic", "version", "flags", "width", "height", "strip_rows", "chunk_size"),
    *("maxval - minval", "depth", "shift", "channels", "mosaic", "layer_count"),
    *("number of levels", "name length", "parameters length", "metadata length"),
)
_LEVEL_BYTES, _PROMISE_BYTES = 2, 3

HeaderFields = dict[str, int | bytes]


def first_difference(a: bytes, b: bytes) -> int:
    """The first offset at which two strings differ, or else the length of the shorter."""
    size = min(len(a), len(b))
    unequal = np.frombuffer(a, np.uint8, size) != np.frombuffer(b, np.uint8, size)
    return int(unequal.argmax()) if unequal.any() else size


def header_fields(stream: bytes) -> HeaderFields:
    """Name each field of a header whose fixed part is there. The last is the checksum."""
    fixed = dict(zip(_FIXED_FIELDS, FIXED.unpack_from(stream), strict=True))
    sizes = {
        "levels": _LEVEL_BYTES * fixed["number of levels"],
        "pyramid": _PROMISE_BYTES * fixed["layer_count"] * bool(fixed["flags"] & PYRAMID),
        "profile": fixed["name length"],
        "parameters": fixed["parameters length"],
        "metadata": fixed["metadata length"],
        "checksum": WORD,
    }
    fields: HeaderFields = dict(fixed)
    offset = FIXED.size
    for name, size in sizes.items():
        fields[name] = stream[offset : offset + size]
        offset += size
    return fields


def join_header(fields: HeaderFields) -> bytes:
    """Undo `header_fields`, with a checksum that fits whatever the others now hold."""
    values = list(fields.values())
    count = len(_FIXED_FIELDS)
    body = FIXED.pack(*values[:count]) + b"".join(map(bytes, values[count:-1]))
    return body + struct.pack("<I", crc32(body))


class Piece(NamedTuple):
    """A chunk as it lies in a stream."""

    offset: int
    data: bytes
    fields: Fields
    torn: bool  # the stream ends inside its payload

    @property
    def end(self) -> int:
        return self.offset + len(self.data)

    @property
    def coder(self) -> tuple[int, int]:
        """The strip and layer whose payload it carries."""
        return self.fields.strip, self.fields.layer


def pieces(stream: bytes, framing: Framing) -> Iterator[Piece]:
    """Follow the length fields for as long as they make sense. No guard or checksum is tested."""
    header = framing.header
    offset = len(framing.packed_header)
    while offset + HEAD.size <= len(stream):
        _, kind, length, guard = HEAD.unpack_from(stream, offset)
        layer = kind & LAYER_MASK
        start = offset + framing.overhead(layer) + WORD * (kind >> RECEIPT_SHIFT)
        blank = not (kind or length or guard)
        if (
            blank
            or layer >= header.layer_count
            or length > header.chunk_size
            or start > len(stream)
        ):
            return
        data = stream[offset : start + length]
        fields = framing.unpack(data.ljust(start + length - offset, b"\0"))
        torn = start + length > len(stream)
        yield Piece(offset, data, fields._replace(payload=data[start - offset :]), torn)
        offset = start + length


def payloads(chunks: list[Piece]) -> dict[tuple[int, int], bytes]:
    """Join the bytes of each (strip, layer)'s coder."""
    parts: dict[tuple[int, int], list[bytes]] = {}
    for chunk in chunks:
        parts.setdefault(chunk.coder, []).append(chunk.fields.payload)
    return {key: b"".join(part) for key, part in parts.items()}
