"""Probabilities that learn (docs/spec/range-coder.md, "Adaptive bits")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE

MARGIN: Final = 16  # no probability comes closer than this to 0 or to ONE
COUNT_BITS: Final = 8
MAX_COUNT: Final = 255  # from then on a probability forgets at a steady rate


@final
class AdaptiveBits:
    """A probability of zero for each context. It moves by 1 / (n + 2) at its nth use, from 0.

    That is a running mean until n reaches `limit`, and from then on it forgets.
    """

    def __init__(self, contexts: i64, limit: i64) -> None:
        self.states = vec[i32]([(ONE // 2) << COUNT_BITS] * contexts)  # probability, then count
        self.rates = vec[i32]([i32(ONE // (count + 2)) for count in range(limit + 1)])
        self.limit = limit

    def seed(self, context: i64, zero: i64, count: i64) -> None:
        """Start a context at a probability, held as firmly as if from `count` uses."""
        self.states[context] = i32((zero << COUNT_BITS) | count)

    def code(self, coder: Coder, context: i64, bit: i64, place: i64) -> i64:
        state = i64(self.states[context])
        zero = state >> COUNT_BITS
        count = state & MAX_COUNT
        bit = coder.bit(zero, bit, place, context)
        rate = i64(self.rates[count])
        rise = ((ONE - MARGIN - zero) * rate) >> 16
        fall = ((zero - MARGIN) * rate) >> 16
        zero += rise - ((rise + fall) & -bit)
        self.states[context] = i32((zero << COUNT_BITS) | min(count + 1, self.limit))
        return bit
