"""The base, FLAT and texture passes (docs/spec/lar.md, "Passes")."""

from abc import ABC, abstractmethod
from typing import Final, final

from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.lar.classes import PLAIN, Classifier, class_count
from lecstream.profiles.lar.geometry import (
    FLAT,
    SUMMIT,
    TEXTURE,
    WHOLE,
    Stage,
    StripGeometry,
    shrink,
)
from lecstream.profiles.lar.level import Level
from lecstream.profiles.lar.source import INSIDE, ROUGH, VARIED, PyramidBuilder
from lecstream.profiles.lar.symbols import FRACTION_BITS, Symbols
from lecstream.profiles.lar.track import (
    COEFFICIENTS,
    FIRST_DIFFERENCE,
    SECOND_DIFFERENCE,
    SECOND_MEAN,
    Track,
    mark_of,
)

# The predictors' weights, in 256ths.
OWN_WEIGHT: Final = 54
TRAIL_WEIGHT: Final = -90
LEAD_WEIGHT: Final = 27
AHEAD_WEIGHT: Final = 81
MEAN_WEIGHT: Final = 16
DIFFERENCE_WEIGHT: Final = 64

STATES: Final = 3
# From this level up, the texture pass spends a flag on each block to skip those that are constant.
SKIPPING_LEVEL: Final = 2


def reach(mean: i64, top: i64) -> i64:
    """The largest difference between two values from 0 to `top` that have this mean."""
    return min(2 * mean + 1, 2 * (top - mean))


class Pass(ABC):
    """One layer's work. A decoder has no `source`."""

    def __init__(
        self, geometry: StripGeometry, symbols: Symbols, source: PyramidBuilder | None
    ) -> None:
        self.geometry = geometry
        self.symbols = symbols
        self.source = source

    @abstractmethod
    def step(self, j: i64) -> None:
        """Finish row `j` of blocks."""


@final
class BasePass(Pass):
    """Codes the summit, each value predicted by the median rule."""

    def __init__(
        self, geometry: StripGeometry, coder: Coder, source: PyramidBuilder | None, summit: Level
    ) -> None:
        super().__init__(geometry, Symbols(coder, geometry.bits, len(geometry.planes)), source)
        self.summit = summit

    def step(self, j: i64) -> None:
        geometry, source = self.geometry, self.source
        for number, plane in enumerate(geometry.planes):
            if j >= shrink(plane.height, SUMMIT):
                continue
            grid = self.summit.values[number]
            above, row = grid.row(j - 1), grid.row(j)
            truth = grid.outside if source is None else source.towers[number].values[SUMMIT].row(j)
            place = geometry.place(plane, SUMMIT, j)
            for i in range(grid.width):
                west, north = i64(row[i - 1]), i64(above[i])
                slope = west + north - i64(above[i - 1])
                median = min(max(slope, min(west, north)), max(west, north))
                value = self.symbols.coefficient(
                    number, i64(truth[i]), median << FRACTION_BITS, 0, geometry.top, place
                )
                row[i] = i32(value)
                place += geometry.dx << SUMMIT


