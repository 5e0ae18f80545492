"""The rows and passes of profile `dense` (docs/spec/dense.md)."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.dense.canvas import (
    ESTIMATE,
    FULL_REACH,
    IN_RANGE,
    MAX_MISS,
    REACH,
    SIGN,
    UNIT,
    Canvas,
)
from lecstream.profiles.dense.decisions import AT_SLOTS, ODDS_STEPS, SLOTS, SLOTS_A_CHANNEL, Decider
from lecstream.profiles.dense.neighbours import first_sample, pairs
from lecstream.profiles.dense.noise import NoiseCoder
from lecstream.profiles.dense.predictor import TAPS, Predictor
from lecstream.profiles.dense.window import Window
from lecstream.profiles.levels import BORDER, Layout, LevelModel, bit_length

MAX_CHANNELS: Final = 4
SHARE_SHIFT: Final = 11
MAX_SHARE: Final = 176  # in 256ths
# A sample is noisy once its scale reaches this many 32nds of a coarse cell. The patience is
# highest where finer neighbours, and above all other channels, have the most to tell.
MOSAIC_PATIENCE: Final = 13
GREY_PATIENCE: Final = 48
COLOUR_PATIENCE: Final = 256
NEVER_NOISY: Final = -1
SMALL_SCALES: Final = 1024  # the usual ones, which are spared a division
REACHES: Final = vec[i64]([FULL_REACH // max(scale, 1) for scale in range(SMALL_SCALES)])


def operations(layout: Layout, layer: int) -> int:
    bits = bit_length(layout.levels[layer] - 1)
    return bits if layer else 2 * bits + 2


def state_bytes(layout: Layout, decoding: bool) -> int:
    """See docs/spec/dense.md, "RAM". Both directions need the same."""
    layers = len(layout.levels)
    entry = 6 if layout.levels[0] * layout.steps[0] * UNIT <= 1 << 16 else 8
    canvas = entry * (2 * layout.dy + 1) * (layout.row_samples + 2 * BORDER * layout.dx)
    tables = 4 * AT_SLOTS + (5 + 3) * SLOTS + 4 + MAX_CHANNELS * 4 * (TAPS + 1)
    values = 2 * layout.row_samples * (layout.dy * (layers - 1) + 1)
    return layers * (canvas + tables) + values + 4 * ODDS_STEPS


def noisy_reach(layout: Layout, layer: int) -> int:
    """Give the largest reach at which a layer takes a sample for noise."""
    if not layer or layout.levels[layer] != 2:
        return NEVER_NOISY
    patience = GREY_PATIENCE if layout.channels == 1 else COLOUR_PATIENCE
    return FULL_REACH // (layout.steps[layer] * (MOSAIC_PATIENCE if layout.cfa else patience))


@final
class DenseLayer:
    """All that one layer learns."""

    def __init__(self, layout: Layout, layer: int, canvas: Canvas, coder: Coder) -> None:
        self.canvas: Final = canvas
        self.noise: Final = NoiseCoder(canvas, coder, noisy_reach(layout, layer))
        self.decider: Final = Decider(coder, canvas.plane.step * UNIT, not layer, not layout.cfa)
        self.predictors = [Predictor() for _ in range(MAX_CHANNELS)]
        self.pairs = [pairs(layout, not layer, turn) for turn in range(int(layout.dx))]

    def code_row(self, y: i64, coarse: vec[i32], quiet: vec[i64]) -> None:
        canvas, layout = self.canvas, self.canvas.layout
        canvas.begin(y)
        for turn in range(layout.dx):
            channel: i64 = turn + 2 * (y & 1) if layout.cfa else turn
            self.decider.first_slot = channel * SLOTS_A_CHANNEL
            place = canvas.plane.first + i64(first_sample(layout, y, turn))
            count = self.noise.sweep(y, place, channel * SLOTS_A_CHANNEL, coarse, quiet)
            if count:
                predictor = self.predictors[channel]
                window = Window(canvas, y, turn, self.pairs[turn], predictor)
                self._code_quiet(window, predictor, canvas.plane.row(y), coarse, quiet, count)
                canvas.fill_borders(y)

    def _code_quiet(
        self,
        window: Window,
        predictor: Predictor,
        cells: vec[i32],
        coarse: vec[i32],
        quiet: vec[i64],
        count: i64,
    ) -> None:
        """Code the samples at the first `count` places in `quiet`."""
        entries, plane, decider = window.row, self.canvas.plane, self.decider
        level, beyond = plane.level, plane.top + 1
        spacing: i64 = 0 if decider.base else level
        size = plane.step * UNIT
        leeway = (size - UNIT) >> 1  # from a cell's middle to its outermost value
        highest = self.canvas.layout.top * UNIT + UNIT // 2
        reaches = REACHES
        for index in range(count):
            place = quiet[index]
            prediction = min(max(window.look(place), UNIT // 2), highest)
            scale = window.scale
            reach = reaches[scale] if scale < SMALL_SCALES else FULL_REACH // scale
            low = i64(coarse[place]) * spacing
            high = min(low + level, beyond)
            cell = decider.find(window, prediction, reach, low, high, i64(cells[place]), place)
            cells[place] = i32(cell & IN_RANGE)

            # The surer the prediction, the further it draws the estimate from its cell's middle.
            share = min((leeway * reach) >> SHARE_SHIFT, MAX_SHARE)
            middle = cell * size + (size >> 1)
            estimate = middle + ((min(max(prediction - middle, -leeway), leeway) * share) >> 8)
            miss = estimate - prediction
            sign = miss >> 63
            missed = (miss ^ sign) - sign
            # Inside a cell a miss cannot be seen, so it is taken to be a quarter of one.
            kept = min(max(missed, leeway >> 1), MAX_MISS)
            entries[place] = (estimate << ESTIMATE) | (reach << REACH) | (-sign << SIGN) | kept
            if missed > scale:
                predictor.learn(miss, window.pairs)


@final
class Dense(LevelModel):
    def __init__(self, layout: Layout, rows: int, coders: list[Coder]) -> None:
        super().__init__(layout, rows, coders, layout.dy, 0, True)
        self.layers: list[DenseLayer] = []
        for layer, plane in enumerate(self.planes):
            canvas = Canvas(layout, plane, rows, self.layers[-1].canvas if layer else None)
            self.layers.append(DenseLayer(layout, layer, canvas, coders[layer]))
        self.quiet = vec[i64]([0] * (self.planes[0].first + self.planes[0].end))

    def base_row(self, y: i64) -> None:
        self.layers[0].code_row(y, self.planes[0].row(y), self.quiet)

    def refine_row(self, layer: i64, y: i64) -> None:
        self.layers[layer].code_row(y, self.planes[layer - 1].row(y), self.quiet)

    def skip_row(self, layer: i64, y: i64) -> None:
        self.layers[layer].canvas.begin(y)
        self.layers[layer].canvas.take_cells(y)
