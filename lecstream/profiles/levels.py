"""What all level-embedded profiles share: rows of cells, and the budget (docs/spec/layers.md).

A layer's *cells* are the samples divided by its step. The base layer codes its cells whole. Each
later layer codes, for every sample, `cell - level * coarse cell`, which is below its level.
"""

from abc import abstractmethod
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.model import Model

BORDER: Final = 4  # same-channel neighbours that a row holds beyond each end
OPENING_CREDIT: Final = 512  # bits, so that a small image is not sent raw while its model learns


def bit_length(value: i64) -> i64:
    count: i64 = 0
    while value >> count:
        count += 1
    return count


def row_allowance(row_samples: i64, bits: i64) -> i64:
    """The bits that a layer may spend on a row: a sixteenth more than sending it raw."""
    return row_samples * bits + ((row_samples * bits) >> 4) + 1


@final
class Budget:
    """A layer's account. While it is overdrawn, rows go raw."""

    def __init__(self, coder: Coder, row_samples: i64, level: i64) -> None:
        self.coder = coder
        self.level = level
        self.bits = bit_length(level - 1)
        self.allowance = row_allowance(row_samples, self.bits)
        self.granted: i64 = OPENING_CREDIT

    def admits_row(self) -> bool:
        """Tell whether the next row may be modelled, and grant it its allowance."""
        solvent = self.granted >= 16 * self.coder.words
        self.granted += self.allowance
        return solvent

    def code_raw(self, residual: i64, place: i64) -> i64:
        residual = self.coder.number(self.bits, residual, place)
        if residual >= self.level:
            self.coder.refuse()
            return 0
        return residual


def lags_of(coders: list[Coder], ahead: i64, staggered: bool) -> list[int]:
    """A decoder's layers are always staggered: each runs `ahead` rows behind the one before."""
    staggered = staggered or coders[0].decoding
    return [int(ahead * layer if staggered else ahead) for layer in range(len(coders))]


@final
class Layout:
    """A frame's geometry and layers. Rows are kept interleaved, as the sensor gives them."""

    def __init__(
        self, width: i64, channels: i64, cfa: str, top: i64, steps: list[int], levels: list[int]
    ) -> None:
        self.width = width
        self.channels = channels
        self.cfa = cfa  # "" where there is no mosaic
        self.top = top
        self.steps = steps  # a layer each, base first
        self.levels = levels  # likewise; the base's is its number of cell values
        self.dx: i64 = 2 if cfa else channels  # from a sample to the next of its channel
        self.dy: i64 = 2 if cfa else 1  # from a row to the next with the same channels
        self.row_samples: i64 = width * channels


@final
class Plane:
    """The latest rows of one layer's cells. A row's samples lie from `first` up to `end`."""

    def __init__(self, layout: Layout, layer: i64, depth: i64) -> None:
        self.step: i64 = layout.steps[layer]
        self.level: i64 = layout.levels[layer]
        self.top: i64 = layout.top // self.step
        self.bits = bit_length(self.level - 1)
        self.dx = layout.dx
        self.first = BORDER * layout.dx
        self.end = self.first + layout.row_samples
        self.depth = depth
        self.ring: list[vec[i32]] = []

    def row(self, y: i64) -> vec[i32]:
        slot = y % self.depth
        while slot >= len(self.ring):  # made on first use: a short strip needs few
            self.ring.append(vec[i32]([0] * (self.end + self.first)))
        return self.ring[slot]

    def fill_borders(self, y: i64) -> None:
        """Repeat each channel's outermost cell. A mosaic one sample wide repeats that sample."""
        row = self.row(y)
        if self.end - self.first < self.dx:
            row[self.first - 1] = row[self.first]
            row[self.end] = row[self.first]
        for index in range(self.first):
            row[self.first - 1 - index] = row[self.first - 1 - index + self.dx]
            row[self.end + index] = row[self.end + index - self.dx]

    def refuse_excess(self, y: i64, coder: Coder) -> None:
        row = self.row(y)
        for index in range(self.first, self.end):
            if i64(row[index]) > self.top:
                coder.refuse()

    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        row = self.row(y)
        step = self.step
        offset = start - self.first
        if step & (step - 1):
            for index in range(self.first, self.end):
                row[index] = i32(i64(samples[index + offset]) // step)
        else:
            shift = i32(bit_length(step) - 1)
            for index in range(self.first, self.end):
                row[index] = samples[index + offset] >> shift
        self.fill_borders(y)


class LevelModel(Model[Coder]):
    """A subclass supplies `base_row` and `refine_row`, which run in both directions.

    An encoder finds the true cells in `planes[layer].row(y)`, and must predict from none that a
    decoder lacks. A decoder puts them there. Either may use that row's borders as it likes: they
    are filled afterwards. Row `y` may read its own layer up to `behind` rows above, and the layer
    before from `behind` rows above to `ahead` rows below.

    An encoder need be `staggered` only if one layer hands more than its cells to the next.
    """

    def __init__(
        self,
        layout: Layout,
        rows: i64,
        coders: list[Coder],
        ahead: i64,
        behind: i64,
        staggered: bool,
    ) -> None:
        count = len(coders)
        lags = lags_of(coders, ahead, staggered)
        super().__init__(rows, coders, lags)
        self.layout = layout
        self.planes = [Plane(layout, layer, lags[-1] + behind + 1) for layer in range(count)]
        self.budgets = [
            Budget(coders[layer], layout.row_samples, layout.levels[layer])
            for layer in range(count)
        ]

    @abstractmethod
    def base_row(self, y: i64) -> None:
        """Code row `y` of the base. A decoder refuses a cell outside 0 to `top`, and stores 0."""

    @abstractmethod
    def refine_row(self, layer: i64, y: i64) -> None:
        """Code row `y` of a later layer."""

    def skip_row(self, layer: i64, y: i64) -> None:
        """Learn that a row went raw instead. Its cells and borders are in place."""

    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        for plane in self.planes:
            plane.load(y, samples, start)

    def code(self, layer: i64, y: i64) -> None:
        plane = self.planes[layer]
        coder = self.coders[layer]
        over_budget = not self.budgets[layer].admits_row()
        if over_budget:
            self._raw_row(layer, y)
        elif layer:
            self.refine_row(layer, y)
        else:
            self.base_row(y)
        if self.decoding and layer and (plane.top + 1) % plane.level:
            plane.refuse_excess(y, coder)  # only a last, short cell leaves room for any
        plane.fill_borders(y)
        if over_budget:
            self.skip_row(layer, y)

    def store(self, y: i64, layers: i64, samples: vec[i32], start: i64) -> None:
        plane = self.planes[layers - 1]
        row = plane.row(y)
        step = i32(plane.step)
        half = step >> 1
        top = i32(self.layout.top)
        offset = start - plane.first
        for index in range(plane.first, plane.end):
            samples[index + offset] = min(row[index] * step + half, top)

    def locate(self, layer: i64, y: i64, place: i64) -> tuple[int, int]:
        return y, place - self.planes[0].first

    def _raw_row(self, layer: i64, y: i64) -> None:
        plane = self.planes[layer]
        budget = self.budgets[layer]
        row = plane.row(y)
        coarse = self.planes[max(layer - 1, 0)].row(y)
        for place in range(plane.first, plane.end):
            lowest = i64(coarse[place]) * plane.level if layer else 0
            row[place] = i32(lowest + budget.code_raw(i64(row[place]) - lowest, place))
