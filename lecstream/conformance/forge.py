"""Make streams that no encoder would write, with checksums that hold."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from zlib import crc32

import numpy as np

from lecstream.conformance.dissect import header_fields, join_header, payloads, pieces
from lecstream.conformance.patterns import Generator
from lecstream.conformance.trace import Operation, Replay, framing_of, trace
from lecstream.container.chain import ChainWriter
from lecstream.container.chunk import MAX_RECEIPTS, WORD, Fields, Framing, check_of
from lecstream.errors import DamageError
from lecstream.streaming.decoder import StripTask
from lecstream.streaming.samples import Samples

_ATTEMPTS = 256
_LEAD = 6  # bytes before those that are planted


class Parts:
    """A valid stream in stored order, taken apart."""

    def __init__(self, stream: bytes) -> None:
        self.stream = stream
        self.framing = framing_of(stream)
        self.header = self.framing.header
        self.pieces = list(pieces(stream, self.framing))
        self.payloads = payloads(self.pieces)
        self.finest = self.header.layer_count - 1

    def chunks(self, layer: int) -> list[bytes]:
        return [piece.data for piece in self.pieces if piece.fields.layer == layer]

    def start(self, layer: int) -> int:
        return next(piece.offset for piece in self.pieces if piece.fields.layer == layer)

    def fields(self) -> list[Fields]:
        return [piece.fields for piece in self.pieces]

    def with_header(self, changes: Mapping[str, int | bytes]) -> bytes:
        """The same chunks, under a header with other fields."""
        packed = join_header({**header_fields(self.stream), **changes})
        return frame_chunks(Framing(self.header, packed), self.fields())

    def with_payload(self, layer: int, *parts: bytes) -> bytes:
        """Replace a layer of a stream without strips. Each part becomes a chunk."""
        kept = [fields for fields in self.fields() if fields.layer != layer]
        new = [
            Fields(layer, 0, number == 0, number == len(parts) - 1, (), (), part)
            for number, part in enumerate(parts)
        ]
        return frame_chunks(self.framing, kept + new)

    def operations(self, layer: int) -> list[Operation]:
        return list(trace(self.stream, [layer]))

    def with_last_raw(self, layer: int, value: int) -> bytes:
        """Raise the value of a layer's last operation, which must be raw, even beyond its bits.

        A payload, read as one number, is where the last interval starts; and raw values have
        intervals of one size.
        """
        payload = self.payloads[0, layer]
        operations, replay = self._decode(layer, payload)
        code = int.from_bytes(payload) + (value - operations[-1].value) * replay.span(layer)
        return self.with_payload(layer, code.to_bytes(len(payload)))

    def with_last_sample(self, layer: int, *values: int) -> bytes:
        """Give the operations of a tiny layer's last sample these values, whatever they mean.

        A greater code decodes to values that sort later, so bisection finds the least that fits.
        """
        operations = self.operations(layer)
        kept = [each.value for each in operations if each.place != operations[-1].place]
        wanted = [*kept, *values]
        size = len(self.payloads[0, layer]) + 2 * len(values)  # a word at most for each
        code = 0
        for bit in reversed(range(8 * size)):
            found, _ = self._decode(layer, (code | ((1 << bit) - 1)).to_bytes(size))
            if [each.value for each in found] < wanted:
                code |= 1 << bit
        _, replay = self._decode(layer, code.to_bytes(size))
        return self.with_payload(layer, code.to_bytes(size)[: replay.bytes_read(layer)])

    def _decode(self, layer: int, payload: bytes) -> tuple[list[Operation], Replay]:
        replay = Replay(self.header, 0, {**self.payloads, (0, layer): payload}, layer + 1)
        operations = [each for turn in replay.turns() for each in replay.watch(turn)]
        return [each for each in operations if each.layer == layer], replay


def frame_chunks(framing: Framing, chunks: Iterable[Fields]) -> bytes:
    """Give chunks their links, receipts and checksums, and join them in stored order.

    Receipts go into the earliest chunks that have room.
    """
    chain = ChainWriter(framing)
    due: dict[tuple[int, int], list[int]] = {}
    packed = []
    for fields in sorted(chunks, key=attrgetter("layer"), reverse=True):
        waiting = due.get((fields.strip, fields.layer), [])
        if fields.layer < framing.header.layer_count - 1:
            fields = fields._replace(receipts=tuple(waiting[:MAX_RECEIPTS]))
        del waiting[:MAX_RECEIPTS]
        packed.append(framing.pack(fields) if fields.layer else chain.seal(fields))
        due.setdefault((fields.strip, fields.layer - 1), []).append(check_of(packed[-1]))
    return framing.packed_header + b"".join(sorted(packed, key=attrgetter("layer")))


def flipped(data: bytes, offset: int) -> bytes:
    changed = bytearray(data)
    changed[offset] ^= 1
    return bytes(changed)


def resealed(framing: Framing, chunk: bytes) -> bytes:
    return crc32(chunk[WORD:], framing.seed).to_bytes(WORD, "little") + chunk[WORD:]


def random_bytes(size: int, seed: int) -> bytes:
    random = Generator(seed)
    return bytes(random.below(256) for _ in range(size))


def image_that_writes(stream: bytes, planted: bytes) -> Samples:
    """Return an image like the stream's, whose finest layer has these bytes after its first words.

    No search would find a long run of equal words. But any bytes decode to an image, and that
    image encodes to those bytes.
    """
    parts = Parts(stream)
    header, rows = parts.header, parts.header.rows_of(0)
    for seed in range(_ATTEMPTS):
        filler = random_bytes(header.frame.row_samples * len(rows), seed)
        layers: list[Iterable[bytes]] = [[parts.payloads[0, k]] for k in range(parts.finest)]
        layers.append([filler[:_LEAD] + planted + filler[_LEAD:]])
        try:
            blocks = StripTask(header, 0, rows, layers, [False] * len(layers)).blocks()
            return np.concatenate([block.samples for block in blocks])
        except DamageError:
            continue  # these bytes hold a value that is out of range
    raise AssertionError("no bytes decode")
