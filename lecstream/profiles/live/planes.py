"""The noise bits: stored as they are, and filled in once cut (docs/spec/live.md, "Planes")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.bits import MOST_MASK, BitCoder
from lecstream.profiles.live.lines import (
    BLOCK,
    NOISE_BITS_MASK,
    TILE,
    TILE_BLOCKS,
    Line,
    Tile,
    block_start,
)

SIGN_BIT: Final = 1 << 31


def as_signed(word: i64) -> i32:
    return i32((word ^ SIGN_BIT) - SIGN_BIT)


@final
class Planes:
    def __init__(self, top: i64) -> None:
        self.top = i32(top)
        # Each sample's bit in a block's word. Masks from a table vectorise; shifts by the index
        # would not on most processors.
        self.masks = vec[i32]([as_signed(SIGN_BIT >> index) for index in range(i64(BLOCK))])
        self.filled = vec[i32]([0] * TILE)

    def code_line(self, coder: BitCoder, line: Line, plane: i64) -> None:
        """Code bit `plane` of the samples in each block where it is a noise bit."""
        for tile in line.tiles:
            if plane >= tile.most_noise_bits:
                continue
            if coder.decoding:
                self._read(coder, tile, i32(plane & NOISE_BITS_MASK))
            else:
                self._write(coder, tile, i32(plane & NOISE_BITS_MASK))

    def _write(self, coder: BitCoder, tile: Tile, plane: i32) -> None:
        values = tile.values
        modes = tile.modes
        masks = self.masks
        assert len(values) == TILE
        assert len(modes) == TILE_BLOCKS
        assert len(masks) == BLOCK
        coder.make_room(TILE)
        for block in range(tile.blocks()):
            if plane < modes[block]:
                start = block_start(block)
                count = tile.block_length(block)
                word: i32 = 0
                for index in range(i64(BLOCK)):
                    word |= masks[index] & -((values[start + index] >> plane) & 1)
                coder.write(count, (i64(word) & MOST_MASK) >> (BLOCK - count))

    def _read(self, coder: BitCoder, tile: Tile, plane: i32) -> None:
        values = tile.values
        masks = self.masks
        assert len(values) == TILE
        assert len(masks) == BLOCK
        bit = 1 << plane
        for block in range(tile.blocks()):
            if plane < tile.modes[block]:
                start = block_start(block)
                count = tile.block_length(block)
                word = as_signed(coder.bits(count, 0, tile.place(start)) << (BLOCK - count))
                for index in range(i64(BLOCK)):
                    values[start + index] |= bit & -i32((word & masks[index]) != 0)

    def exceeds_top(self, line: Line) -> bool:
        most: i32 = 0
        for tile in line.tiles:
            values = tile.values
            assert len(values) == TILE
            for index in range(min(tile.count, TILE)):
                most = max(most, values[index])
        return most > self.top

    def store(self, line: Line, cut: i64, phase: i64, samples: vec[i32], start: i64) -> None:
        """Put a line into the row at `samples[start:]`, without its lowest `cut` planes."""
        stride = line.stride
        left = line.real_count
        for tile in line.tiles:
            values = tile.values
            if cut:
                self._fill(tile, cut, i32(phase))
                values = self.filled
            assert len(values) == TILE
            place = start + tile.first
            for index in range(min(left, TILE)):
                samples[place] = values[index]
                place += stride
            left -= TILE

    def _fill(self, tile: Tile, cut: i64, phase: i32) -> None:
        """A cell of even size has two middle values. Taking them in turn leaves no bias."""
        values = tile.values
        filled = self.filled
        assert len(values) == TILE
        assert len(filled) == TILE
        top = self.top
        for block in range(tile.blocks()):
            start = block_start(block)
            step = i32(1 << min(tile.noise_bits(block), cut))
            even = (step - phase) >> 1
            odd = (step - 1 + phase) >> 1
            for index in range(i64(0), i64(BLOCK), 2):
                filled[start + index] = min((values[start + index] & -step) + even, top)
                filled[start + index + 1] = min((values[start + index + 1] & -step) + odd, top)
