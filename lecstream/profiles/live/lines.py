"""How `live` keeps its rows: as lines, in tiles of a fixed size (docs/spec/live.md, "Lines").

Tiles are no part of the format. They are what makes this fast: once an assertion has shown the C
compiler a vec's length, and an index has constant limits, the bounds check goes, and the loop
becomes vector instructions. It takes one assertion for each vec: gcc does not see through `and`.
Masks on indices, shift counts and results change no value either. They too spare a check.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

GROUP: Final = 4  # samples that share an activity
BLOCK: Final = 32  # samples that share a mode; one plane of them is one 32-bit operation
BLOCK_GROUPS: Final = BLOCK // GROUP
TILE_BLOCKS: Final = 8
TILE: Final = BLOCK * TILE_BLOCKS
TILE_GROUPS: Final = TILE // GROUP
TILE_PAIRS: Final = TILE // 2
BORDERED: Final = TILE + 2  # with a neighbour at each end

FLAT: Final = -1  # a block's mode; every other mode is a number of noise bits
NOISE_BITS_MASK: Final = 15


def line_length(width: i64) -> i64:
    """Both of a row's lines are padded to the same whole number of groups."""
    return (width + 2 * GROUP - 1) // (2 * GROUP) * GROUP


def block_start(block: i64) -> i64:
    return BLOCK * (block & (TILE_BLOCKS - 1))


@final
class Tile:
    """A stretch of a line."""

    def __init__(self, count: i64, first: i64, stride: i64) -> None:
        self.count = count  # of samples; the vecs hold harmless leftovers beyond it
        self.first = first
        self.stride = stride
        self.values = vec[i32]([0] * TILE)  # a decoder's lack the planes that are still to come
        self.seen = vec[i32]([0] * BORDERED)  # sample i is at i + 1
        self.activity = vec[i32]([0] * TILE_GROUPS)
        self.modes = vec[i32]([0] * TILE_BLOCKS)
        self.most_noise_bits: i64 = 0  # of its blocks

    def place(self, index: i64) -> i64:
        """Return a sample's index in the row."""
        return self.first + index * self.stride

    def blocks(self) -> i64:
        return min((self.count + BLOCK - 1) // BLOCK, TILE_BLOCKS)

    def block_length(self, block: i64) -> i64:
        return min(self.count - BLOCK * block, BLOCK)

    def noise_bits(self, block: i64) -> i64:
        return max(i64(self.modes[block]), 0) & NOISE_BITS_MASK


@final
class Line:
    """The even or the odd columns of one channel of a row."""

    def __init__(self, width: i64, channels: i64, channel: i64, parity: i64) -> None:
        self.parity = parity
        self.stride = 2 * channels  # in the row, from one of the line's samples to the next
        self.real_count = (width + 1 - parity) // 2  # without the padding
        self.first = parity * channels + channel
        length = line_length(width)
        self.tiles = [
            Tile(min(length - start, TILE), self.first + start * self.stride, self.stride)
            for start in range(i64(0), length, TILE)
        ]

    def pad(self, samples: vec[i32], start: i64) -> None:
        """Fill the last block up with the line's last sample in the row at `samples[start:]`."""
        # A row of one column has no odd sample, and lends its even one.
        back = (self.real_count - 1) * self.stride if self.real_count else -self.stride // 2
        last = samples[start + self.first + back]
        tile = self.tiles[-1]
        values = tile.values
        for index in range(self.real_count - TILE * (len(self.tiles) - 1), BLOCK * tile.blocks()):
            values[index] = last

    def fill_borders(self) -> None:
        """Give each tile its neighbours' `seen`. Beyond the line's ends, the outermost repeats."""
        before = self.tiles[0]
        before.seen[0] = before.seen[1]
        for tile in self.tiles:
            tile.seen[tile.count + 1] = tile.seen[tile.count]
            if tile is not before:
                tile.seen[0] = before.seen[TILE]
                before.seen[TILE + 1] = tile.seen[1]
            before = tile


def load_lines(even: Line, odd: Line, samples: vec[i32], start: i64) -> None:
    """Part one channel of the row at `samples[start:]` into its two lines."""
    stride = even.stride
    for number in range(i64(len(even.tiles))):
        evens = even.tiles[number].values
        odds = odd.tiles[number].values
        assert len(evens) == TILE
        assert len(odds) == TILE
        place = start + even.first + number * TILE * stride
        if stride == 2 and place + 2 * TILE <= len(samples):
            columns = samples[place : place + 2 * TILE]  # a copy, for its known length
            assert len(columns) == 2 * TILE
            for index in range(i64(TILE)):
                evens[index] = columns[2 * index]
                odds[index] = columns[2 * index + 1]
        else:
            for index in range(min(even.real_count - number * TILE, TILE)):
                evens[index] = samples[place + index * stride]
            for index in range(min(odd.real_count - number * TILE, TILE)):
                odds[index] = samples[place + index * stride + stride // 2]
    even.pad(samples, start)
    odd.pad(samples, start)
