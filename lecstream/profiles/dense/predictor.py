"""A normalised least-mean-squares filter (docs/spec/dense.md, "Prediction" and "Learning").

Its taps are attributes, four to an object: a loop over a `vec` pays a bounds check for each, and
takes three times as long.
"""

from typing import Final, final

from mypy_extensions import i64

TAPS: Final = 16  # eight neighbours and eight pairs
WEIGHT_BITS: Final = 16
MAX_WEIGHT: Final = 8 << WEIGHT_BITS  # bounds the weighted sum
LESSONS_TO_CLAMP: Final = 256  # lessons from one clamping of the weights to the next
RATE_BITS: Final = 12  # the rate is 2 ** (RATE_BITS - WEIGHT_BITS), or down to half of that
QUIET_ENERGY: Final = 1 << 18  # slows learning where there is only noise to learn from


def clamp(value: i64, low: i64, high: i64) -> i64:
    return min(max(value, low), high)


@final
class Quartet:
    """Four weights, and the taps that they last saw."""

    def __init__(self) -> None:
        self.weight_a: i64 = 0
        self.weight_b: i64 = 0
        self.weight_c: i64 = 0
        self.weight_d: i64 = 0
        self.a: i64 = 0
        self.b: i64 = 0
        self.c: i64 = 0
        self.d: i64 = 0

    def weigh(self, a: i64, b: i64, c: i64, d: i64) -> i64:
        self.a = a
        self.b = b
        self.c = c
        self.d = d
        return a * self.weight_a + b * self.weight_b + c * self.weight_c + d * self.weight_d

    def energy(self) -> i64:
        return self.a * self.a + self.b * self.b + self.c * self.c + self.d * self.d

    def adjust(self, miss: i64, half: i64, shift: i64) -> None:
        self.weight_a += (miss * self.a + half) >> shift
        self.weight_b += (miss * self.b + half) >> shift
        self.weight_c += (miss * self.c + half) >> shift
        self.weight_d += (miss * self.d + half) >> shift

    def clamp(self) -> None:
        self.weight_a = clamp(self.weight_a, -MAX_WEIGHT, MAX_WEIGHT)
        self.weight_b = clamp(self.weight_b, -MAX_WEIGHT, MAX_WEIGHT)
        self.weight_c = clamp(self.weight_c, -MAX_WEIGHT, MAX_WEIGHT)
        self.weight_d = clamp(self.weight_d, -MAX_WEIGHT, MAX_WEIGHT)


@final
class Predictor:
    """The weights of one channel in one layer."""

    def __init__(self) -> None:
        self.near: Final = Quartet()
        self.far: Final = Quartet()
        self.first_pairs: Final = Quartet()
        self.last_pairs: Final = Quartet()
        self.lessons: i64 = 0

    def learn(self, miss: i64, pairs: i64) -> None:
        energy = QUIET_ENERGY + miss * miss + self.near.energy() + self.far.energy()
        if pairs:
            energy += self.first_pairs.energy()
            if pairs > 4:
                energy += self.last_pairs.energy()
        shift = i64(int(energy).bit_length()) - RATE_BITS  # near enough to a division
        half = i64(1) << (shift - 1)
        self.near.adjust(miss, half, shift)
        self.far.adjust(miss, half, shift)
        if pairs:
            self.first_pairs.adjust(miss, half, shift)
            if pairs > 4:
                self.last_pairs.adjust(miss, half, shift)
        self.lessons += 1
        if self.lessons == LESSONS_TO_CLAMP:
            self.lessons = 0
            for quartet in (self.near, self.far, self.first_pairs, self.last_pairs):
                quartet.clamp()
