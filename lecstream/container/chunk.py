"""A chunk's bytes (docs/spec/container.md, "Chunks")."""

import struct
from typing import NamedTuple
from zlib import crc32

import numpy as np

from lecstream.container.header import header_check, pack_header
from lecstream.container.source import ByteSource
from lecstream.frame import Header

MAX_RECEIPTS = 7
WORD = 4  # the size of a checksum, a link, a receipt and the strip field
HEAD = struct.Struct("<IBHB")  # checksum, kind, payload length, guard

_GUARD = 0xA5  # so that neither zeros nor 0xFF look like a head
_GUARDED_BYTES = HEAD.size - WORD  # the kind, the length and the guard itself
LAYER_MASK, _LAST, RECEIPT_SHIFT = 0x0F, 0x10, 5
_FIRST_SEARCH_BYTES, _SEARCH_BYTES = 1 << 9, 1 << 16  # the next chunk is most often near
#: All between the checksum and the payload, by its words: two links, the strip, and receipts.
_LEADS = [struct.Struct(f"<BHB{words}I") for words in range(2 + 1 + MAX_RECEIPTS + 1)]


class Chunk(bytes):
    """Bytes to be written as they are. The header travels as the first chunk of layer 0."""

    layer: int


def labelled(layer: int, data: bytes) -> Chunk:
    chunk = Chunk(data)
    chunk.layer = layer
    return chunk


class Fields(NamedTuple):
    """All that a chunk says."""

    layer: int
    strip: int
    first: bool  # of its layer in its strip; known only where there are strips
    last: bool
    links: tuple[int, ...]  # base layer: the checksums of the chunks before, nearest first
    receipts: tuple[int, ...]  # the checksums of the next layer's chunks
    payload: bytes


class Framing:
    """Packs and finds the chunks of one stream."""

    def __init__(self, header: Header, packed: bytes | None = None) -> None:
        self.header = header
        self.packed_header = packed or pack_header(header)
        self.seed = header_check(self.packed_header)
        self.strip_words = 1 if header.strip_rows else 0
        self.link_count = 1 + self.strip_words

    def overhead(self, layer: int) -> int:
        """The bytes of a chunk that are neither payload nor receipts."""
        return HEAD.size + WORD * (self.strip_words + (0 if layer else self.link_count))

    def pack(self, fields: Fields) -> Chunk:
        layer, strip, first, last, links, receipts, payload = fields
        kind = layer | (_LAST if last else 0) | (len(receipts) << RECEIPT_SHIFT)
        length = len(payload)
        place = (strip << 1) | (0 if first else 1)
        words = (*links, place, *receipts) if self.strip_words else links + receipts
        lead = _LEADS[len(words)].pack(kind, length, _guard(kind, length), *words)
        check = crc32(payload, crc32(lead, self.seed))
        return labelled(layer, check.to_bytes(WORD, "little") + lead + payload)

    def unpack(self, chunk: bytes) -> Fields:
        _, kind, length, _ = HEAD.unpack_from(chunk)
        layer = kind & LAYER_MASK
        start = len(chunk) - length
        words = _LEADS[(start - HEAD.size) // WORD].unpack_from(chunk, WORD)[3:]
        links = 0 if layer else self.link_count
        place = words[links] if self.strip_words else 0
        strip, first, last = place >> 1, not place & 1, bool(kind & _LAST)
        receipts = words[links + self.strip_words :]
        return Fields(layer, strip, first, last, words[:links], receipts, chunk[start:])

    def size_of(self, head: bytes) -> int | None:
        """Return the size of the chunk that `head` begins, or None if it begins none."""
        _, kind, length, guard = HEAD.unpack_from(head)
        layer, receipts = kind & LAYER_MASK, kind >> RECEIPT_SHIFT
        if (
            guard != _guard(kind, length)
            or length > self.header.chunk_size
            or (layer + 1 if receipts else layer) >= self.header.layer_count
        ):
            return None
        size: int = self.overhead(layer) + WORD * receipts + length
        return size

    def read(self, source: ByteSource, offset: int) -> bytes | None:
        """Return the chunk at `offset`, if a whole one with a good checksum is there."""
        head = source.read(offset, HEAD.size)
        size = self.size_of(head) if len(head) == HEAD.size else None
        if size is None or offset + size > source.size:
            return None
        chunk = source.read(offset, size)
        return chunk if self.checksum(chunk) == check_of(chunk) else None

    def checksum(self, chunk: bytes) -> int:
        """Work out what a chunk's first field should be."""
        return crc32(memoryview(chunk)[WORD:], self.seed)

    def search(self, source: ByteSource, offset: int, stop: int | None = None) -> int:
        """Return where the first good chunk from `offset` on starts, or else `stop`, or the end."""
        stop = source.size if stop is None else stop
        size = _FIRST_SEARCH_BYTES
        while offset < stop:
            size = min(2 * size, _SEARCH_BYTES, stop - offset)
            for index in guarded_heads(source.read(offset + WORD, size + _GUARDED_BYTES - 1)):
                if self.read(source, offset + index):
                    return offset + index
            offset += size
        return stop


def guarded_heads(data: bytes) -> list[int]:
    """List the places at which four bytes could be a chunk's kind, length and guard."""
    block = np.frombuffer(data, np.uint8)
    guarded = (block[:-3] ^ block[1:-2] ^ block[2:-1] ^ block[3:]) == _GUARD
    places: list[int] = np.flatnonzero(guarded).tolist()
    return places


def check_of(chunk: bytes) -> int:
    return int.from_bytes(chunk[:WORD], "little")


def _guard(kind: int, length: int) -> int:
    return _GUARD ^ kind ^ (length & 0xFF) ^ (length >> 8)
