"""The base layer of `fast` (docs/spec/fast.md, "Base layer")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.histogram import TABLE, code_symbol, new_table
from lecstream.profiles.fast.taps import LESSON_PERIOD, View
from lecstream.profiles.fast.tiles import BLOCK, BLOCKS, FIRST, SCALES, SIZE, TILE, new_tile
from lecstream.profiles.levels import bit_length

CLASSES: Final = 13
ESCAPE: Final = 15  # the last symbol
OPENING_SCALE: Final = 32
FIRST_RAW_SCALE: Final = 48  # below it, `classify` gives no raw bits
TABLED_SCALES: Final = 256
MAX_SCALE: Final = 0xFFFF


def classify(scale: i64) -> i64:
    """Return twice a scale's class, plus 256 times the number of low bits to send raw."""
    scale = min(scale, MAX_SCALE)
    size = bit_length(scale)
    if size < 2:
        return 2 * scale
    half_octaves = 2 * size - 2 + (scale >> size - 2 & 1)
    if half_octaves < CLASSES - 2:
        return 2 * half_octaves
    raw_bits = (half_octaves - (CLASSES - 4)) >> 1
    return 2 * (half_octaves - 2 * (raw_bits - 1)) + 256 * raw_bits


def first_slope(scale_class: int) -> int:
    return 4 if scale_class < 7 else 2 if scale_class < 9 else 1


def cell_of(rank: i64, shortfall: i64) -> i64:
    """Undo a ranking by distance. Cells lie two half cells apart, so parity tells the side."""
    halves = shortfall >> 7
    return ((rank ^ -((rank ^ halves) & 1)) - halves) >> 1


@final
class BaseLayer:
    def __init__(self, coder: Coder, top: i64) -> None:
        self.top = top
        self.bits = bit_length(top)
        self.coder = coder
        self.table = new_table([first_slope(context // 2) for context in range(2 * CLASSES)])
        self.classes = vec[i32]([i32(classify(scale)) for scale in range(i64(TABLED_SCALES))])
        self.shortfalls = new_tile(0)  # each cell's error were it 0, in 256ths, without W's part
        self.floors = new_tile(0)  # the part of each cell's scale that comes from above
        self.on_west: i64 = 0
        self.recent: i64 = 0  # a running mean of the error

    def code(self, view: View, edge_weight: i32) -> None:
        cells = view.cells
        if view.number == 0:
            cells[FIRST - 1] = view.above[FIRST]
            self.recent = i64(OPENING_SCALE) if view.topmost else i64(view.above[SCALES])
        self._predict(view, edge_weight)
        if self.coder.decoding:
            self._walk(view, True)
        else:
            self._walk(view, False)
        if not view.topmost:
            self._learn(view)

    def _predict(self, view: View, edge_weight: i32) -> None:
        """Work out, for the whole tile at once, all that does not depend on W."""
        above = view.above
        cross = view.cross
        shortfalls = self.shortfalls
        floors = self.floors
        assert len(above) == SIZE
        assert len(cross) == SIZE
        assert len(shortfalls) == SIZE
        assert len(floors) == SIZE
        # The taps are differences from W + N. Multiplied out, no cell need form them.
        weights = view.weights
        on_north_west = weights.second >> 4
        on_north_east = weights.third >> 4
        on_cross = weights.cross >> 5
        on_pair = 128 - on_north_west - on_north_east + on_cross * view.cross_on_pair
        on_north = on_pair - (weights.first >> 4)
        self.on_west = i64(on_pair + (weights.first >> 4))
        for index in range(FIRST, FIRST + min(view.count, TILE)):
            north = above[index]
            corners = on_north_west * above[index - 1] + on_north_east * above[index + 1]
            shortfalls[index] = -(on_north * north + 2 * corners + on_cross * cross[index])
            left = north - above[index - 1]
            right = north - above[index + 1]
            floors[index] = edge_weight * (max(left, -left) + max(right, -right))

    def _walk(self, view: View, decoding: bool) -> None:
        coder = self.coder
        table = self.table
        classes = self.classes
        cells = view.cells
        above = view.above
        shortfalls = self.shortfalls
        floors = self.floors
        assert len(cells) == SIZE
        assert len(above) == SIZE
        assert len(shortfalls) == SIZE
        assert len(floors) == SIZE
        assert len(classes) == TABLED_SCALES
        assert len(table) == TABLE
        origin = view.origin
        top = self.top
        on_west = self.on_west
        recent = self.recent
        cell = i64(cells[FIRST - 1])
        for block in range(min((view.count + BLOCK - 1) >> 4, BLOCKS)):
            over = i64(above[SCALES + block]) >> 1
            errors: i64 = 0
            start = FIRST + BLOCK * block
            for index in range(start, min(start + BLOCK, FIRST + min(view.count, TILE))):
                shortfall = i64(shortfalls[index]) - on_west * cell
                scale = (recent >> 1) + over + i64(floors[index])
                lean = (shortfall + 64) >> 7 & 1  # 1 nearer a cell's edge than its middle
                rank: i64 = 0
                if not decoding:
                    # A cell's distance from the estimate, in half cells, is its rank by nearness.
                    cell = i64(cells[index])
                    error = (cell << 8) + shortfall
                    rank = (error ^ error >> 63) >> 7
                if scale >= FIRST_RAW_SCALE or rank >= ESCAPE:
                    cell = self._walk_far(
                        scale, lean, shortfall, cell, rank, origin + index, decoding
                    )
                else:
                    context = i64(classes[scale & 0xFF]) + lean
                    rank = code_symbol(coder, decoding, table, context, rank, origin + index)
                    if decoding:
                        cell = cell_of(rank, shortfall)
                        if rank == ESCAPE:
                            cell = coder.number(self.bits, 0, origin + index)
                if decoding:
                    if (cell | top - cell) < 0:
                        coder.refuse()
                        cell = 0
                    cells[index] = i32(cell)
                error = (cell << 8) + shortfall
                miss = (error ^ error >> 63) >> 4
                errors += miss
                recent = (recent + miss) >> 1
            cells[SCALES + block] = i32(min(errors >> 4, MAX_SCALE))
        self.recent = recent

    def _walk_far(
        self,
        scale: i64,
        lean: i64,
        shortfall: i64,
        cell: i64,
        rank: i64,
        place: i64,
        decoding: bool,
    ) -> i64:
        """Code a cell the whole way: with raw low bits, or by escape. `_walk` has the short way."""
        coder = self.coder
        table = self.table
        assert len(table) == TABLE
        entry = classify(scale) if scale >> 8 else i64(self.classes[scale])
        raw_bits = entry >> 8 & 15
        symbol = min(rank >> raw_bits, ESCAPE)
        symbol = code_symbol(coder, decoding, table, (entry & 0xFF) + lean, symbol, place)
        if symbol == ESCAPE:
            return coder.number(self.bits, cell, place)
        rank = symbol << raw_bits | coder.number(raw_bits, rank & (1 << raw_bits) - 1, place)
        return cell_of(rank, shortfall)

    def _learn(self, view: View) -> None:
        cells = view.cells
        above = view.above
        start: i64 = 0
        while start < view.count:
            index = FIRST + min(start + BLOCK, view.count) - 1
            west = cells[index - 1]
            pair = west + above[index]
            view.weights.learn(
                (cells[index] << 8) + self.shortfalls[index] - i32(self.on_west) * west,
                west - above[index],
                2 * above[index - 1] - pair,
                2 * above[index + 1] - pair,
                view.cross[index] + view.cross_on_pair * pair,
            )
            start += LESSON_PERIOD * BLOCK
