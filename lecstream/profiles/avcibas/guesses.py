"""Hit-or-miss decisions (docs/spec/avcibas.md, "Guesses")."""

from typing import Final, final

from mypy_extensions import i64

from lecstream.entropy.adaptive import MAX_COUNT, AdaptiveBits
from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE
from lecstream.profiles.levels import bit_length

SHARE_BITS: Final = 12
GRADE_BITS: Final = 6  # shares are graded in 64ths; the last of those is split by halves
SURE: Final = (1 << SHARE_BITS) - 1
GRADES: Final = 70
ATTEMPTS: Final = 3  # the first, the second, and all later ones
SEED_COUNT: Final = 12  # a context starts at its share, as firmly as if from this many uses


def grade(share: i64) -> i64:
    doubt = SURE - share
    return share >> GRADE_BITS if doubt >> GRADE_BITS else GRADES - 1 - bit_length(doubt)


@final
class Guesses:
    """Learns how often an interval with a given share of the remaining mass is really hit."""

    def __init__(self, coder: Coder, kinds: i64) -> None:
        self.coder = coder
        contexts = kinds * ATTEMPTS * GRADES
        self.bits = AdaptiveBits(contexts, MAX_COUNT)
        for context in range(contexts):
            middle = 2 * min(context % GRADES, SURE >> GRADE_BITS) + 1  # in 128ths
            self.bits.seed(context, ONE - (middle << (15 - GRADE_BITS)), SEED_COUNT)

    def hits(
        self, hit: bool, mass: i64, remaining: i64, kind: i64, attempt: i64, place: i64
    ) -> bool:
        """`remaining` is the mass of all intervals not yet missed, and exceeds this one's."""
        context = (kind * ATTEMPTS + min(attempt, ATTEMPTS - 1)) * GRADES
        context += grade((mass << SHARE_BITS) // remaining)
        return self.bits.code(self.coder, context, i64(hit), place) == 1
