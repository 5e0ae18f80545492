"""Read a sample's surroundings off the canvas (docs/spec/dense.md, "Scale" and "Prediction")."""

from typing import Final, final

from mypy_extensions import i64

from lecstream.profiles.dense.canvas import ESTIMATE, SIZE_MASK, Canvas
from lecstream.profiles.dense.neighbours import PAIRS, Pair, companion
from lecstream.profiles.dense.predictor import WEIGHT_BITS, Predictor, Quartet

MIN_SCALE: Final = 5  # even a flat area is not trusted further
NO_PAIR: Final = (0, 0, 0, 0)  # a sample less itself


@final
class Ends:
    """Where a pair's two samples are: each in a row, so far right of the sample being coded."""

    def __init__(self, canvas: Canvas, y: i64, pair: Pair) -> None:
        inside = canvas.holds(y + pair[1]) and canvas.holds(y + pair[3])
        right, down, less_right, less_down = pair if inside else NO_PAIR
        self.row: Final = canvas.row(y, down)
        self.right: i64 = right
        self.less_row: Final = canvas.row(y, less_down)
        self.less_right: i64 = less_right

    def tap(self, place: i64) -> i64:
        estimate = self.row[place + self.right] >> ESTIMATE
        return estimate - (self.less_row[place + self.less_right] >> ESTIMATE)


@final
class FourPairs:
    """The first four of `pairs`, and their weights."""

    def __init__(self, canvas: Canvas, y: i64, pairs: list[Pair], quartet: Quartet) -> None:
        self.quartet: Final = quartet
        pairs = pairs + [NO_PAIR] * 4
        self.a: Final = Ends(canvas, y, pairs[0])
        self.b: Final = Ends(canvas, y, pairs[1])
        self.c: Final = Ends(canvas, y, pairs[2])
        self.d: Final = Ends(canvas, y, pairs[3])

    def weigh(self, place: i64) -> i64:
        return self.quartet.weigh(
            self.a.tap(place), self.b.tap(place), self.c.tap(place), self.d.tap(place)
        )


@final
class Window:
    """The neighbours in one pass. `look` moves it to a sample."""

    def __init__(
        self, canvas: Canvas, y: i64, turn: i64, pairs: list[Pair], predictor: Predictor
    ) -> None:
        dx, dy = canvas.layout.dx, canvas.layout.dy
        # The base has nothing to the east or below, so it looks twice as far west and up.
        outward: i64 = -2 if canvas.coarser is None else 1
        self.dx = dx
        self.to_side = outward * dx
        self.row: Final = canvas.row(y)
        self.north_row: Final = canvas.row(y, -dy)
        self.has_north = canvas.holds(y - dy)
        self.far_row: Final = canvas.row(y, outward * dy)
        self.has_far = canvas.holds(y + outward * dy)
        right, down = companion(canvas.layout, turn)
        self.companion_row: Final = canvas.row(y, down)
        self.to_companion: i64 = right if canvas.holds(y + down) else -dx
        self.follows_a_channel = turn > 0
        self.pairs: i64 = len(pairs)
        self.near: Final = predictor.near
        self.far: Final = predictor.far
        self.first_pairs: Final = FourPairs(canvas, y, pairs, predictor.first_pairs)
        self.last_pairs: Final = FourPairs(canvas, y, pairs[4:], predictor.last_pairs)
        self.scale: i64 = 0
        self.reference: i64 = 0

    def like_the_channel_before(self, place: i64) -> i64:
        """Guess that this channel has changed since the last pixel just as that one has."""
        change = (self.row[place - 1] >> ESTIMATE) - (self.row[place - 1 - self.dx] >> ESTIMATE)
        return (self.row[place - self.dx] >> ESTIMATE) + change

    def look(self, place: i64) -> i64:
        """Set the scale and the predictor's taps, and return the prediction, unclamped."""
        left, right = place - self.dx, place + self.dx
        west = self.row[left]
        side = self.row[place + self.to_side]
        if self.has_north:
            north_west, north = self.north_row[left], self.north_row[place]
            north_east = self.north_row[right]
        else:
            north_west = north = north_east = west
        misses = 7 * (west + north) + 3 * side + 4 * (north_west + north_east)
        misses += 4 * self.companion_row[place + self.to_companion]
        reference = ((west >> ESTIMATE) + (north >> ESTIMATE)) >> 1
        self.reference = reference
        total = self.near.weigh(
            (west >> ESTIMATE) - reference,
            (north >> ESTIMATE) - reference,
            (north_west >> ESTIMATE) - reference,
            (north_east >> ESTIMATE) - reference,
        )
        if self.has_far:
            far_west, far, far_east = self.far_row[left], self.far_row[place], self.far_row[right]
        else:
            far_west = far = far_east = west
        self.scale = (((misses + 3 * far) & SIZE_MASK) >> 5) + MIN_SCALE
        total += self.far.weigh(
            (side >> ESTIMATE) - reference,
            (far >> ESTIMATE) - reference,
            (far_west >> ESTIMATE) - reference,
            (far_east >> ESTIMATE) - reference,
        )
        if self.pairs:
            total += self.first_pairs.weigh(place)
            if self.pairs == PAIRS:
                total += self.last_pairs.weigh(place)
        return reference + ((total + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS)
