"""The range coder: 32 bits of state, 16 bits out at a time (docs/spec/range-coder.md)."""

import sys
from array import array
from collections.abc import Callable
from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i32, i64, u8, u16, u32

from lecstream.entropy.layer_coder import ONE, RAW_CONTEXT, LayerCoder

RAW_BITS: Final = 8  # the most in one operation: the span's remainder is lost, under 1 in 256
FULL_SPAN: Final = 0xFFFFFFFF
NO_WORD: Final = -1
FIRST_CAPACITY: Final = 256


@final
class Coder(LayerCoder):
    def __init__(self, source: Callable[[], bytes] | None = None) -> None:
        super().__init__(source)
        self.low: i64 = 0  # encoding: the interval's start. Decoding: the code's distance above it
        self.span: i64 = FULL_SPAN
        self.floor: i64 = ONE  # a span below this leaves the fast path
        self.words: i64 = 0  # moved so far, less the two that the state itself holds
        self.output = vec[u8]([0] * FIRST_CAPACITY)
        self.made: i64 = 0  # the bytes in it
        self.held: i64 = NO_WORD  # waits for a carry, with `run` words of 0xFFFF behind it
        self.run: i64 = 0
        self.payload = vec[u16]()  # the words of the latest payload
        self.odd_byte = b""  # at its end, where a chunk ends inside a word
        self.position: i64 = 0

    def start(self) -> None:
        """Read a decoder's first two words."""
        self.low = self._read_word() << 16
        self.low |= self._read_word()
        if self.low >= self.span:
            self.refuse()

    def trace(self, on: bool) -> None:
        """A floor above every span sends all down the slow path, so the fast one tests nothing."""
        self.floor = FULL_SPAN + 1 if on else ONE

    def refuse(self) -> None:
        """Mark the data as invalid. Decoding can safely go on to the end of the row."""
        self.refused = True
        self.low = 0

    def bit(self, zero: i64, bit: i64, place: i64, context: i64) -> i64:
        """Code a bit that is 0 with probability `zero`, from 1 to ONE - 1."""
        return self.bit_when(self.decoding, zero, bit, place, context)

    def bit_when(self, decoding: bool, zero: i64, bit: i64, place: i64, context: i64) -> i64:
        """As `bit`, for a loop that is compiled once for each direction."""
        span = self.span
        bound = (span * zero) >> 16
        # Masks, not branches: a coded bit is unpredictable by design.
        if decoding:
            ones = (bound - 1 - self.low) >> 63
            self.low -= bound & ones
        else:
            ones = -bit
            self.low += bound & ones
        span = bound + ((span - 2 * bound) & ones)
        self.span = span
        if span < self.floor:
            self.renormalise(place, context, ONE - zero if ones else zero, ones & 1)
        return ones & 1

    def symbol(self, starts: vec[i32], first: i64, symbol: i64, place: i64, context: i64) -> i64:
        """Code a symbol by the table at `starts[first:]`, which rises strictly from 0 to ONE."""
        span = self.span
        if self.decoding:
            symbol = 0
            while (span * i64(starts[first + symbol + 1])) >> 16 <= self.low:
                symbol += 1
        self.narrow(
            i64(starts[first + symbol]), i64(starts[first + symbol + 1]), symbol, place, context
        )
        return symbol

    def narrow(self, start: i64, end: i64, symbol: i64, place: i64, context: i64) -> None:
        """Move into the part from `start` to `end` of ONE, which stands for `symbol`."""
        below = (self.span * start) >> 16
        self.span = ((self.span * end) >> 16) - below
        self.low += -below if self.decoding else below
        if self.span < self.floor:
            self.renormalise(place, context, end - start, symbol)

    def raw(self, count: i64, value: i64, place: i64) -> i64:
        """Code `count` equally likely bits, from 1 to RAW_BITS."""
        span = self.span >> count
        self.span = span
        if self.decoding:
            value = i64(u32(self.low) // u32(span))  # unsigned, which mypyc divides in line
            self.low -= value * span
            if value >> count:
                self.refuse()
                value = 0
        else:
            self.low += value * span
        if span < self.floor:
            self.renormalise(place, RAW_CONTEXT, ONE >> count, value)
        return value

    def number(self, count: i64, value: i64, place: i64) -> i64:
        """Code `count` equally likely bits, from 0 to 16: the high ones, then the low eight."""
        if count <= RAW_BITS:
            return self.raw(count, value, place) if count else 0
        high = self.raw(count - RAW_BITS, value >> RAW_BITS, place)
        return (high << RAW_BITS) | self.raw(RAW_BITS, value & 0xFF, place)

    def finish(self) -> None:
        self._write_word()
        self._write_word()
        self._release(0)

    def bytes_ready(self) -> i64:
        return self.made

    def take(self) -> bytes:
        made = bytes(memoryview(self.output[: self.made]))
        self.made = 0
        return made

    def bytes_read(self) -> i64:
        return 2 * (self.words + 2)

    def has_surplus(self) -> bool:
        return self.position < len(self.payload) or self._next_payload() or bool(self.odd_byte)

    def ended_cleanly(self) -> bool:
        """An encoder ends with the start of its interval, so a decoder ends with a code of 0."""
        return not self.low and super().ended_cleanly()

    def renormalise(self, place: i64, context: i64, probability: i64, value: i64) -> None:
        """End an operation that left the span below the floor."""
        position = self.position
        if self.floor == ONE and 0 <= position < len(self.payload):
            # A decoder's usual case, kept short.
            word = i64(self.payload[position])
            self.position = position + 1
            self.low = (self.low << 16) | word
            self.span <<= 16
            self.words += 1
        else:
            self._renormalise_fully(place, context, probability, value)

    def _renormalise_fully(self, place: i64, context: i64, probability: i64, value: i64) -> None:
        if self.floor != ONE:
            self._log(place, context, probability, value)
            if self.span >= ONE:
                return
        self.span <<= 16
        self.words += 1
        if self.decoding:
            self.low = (self.low << 16) | self._read_word()
        else:
            self._write_word()

    def _log(self, place: i64, context: i64, probability: i64, value: i64) -> None:
        self.events.append((place, context, probability, value))

    def _write_word(self) -> None:
        word = self.low >> 16  # with the carry as its 17th bit
        self.low = (self.low & 0xFFFF) << 16
        if word == 0xFFFF:
            self.run += 1
        else:
            if self.run or self.held == NO_WORD:
                self._release(word >> 16)
            else:  # the usual case, spared a call
                self._emit(self.held + (word >> 16))
            self.held = word & 0xFFFF

    def _release(self, carry: i64) -> None:
        if self.held != NO_WORD:
            self._emit(self.held + carry)
        while self.run:
            self._emit(0xFFFF + carry)
            self.run -= 1

    def _emit(self, word: i64) -> None:
        made = self.made
        if made == len(self.output):
            self._grow()
        self.output[made] = u8((word >> 8) & 0xFF)
        self.output[made + 1] = u8(word & 0xFF)
        self.made = made + 2

    def _grow(self) -> None:
        self.output = extend(self.output[:], self.output)

    def _read_word(self) -> i64:
        while self.position == len(self.payload):
            if not self._next_payload():
                self.starved = True
                return 0
        self.position += 1
        return i64(self.payload[self.position - 1])

    def _next_payload(self) -> bool:
        source = self.source
        data = b"" if source is None or self.starved else source()
        if not data:
            return False
        data = self.odd_byte + data
        even = len(data) & -2
        words = array("H", data[:even])
        if sys.byteorder == "little":
            words.byteswap()
        self.payload = vec[u16](words)
        self.odd_byte = data[even:]
        self.position = 0
        return True
