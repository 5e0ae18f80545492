"""Symbol probabilities from frequency counts (docs/spec/celik.md, "Counted symbols")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE

COUNT_STEP: Final = 16  # against a first count of 1, so that unused symbols cost little
MAX_TOTAL: Final = 60000  # keeps counts within a u16, and a count of 1 worth a 65536th
GROWTH_BITS: Final = 4  # a table is rebuilt once its total has grown by a sixteenth
UNIT_BITS: Final = 15  # the fraction bits of one count's share of ONE
GUESS_BITS: Final = 8
GUESS_SHIFT: Final = 16 - GUESS_BITS
GUESSES: Final = 2  # where they begin in a table
SYMBOLS: Final = GUESSES + (1 << GUESS_BITS)
# It changes no index, but shows the compiler that none is negative.
INDEX_MASK: Final = (1 << 30) - 1


def table_bytes(symbols: int) -> int:
    """A u16 count and start for each symbol, and a u16 wait."""
    return 4 * symbols + 2


@final
class CountedSymbols:
    """A table of counts for each context. `sizes` gives each one's number of symbols.

    Coding uses probabilities that are made from the counts only now and then, which spares each
    symbol a division and a sum. A decoder starts its search at the symbol that it last found
    near the same point, which changes no result.

    All of it lies in one vector, because the kernel pays for each vector that it touches. First
    come the contexts' offsets. At an offset stand the wait, the number of symbols, the guesses,
    and then each symbol's start and count, up to a last start of ONE.
    """

    def __init__(self, sizes: list[int], coder: Coder) -> None:
        self.coder = coder
        tables = [0] * len(sizes)
        for context, size in enumerate(sizes):
            tables[context] = len(tables)
            tables += [0, size] + [0] * (1 << GUESS_BITS) + [0, 1] * size + [ONE]
        self.tables = vec[i32]([i32(value) for value in tables])

    def code(self, context: i64, symbol: i64, place: i64) -> i64:
        coder = self.coder
        tables = self.tables
        offset = i64(tables[context & INDEX_MASK]) & INDEX_MASK
        tables[offset] = (tables[offset] or self._rebuild(offset)) - 1
        if coder.decoding:
            point = (((coder.low + 1) << 16) - 1) // coder.span
            guess = (offset + GUESSES + (point >> GUESS_SHIFT)) & INDEX_MASK
            index = (offset + SYMBOLS + 2 * i64(tables[guess])) & INDEX_MASK
            while i64(tables[index]) > point:
                index -= 2
            while i64(tables[index + 2]) <= point:
                index += 2
            symbol = (index - offset - SYMBOLS) >> 1
            tables[guess] = i32(symbol)
        index = (offset + SYMBOLS + 2 * symbol) & INDEX_MASK
        tables[index + 1] += COUNT_STEP
        coder.narrow(i64(tables[index]), i64(tables[index + 2]), symbol, place, context)
        return symbol

    def _rebuild(self, offset: i64) -> i32:
        """Return the number of uses until the next time."""
        tables = self.tables
        first = offset + SYMBOLS
        end = first + 2 * i64(tables[offset + 1])
        total: i64 = 0
        for index in range(first, end, 2):
            total += i64(tables[index + 1])
        if total > MAX_TOTAL:
            total = 0
            for index in range(first, end, 2):
                tables[index + 1] = (tables[index + 1] + 1) >> 1
                total += i64(tables[index + 1])
        unit = (ONE << UNIT_BITS) // total
        below: i64 = 0
        for index in range(first, end, 2):
            tables[index] = i32(below >> UNIT_BITS)
            below += i64(tables[index + 1]) * unit
        return i32((total >> GROWTH_BITS) // COUNT_STEP + 1)
