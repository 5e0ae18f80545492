"""From a coefficient's spatial prediction to its symbols (docs/spec/lar.md, "Coefficients")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.lar.classes import MAX_MARK, Classifier
from lecstream.profiles.lar.symbols import FRACTION_BITS, Symbols

# The coefficients that expand a block. The fourth, its first diagonal's mean, is its own value.
FIRST_DIFFERENCE: Final = 0
SECOND_MEAN: Final = 1
SECOND_DIFFERENCE: Final = 2
COEFFICIENTS: Final = 3

MARK_SHIFT: Final = 4  # marks and guides are in sixteenths
WEIGHT_SHIFT: Final = 3  # a weight is in 128ths, so its product with a guide is in 2048ths
MAX_WEIGHT: Final = 192


def mark_of(coefficient: i64, amount: i64) -> i64:
    """A mean varies half as much as a difference. Doubling it lets them share thresholds."""
    shift = MARK_SHIFT - i64(coefficient == SECOND_MEAN)
    return min(max(amount, -amount) >> shift, i64(MAX_MARK))


@final
class Track:
    """Codes one kind of coefficient, in one plane of one layer.

    `guides` is shared between the planes. It holds what the spatial prediction missed in the plane
    before, of which a `guided` track learns how much to add to its own.
    """

    def __init__(
        self,
        coefficient: i64,
        symbols: Symbols,
        first_table: i64,
        classifier: Classifier,
        guides: vec[i32],
        guided: bool,
    ) -> None:
        self.coefficient = coefficient
        self.symbols = symbols
        self.first_table = first_table
        self.classifier = classifier
        self.guides = guides
        self.guided = guided
        self.weight: i64 = 0
        self.first_place: i64 = 0
        self.place_step: i64 = 0

    def start_row(self, j: i64, first_place: i64, place_step: i64) -> None:
        self.classifier.start_row(j)
        self.first_place = first_place
        self.place_step = place_step

    def code(
        self, i: i64, value: i64, spatial: i64, low: i64, high: i64, activity: i64, partner: i64
    ) -> i64:
        floor = low << FRACTION_BITS
        ceiling = high << FRACTION_BITS
        spatial = min(max(spatial, floor), ceiling)
        guide = i64(self.guides[i]) if self.guided else i64(0)
        prediction = min(max(spatial + ((self.weight * guide) >> WEIGHT_SHIFT), floor), ceiling)
        table = self.first_table + self.classifier.choose(i, activity, partner)
        place = self.first_place + i * self.place_step
        value = self.symbols.coefficient(table, value, prediction, low, high, place)
        miss = (value << FRACTION_BITS) - prediction
        error = (miss + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS
        self.classifier.learn(i, mark_of(self.coefficient, miss), error)
        self.guides[i] = i32(((value << FRACTION_BITS) - spatial) >> MARK_SHIFT)
        if guide and miss:
            step = ((guide ^ miss) >> 63) | 1  # 1 if their signs agree, else -1
            self.weight = min(max(self.weight + step, i64(-MAX_WEIGHT)), i64(MAX_WEIGHT))
        return value
