"""Profile `celik`: the level-embedded coder of Celik, Sharma and Tekalp (docs/spec/celik.md)."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.counts import INDEX_MASK, CountedSymbols, table_bytes
from lecstream.entropy.layer_coder import ONE
from lecstream.profiles.calic import (
    BIAS_BITS,
    BIAS_CONTEXTS,
    CLASSES,
    NATIVE_BITS,
    Calic,
    is_below,
    lesser,
    mirror,
    quantiser,
    remember,
    table_sizes,
)
from lecstream.profiles.levels import BORDER, Layout, LevelModel, Plane, bit_length

ACTIVITY_THRESHOLDS: Final = (1, 2, 3, 4, 6, 10, 15)  # the paper's, of the mean deviation
MAX_DEVIATION: Final = 15  # all above it share its class
TEXTURES: Final = 16  # a bit for each of the nearest four neighbours
MODELLED_BITS: Final = 4  # of a residual, the high bits that are modelled; the rest go raw
RATE_BITS: Final = 8  # where L is 2, a probability forgets at 1/256, and keeps 8 fraction bits
LEAST_ZERO: Final = 16 << RATE_BITS  # in 65536ths, so that no bit costs over 12
ZERO_RANGE: Final = 65504 << RATE_BITS  # which leaves the same margin at the top


def raw_bits(level: i64) -> i64:
    return max(bit_length(level - 1) - MODELLED_BITS, 0)


def alphabet(level: i64) -> i64:
    return ((level - 1) >> raw_bits(level)) + 1


def thetas(level: i64) -> i64:
    """Count the places of a prediction: outside the interval, or in its lower half."""
    return ((level - 1) >> 1 >> raw_bits(level)) + 2


def midpoints(coarse: vec[i32], level: i64) -> vec[i32]:
    """Turn a row of the layer before into this layer's cells, as well as they are known."""
    return vec[i32]([i32(i64(cell) * level + (level >> 1)) for cell in coarse])


def operations(layout: Layout, layer: int) -> int:
    level = layout.levels[layer]
    if layer:
        return 1 + ((raw_bits(level) + 7) >> 3)
    return 4 if bit_length(level - 1) <= NATIVE_BITS else 5


def state_bytes(layout: Layout, decoding: bool) -> int:
    lag = layout.dy * (len(layout.levels) - 1 if decoding else 1)
    total = 2 * (layout.row_samples + 2 * BORDER * layout.dx) * (lag + 2 * layout.dy + 1)
    total += 4 * BIAS_CONTEXTS + sum(table_bytes(size) for size in table_sizes())
    for level in layout.levels[1:]:
        table = 4 if level == 2 else table_bytes(alphabet(level))
        total += CLASSES * (4 * TEXTURES + thetas(level) * table)
    return total


