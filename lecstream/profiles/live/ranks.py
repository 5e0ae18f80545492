"""Code a tile's ranks, a pair at a time (docs/spec/live.md, "Ranks").

`write` and `read` are the only loops over samples in `live` that cannot be vectorised.
"""

from typing import Final, final

from librt.strings import read_i64_be
from librt.vecs import vec
from mypy_extensions import i32, i64, u32

from lecstream.entropy.bits import COUNT_MASK, SLOT_MASK, SLOT_SHIFT, BitCoder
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
LOADED_BITS: Final = 64
MOST_SAMPLE_BITS: Final = 52  # even in bad data: half a pair's 32, and an excess of 36


def bit_length_of(number: i32) -> i32:
    """For a number below 2^16. Halving, without a branch, vectorises."""
    length = 8 * i32(number > 0xFF)
    length += 4 * i32((number >> length) > 0xF)
    length += 2 * i32((number >> length) > 0x3)
    return (length + min(number >> length, 2)) & 31


@final
class RankCoder:
    def __init__(self, coder: BitCoder) -> None:
        self.coder = coder
        self.ranks = vec[i32]([0] * TILE)
        self.raw_bits = vec[i32]([0] * TILE_GROUPS)
        self.tables = vec[i32]([0] * TILE_GROUPS)
        self.symbols = vec[i32]([0] * TILE_PAIRS)  # an encoder's, each after its table's number
        self.raw = vec[i32]([0] * TILE_PAIRS)  # an encoder's: both ranks' raw bits
        self.by_symbol = CODES.by_symbol
        self.by_prefix = CODES.by_prefix

    def choose_tables(self, tile: Tile, above: Tile, beside: Tile) -> None:
        all_raw_bits = self.raw_bits
        tables = self.tables
        activity_above = above.activity
        activity_beside = beside.activity
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(tables) == TILE_GROUPS
        assert len(activity_above) == TILE_GROUPS
        assert len(activity_beside) == TILE_GROUPS
        for block in range(tile.blocks()):
            noise_bits = i32(tile.noise_bits(block))
            for count in range(i64(BLOCK_GROUPS)):
                group = block_start(block) // GROUP + count
                activity = activity_above[group] + activity_beside[group]
                tables[group] = min(activity >> noise_bits, MOST_SCALE)  # its scale, for now
        for group in range(i64(TILE_GROUPS)):
            scale = tables[group]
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
        """This is `BitCoder.write` for each pair, with the coder's state held in locals."""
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
            for count in range(tile.block_length(block) // 2):
                pair = (block_start(block) // 2 + count) & (TILE_PAIRS - 1)
                entry = i64(by_symbol[i64(symbols[pair]) & (BY_SYMBOL_SIZE - 1)])
                raw_length = 2 * (i64(all_raw_bits[pair >> 1]) & RAW_BITS_MASK)
                length = (entry & LENGTH_MASK) + raw_length
                code = (((entry & CODE_MASK) >> LENGTH_BITS) << raw_length) | i64(raw[pair])
                pending = (pending << length) | code
                slot = written >> SLOT_SHIFT
                written += length
                output[slot] = u32(pending >> (written & SLOT_MASK))
                pending &= (1 << (written & SLOT_MASK)) - 1
                if entry & ESCAPES:
                    coder.written = written
                    coder.pending = pending
                    self._write_excess(i64(self.ranks[2 * pair]) >> (raw_length >> 1))
                    self._write_excess(i64(self.ranks[2 * pair + 1]) >> (raw_length >> 1))
                    written = coder.written
                    pending = coder.pending
        coder.written = written
        coder.pending = pending

    def read(self, tile: Tile) -> None:
        coder = self.coder
        ranks = self.ranks
        all_raw_bits = self.raw_bits
        tables = self.tables
        by_prefix = self.by_prefix
        assert len(ranks) == TILE
        assert len(all_raw_bits) == TILE_GROUPS
        assert len(tables) == TILE_GROUPS
        assert len(by_prefix) == BY_PREFIX_SIZE
        coder.reserve(tile.count * MOST_SAMPLE_BITS)
        window = coder.window
        position = coder.position
        prefix = coder.peek(LONGEST)
        slow = i64(ALL_ENTRIES) if coder.tracing else i64(ESCAPES)
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                continue
            for count in range(tile.block_length(block) // GROUP):
                group = (BLOCK_GROUPS * block + count) & (TILE_GROUPS - 1)
                raw_bits = i64(all_raw_bits[group]) & RAW_BITS_MASK
                raw_mask = (1 << raw_bits) - 1
                table = i64(tables[group]) & (TABLES - 1)
                for half in range(i64(2)):
                    index = GROUP * group + 2 * half
                    entry = i64(by_prefix[(table << LONGEST) + (prefix & PREFIX_MASK)])
                    # The next prefix comes from this same load, so its lookup waits for no other.
                    loaded = read_i64_be(window, position >> 3)
                    after = LOADED_BITS - (position & 7) - 2 * raw_bits - (entry & LENGTH_MASK)
                    raw = loaded >> (after & COUNT_MASK)
                    prefix = loaded >> ((after - LONGEST) & COUNT_MASK)
                    position += 2 * raw_bits + (entry & LENGTH_MASK)
                    left_head = (entry >> (LENGTH_BITS + HEAD_BITS)) & ESCAPE
                    right_head = (entry >> LENGTH_BITS) & ESCAPE
                    if entry & slow:
                        coder.position = position
                        if coder.tracing:
                            self._log_pair(tile.place(index), table, entry, raw_bits, raw)
                        left_head = self._read_excess(left_head, raw_bits, tile.place(index))
                        right_head = self._read_excess(right_head, raw_bits, tile.place(index + 1))
                        position = coder.position
                        prefix = coder.peek(LONGEST)
                    ranks[index] = i32((left_head << raw_bits) | ((raw >> raw_bits) & raw_mask))
                    ranks[index + 1] = i32((right_head << raw_bits) | (raw & raw_mask))
        coder.position = position

    def _write_excess(self, head: i64) -> None:
        """Write the rest of a head that has escaped, in the exponential Golomb code of order 1."""
        if head >= ESCAPE:
            number = head - ESCAPE + 2
            zeros = i64(bit_length_of(i32(number >> 2)))
            self.coder.write(zeros, 0)
            self.coder.write(zeros + 2, number)

    def _read_excess(self, head: i64, raw_bits: i64, place: i64) -> i64:
        """Return a head whole: with its excess, if it has escaped."""
        if head != ESCAPE:
            return head
        coder = self.coder
        ahead = coder.peek(RANK_BITS)
        zeros = RANK_BITS - i64(bit_length_of(i32(ahead >> 1))) - i64(ahead > 0)
        coder.bits(zeros, 0, place)
        head += coder.bits(zeros + 2, 0, place) - 2
        if zeros == RANK_BITS or (head << raw_bits) >> RANK_BITS:
            coder.refused = True
            return 0
        return head

    def _log_pair(self, place: i64, table: i64, entry: i64, raw_bits: i64, raw: i64) -> None:
        self.coder.log(place, table, entry & LENGTH_MASK, (entry & CODE_MASK) >> LENGTH_BITS)
        self.coder.log(place, RAW_CONTEXT, 2 * raw_bits, raw & ((1 << (2 * raw_bits)) - 1))
