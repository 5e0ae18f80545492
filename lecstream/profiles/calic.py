"""CALIC (Wu and Memon, 1997), the base layer of profile `celik` (docs/spec/celik.md).

Predictions and their errors are in sixteenths of a cell, in which every case of GAP is exact.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.counts import INDEX_MASK, CountedSymbols
from lecstream.profiles.levels import Plane

# The edges, energies and alphabets are those that Wu and Memon published for CALIC.
SHARP_EDGE: Final = 80
EDGE: Final = 32
WEAK_EDGE: Final = 8
ENERGY_THRESHOLDS: Final = (5, 15, 25, 42, 60, 85, 140)
MAX_ENERGY: Final = 140  # all above it share its class
ALPHABETS: Final = (18, 26, 34, 50, 66, 82, 114, 256)  # by energy class; the last symbol escapes
CLASSES: Final = 8  # of energy
BIAS_CONTEXTS: Final = 1024  # 8 bits of texture and 2 of energy
BIAS_BITS: Final = 7  # a context's sum stands for its last 128 errors

BINARY_CONTEXTS: Final = 32  # numbered after the energy classes
# In binary mode: the symbols for a sample that equals W or neither of the two values, and for none.
IS_WEST: Final = 0
IS_NEITHER: Final = 2
NO_MATCH: Final = -1

NATIVE_BITS: Final = 8  # the depth that the thresholds and alphabets were made for
MEAN_ERROR_BITS: Final = 3  # deeper cells are scaled down until their mean error fits in these


def table_sizes() -> list[int]:
    return [*ALPHABETS] + [IS_NEITHER + 1] * BINARY_CONTEXTS


def magnitude(value: i64) -> i64:
    return -value if value < 0 else value


def lesser(value: i64, limit: i64) -> i64:
    """`min`, without its branch."""
    return limit + ((value - limit) & ((value - limit) >> 63))


def is_below(value: i64, limit: i64) -> i64:
    """Compare without a branch: texture bits are close to random."""
    return ((value - limit) >> 63) & 1


def mirror(value: i64, top: i64, flip: i64) -> i64:
    """Return `top - value` where `flip` is all ones, and `value` where it is zero."""
    return value + ((top - 2 * value) & flip)


def quantiser(thresholds: list[int]) -> vec[i32]:
    """Tabulate how many thresholds each value reaches, up to the last of them."""
    classes = vec[i32]([0] * (thresholds[-1] + 1))
    for threshold in thresholds:
        for value in range(threshold, len(classes)):
            classes[value] += 1
    return classes


def fold(cell: i64, predicted: i64, top: i64) -> i64:
    """Rank an error in the order 0, +1, -1, +2, ..., leaving out those beyond 0 and `top`."""
    error = cell - predicted
    size = magnitude(error)
    room = lesser(predicted, top - predicted)
    return 2 * size - is_below(0, error) if size <= room else room + size


def unfold(rank: i64, predicted: i64, top: i64) -> i64:
    room = lesser(predicted, top - predicted)
    if rank > 2 * room:
        return rank if room == predicted else top - rank
    return predicted - ((rank >> 1) ^ -(rank & 1))


def remember(total: i64, error: i64) -> i32:
    """Add an error to a context's sum, in place of its mean, which is `total >> BIAS_BITS`."""
    return i32(total + error - (total >> BIAS_BITS))