@final
class Enhancement:
    """Codes one layer's residuals, one channel after another. The channels share all tables."""

    def __init__(self, plane: Plane, coarse: Plane, coder: Coder) -> None:
        self.plane = plane
        self.coarse = coarse
        self.coder = coder
        self.raw_bits = raw_bits(plane.level)
        self.thetas = thetas(plane.level)
        self.activities = quantiser(list(ACTIVITY_THRESHOLDS))
        self.sums = vec[i32]([0] * (CLASSES * TEXTURES))
        contexts = CLASSES * self.thetas
        self.zeros = vec[i32]([(ONE // 2) << RATE_BITS] * contexts)
        self.symbols = CountedSymbols([int(alphabet(plane.level))] * contexts, coder)

    def code_channel(self, y: i64, y_above: i64, y_below: i64, first: i64) -> None:
        """In a strip's first and last rows, `y_above` or `y_below` is `y` itself."""
        plane = self.plane
        coder = self.coder
        sums = self.sums
        zeros = self.zeros
        activities = self.activities
        assert len(activities) == MAX_DEVIATION + 1
        dx = plane.dx
        row = plane.row(y)
        beside = self.coarse.row(y)
        below = self.coarse.row(y_below)
        above = midpoints(beside, plane.level) if y_above == y else plane.row(y_above)
        # Neighbours are in quarters of a cell, as their mean is.
        gain = 4 * plane.level
        half = 4 * (plane.level >> 1)
        west = north = north_east = 4 * i64(above[first])
        east = i64(beside[first]) * gain + half
        south = south_east = i64(below[first]) * gain + half
        place = first & INDEX_MASK
        end = plane.end
        shift = (5 + self.raw_bits) & 31  # to the mean of eight, in cells or groups of them
        while place < end:
            following = (place + dx) & INDEX_MASK
            lowest = (east - half) >> 2
            north_west = north
            north = north_east
            north_east = 4 * i64(above[following])
            east = i64(beside[following]) * gain + half
            south_west = south
            south = south_east
            south_east = i64(below[following]) * gain + half

            mean = (west + north + east + south) >> 2
            deviation = (
                (mean - north_west if mean > north_west else north_west - mean)
                + (mean - north_east if mean > north_east else north_east - mean)
                + (mean - south_west if mean > south_west else south_west - mean)
                + (mean - south_east if mean > south_east else south_east - mean)
            )
            # The nearest four lie as far above their mean as below it, so one side is enough.
            over = (mean - west) >> 63
            excess = (mean - west) & over
            texture = -over
            over = (mean - north) >> 63
            excess += (mean - north) & over
            texture = 2 * texture - over
            over = (mean - east) >> 63
            excess += (mean - east) & over
            texture = 2 * texture - over
            over = (mean - south) >> 63
            excess += (mean - south) & over
            texture = 2 * texture - over
            deviation = (deviation - 2 * excess) >> shift
            activity = i64(activities[lesser(deviation, MAX_DEVIATION) & MAX_DEVIATION])
            context = TEXTURES * activity + texture
            total = i64(sums[context])
            peak = ((4 * mean + (total >> BIAS_BITS) + 8) >> 4) - lowest
            cell = i64(row[place])
            if gain == 8:  # L is 2
                flip = is_below(0, peak)
                table = 2 * activity + i64(peak >> 1 == 0)
                zero = i64(zeros[table])
                bit = coder.bit(zero >> RATE_BITS, (cell & 1) ^ flip, place, table)
                target = LEAST_ZERO + (ZERO_RANGE & (bit - 1))
                zeros[table] = i32(zero + ((target - zero) >> RATE_BITS))
                cell = lowest | (bit ^ flip)
            else:
                cell = lowest + self._code_residual(cell - lowest, peak, activity, place)
            row[place] = i32(cell)
            west = 4 * cell
            sums[context] = remember(total, 4 * (west - mean))
            place = following

    def _code_residual(self, residual: i64, peak: i64, activity: i64, place: i64) -> i64:
        """Mirror the interval where the predicted residual, `peak`, is in its upper half."""
        shift = self.raw_bits
        last = self.plane.level - 1
        flip = (last - 2 * peak) >> 63
        theta = max((mirror(peak, last, flip) >> shift) + 1, 0)
        residual = mirror(residual, last, flip)
        high = self.symbols.code(activity * self.thetas + theta, residual >> shift, place)
        residual = (high << shift) | self.coder.number(shift, residual & ((1 << shift) - 1), place)
        if residual > last:
            self.coder.refuse()
            return 0
        return mirror(residual, last, flip)


@final
class Celik(LevelModel):
    def __init__(self, layout: Layout, rows: int, coders: list[Coder]) -> None:
        super().__init__(layout, rows, coders, layout.dy, 2 * layout.dy, False)
        self.base = Calic(self.planes[0], layout.dy, coders[0])
        self.enhancements = [
            Enhancement(self.planes[layer], self.planes[layer - 1], coders[layer])
            for layer in range(1, len(coders))
        ]

    def base_row(self, y: i64) -> None:
        self.base.code_row(y)

    def refine_row(self, layer: i64, y: i64) -> None:
        dy = self.layout.dy
        y_above = y - dy if y >= dy else y
        y_below = y + dy if y + dy < self.rows else y
        plane = self.planes[layer]
        for channel in range(plane.dx):
            self.enhancements[layer - 1].code_channel(y, y_above, y_below, plane.first + channel)
