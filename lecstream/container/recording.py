"""Split a file of several frames (docs/spec/container.md, "Several frames").

No field holds a stream's size, so a frame ends where the next header starts. Bytes that look like a
header are none if they lie in a header's metadata, or in a chunk with a good checksum.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import IO, NamedTuple, cast
from zlib import crc32

from lecstream.container.chunk import HEAD, LAYER_MASK, RECEIPT_SHIFT, WORD, Framing, guarded_heads
from lecstream.container.header import MAGIC, VERSION, read_header
from lecstream.container.source import ByteSource, FileSlice, Stream
from lecstream.errors import LecError

_SEARCH_BYTES = 1 << 20
#: The version, flags of three bits and a width of at most 2^24: cheaper than a checksum.
_HEADER_START = re.compile(re.escape(MAGIC + bytes([VERSION])) + rb"[\0-\7]...[\0\1]", re.DOTALL)
_HEADER_START_BYTES = 10
#: A frame's first base chunk starts within this many bytes, even after the longest header.
_FIRST_CHUNK_WITHIN = 1 << 18
#: Of the heads there, as many are tried. Random bytes hold about 64 that could be a base chunk's.
_MOST_HEADS = 1024
_FILLERS = b"\0\xff"  # what a file system or erased flash pads with


class PartKind(Enum):
    STREAM = auto()  # it has a sound header, and may yet be cut or damaged
    HEADLESS = auto()  # a stream whose header is damaged
    PADDING = auto()  # one byte, repeated
    UNKNOWN = auto()


class RecordingPart(NamedTuple):
    kind: PartKind
    start: int
    stop: int


def split(stream: Stream) -> Iterator[RecordingPart]:
    """Yield parts that cover the file, in order. The time is linear in its size."""
    source = ByteSource(stream)
    done, framing = _next_header(source, 0)
    if done:
        yield from _between_streams(source, 0, done)
    while framing is not None:
        end, following, next_framing = _walk(source, done, framing)
        yield RecordingPart(PartKind.STREAM, done, end)
        if end < following:
            yield from _between_streams(source, end, following)
        done, framing = following, next_framing


def window(source: ByteSource, start: int, stop: int) -> IO[bytes]:
    """Return some of a file's bytes, as a file."""
    return cast("IO[bytes]", FileSlice(source.read, stop - start, start))


def _walk(source: ByteSource, start: int, framing: Framing) -> tuple[int, int, Framing | None]:
    """Return where the stream at `start` ends, where the next starts, and that one's framing."""
    header = framing.header
    first = offset = start + len(framing.packed_header)
    ends, after_a_layer = 0, False
    while ends < header.strip_count * header.layer_count:
        chunk = framing.read(source, offset)
        if chunk is None:
            break
        fields = framing.unpack(chunk)
        ends += fields.last
        after_a_layer = fields.last and ends == header.strip_count * (fields.layer + 1)
        offset += len(chunk)
    # A chunk that was cut a little short may chance to be made whole by the next frame's magic.
    following, next_framing = _next_header(source, max(offset - len(MAGIC), first))
    if following <= offset or ends == header.strip_count * header.layer_count:
        return min(offset, following), following, next_framing
    # After a lone stream that was cut, padding is damage. Among others it is to be expected.
    filler = source.read(offset, 1)
    may_be_padded = after_a_layer and (start or next_framing) and filler in _FILLERS
    if may_be_padded and _end_of_run(source, filler, offset, following) == following:
        return offset, following, next_framing
    while (offset := framing.search(source, offset, following)) < following:
        while chunk := framing.read(source, offset):
            offset += len(chunk)
        if following < offset - len(MAGIC):
            following, next_framing = _next_header(source, offset - len(MAGIC))
    return following, following, next_framing


def _next_header(source: ByteSource, offset: int) -> tuple[int, Framing | None]:
    """Find the first sound header from `offset` on, or else the file's end."""
    size = _HEADER_START_BYTES  # most often it is right there, so the search starts small
    while offset < source.size:
        block = source.read(offset, size + _HEADER_START_BYTES)
        index = 0
        while (found := _HEADER_START.search(block, index)) and found.start() < size:
            start, index = offset + found.start(), found.start() + 1
            try:
                return start, Framing(*read_header(ByteSource(window(source, start, source.size))))
            except LecError:
                continue
        offset, size = offset + size, min(4 * size, _SEARCH_BYTES)
    return source.size, None


def _between_streams(source: ByteSource, start: int, stop: int) -> Iterator[RecordingPart]:
    filler = source.read(start, 1)
    end = _end_of_run(source, filler, start, stop)
    if end == stop:
        yield RecordingPart(PartKind.PADDING, start, stop)
        return
    if filler not in _FILLERS:
        end = start
    opening = source.read(end, min(_FIRST_CHUNK_WITHIN, stop - end))
    if opening.startswith(MAGIC):
        if start < end:
            yield RecordingPart(PartKind.PADDING, start, end)
        yield RecordingPart(PartKind.HEADLESS, end, stop)
    else:
        yield RecordingPart(
            PartKind.HEADLESS if _holds_a_first_chunk(opening) else PartKind.UNKNOWN, start, stop
        )


def _end_of_run(source: ByteSource, filler: bytes, start: int, stop: int) -> int:
    for offset in range(start, stop, _SEARCH_BYTES):
        block = source.read(offset, min(_SEARCH_BYTES, stop - offset))
        if rest := block.lstrip(filler):
            return offset + len(block) - len(rest)
    return stop


def _holds_a_first_chunk(data: bytes) -> bool:
    """A frame's first base chunk proves itself: its link is the seed of its own checksum."""
    heads = guarded_heads(data[WORD:])
    bases = [start for start in heads if not data[start + WORD] & LAYER_MASK]
    for start in bases[:_MOST_HEADS]:
        check, kind, length, _ = HEAD.unpack_from(data, start)
        link = int.from_bytes(data[start + HEAD.size : start + HEAD.size + WORD], "little")
        for words in (1, 3):  # a link; or with strips, two links and the strip field
            stop = start + HEAD.size + (WORD * (words + (kind >> RECEIPT_SHIFT))) + length
            if crc32(memoryview(data)[start + WORD : stop], link) == check:
                return True
    return False
