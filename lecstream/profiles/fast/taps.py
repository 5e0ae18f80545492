"""What base and refinement layers share: a tile's neighbourhood, the cross tap, and the weights."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.fast.tiles import FIRST, SIZE, TILE, new_tile

CELL: Final = 256  # one cell, in the unit of estimates and errors
RAW_SCALE: Final = 255  # what raw samples leave: the most that a refinement looks at
LESSON_PERIOD: Final = 2  # one block in so many teaches the weights, which is cheap and enough
WEIGHT_STEP: Final = 10  # of 4096: small, since only signs steer it
MAX_WEIGHT: Final = 8191  # below 2 in size, so that an estimate fits an i32


def nudged(weight: i32, direction: i32, tap: i32) -> i32:
    """Sign-sign LMS: it needs no normalising, so no division."""
    moved = weight + direction * (i32(tap > 0) - i32(tap < 0))
    return max(min(moved, MAX_WEIGHT), -MAX_WEIGHT)


@final
class Weights:
    """The spec's `w[0..3]`, for one colour in one layer."""

    def __init__(self, first: i32, second: i32, third: i32, cross: i32) -> None:
        self.first = first
        self.second = second
        self.third = third
        self.cross = cross

    def learn(self, error: i32, first: i32, second: i32, third: i32, cross: i32) -> None:
        """learn(), given the error and `tap[0..3]`."""
        direction = WEIGHT_STEP * (i32(error > 0) - i32(error < 0))
        self.first = nudged(self.first, direction, first)
        self.second = nudged(self.second, direction, second)
        self.third = nudged(self.third, direction, third)
        self.cross = nudged(self.cross, direction, cross)


@final
class TileView:
    """The tile being coded, and what it is predicted from. The model sets it up for each."""

    def __init__(self, weights: Weights) -> None:
        self.count: i64 = 0  # of cells
        self.number: i64 = 0  # of the tile in its line
        self.origin: i64 = 0  # its first cell's place, for traces
        self.y: i64 = 0
        self.topmost = True  # there is no row above, and `weights` are fixed
        self.weights = weights
        self.cross = new_tile(0)  # each cell's cross tap, but for `cross_on_pair` times W + N
        self.cross_on_pair: i32 = 0
        self.cells = self.cross
        self.above = self.cross
        self.coarse = self.cross
        self.coarse_below = self.cross


def clear(cross: vec[i32]) -> None:
    assert len(cross) == SIZE
    for index in range(FIRST, i64(FIRST + TILE)):
        cross[index] = 0


def diagonal_greens(view: TileView, greens: vec[i32], offset: i64) -> None:
    """A mosaic's green: how the two greens diagonally above differ from W and N."""
    cross = view.cross
    assert len(cross) == SIZE
    assert len(greens) == SIZE
    offset &= 1
    for index in range(FIRST, FIRST + min(view.count, TILE)):
        cross[index] = 2 * (greens[index + offset - 1] + greens[index + offset])


def flanking_greens(view: TileView, greens: vec[i32], above: vec[i32], offset: i64) -> None:
    """A mosaic's red or blue: how the greens on either side differ from their own W and N."""
    cross = view.cross
    assert len(cross) == SIZE
    assert len(greens) == SIZE
    assert len(above) == SIZE
    offset &= 1
    for index in range(FIRST, FIRST + min(view.count, TILE)):
        right = index + offset
        flanks = 2 * greens[right] + greens[right - 1] - greens[right - 2]
        cross[index] = flanks - above[right - 1] - above[right]


def add_base_detail(cross: vec[i32], cells: vec[i32], above: vec[i32]) -> None:
    """How another channel stands out from its neighbours, in eighths of a cell."""
    assert len(cross) == SIZE
    assert len(cells) == SIZE
    assert len(above) == SIZE
    for index in range(FIRST, i64(FIRST + TILE)):
        pair = cells[index - 1] + above[index]
        cross[index] += 8 * cells[index] - 3 * pair - 2 * above[index + 1]


def add_own_detail(cross: vec[i32], cells: vec[i32], level: i32) -> None:
    """In a refinement: another channel's own cell and its W, from middles if `level` is not 1."""
    assert len(cross) == SIZE
    assert len(cells) == SIZE
    for index in range(FIRST, i64(FIRST + TILE)):
        cross[index] += level * (8 * cells[index] - 2 * cells[index - 1]) + 3 * (level - 1)


def take_surroundings(
    cross: vec[i32], above: vec[i32], coarse: vec[i32], coarse_below: vec[i32], level: i32
) -> None:
    """And the rest of that channel's detail: its N, E and S."""
    assert len(cross) == SIZE
    assert len(above) == SIZE
    assert len(coarse) == SIZE
    assert len(coarse_below) == SIZE
    for index in range(FIRST, i64(FIRST + TILE)):
        onward = level * (coarse[index + 1] + coarse_below[index]) + level - 1
        cross[index] -= 2 * (above[index] + onward)


def quarter(cross: vec[i32]) -> None:
    assert len(cross) == SIZE
    for index in range(FIRST, i64(FIRST + TILE)):
        cross[index] = (cross[index] + 2) >> 2
