"""Plain bits, highest first, in 16-bit words (docs/spec/live.md, "Bits")."""

import sys
from array import array
from collections.abc import Callable
from typing import Final, final

from librt.strings import read_i64_be
from librt.vecs import extend, vec
from mypy_extensions import i64, u32

from lecstream.entropy.layer_coder import ONE, RAW_CONTEXT, LayerCoder

WORD_BITS: Final = 16
MOST_BITS: Final = 32  # in one operation
MOST_MASK: Final = (1 << MOST_BITS) - 1
SLOT_SHIFT: Final = 5  # a slot holds MOST_BITS
SLOT_MASK: Final = MOST_BITS - 1
COUNT_MASK: Final = 63  # changes no count, and spares a shift its check of the range
PEEK_BYTES: Final = 8  # one load, which holds MOST_BITS wherever in a byte they start
FIRST_CAPACITY: Final = 64


@final
class BitCoder(LayerCoder):
    def __init__(self, source: Callable[[], bytes] | None = None) -> None:
        super().__init__(source)
        self.tracing = False
        self.bits_before: i64 = 0  # those that have left `output` or `window`
        # An encoder gathers bits in `pending`, and moves them to `output` a slot at a time.
        self.output = vec[u32]([0] * FIRST_CAPACITY)
        self.pending: i64 = 0
        self.written: i64 = 0  # bits, in `output` and `pending`
        # A decoder reads from a window on the payloads, which goes on in zeros after the last.
        self.window = b""
        self.position: i64 = 0  # in bits
        self.limit: i64 = -1  # the furthest position at which a peek is safe
        self.received: i64 = 0  # bytes

    def bits(self, count: i64, value: i64, place: i64) -> i64:
        """Code a value of `count` bits, from 0 to MOST_BITS."""
        if self.decoding:
            self.reserve(count)
            value = self.peek(count)
            self.position += count
            if self.tracing:
                self.log(place, RAW_CONTEXT, count, value)
        else:
            self.make_room(count)
            self.write(count, value)
        return value

    def write(self, count: i64, value: i64) -> None:
        """Write bits for which there is room."""
        pending = (self.pending << (count & COUNT_MASK)) | value
        slot = self.written >> SLOT_SHIFT
        self.written += count
        left = self.written & SLOT_MASK
        # No branch on whether the slot is full: that is unpredictable. If not, it is stored again.
        self.output[slot] = u32(pending >> left)
        self.pending = pending & ((1 << left) - 1)

    def make_room(self, count: i64) -> None:
        """See that `output` has slots for the next `count` bits."""
        while (self.written + count) >> SLOT_SHIFT >= len(self.output):
            self._grow()

    def reserve(self, count: i64) -> None:
        """See that `window` holds the next `count` bits, and room to peek beyond them."""
        if self.position + count > self.limit:
            self._refill(count)

    def peek(self, count: i64) -> i64:
        """Return the next `count` bits, which have been reserved, and leave them unread."""
        loaded = read_i64_be(self.window, self.position >> 3)
        ahead = (loaded >> (MOST_BITS - (self.position & 7))) & MOST_MASK
        return ahead >> ((MOST_BITS - count) & COUNT_MASK)

    def log(self, place: i64, context: i64, count: i64, value: i64) -> None:
        """Trace a value that took `count` bits. A trace's least probability is 1."""
        if count:
            self.events.append((place, context, max(ONE >> count, 1), value))

    def bits_coded(self) -> i64:
        return self.bits_before + self.position + self.written

    def end_row(self) -> None:
        """Find out whether the row has read beyond the last whole word."""
        self.starved = self.decoding and self.bytes_read() > self.received

    def start(self) -> None:
        """There is no state to read ahead."""

    def trace(self, on: bool) -> None:
        self.tracing = on

    def finish(self) -> None:
        self.bits(-self.written % WORD_BITS, 0, 0)

    def bytes_ready(self) -> i64:
        return 2 * (self.written // WORD_BITS)

    def take(self) -> bytes:
        count = self.bytes_ready()
        self.make_room(0)
        last = self.written >> SLOT_SHIFT
        self.output[last] = u32(self.pending << (MOST_BITS - (self.written & SLOT_MASK)))
        slots = array("I", bytes(memoryview(self.output)[: last + 1]))
        if sys.byteorder == "little":
            slots.byteswap()
        self.bits_before += 8 * count
        self.written -= 8 * count
        self.pending &= (1 << self.written) - 1
        return slots.tobytes()[:count]

    def bytes_read(self) -> i64:
        return 2 * ((self.bits_coded() + WORD_BITS - 1) // WORD_BITS)

    def has_surplus(self) -> bool:
        self.reserve(WORD_BITS)
        padding = self.peek(-self.bits_coded() % WORD_BITS)
        return padding != 0 or self.received > self.bytes_read()

    def _grow(self) -> None:
        self.output = extend(self.output[:], self.output)

    def _refill(self, count: i64) -> None:
        source = self.source
        assert source is not None
        self.window = self.window[self.position >> 3 :]
        self.bits_before += self.position & ~7
        self.position &= 7
        needed = ((self.position + count + 7) >> 3) + PEEK_BYTES
        while len(self.window) < needed:
            payload = source()
            self.received += len(payload)
            self.window += payload or bytes(needed)
        self.limit = 8 * (len(self.window) - PEEK_BYTES)
