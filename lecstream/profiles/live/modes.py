"""Choose and code the mode of each block in a line (docs/spec/live.md, "Modes")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.bits import BitCoder
from lecstream.profiles.levels import bit_length
from lecstream.profiles.live.lines import BLOCK, FLAT, TILE, TILE_BLOCKS, Tile, block_start

# What follows the bit which says that a mode differs from that of the block above.
CHANGE_BITS: Final = 2
ONE_MORE: Final = 0
ONE_FEWER: Final = 1
COUNTED: Final = 2
NEW_FLAT: Final = 3
COUNT_BITS: Final = 4  # a stream has at most 15 thresholds
LONGEST_COUNT: Final = 1 + CHANGE_BITS + COUNT_BITS  # the most bits of a mode that is not flat


@final
class ModeCoder:
    def __init__(self, coder: BitCoder, top: i64, thresholds: list[int]) -> None:
        self.coder = coder
        self.top = i32(top)
        self.bits = bit_length(top)
        self.thresholds = vec[i32]([i32(threshold) for threshold in thresholds])
        self.plane_bits: i64 = 0  # that the blocks so far have left to the other layers

    def choose(self, tile: Tile) -> None:
        values = tile.values
        modes = tile.modes
        thresholds = self.thresholds
        assert len(values) == TILE
        assert len(modes) == TILE_BLOCKS
        for block in range(tile.blocks()):
            start = block_start(block)
            least = most = values[start]
            for index in range(i64(BLOCK)):
                least = min(least, values[start + index])
                most = max(most, values[start + index])
            mode: i32 = 0
            for threshold in thresholds:
                mode += i32(threshold <= least)
            if most == self.top:
                mode = 0  # clipped samples have no noise, and must stay clipped
            modes[block] = i32(FLAT) if least == most else mode

    def code(self, tile: Tile, above: Tile) -> None:
        """A flat block's value goes with its mode, and is left as the block's first value."""
        coder = self.coder
        modes = tile.modes
        modes_above = above.modes
        assert len(modes) == TILE_BLOCKS
        assert len(modes_above) == TILE_BLOCKS
        plane_bits: i64 = 0
        most: i64 = 0
        for block in range(tile.blocks()):
            start = block_start(block)
            mode = i64(modes[block])
            differs = mode != i64(modes_above[block])
            if mode == FLAT:
                differs |= tile.values[start] != above.seen[start + 1]
            if coder.bits(1, i64(differs), tile.place(start)):
                mode = self._code_change(tile, start, mode, above.noise_bits(block))
            else:
                mode = i64(modes_above[block])
                if mode == FLAT:
                    tile.values[start] = above.seen[start + 1]
            modes[block] = i32(mode)
            plane_bits += max(mode, 0) * tile.block_length(block)
            most = max(most, mode)
        self.plane_bits += plane_bits
        tile.most_noise_bits = most

    def _code_change(self, tile: Tile, start: i64, mode: i64, bits_above: i64) -> i64:
        coder = self.coder
        place = tile.place(start)
        change: i64 = COUNTED
        if mode == FLAT:
            change = NEW_FLAT
        elif mode == bits_above + 1:
            change = ONE_MORE
        elif mode == bits_above - 1:
            change = ONE_FEWER
        change = coder.bits(CHANGE_BITS, change, place)
        if change == NEW_FLAT:
            tile.values[start] = i32(coder.bits(self.bits, i64(tile.values[start]), place))
            return FLAT
        if change == COUNTED:
            mode = coder.bits(COUNT_BITS, mode, place)
        else:
            mode = bits_above + 1 if change == ONE_MORE else bits_above - 1
        if mode < 0 or mode > len(self.thresholds):
            coder.refused = True
            return 0
        return mode