@final
class Expansion(Pass):
    """Turns values of the `coarse` level into blocks of 2 x 2 in the `fine` one.

    A block's first diagonal runs from its *lead*, at the top left, to its *trail*. The second
    diagonal is predicted from first diagonals on all sides, so those run one row of blocks ahead.
    """

    def __init__(
        self,
        geometry: StripGeometry,
        coder: Coder,
        source: PyramidBuilder | None,
        stage: Stage,
        coarse: Level,
        fine: Level,
        method: i64,
        thresholds: list[int],
        in_region: bool,
    ) -> None:
        classes = class_count(method, stage.level)
        symbols = Symbols(coder, geometry.bits, len(fine.marks) * classes)
        super().__init__(geometry, symbols, source)
        self.kind = stage.kind
        self.level = stage.level
        self.coarse = coarse
        self.fine = fine
        # The traits that a block must have to be expanded. If it needs none, it has no flag.
        self.wanted: i64 = ROUGH
        if stage.kind == TEXTURE:
            self.wanted = VARIED if stage.level >= SKIPPING_LEVEL else 0
            self.wanted |= INSIDE if in_region else 0
        self.inherits = stage.kind == FLAT and method != PLAIN
        guides = [fine.states.outside[:] for _ in range(COEFFICIENTS)]
        self.tracks = [
            Track(
                number % COEFFICIENTS,
                symbols,
                number * classes,
                Classifier(method, stage.level, thresholds, marks),
                guides[number % COEFFICIENTS],
                number >= COEFFICIENTS,
            )
            for number, marks in enumerate(fine.marks)
        ]

    def step(self, j: i64) -> None:
        if j == 0:
            if self.inherits:
                self.fine.inherit_marks(self.coarse, 0)
            self._open_row(0)
        if j + 1 < self.fine.states.height:
            self._open_row(j + 1)
        for number, plane in enumerate(self.geometry.planes):
            if 2 * j + 1 < shrink(plane.height, self.level):
                self._second_diagonals(number, j)

    def _open_row(self, j: i64) -> None:
        if self.inherits:
            self.fine.inherit_marks(self.coarse, j + 1)
        self._choose_blocks(j)
        for number, plane in enumerate(self.geometry.planes):
            if 2 * j < shrink(plane.height, self.level):
                self._first_diagonals(number, j)

    def _choose_blocks(self, j: i64) -> None:
        """Code which blocks this pass expands. It can only where their parents were expanded."""
        geometry, source, kind, wanted = self.geometry, self.source, self.kind, self.wanted
        grid = self.fine.states
        above, states = grid.row(j - 1), grid.row(j)
        parents = self.coarse.states.row(j >> 1)
        traits = grid.outside if source is None else source.traits[self.level + 1].row(j)
        first_place = geometry.place(geometry.planes[0], self.level + 1, j)
        for i in range(grid.width):
            if kind == FLAT:
                states[i] = WHOLE
            parent = i64(FLAT) if self.level == SUMMIT - 1 else i64(parents[i >> 1])
            if states[i] != WHOLE or not WHOLE < parent <= kind:
                continue
            if wanted:
                context = STATES * i64(above[i]) + i64(states[i - 1])
                place = first_place + ((i * geometry.dx) << (self.level + 1))
                if not self.symbols.flag(context, i64((i64(traits[i]) & wanted) == wanted), place):
                    continue
            states[i] = i32(kind)

    def _track(self, number: i64, coefficient: i64, j: i64) -> Track:
        geometry = self.geometry
        track = self.tracks[COEFFICIENTS * number + coefficient]
        first_place = geometry.place(geometry.planes[number], self.level + 1, j)
        track.start_row(j, first_place, geometry.dx << (self.level + 1))
        return track

    def _first_diagonals(self, number: i64, j: i64) -> None:
        source, kind, top = self.source, self.kind, self.geometry.top
        track = self._track(number, FIRST_DIFFERENCE, j)
        coarse, fine = self.coarse.values[number], self.fine.values[number]
        last_row = shrink(self.geometry.planes[number].height, self.level) - 1
        states = self.fine.states.row(j)
        means = coarse.row(j)
        means_south = coarse.row(min(j + 1, last_row >> 1))
        leads, trails = fine.row(2 * j), fine.row(2 * j + 1)
        leads_north, trails_north = fine.row(2 * j - 2), fine.row(2 * j - 1)
        truth = fine if source is None else source.towers[number].values[self.level]
        true_leads, true_trails = truth.row(2 * j), truth.row(min(2 * j + 1, last_row))
        for i in range(coarse.width):
            x = 2 * i
            mean = i64(means[i])
            difference: i64 = 0
            if i64(states[i]) != kind:
                if kind == TEXTURE:
                    continue
            elif x + 1 < fine.width or 2 * j < last_row:  # a block of one value has no diagonal
                near_trails = i64(trails_north[x + 1]) if j else mean
                near_trails += i64(trails_north[x - 1]) if i and j else mean
                near_trails += i64(trails[x - 1]) if i else mean
                near_leads = i64(leads_north[x]) if j else mean
                near_leads += i64(leads[x - 2]) if i else mean
                ahead = i64(means[min(i + 1, coarse.width - 1)] + means_south[i])
                spatial = OWN_WEIGHT * mean + TRAIL_WEIGHT * near_trails
                spatial += LEAD_WEIGHT * near_leads + AHEAD_WEIGHT * ahead
                difference = i64(true_trails[min(x + 1, fine.width - 1)] - true_leads[x])
                limit = reach(mean, top)
                activity = mark_of(FIRST_DIFFERENCE, spatial)
                difference = track.code(i, difference, spatial, -limit, limit, activity, activity)
            lead = i32(mean - (difference >> 1))
            leads[x] = lead
            # In a block of two values, the trail is one of the places of the second diagonal.
            trail = lead + i32(difference)
            leads[x + 1] = trail
            trails[x] = trail
            trails[x + 1] = trail

    def _second_diagonals(self, number: i64, j: i64) -> None:
        source, kind, top = self.source, self.kind, self.geometry.top
        mean_track = self._track(number, SECOND_MEAN, j)
        difference_track = self._track(number, SECOND_DIFFERENCE, j)
        fine = self.fine.values[number]
        states = self.fine.states.row(j)
        means = self.coarse.values[number].row(j)
        upper, lower = fine.row(2 * j), fine.row(2 * j + 1)
        trails_north, leads_south = fine.row(2 * j - 1), fine.row(2 * j + 2)
        has_south = 2 * j + 2 < fine.height
        truth = fine if source is None else source.towers[number].values[self.level]
        true_upper, true_lower = truth.row(2 * j), truth.row(2 * j + 1)
        for i in range(fine.width >> 1):
            if i64(states[i]) != kind:
                continue
            x = 2 * i
            own = i64(means[i])
            # The neighbours of the bottom left value, then those of the top right one.
            left = (i64(lower[x - 1]) if i else own) + (i64(leads_south[x]) if has_south else own)
            right = i64(trails_north[x + 1]) if j else own
            right += i64(upper[x + 2]) if x + 2 < fine.width else own
            rise = MEAN_WEIGHT * (left + right - 4 * own)
            slope = DIFFERENCE_WEIGHT * (left - right)
            rise_mark = mark_of(SECOND_MEAN, rise)
            slope_mark = mark_of(SECOND_DIFFERENCE, slope)
            start, end = i64(true_upper[x + 1]), i64(true_lower[x])
            partner = slope_mark if kind == TEXTURE else rise_mark
            spatial = (own << FRACTION_BITS) + rise
            mean = mean_track.code(i, (start + end) >> 1, spatial, 0, top, rise_mark, partner)
            limit = reach(mean, top)
            partner = rise_mark if kind == TEXTURE else slope_mark
            difference = difference_track.code(
                i, end - start, slope, -limit, limit, slope_mark, partner
            )
            start = mean - (difference >> 1)
            upper[x + 1] = i32(start)
            lower[x] = i32(start + difference)
