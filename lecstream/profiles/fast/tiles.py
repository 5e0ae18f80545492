"""How `fast` keeps its rows: each colour apart, in tiles of a fixed size.

The size is what makes it fast. Once an assertion has shown the C compiler a vec's length, and an
index has constant limits, the bounds check goes, and a loop over a tile becomes vector
instructions. It takes one assertion for each vec: gcc does not see through `and`.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.levels import Layout, bit_length

BLOCK: Final = 16  # cells that share a scale; their raw bits are one number()
TILE_BLOCKS: Final = 16  # enough for vector instructions, few enough for the weights to keep up
TILE: Final = BLOCK * TILE_BLOCKS  # cells that share latched weights

# A tile holds two cells of its left neighbour, its own, one of its right neighbour, and then each
# block's scale: its mean error, in 16ths of a cell.
FIRST: Final = 4
SCALES: Final = FIRST + TILE + 4
SIZE: Final = SCALES + TILE_BLOCKS


def new_tile(value: i64) -> vec[i32]:
    return vec[i32]([i32(value)] * SIZE)


@final
class PassCells:
    """The cells of one pass: one colour of one row of one layer."""

    def __init__(self, tiles: i64) -> None:
        self.tiles = [new_tile(0) for _ in range(tiles)]
        self.count: i64 = 0  # of cells

    def cell(self, index: i64) -> i32:
        return self.tiles[index // TILE][FIRST + index % TILE]

    def put(self, index: i64, cell: i64) -> None:
        self.tiles[index // TILE][FIRST + index % TILE] = i32(cell)

    def fill_borders(self) -> None:
        """Give each tile its neighbours' cells. Beyond the ends, the outermost cell repeats."""
        if not self.count:
            return
        left = self.count
        before = last = self.tiles[0][FIRST]
        previous = self.tiles[0]
        for tile in self.tiles:
            tile[FIRST - 2] = before
            tile[FIRST - 1] = last
            if 0 < left < self.count:
                previous[FIRST + TILE] = tile[FIRST]
            end = FIRST + min(left, TILE)
            before = tile[end - 2]
            last = tile[end - 1]
            tile[end] = last
            previous = tile
            left -= TILE


@final
class CellRows:
    """The latest rows of one layer. A line's `offset` is the index of its first sample."""

    def __init__(self, layout: Layout, layer: i64, depth: i64) -> None:
        self.step: i64 = layout.steps[layer]
        self.top = layout.top
        self.stride = layout.dx
        self.row_samples = layout.row_samples
        self.depth = depth
        self.ring: list[PassCells] = []
        self.middles = new_tile(0)

    def line(self, y: i64, offset: i64) -> PassCells:
        slot = y % self.depth * self.stride + offset
        while slot >= len(self.ring):  # made on first use: a short strip needs few
            line = PassCells((self.row_samples - 1) // (self.stride * TILE) + 1)
            line.count = (self.row_samples - 1 - len(self.ring) % self.stride) // self.stride + 1
            self.ring.append(line)
        return self.ring[slot]

    def load(self, y: i64, offset: i64, values: PassCells) -> None:
        """Take a line of values with its borders, and keep their cells."""
        line = self.line(y, offset)
        for number in range(i64(len(line.tiles))):
            divide(values.tiles[number], self.step, line.tiles[number])

    def store(self, y: i64, offset: i64, samples: vec[i32], start: i64) -> None:
        """Spread the middles of a line's cells over a row of samples."""
        line = self.line(y, offset)
        step = i32(self.step)
        top = i32(self.top)
        stride = self.stride
        place = start + offset
        left = line.count
        middles = self.middles
        assert len(middles) == SIZE
        for tile in line.tiles:
            assert len(tile) == SIZE
            for index in range(min(left, TILE)):
                middles[index] = min(tile[FIRST + index] * step + (step >> 1), top)
            for index in range(min(left, TILE)):
                samples[place] = middles[index]
                place += stride
            left -= TILE


def gather(samples: vec[i32], place: i64, stride: i64, line: PassCells) -> None:
    """Pick one colour out of a row of samples."""
    left = line.count
    for tile in line.tiles:
        assert len(tile) == SIZE
        for index in range(min(left, TILE)):
            tile[FIRST + index] = samples[place]
            place += stride
        left -= TILE
    line.fill_borders()


def divide(values: vec[i32], step: i64, cells: vec[i32]) -> None:
    assert len(values) == SIZE
    assert len(cells) == SIZE
    if step & (step - 1):
        for index in range(i64(SCALES)):
            cells[index] = values[index] // i32(step)
    else:
        shift = i32(bit_length(step) - 1)
        for index in range(i64(SCALES)):
            cells[index] = values[index] >> shift
