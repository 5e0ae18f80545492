"""The base layer of `live`: from a tile's values to its ranks, and back (docs/spec/live.md)."""

from typing import Final, final

from mypy_extensions import i32, i64

from lecstream.entropy.bits import BitCoder
from lecstream.profiles.levels import bit_length
from lecstream.profiles.live.estimates import Estimator
from lecstream.profiles.live.lines import (
    BLOCK,
    BLOCK_GROUPS,
    BORDERED,
    FLAT,
    GROUP,
    NOISE_BITS_MASK,
    TILE,
    TILE_GROUPS,
    Tile,
    block_start,
)
from lecstream.profiles.live.ranks import RankCoder

SPAN_BITS: Final = 5  # a packed block's offsets have at most 16 bits
MOST_ACTIVITY: Final = 0xFFFF  # so that a port keeps it in 16 bits


@final
class CellCoder:
    """Codes the cells of a tile whose modes are known."""

    def __init__(self, coder: BitCoder, top: i64) -> None:
        self.coder = coder
        self.top = i32(top)
        self.bits = bit_length(top)
        self.estimator = Estimator()
        self.rank_coder = RankCoder(coder)

    def code_modelled(self, tile: Tile, above: Tile, beside: Tile) -> None:
        """See "Modelled blocks". The estimator has this tile's estimates."""
        self.rank_coder.choose_tables(tile, above, beside)
        if self.coder.decoding:
            self.rank_coder.read(tile)
            self.rank_coder.make_ranks()
            self._unrank(tile)
        else:
            self._rank(tile)
            self.rank_coder.make_symbols()
            self.rank_coder.write(tile)
        self._remember(tile)
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                self._fill_flat(tile, above, block)
            else:
                self.estimator.vote(tile, block)

    def code_packed(self, tile: Tile, above: Tile) -> None:
        """See "Packed blocks"."""
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                self._fill_flat(tile, above, block)
            else:
                self._pack(tile, block)

    def _rank(self, tile: Tile) -> None:
        values = tile.values
        estimates = self.estimator.estimates
        ranks = self.rank_coder.ranks
        assert len(values) == TILE
        assert len(estimates) == TILE
        assert len(ranks) == TILE
        for block in range(tile.blocks()):
            start = block_start(block)
            noise_bits = i32(tile.noise_bits(block))
            for index in range(i64(BLOCK)):
                cell = values[start + index] >> noise_bits
                distance = 2 * cell - (estimates[start + index] >> noise_bits)
                ranks[start + index] = distance ^ (distance >> 31)

    def _unrank(self, tile: Tile) -> None:
        values = tile.values
        estimates = self.estimator.estimates
        ranks = self.rank_coder.ranks
        assert len(values) == TILE
        assert len(estimates) == TILE
        assert len(ranks) == TILE
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                continue
            start = block_start(block)
            noise_bits = i32(tile.noise_bits(block))
            # Bad data gives a cell just beyond the range, to be refused with the rest of its line.
            beyond = (self.top >> noise_bits) + 1
            for index in range(i64(BLOCK)):
                rank = ranks[start + index]
                halves = estimates[start + index] >> noise_bits
                # Cells lie two halves apart, so parity tells on which side a rank lies.
                distance = rank ^ -((rank ^ halves) & 1)
                cell = (distance + halves) >> 1
                values[start + index] = min(cell if cell >= 0 else beyond, beyond) << noise_bits

    def _remember(self, tile: Tile) -> None:
        """See "What it leaves": `seen` and `activity`."""
        values = tile.values
        seen = tile.seen
        activity = tile.activity
        all_noise_bits = self.rank_coder.noise_bits
        estimates = self.estimator.estimates
        ranks = self.rank_coder.ranks
        assert len(values) == TILE
        assert len(seen) == BORDERED
        assert len(activity) == TILE_GROUPS
        assert len(all_noise_bits) == TILE_GROUPS
        assert len(estimates) == TILE
        assert len(ranks) == TILE
        for block in range(tile.blocks()):
            start = block_start(block)
            noise_bits = i32(tile.noise_bits(block))
            noise_mask = (1 << noise_bits) - 1
            for index in range(i64(BLOCK)):
                floor = values[start + index] & ~noise_mask
                nearest = max(estimates[start + index] >> 1, floor)
                seen[start + index + 1] = min(nearest, floor + noise_mask)
        for group in range(i64(TILE_GROUPS)):
            first = GROUP * group
            total = ranks[first] + ranks[first + 1] + ranks[first + 2] + ranks[first + 3] + 1
            shift = all_noise_bits[group] & NOISE_BITS_MASK
            total = min(total, (MOST_ACTIVITY >> shift) + 1)  # so that the shift cannot overflow
            activity[group] = min(total << shift, MOST_ACTIVITY)

    def _fill_flat(self, tile: Tile, above: Tile, block: i64) -> None:
        values = tile.values
        seen = tile.seen
        assert len(values) == TILE
        assert len(seen) == BORDERED
        start = block_start(block)
        value = values[start]
        for index in range(i64(BLOCK)):
            values[start + index] = value
            seen[start + index + 1] = value
        # It keeps the activity from above: where a flat area ends, the noise is back.
        for group in range(i64(BLOCK_GROUPS)):
            tile.activity[start // GROUP + group] = above.activity[start // GROUP + group]

    def _pack(self, tile: Tile, block: i64) -> None:
        coder = self.coder
        values = tile.values
        start = block_start(block)
        end = start + tile.block_length(block)
        noise_bits = tile.noise_bits(block)
        cell_bits = self.bits - noise_bits
        lowest = highest = i64(values[start]) >> noise_bits
        for index in range(start, end):
            lowest = min(lowest, i64(values[index]) >> noise_bits)
            highest = max(highest, i64(values[index]) >> noise_bits)
        span = bit_length(highest - lowest)
        lowest = coder.bits(cell_bits, lowest, tile.place(start))
        span = coder.bits(SPAN_BITS, span, tile.place(start))
        if span > cell_bits:
            coder.refused = True
            span = 0
        for index in range(start, end):
            offset = (i64(values[index]) >> noise_bits) - lowest
            floor = (lowest + coder.bits(span, offset, tile.place(index))) << noise_bits
            if coder.decoding:
                values[index] = i32(floor)
            tile.seen[index + 1] = i32(floor + ((1 << noise_bits) >> 1))
        for group in range(start // GROUP, end // GROUP):
            tile.activity[group] = i32(min(1 << (span + noise_bits), MOST_ACTIVITY))
