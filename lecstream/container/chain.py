"""The base layer's chain: each chunk names those before it (docs/spec/container.md, "Links")."""

from lecstream.container.chunk import HEAD, WORD, Chunk, Fields, Framing, check_of
from lecstream.container.source import ByteSource


class ChainWriter:
    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._links = (framing.seed,) * framing.link_count

    def seal(self, item: Chunk | Fields) -> Chunk:
        """Link and pack a base chunk. Any other is packed already."""
        if isinstance(item, Chunk):
            return item
        chunk = self._framing.pack(Fields(*item[:4], self._links, item.receipts, item.payload))
        self._links = (check_of(chunk), *self._links[:-1])
        return chunk


class ChainChecker:
    """Follows the chain, and with strips picks it up again beyond damage."""

    def __init__(self, framing: Framing, source: ByteSource) -> None:
        self._framing = framing
        self._source = source
        self._previous = framing.seed  # the checksum of the latest chunk known to be this frame's
        self._previous_end: int | None = None
        self._gap: int | None = None  # the first bad byte since then
        self._only_base = True
        self._broken = False
        self._strip = -1
        self._ended = True  # that strip has had its last chunk
        self._holed = False  # that strip has lost a chunk

    def note_gap(self, offset: int) -> None:
        if self._gap is None:
            self._gap = offset

    def note_finer_chunk(self) -> None:
        self._only_base = False

    def admit(self, offset: int, chunk: bytes, fields: Fields) -> bool:
        """Tell whether a base chunk is this frame's, with all before it in its strip."""
        if fields.links[0] != self._previous:
            self._broken |= not self._bridges_gap(fields.links)
            self._holed = True
        self._previous, self._previous_end, self._gap = check_of(chunk), offset + len(chunk), None

        if self._holed:
            if not fields.first:
                return False
            in_turn = fields.strip > self._strip
        elif self._ended:
            in_turn = fields.first and fields.strip == self._strip + 1
        else:
            in_turn = fields.strip == self._strip and not (fields.first and len(fields.links) > 1)
        self._broken |= not in_turn or fields.strip >= self._framing.header.strip_count
        self._strip, self._ended, self._holed = fields.strip, fields.last, False
        return not self._broken

    def _bridges_gap(self, links: tuple[int, ...]) -> bool:
        """Tell damage inside this frame from a splice into another frame's old chunks.

        A chunk's checksum comes first in it. So a chunk that is torn or rotten still shows which
        chunk it was, and what follows must link to that one.
        """
        if self._gap is None or len(links) < 2:
            return False
        remains = self._source.read(self._gap, HEAD.size + WORD)
        if check_of(remains[HEAD.size :]) == self._previous:
            changed = (check_of(remains) ^ links[0]).to_bytes(WORD, "little")
            return changed.count(0) >= WORD - 1 or check_of(remains) == links[1]
        # Not even the lost chunk's link is left. Only the place can show that it was a base chunk.
        adjacent = self._only_base and self._gap == self._previous_end
        lost_check_intact = check_of(remains) == links[0]
        return links[1] == self._previous and (adjacent or lost_check_intact)
