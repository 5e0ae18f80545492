"""A refinement layer of `fast` (docs/spec/fast.md, "Refinement layers")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import ONE, Coder
from lecstream.profiles.fast.taps import LESSON_PERIOD, View
from lecstream.profiles.fast.tiles import BLOCK, BLOCKS, FIRST, SCALES, SIZE, TILE, new_tile
from lecstream.profiles.levels import bit_length

# A context is a hint, a scale class, a distance class and W's bit.
DISTANCES: Final = 16
CLASSES: Final = 6
CLASS_STRIDE: Final = 2 * DISTANCES
HINT_STRIDE: Final = CLASSES * CLASS_STRIDE
CONTEXTS: Final = 1024  # three hints' worth are used; a power of two can be masked
FIRST_SLOPE: Final = 2000

MAX_SCALE: Final = 255

HISTORIES: Final = 1024
MIXED_HISTORY: Final = 0b0101
PROBE_PERIOD: Final = 32
FIRST_DOUBT: Final = 64
SPARSE_DOUBT: Final = 40


def first_probabilities() -> vec[i32]:
    zeros = vec[i32]([0] * CONTEXTS)
    for context in range(i64(CONTEXTS)):
        slope: i64 = FIRST_SLOPE >> max(context // CLASS_STRIDE % CLASSES - 3, 0)
        zeros[context] = i32(ONE // 2 + (DISTANCES - 1 - (context & CLASS_STRIDE - 2)) * slope)
    return zeros


def code_bit(
    coder: Coder, decoding: bool, zeros: vec[i32], context: i64, bit: i64, place: i64
) -> i64:
    zero = i64(zeros[context])
    bit = coder.bit_when(decoding, zero, bit, place, context)
    zeros[context] = i32(zero + ((0xFFFF - (0xFFDF & -bit) - zero) >> 6))
    return bit


def distance_context(quarters: i32) -> i32:
    """Sort a distance from the threshold up to the estimate, in quarters of a cell."""
    return 2 * max(min(quarters + DISTANCES // 2, DISTANCES - 1), 0)


def scale_class(scale: i64) -> i64:
    """Its bit length, up to the last class."""
    return i64(scale > 0) + i64(scale > 1) + i64(scale > 3) + i64(scale > 7) + i64(scale > 15)


@final
class RefinementLayer:
    def __init__(self, coder: Coder, level: i64, noise_scale: i64, finest: bool) -> None:
        self.level = level
        self.bits = bit_length(level - 1)
        self.coder = coder
        self.noise_scale = noise_scale
        self.finest = finest  # so that no layer needs its scales
        self.zeros = first_probabilities()
        self.histories = vec[i32]([MIXED_HISTORY] * HISTORIES)  # a coarse cell's last four bits
        self.doubt: i64 = FIRST_DOUBT  # that a cell's bit is the same as last time
        self.estimates = new_tile(0)  # in 256ths of a cell, and without W's part
        self.contexts = new_tile(0)  # their hints and distance classes
        self.on_west: i32 = 0

    def code(self, view: View) -> None:
        if view.number == 0:
            view.cells[FIRST - 1] = i32(self.level) * view.coarse[FIRST - 1]
        if self.coder.decoding:
            self._walk(view, True)
        else:
            self._walk(view, False)

    def _walk(self, view: View, decoding: bool) -> None:
        cells = view.cells
        coarse = view.coarse
        assert len(cells) == SIZE
        assert len(coarse) == SIZE
        binary = self.level == 2
        predicted = False
        for block in range(min((view.count + BLOCK - 1) >> 4, BLOCKS)):
            first = FIRST + BLOCK * block
            count = min(view.count - BLOCK * block, BLOCK)
            scale = min(i64(coarse[SCALES + block]), MAX_SCALE)
            sparse = binary and self.doubt < SPARSE_DOUBT
            if binary and not sparse and scale >= self.noise_scale:
                self._walk_noise(cells, coarse, first, count, view.origin, decoding)
                scale = MAX_SCALE
            else:
                if not predicted:
                    self._predict(view)
                    predicted = True
                if not binary:
                    self._code_residuals(view, first, count, scale_class(scale))
                else:
                    if sparse:
                        self._add_hints(coarse, first)
                    contexts = CLASS_STRIDE * scale_class(scale)
                    self._walk_bits(cells, coarse, first, count, view.origin, contexts, decoding)
                if count == BLOCK and not self.finest:
                    scale = self._walk_errors(cells, first)
                if not (view.topmost or block & LESSON_PERIOD - 1):
                    self._learn(view, first + count - 1)
            cells[SCALES + block] = i32(scale)
            if sparse or (block == view.y & PROBE_PERIOD - 1 and binary):
                self._record(cells, first, count)

    def _predict(self, view: View) -> None:
        """Work out, for the whole tile at once, all that does not depend on W's residual."""
        above = view.above
        coarse = view.coarse
        coarse_below = view.coarse_below
        cross = view.cross
        estimates = self.estimates
        contexts = self.contexts
        assert len(above) == SIZE
        assert len(coarse) == SIZE
        assert len(coarse_below) == SIZE
        assert len(cross) == SIZE
        assert len(estimates) == SIZE
        assert len(contexts) == SIZE
        # The taps are differences from W + N. Multiplied out, no cell need form them.
        level = i32(self.level)
        on_ahead = view.weights.first >> 4
        on_corners = view.weights.second >> 4
        on_cross = view.weights.cross >> 5
        on_pair = 128 - on_ahead - on_corners + on_cross * view.cross_on_pair
        on_coarse = on_ahead * level
        middles = on_ahead * (level - 1)
        self.on_west = on_pair
        end = FIRST + min(view.count, TILE)
        for index in range(FIRST, end):
            ahead = on_coarse * (coarse[index + 1] + coarse_below[index]) + middles
            corners = on_corners * (above[index - 1] + above[index + 1])
            estimates[index] = ahead + corners + on_pair * above[index] + on_cross * cross[index]
        if level == 2:
            # Here W stands at its coarse cell's middle; its bit has a place in the context.
            centring = (on_pair >> 1) - 128
            for index in range(FIRST, end):
                west = 2 * on_pair * coarse[index - 1] + centring
                contexts[index] = distance_context(
                    (estimates[index] + west >> 6) - 8 * coarse[index]
                )

    def _walk_bits(
        self,
        cells: vec[i32],
        coarse: vec[i32],
        first: i64,
        count: i64,
        origin: i64,
        class_contexts: i64,
        decoding: bool,
    ) -> None:
        coder = self.coder
        zeros = self.zeros
        contexts = self.contexts
        assert len(contexts) == SIZE
        assert len(zeros) == CONTEXTS
        bit = i64(cells[first - 1]) & 1
        for index in range(first, first + count):
            context = (class_contexts + i64(contexts[index]) + bit) & CONTEXTS - 1
            bit = code_bit(coder, decoding, zeros, context, i64(cells[index]) & 1, origin + index)
            if decoding:
                cells[index] = 2 * coarse[index] + i32(bit)

    def _walk_noise(
        self, cells: vec[i32], coarse: vec[i32], first: i64, count: i64, origin: i64, decoding: bool
    ) -> None:
        """Send a block's bits as they are, the first one highest."""
        # Always sixteen, so that the loops unroll. Cells beyond a row's end do no harm.
        bits: i32 = 0
        if not decoding:
            for index in range(i64(BLOCK)):
                bits = 2 * bits + (cells[first + index] & 1)
        missing = BLOCK - count
        bits = i32(self.coder.number(count, i64(bits) >> missing, origin + first) << missing)
        if decoding:
            for index in range(i64(BLOCK)):
                cells[first + index] = 2 * coarse[first + index] + (bits >> i32(15 - index) & 1)

    def _walk_errors(self, cells: vec[i32], first: i64) -> i64:
        """Return a whole block's scale."""
        estimates = self.estimates
        assert len(estimates) == SIZE
        on_west = self.on_west
        errors: i32 = 0
        for index in range(i64(BLOCK)):
            estimate = estimates[first + index] + on_west * cells[first + index - 1]
            error = (cells[first + index] << 8) - estimate
            errors += max(error, -error) >> 4
        return min(i64(errors) >> 4, MAX_SCALE)

    def _code_residuals(self, view: View, first: i64, count: i64, first_class: i64) -> None:
        """Code residuals of any level, each by halving its interval."""
        coder = self.coder
        cells = view.cells
        for index in range(first, first + count):
            estimate = i64(self.estimates[index] + self.on_west * cells[index - 1])
            cell = i64(cells[index])
            low = self.level * i64(view.coarse[index])
            size = self.level
            while size > 1:
                half = size >> 1
                size_bits = bit_length(size - 1)
                quarters = (estimate + 128 - ((low + half) << 8)) >> 5 + size_bits
                context = min(first_class + self.bits - size_bits, CLASSES - 1) * CLASS_STRIDE
                context += i64(distance_context(i32(quarters))) + (size & 1)
                upper = i64(cell >= low + half)
                if code_bit(coder, coder.decoding, self.zeros, context, upper, view.origin + index):
                    low += half
                    size -= half
                else:
                    size = half
            cells[index] = i32(low)

    def _learn(self, view: View, index: i64) -> None:
        above = view.above
        level = i32(self.level)
        west = view.cells[index - 1]
        pair = west + above[index]
        view.weights.learn(
            (view.cells[index] << 8) - self.estimates[index] - self.on_west * west,
            level * (view.coarse[index + 1] + view.coarse_below[index]) + level - 1 - pair,
            above[index - 1] + above[index + 1] - pair,
            0,
            view.cross[index] + view.cross_on_pair * pair,
        )

    def _add_hints(self, coarse: vec[i32], first: i64) -> None:
        for index in range(first, first + BLOCK):
            history = self.histories[i64(coarse[index]) & HISTORIES - 1]
            self.contexts[index] += HINT_STRIDE * (i32(history == 0) + 2 * i32(history == 15))

    def _record(self, cells: vec[i32], first: i64, count: i64) -> None:
        """Note each cell's bit. In a sparse histogram it is the same every time."""
        histories = self.histories
        assert len(histories) == HISTORIES
        changes: i64 = 0
        for index in range(first, first + count):
            cell = cells[index]
            slot = i64(cell) >> 1 & HISTORIES - 1
            history = histories[slot]
            changes += i64(history ^ cell) & 1
            histories[slot] = (2 * history + (cell & 1)) & 15
        self.doubt += 4 * changes - (self.doubt >> 2)
