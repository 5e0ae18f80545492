"""Symbol tables that are rebuilt from counts now and then (docs/spec/fast.md, "Symbols").

Coding a symbol takes one coder operation and no division, however many bits it is worth.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE

SYMBOLS: Final = 16
FIRST_COUNT: Final = 64  # of symbol 0: the first guess weighs as much as a few dozen symbols
COUNT_STEP: Final = 4
MAX_TOTAL: Final = 8192  # beyond it the counts are halved, so old symbols fade
LEAST_SHARE: Final = 4  # of ONE, for a symbol that was never seen
UNIT_BITS: Final = 12  # the fraction in `unit`
FIRST_PERIOD: Final = 4  # a young table is rebuilt often,
MAX_PERIOD: Final = 128  # and an old one seldom, since that takes a division

# A context's record: its starts, then these.
COUNTS: Final = SYMBOLS + 1
USES_LEFT: Final = COUNTS + SYMBOLS
PERIOD: Final = USES_LEFT + 1
RECORD: Final = 64  # powers of two, so that masks can stand in for bounds checks
CONTEXTS: Final = 32
TABLE: Final = CONTEXTS * RECORD


def new_table(slopes: list[int]) -> vec[i32]:
    """Make a record for each slope: how often its first counts halve in three symbols."""
    table = vec[i32]([0] * TABLE)
    for context, slope in enumerate(slopes):
        first: i64 = context * RECORD
        for symbol in range(i64(SYMBOLS)):
            table[first + COUNTS + symbol] = i32(FIRST_COUNT >> (symbol * slope // 3))
        table[first + PERIOD] = FIRST_PERIOD
        rebuild(table, first)
    return table


def code_symbol(
    coder: Coder, decoding: bool, table: vec[i32], context: i64, symbol: i64, place: i64
) -> i64:
    first = (context & (CONTEXTS - 1)) * RECORD
    span = coder.span
    if decoding:
        # The likeliest symbols come first, so a search from the bottom is short.
        symbol = 0
        below: i64 = 0
        above = (span * i64(table[first + 1])) >> 16
        while above <= coder.low:
            symbol = (symbol + 1) & (SYMBOLS - 1)
            below = above
            above = (span * i64(table[first + symbol + 1])) >> 16
        coder.low -= below
    else:
        symbol &= SYMBOLS - 1
        below = (span * i64(table[first + symbol])) >> 16
        above = (span * i64(table[first + symbol + 1])) >> 16
        coder.low += below
    coder.span = above - below
    if above - below < coder.floor:
        coder.renormalise(
            place, context, i64(table[first + symbol + 1] - table[first + symbol]), symbol
        )
    table[first + COUNTS + symbol] += COUNT_STEP
    left = table[first + USES_LEFT] - 1
    table[first + USES_LEFT] = left
    if not left:
        rebuild(table, first)
    return symbol


def rebuild(table: vec[i32], first: i64) -> None:
    total: i64 = 0
    for symbol in range(i64(SYMBOLS)):
        total += i64(table[first + COUNTS + symbol])
    unit = ((ONE - SYMBOLS * LEAST_SHARE) << UNIT_BITS) // total
    halving = i64(total > MAX_TOTAL)
    # From the top down, so that what rounding leaves over goes to the commonest symbol.
    start: i64 = ONE
    for symbol in range(SYMBOLS - 1, i64(-1), -1):
        table[first + symbol + 1] = i32(start)
        count = i64(table[first + COUNTS + symbol])
        start -= LEAST_SHARE + ((count * unit) >> UNIT_BITS)
        table[first + COUNTS + symbol] = i32(count >> halving)
    period = table[first + PERIOD]
    table[first + USES_LEFT] = period
    table[first + PERIOD] = min(2 * period, MAX_PERIOD)
