"""What encoder and decoder both know of one level (docs/spec/lar.md, "Passes")."""

from typing import Final, final

from mypy_extensions import i64

from lecstream.profiles.lar.geometry import Grid, StripGeometry
from lecstream.profiles.lar.track import COEFFICIENTS

MARK_ROWS: Final = 8


@final
class Level:
    """The values of each plane; the state and marks of each block that they expand.

    The summit has values alone: its states and marks are never written.
    """

    def __init__(self, geometry: StripGeometry, layer: i64) -> None:
        level = geometry.stages[layer].level
        depth = geometry.known_depth(layer)
        self.values = [plane.grid(level, depth) for plane in geometry.planes]
        for grid in self.values:
            # A last block of one row still has a trailing value, for its neighbours to read.
            grid.height += grid.height & 1
        self.states = geometry.planes[0].grid(level + 1, depth)
        self.marks: list[Grid] = [
            plane.grid(level + 1, MARK_ROWS)
            for plane in geometry.planes
            for _ in range(COEFFICIENTS)
        ]

    def inherit_marks(self, coarse: "Level", j: i64) -> None:
        for number, grid in enumerate(self.marks):
            if j < grid.height:
                row, parents = grid.row(j), coarse.marks[number].row(j >> 1)
                for i in range(grid.width):
                    row[i] = parents[i >> 1]
