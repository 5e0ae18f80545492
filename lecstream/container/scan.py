"""Find which chunks are provably this frame's (docs/spec/container.md, "Reading").

A good checksum is not enough: another frame with the same header has good checksums too. A base
chunk must link to the one before it, and any other chunk needs a receipt in the layer before.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise

from lecstream.container.chain import ChainChecker
from lecstream.container.chunk import HEAD, WORD, Fields, Framing, check_of
from lecstream.container.header import read_header
from lecstream.container.source import ByteSource, Stream
from lecstream.errors import DamageError
from lecstream.frame import Limits

_CHANGED = "the stream changed while it was being read"
_STRAY = "a chunk belongs to another frame, or one that it depends on is missing"


class LayerIndex:
    """Chunks of one layer in order, and the receipts that they hold: 31 bytes for each chunk."""

    def __init__(self) -> None:
        self.offsets = array("Q")
        self.sizes = array("I")
        self.lengths = array("H")  # of the payloads
        self.checks = array("I")
        self.strips = array("I")
        self.lasts = array("B")
        self.receipts = array("I")
        self.receipt_strips = array("I")

    def add(self, offset: int, chunk: bytes, fields: Fields) -> None:
        self.offsets.append(offset)
        self.sizes.append(len(chunk))
        self.lengths.append(len(fields.payload))
        self.checks.append(check_of(chunk))
        self.strips.append(fields.strip)
        self.lasts.append(fields.last)
        self.receipts.extend(fields.receipts)
        self.receipt_strips.extend([fields.strip] * len(fields.receipts))

    def of_strip(self, strip: int) -> range:
        return range(bisect_left(self.strips, strip), bisect_right(self.strips, strip))

    def has_whole(self, strip: int) -> bool:
        indices = self.of_strip(strip)
        return bool(indices) and bool(self.lasts[indices[-1]])

    @property
    def end(self) -> int:
        return self.offsets[-1] + self.sizes[-1]


class StreamScan:
    """One look at all of a stream. It decodes nothing."""

    def __init__(self, stream: Stream, limits: Limits | None = None) -> None:
        self.source = ByteSource(stream)
        self.header, packed = read_header(self.source)
        if limits is not None:
            limits.check(self.header)
        self.framing = Framing(self.header, packed)
        self.layers = [LayerIndex() for _ in range(self.header.layer_count)]
        self._first_fault: tuple[int, str] | None = None
        self._torn_at: int | None = None  # the start of a chunk that the stream ends inside
        self._waiting = [array("Q") for _ in self.layers]  # chunks whose receipt may come later
        self._next_receipt = [0 for _ in self.layers]
        self._walk()
        self._settle()
        self.whole_layers = next(
            (k for k, index in enumerate(self.layers) if not self._is_whole(index)),
            len(self.layers),
        )
        self._judge_holes()
        self._judge_torn_chunk()

    @property
    def damage(self) -> str | None:
        """Where the first fault is, and what."""
        return self._first_fault and "damaged at byte {}: {}".format(*self._first_fault)

    @property
    def cut_inside_layer(self) -> bool:
        partial = any(index.offsets for index in self.layers[self.whole_layers :])
        return partial or self._torn_at is not None or not self.whole_layers

    @property
    def stored_order(self) -> bool:
        present = [index for index in self.layers if index.offsets]
        return all(coarse.end <= fine.offsets[0] for coarse, fine in pairwise(present))

    def chunks(self, layer: int) -> Iterator[bytes]:
        """Read the proven chunks of a layer."""
        index = self.layers[layer]
        return (self._fetch(index, number) for number in range(len(index.offsets)))

    def payloads(self, layer: int, strip: int) -> Iterator[bytes]:
        """Read the payloads of a layer in a strip, but for empty ones."""
        index = self.layers[layer]
        numbers = (number for number in index.of_strip(strip) if index.lengths[number])
        return (self._fetch(index, number)[-index.lengths[number] :] for number in numbers)

    def _fetch(self, index: LayerIndex, number: int) -> bytes:
        chunk = self.source.read(index.offsets[number], index.sizes[number])
        if self.source.can_change and self.framing.checksum(chunk) != index.checks[number]:
            raise DamageError(_CHANGED)
        return chunk

    def _is_whole(self, index: LayerIndex) -> bool:
        return sum(index.lasts) == self.header.strip_count

    def _fault(self, offset: int, what: str) -> None:
        self._first_fault = min(self._first_fault or (offset, what), (offset, what))

    def _walk(self) -> None:
        chain = ChainChecker(self.framing, self.source)
        offset = len(self.framing.packed_header)
        ends_due = [self.header.strip_count for _ in self.layers]
        # What follows a complete stream is no part of it: a file's length is never trusted.
        while offset < self.source.size and (any(ends_due) or self._first_fault):
            chunk = self.framing.read(self.source, offset)
            if chunk is None:
                chain.note_gap(offset)
                offset = self._skip_bad_bytes(offset)
                continue
            fields = self.framing.unpack(chunk)
            ends_due[fields.layer] -= fields.last
            if fields.layer:
                chain.note_finer_chunk()
                if self._waiting[fields.layer] or not self._admit(offset, chunk, fields):
                    self._waiting[fields.layer].append(offset)
            elif chain.admit(offset, chunk, fields):
                self.layers[0].add(offset, chunk, fields)
            else:
                self._fault(offset, _STRAY)
            offset += len(chunk)

    def _skip_bad_bytes(self, offset: int) -> int:
        resume = self.framing.search(self.source, offset + 1)
        head = self.source.read(offset, HEAD.size)
        size = self.framing.size_of(head) if len(head) == HEAD.size else HEAD.size
        if size is None:
            self._fault(offset, "no chunk starts here")
        elif offset + size > self.source.size == resume:
            self._torn_at = offset
        else:
            self._fault(offset, "a chunk's checksum does not match")
        return resume

    def _receipt_due(self, layer: int, strip: int) -> int | None:
        """Return the number of the first unused receipt for a layer in a strip."""
        strips = self.layers[layer - 1].receipt_strips
        number = max(self._next_receipt[layer], bisect_left(strips, strip))
        return number if number < len(strips) and strips[number] == strip else None

    def _admit(self, offset: int, chunk: bytes, fields: Fields) -> bool:
        number = self._receipt_due(fields.layer, fields.strip)
        index = self.layers[fields.layer]
        if (
            number is None
            or self.layers[fields.layer - 1].receipts[number] != check_of(chunk)
            or index.has_whole(fields.strip)
            or (self.header.strip_rows and fields.first == bool(index.of_strip(fields.strip)))
        ):
            return False
        self._next_receipt[fields.layer] = number + 1
        index.add(offset, chunk, fields)
        return True

    def _settle(self) -> None:
        """Match the chunks that came before their receipts, as they do in feed order."""
        base_whole = self._is_whole(self.layers[0])
        for layer, offsets in enumerate(self._waiting):
            for offset in offsets:
                chunk = self.framing.read(self.source, offset)
                if chunk is None:
                    raise DamageError(_CHANGED)
                fields = self.framing.unpack(chunk)
                if self._admit(offset, chunk, fields):
                    continue
                # In a feed that was cut short, the latest chunks simply lack their receipts.
                if base_whole or self._receipt_due(layer, fields.strip) is not None:
                    self._fault(offset, _STRAY)

    def _judge_holes(self) -> None:
        """A cut leaves the first chunks of one layer, and none of any finer layer."""
        if not 0 < self.whole_layers < len(self.layers):
            return
        partial, *finer = self.layers[self.whole_layers :]
        strip = 0
        for offset, found, last in zip(partial.offsets, partial.strips, partial.lasts, strict=True):
            if found != strip:
                self._fault(offset, _STRAY)
            strip += last
        for index in finer:
            if index.offsets:
                self._fault(index.offsets[0], _STRAY)

    def _judge_torn_chunk(self) -> None:
        """A cut may fall inside a chunk, but only inside the one that was due."""
        layer = self.whole_layers
        if self._torn_at is not None and 0 < layer < len(self.layers):
            due = self.layers[layer - 1].receipts[self._next_receipt[layer] :][:1]
            expected = b"".join(check.to_bytes(WORD, "little") for check in due)
            if not expected.startswith(self.source.read(self._torn_at, WORD)):
                self._fault(self._torn_at, "the stream ends in bytes that are not its own")
