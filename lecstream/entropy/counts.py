"""Symbol probabilities from frequency counts (docs/spec/celik.md, "Counted symbols")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import ONE, Coder

INCREMENT: Final = 16  # against a first count of 1, so that unused symbols cost little
MAX_TOTAL: Final = 60000  # keeps counts within a u16, and a count of 1 worth a 65536th
GROWTH_BITS: Final = 4  # a table is rebuilt once its total has grown by a sixteenth
UNIT_BITS: Final = 15  # the fraction bits of one count's share of ONE
GUESS_BITS: Final = 8
GUESS_SHIFT: Final = 16 - GUESS_BITS


def table_bytes(symbols: int) -> int:
    """A u16 count and start for each symbol, and a u16 wait."""
    return 4 * symbols + 2


@final
class CountedSymbols:
    """A table of counts for each context. `sizes` gives each one's number of symbols.

    Coding uses probabilities that are made from the counts only now and then, which spares each
    symbol a division and a sum. A decoder starts its search at the symbol that it last found
    near the same point, which changes no result.
    """

    def __init__(self, sizes: list[int], coder: Coder) -> None:
        self.coder = coder
        self.firsts = vec[i32]([0] * (len(sizes) + 1))
        for context, size in enumerate(sizes):
            self.firsts[context + 1] = self.firsts[context] + size + 1  # and one for the end
        self.counts = vec[i32]([1] * (sum(sizes) + len(sizes)))
        self.starts = vec[i32]([ONE] * len(self.counts))
        self.waits = vec[i32]([0] * len(sizes))
        self.guesses = vec[i32]([0] * (len(sizes) << GUESS_BITS))

    def code(self, context: i64, symbol: i64, place: i64) -> i64:
        wait = i64(self.waits[context])
        if not wait:
            wait = self._rebuild(context)
        self.waits[context] = i32(wait - 1)
        first = i64(self.firsts[context])
        index = first + symbol
        if self.coder.decoding:
            point = ((self.coder.low + 1 << 16) - 1) // self.coder.span
            slot = context << GUESS_BITS | point >> GUESS_SHIFT
            index = first + i64(self.guesses[slot])
            if not i64(self.starts[index]) <= point < i64(self.starts[index + 1]):
                index = self._search(index, point)
                self.guesses[slot] = i32(index - first)
        self.counts[index] += INCREMENT
        start = i64(self.starts[index])
        end = i64(self.starts[index + 1])
        self.coder.narrow(start, end, index - first, place, context)
        return index - first

    def _search(self, index: i64, point: i64) -> i64:
        while i64(self.starts[index]) > point:
            index -= 1
        while i64(self.starts[index + 1]) <= point:
            index += 1
        return index

    def _rebuild(self, context: i64) -> i64:
        """Return the number of uses until the next time."""
        counts = self.counts
        starts = self.starts
        first = i64(self.firsts[context])
        end = i64(self.firsts[context + 1]) - 1
        total: i64 = 0
        for index in range(first, end):
            total += i64(counts[index])
        if total > MAX_TOTAL:
            total = 0
            for index in range(first, end):
                counts[index] = counts[index] + 1 >> 1
                total += i64(counts[index])
        unit = (ONE << UNIT_BITS) // total
        below: i64 = 0
        for index in range(first, end):
            starts[index] = i32(below >> UNIT_BITS)
            below += i64(counts[index]) * unit
        return (total >> GROWTH_BITS) // INCREMENT + 1