@final
class Calic:
    """Codes a plane row by row, one channel after another. The channels share all tables."""

    def __init__(self, plane: Plane, dy: i64, coder: Coder) -> None:
        self.plane = plane
        self.dy = dy
        self.coder = coder
        self.classes = quantiser(list(ENERGY_THRESHOLDS))
        self.alphabets = vec[i32]([i32(size) for size in ALPHABETS])
        self.symbols = CountedSymbols(table_sizes(), coder)
        self.sums = vec[i32]([0] * BIAS_CONTEXTS)
        self.max_scale: i64 = max(plane.bits - NATIVE_BITS, i64(0))
        self.scale = self.max_scale >> 1
        self.error_sum: i64 = 0  # over the row's samples in continuous mode
        self.error_count: i64 = 0

    def code_row(self, y: i64) -> None:
        self.error_sum = self.error_count = 0
        for channel in range(self.plane.dx):
            self._code_channel(y, self.plane.first + channel)
        if self.error_count:
            self.scale = 0
            while (
                self.scale < self.max_scale
                and self.error_sum >> self.scale >= self.error_count << MEAN_ERROR_BITS
            ):
                self.scale += 1

    def _code_channel(self, y: i64, place: i64) -> None:
        plane = self.plane
        dx = plane.dx
        top = plane.top
        scale = self.scale
        sums = self.sums
        classes = self.classes
        first_row = y < self.dy
        row = plane.row(y)
        above = row if first_row else plane.row(y - self.dy)
        far_above = above if y < 2 * self.dy else plane.row(y - 2 * self.dy)
        west: i64 = (top + 1) >> 1 if first_row else i64(above[place])
        west_west = north_west = north = north_east = west
        north_north_east = i64(far_above[place])
        west_error: i64 = 0
        while place < plane.end:
            place &= INDEX_MASK
            following = (place + dx) & INDEX_MASK
            cell: i64 = NO_MATCH
            if first_row:
                north_west = north = north_east = north_north = north_north_east = west
            else:
                north_west = north
                north = north_east
                north_east = i64(above[following])
                north_north = north_north_east
                north_north_east = i64(far_above[following])
                # Two values at most: each neighbour that is not W differs from it by the same
                # bits, which are then all that `other` has changed.
                changed = (
                    (north ^ west)
                    | (north_west ^ west)
                    | (north_east ^ west)
                    | (west_west ^ west)
                    | (north_north ^ west)
                )
                other = west ^ changed
                if not (
                    ((north ^ west) * (north ^ other))
                    | ((north_west ^ west) * (north_west ^ other))
                    | ((north_east ^ west) * (north_east ^ other))
                    | ((west_west ^ west) * (west_west ^ other))
                    | ((north_north ^ west) * (north_north ^ other))
                ):
                    pattern = (
                        i64(north == west)
                        | (i64(north_west == west) << 1)
                        | (i64(north_east == west) << 2)
                        | (i64(west_west == west) << 3)
                        | (i64(north_north == west) << 4)
                    )
                    cell = self._code_binary(i64(row[place]), west, other, pattern, place)
            if cell != NO_MATCH:
                west_error = 0
            else:
                horizontal = (
                    magnitude(west - west_west)
                    + magnitude(north - north_west)
                    + magnitude(north - north_east)
                )
                vertical = (
                    magnitude(west - north_west)
                    + magnitude(north - north_north)
                    + magnitude(north_east - north_north_east)
                )
                smooth = 8 * (west + north) + 4 * (north_east - north_west)
                sideways = (
                    horizontal - vertical
                ) >> 63  # all ones where the edge runs along the row
                along = 16 * (north + ((west - north) & sideways))
                edge = (((horizontal - vertical) ^ sideways) - sideways) >> scale
                quarters = (
                    is_below(WEAK_EDGE, edge)
                    + is_below(EDGE, edge)
                    + 2 * is_below(SHARP_EDGE, edge)
                )
                gap = smooth + (((along - smooth) * quarters) >> 2)

                energy = (horizontal + vertical + 2 * west_error) >> scale
                energy_class = i64(classes[lesser(energy, MAX_ENERGY)])
                ceiling = (gap + 15) >> 4  # a whole number is below `gap` if it is below this
                context = INDEX_MASK & (
                    is_below(north, ceiling)
                    + 2 * is_below(west, ceiling)
                    + 4 * is_below(north_west, ceiling)
                    + 8 * is_below(north_east, ceiling)
                    + 16 * is_below(north_north, ceiling)
                    + 32 * is_below(west_west, ceiling)
                    + 64 * is_below(2 * north - north_north, ceiling)
                    + 128 * is_below(2 * west - west_west, ceiling)
                    + 256 * (energy_class >> 1)
                )
                total = i64(sums[context])
                predicted = min(max((gap + (total >> BIAS_BITS) + 8) >> 4, 0), top)
                flip = total >> 63
                cell = self._code_error(i64(row[place]), predicted, flip, energy_class, place)
                sums[context] = remember(total, 16 * cell - gap)
                sign = (cell - predicted) >> 63  # gcc turns `magnitude` into a branch here
                west_error = ((cell - predicted) ^ sign) - sign
                self.error_sum += west_error
                self.error_count += 1
            row[place] = i32(cell)
            west_west = west
            west = cell
            place = following

    def _code_binary(self, cell: i64, west: i64, other: i64, pattern: i64, place: i64) -> i64:
        """Return the cell if it is one of the two values around it, else NO_MATCH."""
        symbol = i64(cell != west) << i64(cell != other)  # 1 stands for `other`
        symbol = self.symbols.code(CLASSES + pattern, symbol, place)
        if symbol == IS_WEST:
            return west
        if symbol == IS_NEITHER:
            return NO_MATCH
        if other == west:
            self.coder.refuse()
        return other

    def _code_error(self, cell: i64, predicted: i64, flip: i64, table: i64, place: i64) -> i64:
        """Mirroring the whole range is what flips the error's sign."""
        top = self.plane.top
        predicted = mirror(predicted, top, flip)
        rank = i64(0) if self.coder.decoding else fold(mirror(cell, top, flip), predicted, top)
        escape = i64(self.alphabets[table]) - 1
        high = self.symbols.code(table, min(rank >> self.scale, escape), place)
        rank = self._code_rest(rank, high, table, place) if high == escape or self.scale else high
        if not self.coder.decoding:
            return cell
        if rank > top:
            self.coder.refuse()
            return 0
        return mirror(unfold(rank, predicted, top), top, flip)

    def _code_rest(self, rank: i64, high: i64, table: i64, place: i64) -> i64:
        """Follow an escape into the next table, then send the low bits, or all of them, raw."""
        scale = self.scale
        passed = i64(self.alphabets[table]) - 1
        if high == passed and table + 1 < CLASSES:
            escape = i64(self.alphabets[table + 1]) - 1
            high += self.symbols.code(table + 1, min((rank >> scale) - passed, escape), place)
            passed += escape
        if high < passed:
            return (high << scale) | self.coder.number(scale, rank & ((1 << scale) - 1), place)
        rank = self.coder.number(self.plane.bits, rank, place)
        if rank >> scale < passed:
            self.coder.refuse()
        return rank
