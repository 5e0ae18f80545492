"""The encoder's true pyramid and quadtree (docs/spec/lar.md, "The pyramid")."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.lar.geometry import SUMMIT, ColourPlane, Grid, StripGeometry

PAIR: Final = 2  # the rows that make one row of the next level

# A block's traits.
ROUGH: Final = 1  # in some plane, its samples differ by more than the spread
VARIED: Final = 2  # in some plane, they differ
INSIDE: Final = 4  # one of them is in the region of interest


@final
class Tower:
    """One plane at every level: each block's value, and its lowest and highest sample."""

    def __init__(self, geometry: StripGeometry, plane: ColourPlane) -> None:
        self.values = [plane.grid(k, geometry.source_depth(k)) for k in range(SUMMIT + 1)]
        self.lows = self.values[:1] + [plane.grid(k + 1, PAIR) for k in range(SUMMIT)]
        self.highs = self.values[:1] + [plane.grid(k + 1, PAIR) for k in range(SUMMIT)]

    def gather(self, level: i64, j: i64, spread: i64, traits: vec[i32]) -> None:
        """Make row `j` of the level above `level`, and add to its blocks' traits."""
        fine = self.values[level]
        upper, lower = 2 * j, min(2 * j + 1, fine.height - 1)
        if upper >= fine.height:
            return
        leads, trails = fine.row(upper), fine.row(lower)
        low_upper, low_lower = self.lows[level].row(upper), self.lows[level].row(lower)
        high_upper, high_lower = self.highs[level].row(upper), self.highs[level].row(lower)
        means = self.values[level + 1].row(j)
        lows, highs = self.lows[level + 1].row(j), self.highs[level + 1].row(j)
        for i in range(self.values[level + 1].width):
            left, right = 2 * i, min(2 * i + 1, fine.width - 1)
            means[i] = (leads[left] + trails[right]) >> 1
            low = min(
                min(low_upper[left], low_upper[right]), min(low_lower[left], low_lower[right])
            )
            high = max(
                max(high_upper[left], high_upper[right]), max(high_lower[left], high_lower[right])
            )
            lows[i] = low
            highs[i] = high
            if high > low:
                traits[i] |= VARIED
            if i64(high - low) > spread:
                traits[i] |= ROUGH


@final
class PyramidBuilder:
    """Builds the pyramid as rows come. `region` gives a row's mask, a byte for each column."""

    def __init__(
        self, geometry: StripGeometry, spread: i64, region: Callable[[int], bytes] | None
    ) -> None:
        self.geometry = geometry
        self.spread = spread
        self.region = region
        self.towers = [Tower(geometry, plane) for plane in geometry.planes]
        largest = geometry.planes[0]
        self.traits = [largest.grid(0, PAIR)]
        self.traits += [largest.grid(k, geometry.source_depth(k)) for k in range(1, SUMMIT + 1)]

    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        geometry = self.geometry
        j = y >> geometry.site_bits
        site = y & geometry.site_bits
        for number, plane in enumerate(geometry.planes):
            if plane.first_row == site:
                row = self.towers[number].values[0].row(j)
                for i in range(plane.width):
                    row[i] = samples[start + plane.first_index + i * geometry.dx]
        region = self.region
        if region is not None:
            inside = region(y)
            traits = self.traits[0].row(j) if site else _cleared(self.traits[0], j)
            for x in range(geometry.width):
                if inside[x]:
                    traits[x >> geometry.site_bits] = INSIDE
        if site == geometry.site_bits or y == geometry.rows - 1:
            level: i64 = 0
            while level < SUMMIT and (j & 1 or j == self.traits[level].height - 1):
                j >>= 1
                self._gather(level, j)
                level += 1

    def _gather(self, level: i64, j: i64) -> None:
        traits = _cleared(self.traits[level + 1], j)
        for tower in self.towers:
            tower.gather(level, j, self.spread, traits)
        if self.region is not None:
            upper, lower = self.traits[level].row(2 * j), self.traits[level].row(2 * j + 1)
            for x in range(self.traits[level].width):
                traits[x >> 1] |= upper[x] | lower[x]


def _cleared(grid: Grid, y: i64) -> vec[i32]:
    row = grid.row(y)
    for x in range(grid.width):
        row[x] = 0
    return row
