"""What a layer believes about the samples around it (docs/spec/dense.md, "The canvas")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from lecstream.profiles.levels import Layout, Plane

UNIT: Final = 16  # estimates, misses and scales are in sixteenths of a sample value
MAX_MISS: Final = 0x7FFF  # so that a port keeps a miss in 16 bits
REACH_BITS: Final = 15  # the fraction bits of a reach
FULL_REACH: Final = 6 << REACH_BITS  # a reach is this over a scale: it measures in sixths of one

# An entry is `estimate << ESTIMATE | reach << REACH | (miss < 0) << SIGN | abs(miss)`, so one load
# gives all. The gap below SIGN lets a weighted sum of entries carry that of the misses' sizes.
ESTIMATE: Final = 37
REACH: Final = 21
SIGN: Final = 20
REACH_MASK: Final = 0xFFFF
SIZE_MASK: Final = (1 << SIGN) - 1

# Masking with this changes nothing, but shows the C compiler that a number fits an i32 and is not
# negative, which spares a check.
IN_RANGE: Final = (1 << 31) - 1


@final
class Canvas:
    """The latest rows of entries in one layer, each laid out like a row of `plane`."""

    def __init__(self, layout: Layout, plane: Plane, rows: i64, coarser: "Canvas | None") -> None:
        self.layout = layout
        self.plane = plane
        self.rows = rows
        self.coarser = coarser
        self.ring = [vec[i64]() for _ in range(2 * int(layout.dy) + 1)]

    def holds(self, y: i64) -> bool:
        return 0 <= y < self.rows

    def row(self, y: i64, down: i64 = 0) -> vec[i64]:
        """Find a row as seen from row `y`, which stands in for one outside the strip."""
        if down > 0 and self.coarser is not None and self.holds(y + down):
            return self.coarser.row(y + down)
        return self.ring[(y + down if self.holds(y + down) else y) % len(self.ring)]

    def begin(self, y: i64) -> None:
        """Start a row from the best guess that there is."""
        if self.coarser is not None:
            guess = self.coarser.row(y)
        elif y >= self.layout.dy:
            guess = self.row(y - self.layout.dy)
        else:
            top = self.layout.top
            grey = (((top + 1) * (UNIT // 2)) << ESTIMATE) | (top >> 1)
            guess = vec[i64]([grey] * (self.plane.end + self.plane.first))
        self.ring[y % len(self.ring)] = guess[:]

    def take_cells(self, y: i64) -> None:
        """Take in a row that went raw. With no reach, finer layers treat it as noise."""
        row, cells = self.row(y), self.plane.row(y)
        size = self.plane.step * UNIT
        for place in range(len(row)):
            middle = i64(cells[place]) * size + (size >> 1)
            row[place] = (middle << ESTIMATE) | (row[place] & ((1 << REACH) - 1))

    def fill_borders(self, y: i64) -> None:
        row = self.row(y)
        first, end = self.plane.first, self.plane.end
        dx = min(self.plane.dx, end - first)  # a mosaic one sample wide has one colour in a row
        for distance in range(i64(1), first + 1):
            row[first - distance] = row[first - distance + dx]
            row[end - 1 + distance] = row[end - 1 + distance - dx]
