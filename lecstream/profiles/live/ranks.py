"""Code a tile's ranks, a pair at a time (docs/spec/live.md, "Ranks").

`write` and `read` are the only loops over samples in `live` that cannot be vectorised.
"""

from typing import Final, final

from librt.strings import read_i64_be
from librt.vecs import vec
from mypy_extensions import i32, i64, u32

from lecstream.entropy.bits import COUNT_MASK, MOST_BITS, SLOT_MASK, SLOT_SHIFT, BitCoder
from lecstream.entropy.layer_coder import RAW_CONTEXT
from lecstream.profiles.live.codes import (
    ALL_ENTRIES,
    BY_PREFIX_SIZE,
    BY_SYMBOL_SIZE,
    CODE_MASK,
    CODES,
    ESCAPE,
    ESCAPES,
    HEAD_BITS,
    LENGTH_BITS,
    LENGTH_MASK,
    LONGEST,
    PREFIX_MASK,
    SYMBOLS,
    TABLES,
)
from lecstream.profiles.live.lines import (
    BLOCK_GROUPS,
    FLAT,
    GROUP,
    NOISE_BITS_MASK,
    TILE,
    TILE_GROUPS,
    TILE_PAIRS,
    Tile,
    block_start,
)

MOST_SCALE: Final = 0xFFFF  # gives 11 raw bits, with which a pair still fits in 32 bits
SCALE_BITS: Final = 5  # what a scale has beyond these is sent raw
RAW_BITS_MASK: Final = 15
TABLE_SHIFT: Final = 2  # four scales to a table
RANK_BITS: Final = 17  # of the largest rank: a 16-bit sample's distance, in halves
MOST_RAW: Final = 0x3FFFFF  # a pair's 22 raw bits
PREFIX_SHIFT: Final = 54  # takes a load of 64 bits down to its first LONGEST
MOST_SAMPLE_BITS: Final = 52  # even in bad data: half a pair's 32, and an excess of 36


def bit_length_of(number: i32) -> i32:
    """For a number below 2^16. Halving, without a branch, vectorises."""
    length = 8 * i32(number > 0xFF)
    length += 4 * i32((number >> length) > 0xF)
    length += 2 * i32((number >> length) > 0x3)
    return (length + min(number >> length, 2)) & 31


def put_excess(coder: BitCoder, excess: i64) -> None:
    """The exponential Golomb code of order 1. A head that has not escaped has no excess."""
    if excess >= 0:
        zeros = i64(bit_length_of(i32(((excess + 2) >> 2) & 0xFFFF)))
        coder.write(2 * zeros + 2, excess + 2)


