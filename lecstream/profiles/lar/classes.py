"""The three ways to sort coefficients into classes (docs/spec/lar.md, "Classes").

Each coefficient leaves a *mark* for its neighbours: its error, or its activity. Until it is coded,
and for good if it never is, its place holds the mark of the block above it in the pyramid.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from lecstream.profiles.lar.geometry import Grid
from lecstream.profiles.levels import bit_length

# The ways to class a coefficient: one for each profile.
PLAIN: Final = 0
CONTEXT: Final = 1
ACTIVITY: Final = 2

MAX_MARK: Final = 0xFFFF  # so that a port keeps a mark in 16 bits
CONTEXT_CLASSES: Final = 3
NEIGHBOUR_CLASSES: Final = 4
FINEST_RANKS: Final = 4  # classes of equal share at level 0; each level above has one fewer
BUCKETS: Final = 33  # the bit lengths of a product of two marks
CENSUS_LIMIT: Final = 1 << 16  # then the counts are halved, so old rows fade


def class_count(method: i64, level: i64) -> i64:
    if method == ACTIVITY:
        return NEIGHBOUR_CLASSES * (FINEST_RANKS - level)
    return CONTEXT_CLASSES if method == CONTEXT else 1


def grade(method: i64, thresholds: vec[i64], near: i64, far: i64) -> i64:
    """The class that a coefficient's neighbours give it. Only contexts have `far` ones."""
    if method == CONTEXT:
        if near < thresholds[0] and far < thresholds[1]:
            return 0
        return 2 - i64(near < thresholds[2] and far < thresholds[3])
    passed: i64 = 0
    while passed < NEIGHBOUR_CLASSES - 1 and near >= thresholds[passed]:
        passed += 1
    return passed


@final
class Classifier:
    """Serves one kind of coefficient, in one plane of one layer."""

    def __init__(self, method: i64, level: i64, thresholds: list[int], marks: Grid) -> None:
        self.method = method
        self.thresholds = vec[i64](thresholds)
        self.marks = marks
        self.above = marks.outside
        self.here = marks.outside
        self.below = marks.outside
        self.rank_count = FINEST_RANKS - level
        self.census = vec[i64]([0] * BUCKETS)
        self.ranks = vec[i64]([0] * BUCKETS)
        # What the latest class was chosen from.
        self.rank: i64 = 0
        self.near: i64 = 0
        self.far: i64 = 0
        #: While `logging`, those three and the error's bit length, for each coefficient.
        self.log = vec[i32]()
        self.logging = False

    def start_row(self, j: i64) -> None:
        self.above = self.marks.row(j - 1)
        self.here = self.marks.row(j)
        self.below = self.marks.row(j + 1)
        if self.method == ACTIVITY:
            self._share_out()

    def choose(self, i: i64, activity: i64, partner: i64) -> i64:
        """Return the class of block `i`. Its own activity is the product of the two given."""
        if self.method == PLAIN:
            return 0
        above, here, below = self.above, self.here, self.below
        if self.method == CONTEXT:
            causal = max(max(above[i - 1], above[i]), max(above[i + 1], here[i - 1]))
            self.near = i64(max(causal, here[i]))
            self.far = i64(max(max(below[i - 1], below[i]), max(below[i + 1], here[i + 1])))
            return grade(CONTEXT, self.thresholds, self.near, self.far)
        around = above[i - 1] + above[i] + above[i + 1] + here[i - 1]
        around += here[i + 1] + below[i - 1] + below[i] + below[i + 1]
        self.near = i64(around >> 3)
        here[i] = i32(activity)
        bucket = bit_length(activity * partner)
        self.census[bucket] += 1
        self.rank = self.ranks[bucket]
        return NEIGHBOUR_CLASSES * self.rank + grade(ACTIVITY, self.thresholds, self.near, 0)

    def learn(self, i: i64, mark: i64, error: i64) -> None:
        if self.method == CONTEXT:
            self.here[i] = i32(mark)
        if self.logging:
            log = append(append(self.log, i32(self.rank)), i32(self.near))
            self.log = append(append(log, i32(self.far)), i32(bit_length(max(error, -error))))

    def take_log(self) -> vec[i32]:
        log = self.log
        self.log = vec[i32]()
        return log

    def _share_out(self) -> None:
        """Rank the buckets so that each rank has had an equal share of the activities so far."""
        census = self.census
        total: i64 = 0
        for bucket in range(BUCKETS):
            total += census[bucket]
        below: i64 = 0
        for bucket in range(BUCKETS):
            self.ranks[bucket] = self.rank_count * below // (total + 1)
            below += census[bucket]
            if total >= CENSUS_LIMIT:
                census[bucket] >>= 1
