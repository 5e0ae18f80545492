"""Estimate a line from lines that are finished (docs/spec/live.md, "Estimates").

No estimate depends on the sample to its left. So a decoder too works out a whole tile at once.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.live.lines import BORDERED, TILE, Tile, block_start

WEIGHT_BITS: Final = 9  # weights are in 512ths
MOST_WEIGHT: Final = 1023  # keeps the weighted sum within 31 bits
MOST_ESTIMATE: Final = (1 << 17) - 1  # estimates are in halves of a value


def sign(value: i32) -> i32:
    return i32(value > 0) - i32(value < 0)


def limited(weight: i32) -> i32:
    return max(min(weight, MOST_WEIGHT), -MOST_WEIGHT)


@final
class LineWeights:
    """How far one colour follows each of its three taps."""

    def __init__(self, side: i32, bend: i32, cross: i32) -> None:
        self.side = side
        self.bend = bend
        self.cross = cross

    def learn(self, votes: "LineWeights") -> None:
        """Take a line's votes, and clear them for the next."""
        self.side = limited(self.side + votes.side)
        self.bend = limited(self.bend + votes.bend)
        self.cross = limited(self.cross + votes.cross)
        votes.side = votes.bend = votes.cross = 0


@final
class Estimator:
    """The taps and estimates of one tile."""

    def __init__(self) -> None:
        self.side = vec[i32]([0] * TILE)
        self.bend = vec[i32]([0] * TILE)
        self.cross = vec[i32]([0] * TILE)
        self.estimates = vec[i32]([0] * TILE)
        self.votes = LineWeights(0, 0, 0)

    def tap_first_line(self, above: Tile, beside: Tile, parity: i64) -> None:
        """`beside` is in the row before, where it flanks the sample diagonally."""
        side = self.side
        north = above.seen
        flank = beside.seen
        assert len(side) == TILE
        assert len(north) == BORDERED
        assert len(flank) == BORDERED
        left = parity & 1
        for index in range(i64(TILE)):
            side[index] = flank[index + left] + flank[index + left + 1] - 2 * north[index + 1]

    def tap_second_line(self, beside: Tile, beside_above: Tile, parity: i64) -> None:
        """`beside` is in this row. It may have another colour, so only its change counts."""
        side = self.side
        flank = beside.seen
        flank_above = beside_above.seen
        assert len(side) == TILE
        assert len(flank) == BORDERED
        assert len(flank_above) == BORDERED
        left = parity & 1
        for index in range(i64(TILE)):
            now = flank[index + left] + flank[index + left + 1]
            side[index] = now - flank_above[index + left] - flank_above[index + left + 1]

    def estimate(self, above: Tile, cross: vec[i32], weights: LineWeights) -> None:
        self.cross = cross
        side = self.side
        bend = self.bend
        estimates = self.estimates
        north = above.seen
        assert len(side) == TILE
        assert len(bend) == TILE
        assert len(cross) == TILE
        assert len(estimates) == TILE
        assert len(north) == BORDERED
        on_side = weights.side
        on_bend = weights.bend
        on_cross = weights.cross
        for index in range(i64(TILE)):
            bent = north[index] + north[index + 2] - 2 * north[index + 1]
            bend[index] = bent
            change = on_side * side[index] + on_bend * bent + on_cross * cross[index]
            # A value stands for the interval up to the next, whose middle is half a value on.
            estimate = 2 * north[index + 1] + 1 + (change >> (WEIGHT_BITS - 1))
            estimates[index] = max(min(estimate, MOST_ESTIMATE), 0)

    def vote(self, tile: Tile, block: i64) -> None:
        """A block's first sample asks each weight to move so as to bring its estimate nearer."""
        index = block_start(block)
        noise_bits = i32(tile.noise_bits(block))
        too_low = 2 * (tile.values[index] >> noise_bits) >= self.estimates[index] >> noise_bits
        direction = 2 * i32(too_low) - 1
        self.votes.side += direction * sign(self.side[index])
        self.votes.bend += direction * sign(self.bend[index])
        self.votes.cross += direction * sign(self.cross[index])
