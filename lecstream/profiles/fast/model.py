"""The order of `fast`'s passes, and what each may read (docs/spec/fast.md, "Passes")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.fast import taps
from lecstream.profiles.fast.base import BaseLayer
from lecstream.profiles.fast.refinement import RefinementLayer
from lecstream.profiles.fast.taps import RAW_SCALE, TileView, Weights
from lecstream.profiles.fast.tiles import (
    BLOCK,
    FIRST,
    SCALES,
    SIZE,
    TILE,
    CellRows,
    gather,
    new_tile,
)
from lecstream.profiles.levels import Budget, Layout, bit_length, lags_of
from lecstream.profiles.model import Model

OFFSET_SHIFT: Final = 32  # a place in a trace is a line's offset above a cell's index
COLOURS: Final = 4
# The scale from which a block is noise. Other channels may yet give the bit away, so it is late
# with several.
MOSAIC_NOISE: Final = 9
GREY_NOISE: Final = 13
CHANNELS_NOISE: Final = 32
BASE_TABLE_BYTES: Final = 2304  # this and the next are what a port needs
REFINEMENT_TABLE_BYTES: Final = 2240


def operations(layout: Layout, layer: int) -> int:
    return bit_length(layout.levels[layer] - 1) if layer else 3


def state_bytes(layout: Layout, decoding: bool) -> int:
    """See docs/spec/fast.md, "Size and RAM"."""
    layers = len(layout.steps)
    rows = (layers if decoding else 2) * layout.dy + 1
    scale_rows = layers * (layout.dy + 1) if decoding else layout.dy + 2
    blocks = (layout.row_samples - 1) // (BLOCK * layout.dx) + 1
    cells = rows * (layout.row_samples + 8 * layout.dx) + scale_rows * layout.dx * blocks
    return 2 * cells + BASE_TABLE_BYTES + (layers - 1) * REFINEMENT_TABLE_BYTES


def noise_scale(layout: Layout) -> i64:
    """A block goes raw if its scale in the layer before reaches this."""
    if layout.channels > 1:
        return CHANNELS_NOISE
    return i64(MOSAIC_NOISE) if layout.cfa else i64(GREY_NOISE)


def first_weights(layout: Layout, layer: i64, colour: i64) -> Weights:
    if layout.channels > 1:
        is_colour = layout.channels > 2 and colour < 3
        return Weights(1024 * i32(layer > 0), 0, 0, 2048 * i32(is_colour))
    return Weights(1024, -256, 0, 512) if layer else Weights(0, -512, 512, 512)


@final
class Fast(Model[Coder]):
    def __init__(self, layout: Layout, rows: int, coders: list[Coder]) -> None:
        super().__init__(rows, coders, lags_of(coders, layout.dy, False))
        layers = range(len(coders))
        self.layout = layout
        self.planes = [CellRows(layout, layer, self.lags[-1] + layout.dy + 1) for layer in layers]
        self.values = CellRows(layout, 0, 1)  # an encoder's latest row, before any division
        self.budgets = [Budget(coders[k], layout.row_samples, layout.levels[k]) for k in layers]
        self.base = BaseLayer(coders[0], layout.levels[0] - 1)
        self.refinements = [
            RefinementLayer(coders[k], layout.levels[k], noise_scale(layout), k == layers[-1])
            for k in layers[1:]
        ]
        self.weights = [first_weights(layout, k, c) for k in layers for c in range(COLOURS)]
        # With these, N drops out: the base predicts W, and a refinement the mean of E and S.
        self.topmost_weights = Weights(2048, 0, 0, 0)
        self.blank = new_tile(layout.levels[0] >> 1)
        for index in range(SCALES, i64(SIZE)):
            self.blank[index] = 0
        self.view = TileView(self.topmost_weights)
        self.green_offset = i64(not layout.cfa.startswith("G"))  # in even rows

    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        for offset in range(self.layout.dx):
            values = self.values.line(0, offset)
            gather(samples, start + offset, self.layout.dx, values)
            for plane in self.planes:
                plane.load(y, offset, values)

    def store(self, y: i64, layers: i64, samples: vec[i32], start: i64) -> None:
        for offset in range(self.layout.dx):
            self.planes[layers - 1].store(y, offset, samples, start)

    def locate(self, layer: i64, y: i64, place: i64) -> tuple[int, int]:
        offset = place >> OFFSET_SHIFT
        return y, (place - (offset << OFFSET_SHIFT)) * self.layout.dx + offset

    def code(self, layer: i64, y: i64) -> None:
        layout = self.layout
        if self.budgets[layer].admits_row():
            # Green goes first, and helps to predict the others.
            for number in range(layout.dx):
                offset = number
                if layout.dy == 2:
                    offset = (number + y + self.green_offset) & 1
                elif layout.channels > 2 and number < 2:
                    offset = 1 - number
                self._code_pass(layer, y, number, offset)
        else:
            self._raw_row(layer, y)
        plane = self.planes[layer]
        top = layout.top // plane.step
        if self.decoding and layer and (top + 1) % self.budgets[layer].level:
            for offset in range(layout.dx):  # only a last, short cell leaves room for any excess
                line = plane.line(y, offset)
                for index in range(line.count):
                    if i64(line.cell(index)) > top:
                        self.coders[layer].refuse()

    def _code_pass(self, layer: i64, y: i64, number: i64, offset: i64) -> None:
        layout = self.layout
        line = self.planes[layer].line(y, offset)
        view = self.view
        view.y = y
        view.topmost = y < layout.dy
        colour = number + 2 * (y & (layout.dy - 1))
        view.weights = self.weights[layer * COLOURS + colour]
        if view.topmost:
            view.weights = self.topmost_weights
        above = self.planes[layer].line(y if view.topmost else y - layout.dy, offset)
        coarse = self.planes[max(layer - 1, 0)].line(y, offset)
        coarse_below = self.planes[max(layer - 1, 0)].line(self._below(y), offset)
        mosaic = layout.dy == 2 and layout.width > 1 and not view.topmost
        greens = greens_above = line
        if mosaic:
            greens = self.planes[layer].line(y + number - 1, 1 - offset)
            greens_above = self.planes[layer].line(y - 2, 1 - offset)
        view.cross_on_pair = -2 * i32(mosaic and number == 0)
        for tile in range((line.count + TILE - 1) // TILE):
            view.number = tile
            view.count = min(line.count - tile * TILE, TILE)
            view.origin = (offset << OFFSET_SHIFT) + tile * TILE - FIRST
            view.cells = line.tiles[tile]
            view.above = self.blank if view.topmost else above.tiles[tile]
            if tile:
                view.cells[FIRST - 1] = line.tiles[tile - 1][FIRST + TILE - 1]
            by_channels = False
            if mosaic and number:
                taps.flanking_greens(view, greens.tiles[tile], greens_above.tiles[tile], offset)
            elif mosaic:
                taps.diagonal_greens(view, greens.tiles[tile], offset)
            elif layout.channels > 1:
                by_channels = self._compare_channels(layer, y, number)
            if layer:
                view.coarse = coarse.tiles[tile]
                view.coarse_below = coarse_below.tiles[tile]
                self.refinements[layer - 1].code(view)
            else:
                # Where other channels predict the edges, an edge above says little of the error.
                self.base.code(view, 2 * i32(not by_channels))
        line.fill_borders()

    def _below(self, y: i64) -> i64:
        return y + self.layout.dy if y + self.layout.dy < self.rows else y

    def _tile(self, layer: i64, y: i64, offset: i64) -> vec[i32]:
        return self.planes[layer].line(y, offset).tiles[self.view.number]

    def _compare_channels(self, layer: i64, y: i64, number: i64) -> bool:
        """Work out the view's cross taps from other channels, if this pass has any to go by."""
        layout = self.layout
        view = self.view
        taps.clear(view.cross)
        if view.topmost or not (number or (layer and layout.channels > 2)):
            return False
        green = i64(layout.channels > 2)
        if number == 0:
            self._add_detail(layer, y, 0, False)
            self._add_detail(layer, y, 2, False)
        else:
            self._add_detail(layer, y, green, True)
            self._add_detail(layer, y, i64(0) if number == 2 else green, True)
        taps.quarter(view.cross)
        return True

    def _add_detail(self, layer: i64, y: i64, channel: i64, coded: bool) -> None:
        cross = self.view.cross
        above = self._tile(layer, y - 1, channel)
        if layer == 0:
            taps.add_base_detail(cross, self._tile(0, y, channel), above)
            return
        level = i32(self.budgets[layer].level)
        coarse = self._tile(layer - 1, y, channel)
        if coded:
            taps.add_own_detail(cross, self._tile(layer, y, channel), 1)
        else:
            taps.add_own_detail(cross, coarse, level)
        coarse_below = self._tile(layer - 1, self._below(y), channel)
        taps.take_surroundings(cross, above, coarse, coarse_below, level)

    def _raw_row(self, layer: i64, y: i64) -> None:
        budget = self.budgets[layer]
        for sample in range(self.layout.row_samples):
            offset = sample % self.layout.dx
            index = sample // self.layout.dx
            line = self.planes[layer].line(y, offset)
            lowest: i64 = 0
            if layer:
                lowest = budget.level * i64(self.planes[layer - 1].line(y, offset).cell(index))
            place = (offset << OFFSET_SHIFT) + index
            line.put(index, lowest + budget.code_raw(i64(line.cell(index)) - lowest, place))
        for offset in range(self.layout.dx):
            line = self.planes[layer].line(y, offset)
            line.fill_borders()
            for tile in line.tiles:
                for index in range(SCALES, i64(SIZE)):
                    tile[index] = RAW_SCALE
