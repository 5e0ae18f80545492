"""The base layer of `fast` (docs/spec/fast.md, "Base layer")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.histogram import TABLE, code_symbol, new_table
from lecstream.profiles.fast.taps import CELL, LESSON_PERIOD, TileView
from lecstream.profiles.fast.tiles import BLOCK, FIRST, SCALES, SIZE, TILE, TILE_BLOCKS, new_tile
from lecstream.profiles.levels import bit_length

CLASSES: Final = 13  # of scale
ESCAPE: Final = 15  # the last symbol
TOPMOST_RECENT: Final = 32  # a guess at the error where there is no row above: two cells
FIRST_RAW_CLASS: Final = 11  # from here on, ranks would outgrow the symbols
FIRST_RAW_ACTIVITY: Final = 48  # the least in that class
TABLED_ACTIVITIES: Final = 256  # for so many, `classify` is looked up
U16_MAX: Final = 0xFFFF  # a port keeps a scale in 16 bits


def classify(activity: i64) -> i64:
    """Return `2 * scale_class + 256 * raw_bits`, so that one look-up gives both."""
    activity = min(activity, U16_MAX)
    size = bit_length(activity)
    if size < 2:
        return 2 * activity
    half_octaves = 2 * size - 2 + ((activity >> (size - 2)) & 1)
    if half_octaves < FIRST_RAW_CLASS:
        return 2 * half_octaves
    raw_bits = (half_octaves - (FIRST_RAW_CLASS - 2)) >> 1
    return 2 * (half_octaves - 2 * (raw_bits - 1)) + 256 * raw_bits


def first_slope(scale_class: int) -> int:
    """The first counts fall off more gently in busier classes."""
    if scale_class <= 6:
        return 4
    return 2 if scale_class <= 8 else 1


def fold(error: i64) -> i64:
    return error ^ (error >> 63)


def cell_of(rank: i64, estimate: i64) -> i64:
    """Undo a ranking by distance. Cells lie two half cells apart, so parity tells the side."""
    halves = (-estimate) >> 7
    other_side = -((rank ^ halves) & 1)  # a mask, which turns `rank` into `-rank - 1`
    return ((rank ^ other_side) - halves) >> 1


@final
class BaseLayer:
    def __init__(self, coder: Coder, top: i64) -> None:
        self.top = top
        self.bits = bit_length(top)
        self.coder = coder
        self.table = new_table([first_slope(context // 2) for context in range(2 * CLASSES)])
        self.classes = vec[i32]([i32(classify(each)) for each in range(i64(TABLED_ACTIVITIES))])
        self.partials = new_tile(0)  # each cell's estimate, were W 0
        self.textures = new_tile(0)  # the part of each cell's activity that comes from above
        self.on_west: i64 = 0
        self.recent: i64 = 0  # a running mean of the error

    def code(self, view: TileView, texture_weight: i32) -> None:
        cells = view.cells
        if view.number == 0:
            cells[FIRST - 1] = view.above[FIRST]
            self.recent = i64(TOPMOST_RECENT) if view.topmost else i64(view.above[SCALES])
        self._predict(view, texture_weight)
        if self.coder.decoding:
            self._walk(view, True)
        else:
            self._walk(view, False)
        if not view.topmost:
            self._learn(view)

    def _predict(self, view: TileView, texture_weight: i32) -> None:
        """Work out, for the whole tile at once, all that does not depend on W."""
        above = view.above
        cross = view.cross
        partials = self.partials
        textures = self.textures
        assert len(above) == SIZE
        assert len(cross) == SIZE
        assert len(partials) == SIZE
        assert len(textures) == SIZE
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
            partials[index] = on_north * north + 2 * corners + on_cross * cross[index]
            left = north - above[index - 1]
            right = north - above[index + 1]
            textures[index] = texture_weight * (max(left, -left) + max(right, -right))

    def _walk(self, view: TileView, decoding: bool) -> None:
        """The spec's loop over blocks and samples. `cell` is W until it becomes X."""
        coder = self.coder
        table = self.table
        classes = self.classes
        cells = view.cells
        above = view.above
        partials = self.partials
        textures = self.textures
        assert len(cells) == SIZE
        assert len(above) == SIZE
        assert len(partials) == SIZE
        assert len(textures) == SIZE
        assert len(classes) == TABLED_ACTIVITIES
        assert len(table) == TABLE
        origin = view.origin
        top = self.top
        on_west = self.on_west
        recent = self.recent
        cell = i64(cells[FIRST - 1])
        for block in range(min((view.count + BLOCK - 1) >> 4, TILE_BLOCKS)):
            half_over = i64(above[SCALES + block]) >> 1
            misses: i64 = 0
            start = FIRST + BLOCK * block
            for index in range(start, min(start + BLOCK, FIRST + min(view.count, TILE))):
                estimate = i64(partials[index]) + on_west * cell
                activity = (recent >> 1) + half_over + i64(textures[index])
                near_edge = ((64 - estimate) >> 7) & 1
                rank: i64 = 0
                if not decoding:
                    # A cell's distance from the estimate, in half cells, is its rank by nearness.
                    cell = i64(cells[index])
                    rank = fold(CELL * cell - estimate) >> 7
                if activity >= FIRST_RAW_ACTIVITY or rank >= ESCAPE:
                    cell = self._walk_far(
                        activity, near_edge, estimate, cell, rank, origin + index, decoding
                    )
                else:
                    context = i64(classes[activity & 0xFF]) + near_edge
                    rank = code_symbol(coder, decoding, table, context, rank, origin + index)
                    if decoding:
                        cell = cell_of(rank, estimate)
                        if rank == ESCAPE:
                            cell = coder.number(self.bits, 0, origin + index)
                if decoding:
                    if (cell | (top - cell)) < 0:  # either is negative
                        coder.refuse()
                        cell = 0
                    cells[index] = i32(cell)
                miss = fold(CELL * cell - estimate) >> 4
                misses += miss
                recent = (recent + miss) >> 1
            cells[SCALES + block] = i32(min(misses >> 4, U16_MAX))
        self.recent = recent

    def _walk_far(
        self,
        activity: i64,
        near_edge: i64,
        estimate: i64,
        cell: i64,
        rank: i64,
        place: i64,
        decoding: bool,
    ) -> i64:
        """Code a cell the whole way: with raw low bits, or by escape. `_walk` has the short way."""
        coder = self.coder
        table = self.table
        assert len(table) == TABLE
        entry = classify(activity) if activity >> 8 else i64(self.classes[activity])
        raw_bits = (entry >> 8) & 15
        symbol = min(rank >> raw_bits, ESCAPE)
        symbol = code_symbol(coder, decoding, table, (entry & 0xFF) + near_edge, symbol, place)
        if symbol == ESCAPE:
            return coder.number(self.bits, cell, place)
        rank = (symbol << raw_bits) | coder.number(raw_bits, rank & ((1 << raw_bits) - 1), place)
        return cell_of(rank, estimate)

    def _learn(self, view: TileView) -> None:
        cells = view.cells
        above = view.above
        start: i64 = 0
        while start < view.count:
            index = FIRST + min(start + BLOCK, view.count) - 1
            west = cells[index - 1]
            pair = west + above[index]
            view.weights.learn(
                CELL * cells[index] - self.partials[index] - i32(self.on_west) * west,
                west - above[index],
                2 * above[index - 1] - pair,
                2 * above[index + 1] - pair,
                view.cross[index] + view.cross_on_pair * pair,
            )
            start += LESSON_PERIOD * BLOCK