@final
class RankCoder:
    def __init__(self, coder: BitCoder) -> None:
        self.coder = coder
        self.ranks = vec[i32]([0] * TILE)
        self.noise_bits = vec[i32]([0] * TILE_GROUPS)
        self.raw_bits = vec[i32]([0] * TILE_GROUPS)
        self.tables = vec[i32]([0] * TILE_GROUPS)
        self.symbols = vec[i32]([0] * TILE_PAIRS)  # an encoder's come after their tables' numbers
        self.raw = vec[i32]([0] * TILE_PAIRS)  # both ranks' raw bits
        self.excesses = vec[i32]([0] * TILE)  # a decoder's
        self.by_symbol = CODES.by_symbol
        self.by_prefix = CODES.by_prefix

    def choose_tables(self, tile: Tile, above: Tile, beside: Tile) -> None:
        all_raw_bits = self.raw_bits
        tables = self.tables
        noise_bits = self.noise_bits
        activity_above = above.activity
        activity_beside = beside.activity
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(tables) == TILE_GROUPS
        assert len(activity_above) == TILE_GROUPS
        assert len(activity_beside) == TILE_GROUPS
        assert len(noise_bits) == TILE_GROUPS
        for block in range(tile.blocks()):
            in_block = i32(tile.noise_bits(block))
            for count in range(i64(BLOCK_GROUPS)):
                noise_bits[block_start(block) // GROUP + count] = in_block
        for group in range(i64(TILE_GROUPS)):
            activity = activity_above[group] + activity_beside[group]
            scale = min(activity >> (noise_bits[group] & NOISE_BITS_MASK), MOST_SCALE)
            raw_bits = bit_length_of(scale >> SCALE_BITS)
            all_raw_bits[group] = raw_bits
            tables[group] = (scale >> raw_bits) >> TABLE_SHIFT

    def make_symbols(self) -> None:
        """Split each pair of ranks into its symbol and its raw bits."""
        ranks = self.ranks
        all_raw_bits = self.raw_bits
        tables = self.tables
        symbols = self.symbols
        raw = self.raw
        assert len(ranks) == TILE
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(tables) == TILE_GROUPS
        assert len(symbols) == TILE_PAIRS
        assert len(raw) == TILE_PAIRS
        for group in range(i64(TILE_GROUPS)):
            raw_bits = all_raw_bits[group] & RAW_BITS_MASK
            raw_mask = (1 << raw_bits) - 1
            table = tables[group] * SYMBOLS
            for half in range(i64(2)):
                pair = 2 * group + half
                left = ranks[2 * pair]
                right = ranks[2 * pair + 1]
                left_head = min(left >> raw_bits, ESCAPE)
                right_head = min(right >> raw_bits, ESCAPE)
                symbols[pair] = table + (left_head << HEAD_BITS) + right_head
                raw[pair] = ((left & raw_mask) << raw_bits) | (right & raw_mask)

    def write(self, tile: Tile) -> None:
        """Most groups fit one `BitCoder.write`. That is done here, with its state in locals."""
        coder = self.coder
        all_raw_bits = self.raw_bits
        symbols = self.symbols
        raw = self.raw
        by_symbol = self.by_symbol
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(symbols) == TILE_PAIRS
        assert len(raw) == TILE_PAIRS
        assert len(by_symbol) == BY_SYMBOL_SIZE
        coder.make_room(tile.count * MOST_SAMPLE_BITS)
        output = coder.output
        written = coder.written
        pending = coder.pending
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                continue
            for count in range(tile.block_length(block) // GROUP):
                group = (BLOCK_GROUPS * block + count) & (TILE_GROUPS - 1)
                first = i64(by_symbol[i64(symbols[2 * group]) & (BY_SYMBOL_SIZE - 1)])
                second = i64(by_symbol[i64(symbols[2 * group + 1]) & (BY_SYMBOL_SIZE - 1)])
                raw_length = 2 * (i64(all_raw_bits[group]) & RAW_BITS_MASK)
                if (first | second) & ESCAPES or raw_length > MOST_BITS // 2 - LONGEST:
                    coder.written = written
                    coder.pending = pending
                    self._write_group(coder, group, first, second)
                    written = coder.written
                    pending = coder.pending
                    continue
                second_length = (second & LENGTH_MASK) + raw_length
                length = (first & LENGTH_MASK) + raw_length + second_length
                bits = ((first >> LENGTH_BITS) << raw_length) | i64(raw[2 * group])
                bits <<= second_length
                bits |= ((second >> LENGTH_BITS) << raw_length) | i64(raw[2 * group + 1])
                pending = (pending << length) | bits
                slot = written >> SLOT_SHIFT
                written += length
                output[slot] = u32(pending >> (written & SLOT_MASK))
                pending &= (1 << (written & SLOT_MASK)) - 1
        coder.written = written
        coder.pending = pending

    def read(self, tile: Tile) -> None:
        """Leave each pair's symbol and raw bits, and each rank's excess, to `make_ranks`."""
        coder = self.coder
        all_raw_bits = self.raw_bits
        tables = self.tables
        symbols = self.symbols
        raw = self.raw
        by_prefix = self.by_prefix
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(tables) == TILE_GROUPS
        assert len(symbols) == TILE_PAIRS
        assert len(raw) == TILE_PAIRS
        assert len(by_prefix) == BY_PREFIX_SIZE
        coder.reserve(tile.count * MOST_SAMPLE_BITS)
        window = coder.window
        position = coder.position
        prefix = coder.peek(LONGEST)
        needs_more = i64(ALL_ENTRIES) if coder.tracing else i64(ESCAPES)
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                continue
            for count in range(tile.block_length(block) // GROUP):
                group = (BLOCK_GROUPS * block + count) & (TILE_GROUPS - 1)
                raw_length = 2 * (i64(all_raw_bits[group]) & RAW_BITS_MASK)
                table_start = (i64(tables[group]) & (TABLES - 1)) << LONGEST
                for half in range(i64(2)):
                    pair = 2 * group + half
                    entry = i64(by_prefix[table_start + (prefix & PREFIX_MASK)])
                    # The next prefix comes from this same load, so its lookup waits for no other.
                    loaded = read_i64_be(window, position >> 3)
                    length = raw_length + (entry & LENGTH_MASK)
                    prefix = loaded >> ((PREFIX_SHIFT - (position & 7) - length) & COUNT_MASK)
                    position += length
                    symbols[pair] = i32(entry >> LENGTH_BITS)
                    raw[pair] = i32((prefix >> LONGEST) & MOST_RAW)
                    if entry & needs_more:
                        coder.position = position
                        self._read_excesses(tile, pair, entry)
                        position = coder.position
                        prefix = coder.peek(LONGEST)
        coder.position = position

    def make_ranks(self) -> None:
        """Undo `make_symbols`."""
        ranks = self.ranks
        all_raw_bits = self.raw_bits
        symbols = self.symbols
        raw = self.raw
        excesses = self.excesses
        assert len(ranks) == TILE
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(symbols) == TILE_PAIRS
        assert len(raw) == TILE_PAIRS
        assert len(excesses) == TILE
        for group in range(i64(TILE_GROUPS)):
            raw_bits = all_raw_bits[group] & RAW_BITS_MASK
            raw_mask = (1 << raw_bits) - 1
            for half in range(i64(2)):
                pair = 2 * group + half
                left_head = ((symbols[pair] >> HEAD_BITS) & ESCAPE) + excesses[2 * pair]
                right_head = (symbols[pair] & ESCAPE) + excesses[2 * pair + 1]
                both = raw[pair]
                ranks[2 * pair] = (left_head << raw_bits) | ((both >> raw_bits) & raw_mask)
                ranks[2 * pair + 1] = (right_head << raw_bits) | (both & raw_mask)
        for index in range(i64(TILE)):
            excesses[index] = 0

    def _write_group(self, coder: BitCoder, group: i64, first: i64, second: i64) -> None:
        """Write any group, a pair at a time."""
        raw_bits = i64(self.raw_bits[group]) & RAW_BITS_MASK
        for half in range(i64(2)):
            pair = 2 * group + half
            entry = second if half else first
            code = (entry & CODE_MASK) >> LENGTH_BITS
            bits = (code << (2 * raw_bits)) | i64(self.raw[pair])
            coder.write((entry & LENGTH_MASK) + 2 * raw_bits, bits)
            if entry & ESCAPES:
                put_excess(coder, (i64(self.ranks[2 * pair]) >> raw_bits) - ESCAPE)
                put_excess(coder, (i64(self.ranks[2 * pair + 1]) >> raw_bits) - ESCAPE)

    def _read_excesses(self, tile: Tile, pair: i64, entry: i64) -> None:
        coder = self.coder
        symbol = (entry & CODE_MASK) >> LENGTH_BITS
        raw_bits = i64(self.raw_bits[pair >> 1]) & RAW_BITS_MASK
        if coder.tracing:
            place = tile.place(2 * pair)
            raw = i64(self.raw[pair]) & ((1 << (2 * raw_bits)) - 1)
            coder.log(place, i64(self.tables[pair >> 1]), entry & LENGTH_MASK, symbol)
            coder.log(place, RAW_CONTEXT, 2 * raw_bits, raw)
        if (symbol >> HEAD_BITS) == ESCAPE:
            self._read_excess(tile, 2 * pair, raw_bits)
        if (symbol & ESCAPE) == ESCAPE:
            self._read_excess(tile, 2 * pair + 1, raw_bits)

    def _read_excess(self, tile: Tile, index: i64, raw_bits: i64) -> None:
        coder = self.coder
        ahead = coder.peek(RANK_BITS)
        zeros = RANK_BITS - i64(bit_length_of(i32(ahead >> 1))) - i64(ahead > 0)
        coder.bits(zeros, 0, tile.place(index))
        excess = coder.bits(zeros + 2, 0, tile.place(index)) - 2
        if zeros == RANK_BITS or ((ESCAPE + excess) << raw_bits) >> RANK_BITS:
            coder.refused = True
        else:
            self.excesses[index] = i32(excess)
