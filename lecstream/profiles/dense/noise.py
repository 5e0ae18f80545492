"""Refine samples whose noise is wider than their cell (docs/spec/dense.md, "Noisy samples").

Finer neighbours would add nothing to an earlier layer's prediction, so that one serves again.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.adaptive import COUNT_BITS, MARGIN, MAX_COUNT
from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import ONE
from lecstream.profiles.dense.canvas import (
    ESTIMATE,
    IN_RANGE,
    REACH,
    REACH_MASK,
    SIGN,
    SIZE_MASK,
    UNIT,
    Canvas,
)
from lecstream.profiles.dense.decisions import SLOTS

FIRST_NOISE_COUNT: Final = 8  # even odds weigh as much as so many bits at first
NOISE_CONTEXT: Final = 2880  # in traces: the first number that is no shape
LENGTH_SHIFT: Final = 12  # turns a length times the reach into 48ths of the scale
TILT_BITS: Final = 12
MAX_TILT: Final = 1 << TILT_BITS  # a whole one, which keeps the probability inside its range

FIRST_STATES: Final = vec[i32]([((ONE // 2) << COUNT_BITS) | FIRST_NOISE_COUNT] * SLOTS)
RATES: Final = vec[i32]([i32(ONE // (count + 2)) for count in range(MAX_COUNT + 1)])


@final
class NoiseCoder:
    """One layer's probability for each threshold, which learns the gaps in a histogram."""

    def __init__(self, canvas: Canvas, coder: Coder, noisy: i64) -> None:
        self.canvas = canvas
        self.coder = coder
        self.noisy = noisy  # the largest reach of a noisy sample
        self.states = FIRST_STATES[:]

    def sweep(self, y: i64, place: i64, first_slot: i64, coarse: vec[i32], quiet: vec[i64]) -> i64:
        """Code a pass's noisy samples. List the places of the rest in `quiet`, and count them."""
        if self.coder.decoding:  # compiled once for each direction
            return self._walk(True, y, place, first_slot, coarse, quiet)
        return self._walk(False, y, place, first_slot, coarse, quiet)

    def _walk(
        self, decoding: bool, y: i64, place: i64, first_slot: i64, coarse: vec[i32], quiet: vec[i64]
    ) -> i64:
        plane, coder, noisy = self.canvas.plane, self.coder, self.noisy
        entries, cells, states, rates = self.canvas.row(y), plane.row(y), self.states, RATES
        dx, end, top, size = plane.dx, plane.end, plane.top, plane.step * UNIT
        assert len(states) == SLOTS
        assert len(rates) == MAX_COUNT + 1
        listed: i64 = 0
        place -= dx
        while True:
            place += dx
            if place >= end:
                return listed
            entry = entries[place]
            reach = (entry >> REACH) & REACH_MASK
            if reach > noisy:
                quiet[listed] = place
                listed += 1
                continue
            threshold = 2 * i64(coarse[place]) + 1
            if threshold > top:
                cells[place] = i32(top & IN_RANGE)
                continue
            sign = -((entry >> SIGN) & 1)
            lead = threshold * size - (entry >> ESTIMATE) + (((entry & SIZE_MASK) ^ sign) - sign)
            tilt = (lead * (((size * reach) >> LENGTH_SHIFT) * reach)) >> LENGTH_SHIFT
            tilt = min(max(tilt, -MAX_TILT), MAX_TILT)
            slot = (first_slot + threshold) & (SLOTS - 1)
            state = i64(states[slot])
            zero = state >> COUNT_BITS
            # Scaled by the variance, a tilt acts on the log-odds and leaves a certainty alone.
            tilted = zero + ((((zero * (ONE - zero)) >> 16) * tilt) >> TILT_BITS)
            answer = coder.bit_when(decoding, tilted, i64(cells[place]) & 1, place, NOISE_CONTEXT)
            cells[place] = i32((threshold - 1 + answer) & IN_RANGE)
            count = state & MAX_COUNT
            target = ONE - MARGIN - ((ONE - 2 * MARGIN) & -answer)
            change = ((target - tilted) * i64(rates[count]) + ONE // 2) >> 16
            state += (change << COUNT_BITS) - ((count - MAX_COUNT) >> 63)
            states[slot] = i32(state & IN_RANGE)
