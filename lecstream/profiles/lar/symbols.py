"""One layer's flags and coefficients, within its budget (docs/spec/lar.md, "Symbols")."""

from typing import Final, final

from mypy_extensions import i64

from lecstream.entropy.adaptive import AdaptiveBits
from lecstream.entropy.coder import Coder
from lecstream.profiles.levels import OPENING_CREDIT

FRACTION_BITS: Final = 8  # predictions are in 256ths
COUNT_LIMIT: Final = 255  # from then on a probability forgets at a steady rate

# The budget is kept in sixteenths of a bit. Each raw bit earns a sixteenth more than it costs.
CREDIT_UNIT: Final = 16
ALLOWANCE: Final = 17
WORD_COST: Final = 16 * CREDIT_UNIT

FLAG_CONTEXTS: Final = 9  # the states of the blocks to the north and west
# A table is the contexts of one class: zero, sign, then two for each exponent.
SIGN: Final = 1
EXPONENT: Final = 2
MANTISSA: Final = 3


def table_size(bits: i64) -> i64:
    return EXPONENT + 2 * (bits + 1)


def most_operations(bits: i64) -> i64:
    """For one coefficient: zero, sign, the exponent, the mantissa's first bit and its rest."""
    return 2 + bits + 1 + 2


@final
class Symbols:
    def __init__(self, coder: Coder, bits: i64, tables: i64) -> None:
        self.coder = coder
        self.bits = bits
        self.table_size = table_size(bits)
        self.contexts = AdaptiveBits(FLAG_CONTEXTS + tables * self.table_size, COUNT_LIMIT)
        self.credit: i64 = OPENING_CREDIT * CREDIT_UNIT

    def flag(self, context: i64, flag: i64, place: i64) -> i64:
        if self._overdrawn(1):
            return self.coder.raw(1, flag, place)
        return self.contexts.code(self.coder, context, flag, place)

    def coefficient(
        self, table: i64, value: i64, prediction: i64, low: i64, high: i64, place: i64
    ) -> i64:
        """Code a value from `low` to `high`, between which the prediction lies too."""
        coder = self.coder
        sign_bits = i64(low < 0)
        if self._overdrawn(self.bits + sign_bits):
            offset = value - low
            value = low + (coder.number(self.bits, offset >> sign_bits, place) << sign_bits)
            value += coder.number(sign_bits, offset & sign_bits, place)
        else:
            nearest = (prediction + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS
            # Errors count toward the side that the prediction leans to, so the sign can be learnt.
            side = 1 - 2 * i64(prediction < nearest << FRACTION_BITS)
            first = FLAG_CONTEXTS + table * self.table_size
            value = nearest + side * self._error(first, side * (value - nearest), place)
        if low <= value <= high:
            return value
        coder.refuse()
        return low

    def _overdrawn(self, raw_bits: i64) -> bool:
        overdrawn = self.coder.words * WORD_COST > self.credit
        self.credit += raw_bits * ALLOWANCE
        return overdrawn

    def _error(self, first: i64, error: i64, place: i64) -> i64:
        coder = self.coder
        contexts = self.contexts
        if not contexts.code(coder, first, i64(error != 0), place):
            return 0
        negative = contexts.code(coder, first + SIGN, i64(error < 0), place)
        size = -error if error < 0 else error
        exponent: i64 = 0
        while exponent < self.bits and contexts.code(
            coder, first + EXPONENT + 2 * exponent, i64(size >> exponent > 1), place
        ):
            exponent += 1
        if exponent:
            rest = exponent - 1
            lead = contexts.code(coder, first + MANTISSA + 2 * exponent, (size >> rest) & 1, place)
            size = ((2 + lead) << rest) + coder.number(rest, size & ((1 << rest) - 1), place)
        else:
            size = 1
        return -size if negative else size
