"""Planes, levels, layers and rings of rows (docs/spec/lar.md, "Planes" and "Layers")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.levels import bit_length

SUMMIT: Final = 4  # the coarsest level; one of its values stands for a block of 16 x 16

# The passes. A block's state is the pass that expanded it, or WHOLE if none did.
WHOLE: Final = 0
BASE: Final = 0
FLAT: Final = 1
TEXTURE: Final = 2

# Where the texture pass runs.
NOWHERE: Final = 0
EVERYWHERE: Final = 1
IN_REGION: Final = 2

# A pass reads two rows of blocks ahead of the one that it finishes, so it trails by as many.
TRAIL: Final = 2
# What a ring holds beyond the rows between its writer and its last reader.
SPARE_ROWS: Final = 8


def shrink(length: i64, level: i64) -> i64:
    """The length at a level: halved that often, rounding up."""
    return (length + (1 << level) - 1) >> level


@final
class Grid:
    """The latest `depth` rows of an array. Whatever lies outside the array reads as zero.

    Each row ends in two spare entries: one for column `width`, and one that index -1 reaches.
    """

    def __init__(self, width: i64, height: i64, depth: i64) -> None:
        self.width = width
        self.height = height
        self.depth = depth
        self.outside = vec[i32]([0] * (width + 2))
        self.ring: list[vec[i32]] = []

    def row(self, y: i64) -> vec[i32]:
        if not 0 <= y < self.height:
            return self.outside
        while len(self.ring) <= y % self.depth:  # a short strip never needs the whole ring
            self.ring.append(self.outside[:])
        return self.ring[y % self.depth]


@final
class ColourPlane:
    """One channel, or one of a mosaic's four sites, and where its samples lie in the strip."""

    def __init__(self, width: i64, height: i64, first_index: i64, first_row: i64) -> None:
        self.width = width
        self.height = height
        self.first_index = first_index
        self.first_row = first_row

    def grid(self, level: i64, depth: i64) -> Grid:
        return Grid(shrink(self.width, level), shrink(self.height, level), depth)


@final
class Stage:
    """What one layer does: a pass, and the level whose values it gives."""

    def __init__(self, kind: i64, level: i64) -> None:
        self.kind = kind
        self.level = level
        self.block_level = min(level + 1, SUMMIT)  # it works by the rows of this level


def stages_of(texture: i64) -> list[Stage]:
    stages = [Stage(BASE, SUMMIT)]
    for level in range(SUMMIT - 1, -1, -1):
        stages.append(Stage(FLAT, level))
        if texture != NOWHERE:
            stages.append(Stage(TEXTURE, level))
    return stages


@final
class StripGeometry:
    """A strip's planes and layers. A mosaic one sample wide or high has fewer than four planes."""

    def __init__(
        self, width: i64, rows: i64, channels: i64, mosaic: bool, top: i64, stages: list[Stage]
    ) -> None:
        self.width = width
        self.rows = rows
        self.channels = channels
        self.top = top
        self.bits = bit_length(top)
        self.stages = stages
        self.site_bits: i64 = 1 if mosaic else 0  # turns a row or column into its plane's
        self.dx: i64 = 2 if mosaic else channels
        self.planes = [
            ColourPlane(shrink(width - x, 1), shrink(rows - y, 1), x, y)
            if mosaic
            else ColourPlane(width, rows, x, y)
            for y in range(int(min(rows, 1 << self.site_bits)))
            for x in range(int(min(width * channels, self.dx)))
        ]
        # In rows of a plane. The base waits for its blocks' last row.
        self.delays = [1 << SUMMIT]
        for stage in stages[1:]:
            self.delays.append(self.delays[-1] + (TRAIL << stage.block_level))

    def source_depth(self, level: i64) -> i64:
        """The rows of a level that an encoder keeps of the true pyramid."""
        return (i64(self.delays[-1]) >> level) + SPARE_ROWS

    def known_depth(self, layer: i64) -> i64:
        """The rows kept of the level that `layer` starts, until the last layer has caught up."""
        wait = i64(self.delays[-1] - self.delays[layer])
        return (wait >> self.stages[layer].level) + SPARE_ROWS

    def place(self, plane: ColourPlane, level: i64, row: i64) -> i64:
        """For traces: the number, in the strip, of the first sample under a level's row."""
        y = (row << (level + self.site_bits)) + plane.first_row
        return y * self.width * self.channels + plane.first_index
