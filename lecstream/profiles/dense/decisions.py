"""Find a cell by asking "is it at least this one?" (docs/spec/dense.md, "Decisions").

An answer's log-odds are a sum of table entries, and each of them then moves toward the answer.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE
from lecstream.profiles.dense.canvas import IN_RANGE, REACH_BITS
from lecstream.profiles.dense.predictor import clamp
from lecstream.profiles.dense.window import Window

# The kinds of question.
HALVE: Final = 0
SIDE: Final = 1
UP: Final = 2
DOWN: Final = 3
UNEVEN: Final = 4  # halves an odd number of cells
KINDS: Final = 5
STRIDES_BEFORE_DOUBLING: Final = 3  # then they double
INVERSE_BITS: Final = 42  # enough to divide 22 bits by 20 exactly, with a multiplication

CLASSES: Final = 24  # of a length measured in scales
MAX_LENGTH: Final = 251  # all above it share its class
PATTERNS: Final = 256  # of where the neighbours lie
PAST_BITS: Final = 5  # the last answers at a threshold
PASTS: Final = 1 << PAST_BITS
FIRST_PAST: Final = 0b01010  # which foretells nothing
SLOTS: Final = 4096  # thresholds so far apart share what they learn
SLOTS_A_CHANNEL: Final = 1025  # odd, because one layer's thresholds often all have one parity
KIND_SLOTS: Final = 256

# Log-odds are in 65536ths of a bit.
MAX_ODDS: Final = 1 << 20  # keeps a sum of odds within an i32
MAX_FIRST_ODDS: Final = 7 << 16  # before any learning, nothing is surer than 128 to 1
ODDS_SHIFT: Final = 11  # the table of probabilities has 32 steps to a bit
ODDS_STEPS: Final = 384  # on each side of even odds
RATE_SHIFT: Final = 5  # odds move by a 32nd of the surprise,
HISTORY_RATE_SHIFT: Final = 6  # and those of a past by a 64th
CLAMP_PERIOD: Final = 1 << 17  # decisions from one clamping of the odds to the next

# A layer's tables share one vec, which takes two registers where seven would take fourteen. The
# shapes are first, and a slot is `odds << PAST_BITS | history`.
AT_PATTERNS: Final = KINDS * CLASSES * CLASSES
AT_HISTORIES: Final = AT_PATTERNS + 2 * KINDS * PATTERNS
AT_SLOTS: Final = AT_HISTORIES + KINDS * PASTS
AT_ZEROS: Final = AT_SLOTS + SLOTS
AT_CLASSES: Final = AT_ZEROS + 2 * ODDS_STEPS
AT_COUNTDOWN: Final = AT_CLASSES + MAX_LENGTH + 1
# Masking an index below AT_SLOTS with this changes nothing. But once it knows the vec's length,
# the C compiler can then prove the index in bounds, and drops the check.
SAFE: Final = 8191


def zero_probabilities() -> list[int]:
    """The logistic function, in about 32 steps to a bit."""
    even = 1 << 30
    odds = even - even // 92
    falling: list[int] = []
    for _ in range(ODDS_STEPS):
        falling.append(odds // ((even + odds) >> 16))
        odds -= odds // 46
    return [ONE - zero for zero in reversed(falling)] + falling


def length_class(length: int) -> int:
    """Exact at first, then four classes to an octave."""
    octave = (length + 4).bit_length() - 3
    return 4 * octave + ((length + 4) >> octave) - 4


def first_odds(kind: int, width: int, distance: int) -> int:
    """Roughly what photographs teach a shape: the odds for the side that holds the prediction."""
    if kind == SIDE:
        odds = (2 * distance + 1) * 10240
    elif kind in (UP, DOWN):
        odds = (width + distance) * 18432 - (3 << 16)
    else:
        odds = min((2 * distance + 1) * min(2 * width + 1, 16) * 640, (4 * width + 1) * 8192)
    return min(odds, MAX_FIRST_ODDS)


def first_tables() -> list[int]:
    tables = [
        first_odds(kind, width, distance)
        for kind in range(KINDS)
        for width in range(CLASSES)
        for distance in range(CLASSES)
    ]
    tables += [0] * (AT_SLOTS - AT_PATTERNS) + [FIRST_PAST] * SLOTS + zero_probabilities()
    return tables + [length_class(length) for length in range(MAX_LENGTH + 1)] + [CLAMP_PERIOD]


FIRST_TABLES: Final = vec[i64](first_tables())


def clamp_odds(tables: vec[i64]) -> None:
    tables[AT_COUNTDOWN] = CLAMP_PERIOD
    for index in range(i64(0), i64(AT_SLOTS)):
        tables[index] = clamp(tables[index], -MAX_ODDS, MAX_ODDS)
    for index in range(i64(AT_SLOTS), i64(AT_ZEROS)):
        odds = clamp(tables[index] >> PAST_BITS, -MAX_ODDS, MAX_ODDS)
        tables[index] = (odds << PAST_BITS) | (tables[index] & (PASTS - 1))


def zone(estimate: i64, width: i64) -> i64:
    """Count how many of `-width`, 0 and `width` an estimate has reached."""
    return 3 + ((estimate + width) >> 63) + (estimate >> 63) + ((estimate - width) >> 63)


def pattern_of(window: Window, place: i64, kind: i64, edge: i64, width: i64) -> i64:
    near = window.near
    offset = window.reference - edge
    fourth = near.d + offset
    if window.follows_a_channel:
        kind += KINDS
        fourth = window.like_the_channel_before(place) - edge
    pattern = kind * 4 + zone(near.a + offset, width)
    pattern = pattern * 4 + zone(near.b + offset, width)
    pattern = pattern * 4 + zone(near.c + offset, width)
    return pattern * 4 + zone(fourth, width)


@final
class Decider:
    """One layer's tables. The model sets `first_slot` for each pass."""

    def __init__(self, coder: Coder, size: i64, base: bool, has_patterns: bool) -> None:
        self.coder: Final = coder
        self.size = size
        self.inverse = (i64(1) << INVERSE_BITS) // size + 1
        self.base = base
        self.has_patterns = has_patterns
        self.tables: Final = FIRST_TABLES[:]
        self.first_slot: i64 = 0
        self.upsets: i64 = 0  # counted so that the C compiler keeps the branch in `find`

    def find(
        self,
        window: Window,
        prediction: i64,
        reach: i64,
        low: i64,
        high: i64,
        cell: i64,
        place: i64,
    ) -> i64:
        """Code a cell from `low` up to `high`, which is left out."""
        tables = self.tables
        assert len(tables) == AT_COUNTDOWN + 1
        size = self.size
        kind: i64 = HALVE
        stride: i64 = 1
        strides: i64 = 0
        threshold: i64 = 0
        if self.base:
            kind = SIDE
            while 4 * stride * size <= window.scale:
                stride *= 2
            threshold = (
                ((prediction + ((stride * size) >> 1)) * self.inverse) >> INVERSE_BITS
            ) & -stride
            threshold = min(max(threshold, stride), (high - 1) & -stride)
        while high - low > 1:
            if (kind & 3) == HALVE:
                kind = ((high - low) & 1) * UNEVEN
                stride = (high - low + 1) >> 1
                threshold = low + stride

            lead = prediction - threshold * size
            flip = lead >> 63  # a shape holds the odds for the prediction's side
            width = min(((stride * size * reach) >> REACH_BITS) & IN_RANGE, MAX_LENGTH)
            distance = min(((((lead ^ flip) - flip) * reach) >> REACH_BITS) & IN_RANGE, MAX_LENGTH)
            shape = (kind * CLASSES + tables[AT_CLASSES + width]) * CLASSES
            shape = (shape + tables[AT_CLASSES + distance]) & SAFE
            slot = self.first_slot + (kind & 3) * KIND_SLOTS + threshold
            slot = AT_SLOTS + (slot & (SLOTS - 1))
            past = tables[slot] & (PASTS - 1)
            history = (AT_HISTORIES + kind * PASTS + past) & SAFE
            odds = (tables[shape] ^ flip) - flip
            odds += (tables[slot] >> PAST_BITS) + tables[history]
            pattern: i64 = 0
            if self.has_patterns:
                pattern = pattern_of(window, place, kind, threshold * size, stride * size)
                pattern += AT_PATTERNS
                odds += tables[pattern & SAFE]
            step = min(max(odds >> ODDS_SHIFT, -ODDS_STEPS), ODDS_STEPS - 1)
            zero = tables[AT_ZEROS + ODDS_STEPS + step]
            answer = self.coder.bit(zero, 1 + ((cell - threshold) >> 63), place, shape)

            surprise = zero - ONE + answer * ONE
            change = (surprise + (1 << (RATE_SHIFT - 1))) >> RATE_SHIFT
            tables[shape] += (change ^ flip) - flip
            if pattern:
                tables[pattern & SAFE] += change
            recent = (2 * past + answer) & (PASTS - 1)
            tables[slot] += (change << PAST_BITS) + recent - past
            tables[history] += (surprise + (1 << (HISTORY_RATE_SHIFT - 1))) >> HISTORY_RATE_SHIFT
            tables[AT_COUNTDOWN] -= 1
            if not tables[AT_COUNTDOWN]:
                clamp_odds(tables)

            # Most answers take the prediction's side. Branching on that lets the processor guess
            # them and run on to the next sample, without waiting for the tables and the coder.
            if (surprise ^ flip) < 0:
                self.upsets += 1
                answer = -flip
            else:
                answer = 1 + flip
            low += (threshold - low) & -answer
            high = threshold + ((high - threshold) & -answer)
            if (kind & 3) != HALVE:
                if strides >= STRIDES_BEFORE_DOUBLING:
                    stride *= 2
                strides += 1
                threshold += (2 * answer - 1) * stride
                passed = kind == UP + answer  # UP had a no, or DOWN a yes
                kind = DOWN - answer
                if passed or high - low <= stride:
                    kind = HALVE
        return low
