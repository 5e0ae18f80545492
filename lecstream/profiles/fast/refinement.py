"""A refinement layer of `fast` (docs/spec/fast.md, "Refinement layers")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE
from lecstream.profiles.fast.taps import CELL, LESSON_PERIOD, RAW_SCALE, TileView
from lecstream.profiles.fast.tiles import BLOCK, FIRST, SCALES, SIZE, TILE, TILE_BLOCKS, new_tile
from lecstream.profiles.levels import bit_length

# A context is a set, a class, a distance class and one more bit. The sets are the usual one, and
# those for a history of all zeros and of all ones.
DISTANCES: Final = 16
CLASSES: Final = 6
LAST_CLASS: Final = CLASSES - 1
LAST_CLASS_SCALE: Final = 16  # the least in that class
CLASS_CONTEXTS: Final = 2 * DISTANCES
SET_CONTEXTS: Final = CLASSES * CLASS_CONTEXTS
CONTEXTS: Final = 1024  # three sets are used; a power of two can be masked
FIRST_SLOPE: Final = 2000  # takes the first probabilities from 96% to 4% across the distances
ADAPT_BITS: Final = 6  # a probability follows the last 64 bits or so
LEAST_ZERO: Final = 32  # what it moves to after a 1; the move is rounded down, so not 0
MOST_ZERO: Final = 65535  # and after a 0

# "Sparse histograms"
HISTORIES: Final = 1024
FIRST_HISTORY: Final = 0b0101  # which foretells nothing
ALL_ONES: Final = 0b1111
PROBE_PERIOD: Final = 32  # twice a tile's blocks, so half of the rows have no probe
FIRST_DOUBT: Final = 64  # half of what noise gives
SPARSE_DOUBT: Final = 40  # below it, under one bit in six differs from the last in its coarse cell


def first_probabilities() -> vec[i32]:
    zeros = vec[i32]([0] * CONTEXTS)
    for context in range(i64(CONTEXTS)):
        slope: i64 = FIRST_SLOPE >> max((context // CLASS_CONTEXTS) % CLASSES - 3, 0)
        zeros[context] = i32(ONE // 2 + (DISTANCES - 1 - (context & (CLASS_CONTEXTS - 2))) * slope)
    return zeros


def adapted(zero: i64, ones: i64) -> i32:
    """`ones` has the coded bit in every place, and so picks the target without a branch."""
    target = MOST_ZERO ^ ((MOST_ZERO ^ LEAST_ZERO) & ones)
    return i32(zero + ((target - zero) >> ADAPT_BITS))


def code_bit(
    coder: Coder, decoding: bool, zeros: vec[i32], context: i64, bit: i64, place: i64
) -> i64:
    zero = i64(zeros[context])
    bit = coder.bit_when(decoding, zero, bit, place, context)
    zeros[context] = adapted(zero, -bit)
    return bit


def distance_class(quarters: i32) -> i32:
    """Sort a distance from the threshold up to the estimate, in quarters of a cell."""
    return max(min(quarters + DISTANCES // 2, DISTANCES - 1), 0)


def unpack_bits(view: TileView, packed: vec[i32], weights: vec[i32], start: i64, stop: i64) -> None:
    """Give decoded cells their bits. A vector can mask each lane its own way, but not shift it."""
    cells = view.cells
    coarse = view.coarse
    assert len(cells) == SIZE
    assert len(coarse) == SIZE
    assert len(packed) == SIZE
    assert len(weights) == SIZE
    for index in range(FIRST + (start & (TILE - 1)), FIRST + min(stop, TILE)):
        cells[index] = 2 * coarse[index] + min(packed[index] & weights[index], 1)


@final
class RefinementLayer:
    def __init__(self, coder: Coder, level: i64, noise_scale: i64, finest: bool) -> None:
        self.level = level
        self.bits = bit_length(level - 1)
        self.coder = coder
        self.noise_scale = noise_scale
        self.finest = finest  # so that no layer needs its scales
        self.zeros = first_probabilities()
        self.classes = vec[i32]([i32(bit_length(s)) for s in range(i64(LAST_CLASS_SCALE + 1))])
        self.histories = vec[i32]([FIRST_HISTORY] * HISTORIES)  # a coarse cell's last four bits
        self.doubt: i64 = FIRST_DOUBT  # that a cell's bit is the same as last time
        self.partials = new_tile(0)  # each cell's estimate, were W 0
        self.contexts = new_tile(0)  # the part that their sets and distance classes give
        self.on_west: i32 = 0
        self.packed = new_tile(0)  # in a decoder, for each cell, all its block's bits
        self.bit_weights = new_tile(0)  # and which of them is its own
        for index in range(i64(TILE)):
            self.bit_weights[FIRST + index] = i32(0x8000 >> (index & (BLOCK - 1)))

    def code(self, view: TileView) -> None:
        """Code a tile block by block. What no later block needs is done afterwards, all at once."""
        if view.number == 0:
            view.cells[FIRST - 1] = i32(self.level) * view.coarse[FIRST - 1]
        if self.level != 2:
            modelled = self._bisect(view)
        elif self.coder.decoding:
            modelled = self._walk(view, True)
            unpack_bits(view, self.packed, self.bit_weights, 0, view.count)
        else:
            modelled = self._walk(view, False)
        if modelled and not self.finest:
            self._measure(view, modelled)
        if modelled and not view.topmost:
            self._learn(view, modelled)

    def scale_class(self, scale: i64) -> i64:
        """`min(bit_length(scale), LAST_CLASS)`, looked up."""
        return i64(self.classes[min(scale, LAST_CLASS_SCALE)])

    def _walk(self, view: TileView, decoding: bool) -> i64:
        """Code a tile's bits, raw or by halve(). Return a mask of the blocks that were modelled."""
        coder = self.coder
        zeros = self.zeros
        contexts = self.contexts
        packed = self.packed
        weights = self.bit_weights
        cells = view.cells
        coarse = view.coarse
        assert len(zeros) == CONTEXTS
        assert len(contexts) == SIZE
        assert len(packed) == SIZE
        assert len(weights) == SIZE
        assert len(cells) == SIZE
        assert len(coarse) == SIZE
        origin = view.origin
        modelled: i64 = 0
        bits = i64(cells[FIRST - 1])  # a block's, the first one highest; here only W's matters
        for block in range(min((view.count + BLOCK - 1) >> 4, TILE_BLOCKS)):
            first = FIRST + BLOCK * block
            count = min(view.count - BLOCK * block, BLOCK)
            scale = i64(coarse[SCALES + block])
            sparse = self.doubt < SPARSE_DOUBT
            if scale >= self.noise_scale and not sparse:
                noise: i32 = 0
                if not decoding:
                    for lane in range(i64(BLOCK)):
                        noise += -(cells[first + lane] & 1) & weights[FIRST + lane]
                bits = coder.number(count, i64(noise) >> (BLOCK - count), origin + first)
                cells[SCALES + block] = RAW_SCALE
            else:
                if not modelled:
                    self._predict(view)
                modelled |= 1 << block
                if sparse:
                    self._choose_sets(coarse, first)
                class_contexts = CLASS_CONTEXTS * self.scale_class(scale)
                if decoding:
                    bits = self._walk_decode(
                        zeros, contexts, first, count, class_contexts, bits & 1, origin
                    )
                else:
                    for index in range(first, first + count):
                        context = class_contexts + i64(contexts[index]) + (bits & 1)
                        bits = i64(cells[index])
                        context &= CONTEXTS - 1
                        code_bit(coder, False, zeros, context, bits & 1, origin + index)
            if decoding:
                aligned = i32((bits << (BLOCK - count)) & 0xFFFF)
                for lane in range(i64(BLOCK)):
                    packed[first + lane] = aligned
            if sparse or block == (view.y & (PROBE_PERIOD - 1)):
                if decoding:
                    unpack_bits(view, packed, weights, BLOCK * block, BLOCK * block + count)
                self._record(cells, first, count)
        return modelled

    def _walk_decode(
        self,
        zeros: vec[i32],
        contexts: vec[i32],
        first: i64,
        count: i64,
        class_contexts: i64,
        west: i64,
        origin: i64,
    ) -> i64:
        """Decode a block's bits as `code_bit` would, but with the coder's state in registers."""
        coder = self.coder
        low = coder.low
        span = coder.span
        ones = -west
        bits: i64 = 0
        for index in range(first, first + count):
            context = (class_contexts + i64(contexts[index]) - ones) & (CONTEXTS - 1)
            zero = i64(zeros[context])
            bound = (span * zero) >> 16
            ones = (bound + ~low) >> 63  # all ones if low >= bound
            low -= bound & ones
            span = bound + ((span - 2 * bound) & ones)
            zeros[context] = adapted(zero, ones)
            bits = 2 * bits - ones
            if span < coder.floor:
                coder.low, coder.span = low, span
                coder.renormalise(origin + index, context, ONE - zero if ones else zero, ones & 1)
                low, span = coder.low, coder.span
        coder.low, coder.span = low, span
        return bits & 0xFFFF

    def _predict(self, view: TileView) -> None:
        """Work out, for the whole tile at once, all that does not depend on W's residual."""
        above = view.above
        coarse = view.coarse
        coarse_below = view.coarse_below
        cross = view.cross
        partials = self.partials
        contexts = self.contexts
        assert len(above) == SIZE
        assert len(coarse) == SIZE
        assert len(coarse_below) == SIZE
        assert len(cross) == SIZE
        assert len(partials) == SIZE
        assert len(contexts) == SIZE
        # The taps are differences from W + N. Multiplied out, no cell need form them.
        level = i32(self.level)
        on_onward = view.weights.first >> 4
        on_corners = view.weights.second >> 4
        on_cross = view.weights.cross >> 5
        on_pair = 128 - on_onward - on_corners + on_cross * view.cross_on_pair
        on_coarse = on_onward * level
        middles = on_onward * (level - 1)
        self.on_west = on_pair
        end = FIRST + min(view.count, TILE)
        for index in range(FIRST, end):
            onward = on_coarse * (coarse[index + 1] + coarse_below[index]) + middles
            corners = on_corners * (above[index - 1] + above[index + 1])
            partials[index] = onward + corners + on_pair * above[index] + on_cross * cross[index]
        if level == 2:
            # Here W stands at its coarse cell's middle; its bit has a place in the context.
            centring = (on_pair >> 1) - 128
            for index in range(FIRST, end):
                west = 2 * on_pair * coarse[index - 1] + centring
                quarters = ((partials[index] + west) >> 6) - 8 * coarse[index]
                contexts[index] = 2 * distance_class(quarters)

    def _bisect(self, view: TileView) -> i64:
        """Code residuals of any level, each by halving its interval. All blocks are modelled."""
        self._predict(view)
        coder = self.coder
        cells = view.cells
        for index in range(FIRST, FIRST + view.count):
            block_class = self.scale_class(i64(view.coarse[SCALES + ((index - FIRST) >> 4)]))
            estimate = i64(self.partials[index] + self.on_west * cells[index - 1])
            cell = i64(cells[index])
            low = self.level * i64(view.coarse[index])
            size = self.level
            while size > 1:
                half = size >> 1
                size_bits = bit_length(size - 1)
                quarters = (estimate + 128 - CELL * (low + half)) >> (5 + size_bits)
                finer_class = min(block_class + self.bits - size_bits, LAST_CLASS)
                distance = i64(distance_class(i32(quarters)))
                context = CLASS_CONTEXTS * finer_class + 2 * distance + (size & 1)
                upper = i64(cell >= low + half)
                if code_bit(coder, coder.decoding, self.zeros, context, upper, view.origin + index):
                    low += half
                    size -= half
                else:
                    size = half
            cells[index] = i32(low)
        return (1 << ((view.count + BLOCK - 1) >> 4)) - 1

    def _measure(self, view: TileView, modelled: i64) -> None:
        """Give each modelled block its scale."""
        cells = view.cells
        partials = self.partials
        misses = self.contexts  # they have served
        assert len(cells) == SIZE
        assert len(partials) == SIZE
        assert len(misses) == SIZE
        on_west = self.on_west
        for index in range(FIRST, FIRST + min(view.count, TILE)):
            error = CELL * cells[index] - partials[index] - on_west * cells[index - 1]
            misses[index] = max(error, -error) >> 4
        whole_blocks = view.count >> 4
        for block in range(min(whole_blocks, TILE_BLOCKS)):
            if (modelled >> block) & 1:
                total: i32 = 0
                for lane in range(i64(BLOCK)):
                    total += misses[FIRST + BLOCK * block + lane]
                cells[SCALES + block] = min(total >> 4, RAW_SCALE)
        if modelled >> whole_blocks:  # a short block inherits its scale
            cells[SCALES + whole_blocks] = min(view.coarse[SCALES + whole_blocks], RAW_SCALE)

    def _learn(self, view: TileView, modelled: i64) -> None:
        cells = view.cells
        above = view.above
        coarse = view.coarse
        assert len(cells) == SIZE
        assert len(above) == SIZE
        assert len(coarse) == SIZE
        level = i32(self.level)
        block: i64 = 0
        while modelled >> block:
            if (modelled >> block) & 1:
                index = FIRST + ((min(BLOCK * (block + 1), view.count) - 1) & (TILE - 1))
                west = cells[index - 1]
                pair = west + above[index]
                view.weights.learn(
                    CELL * cells[index] - self.partials[index] - self.on_west * west,
                    level * (coarse[index + 1] + view.coarse_below[index]) + level - 1 - pair,
                    above[index - 1] + above[index + 1] - pair,
                    0,
                    view.cross[index] + view.cross_on_pair * pair,
                )
            block += LESSON_PERIOD

    def _choose_sets(self, coarse: vec[i32], first: i64) -> None:
        for index in range(first, first + BLOCK):
            history = self.histories[i64(coarse[index]) & (HISTORIES - 1)]
            self.contexts[index] += SET_CONTEXTS * (
                i32(history == 0) + 2 * i32(history == ALL_ONES)
            )

    def _record(self, cells: vec[i32], first: i64, count: i64) -> None:
        """Note each cell's bit. In a sparse histogram it is the same every time."""
        histories = self.histories
        assert len(histories) == HISTORIES
        changes: i64 = 0
        for index in range(first, first + count):
            cell = cells[index]
            slot = (i64(cell) >> 1) & (HISTORIES - 1)
            history = histories[slot]
            changes += i64(history ^ cell) & 1
            histories[slot] = (2 * history + (cell & 1)) & ALL_ONES
        self.doubt += 4 * changes - (self.doubt >> 2)
