"""The `live` profile's settings, header, and formulas for size and RAM (docs/spec/live.md)."""

import math
import struct
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lecstream.entropy.bits import WORD_BITS, BitCoder
from lecstream.errors import InputError, SettingsError
from lecstream.frame import Frame, Header, whole_number
from lecstream.profiles.live.codes import BY_PREFIX_SIZE, BY_SYMBOL_SIZE, LONGEST
from lecstream.profiles.live.lines import BLOCK, GROUP, line_length
from lecstream.profiles.live.model import Live, row_allowance
from lecstream.profiles.live.modes import LONGEST_COUNT
from lecstream.profiles.live.ranks import RANK_BITS
from lecstream.profiles.profile import Options, Profile, layout_of, level_list, with_levels

NAME = "live"
DEFAULT_NOISE_STEP = 2.0

#: A cut of one plane errs by 0 or 1, which is as much, rms, as a step of 2.3 would. So it waits
#: for the noise that such a step needs, and errs no more than a cut of two planes can: 0.61 sigma.
_LEAST_STEP_SQUARED = 16 / 3
#: Where noise reaches down to the least sample, it is clipped there, and a cut would raise its
#: mean. This many sigmas above it, too few samples are clipped to matter.
_CLIPPING_SIGMAS = 2.0
#: Half of a pair's code, and the longest escape; raw and noise bits only shorten that.
_MOST_SAMPLE_BITS = LONGEST // 2 + 2 * RANK_BITS
_SCRATCH_BYTES = 1024  # a port's weights, and what it holds of the block in hand


class Noise(NamedTuple):
    """A sensor's noise, in counts: variance = read^2 + gain * (value - black)."""

    black: float
    read: float
    gain: float

    def variance(self, value: float) -> float:
        return self.read**2 + self.gain * max(value - self.black, 0)


def checked_noise(noise: Any) -> Noise:
    how = "`lecstream fit --profile live` measures them"
    parts = list(noise) if np.iterable(noise) and not isinstance(noise, str | bytes) else []
    if len(parts) != len(Noise._fields) or not all(map(_is_number, parts)):
        raise SettingsError(f"noise must be three numbers, black, read, gain, not {noise!r}; {how}")
    curve = Noise(*map(float, parts))
    for name, value in (("read noise", curve.read), ("gain", curve.gain)):
        if value < 0:
            raise SettingsError(f"the {name} in noise cannot be negative, and is {value:g}; {how}")
    return curve


def checked_step(step: Any) -> float:
    if step is None:
        return DEFAULT_NOISE_STEP
    if not _is_number(step) or step <= 0:
        raise SettingsError(f"noise_step must be a number of sigmas above 0, not {step!r}")
    return float(step)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and abs(float(value)) < 1e100  # so that its square is finite


def thresholds_of(noise: Noise, step: float, frame: Frame) -> tuple[int, ...]:
    """Return the least value at which each further plane is at most `step` sigmas wide."""
    unit = 1 << frame.shift
    clipped = noise.black - _CLIPPING_SIGMAS * noise.read < frame.minval
    thresholds = []
    for planes in range(1, frame.top.bit_length()):
        width = math.sqrt(max(4**planes, _LEAST_STEP_SQUARED)) * unit
        if width > step * math.sqrt(noise.variance(frame.maxval - unit)):
            break
        lacking = (width / step) ** 2 - noise.read**2
        least = noise.black + lacking / noise.gain if lacking > 0 < noise.gain else frame.minval
        value = math.ceil(round((least - frame.minval) / unit, 6))  # rounded: floats are inexact
        thresholds.append(min(max(value, int(clipped and planes > 1)), frame.top))
    return tuple(thresholds)


def checked_thresholds(thresholds: Any, frame: Frame) -> tuple[int, ...]:
    how = "`lecstream fit --profile live` gives them"
    if isinstance(thresholds, str) or not np.iterable(thresholds):
        raise SettingsError(f"thresholds must be a list of numbers, not {thresholds!r}; {how}")
    checked = tuple(whole_number("each threshold", value, 0, frame.top) for value in thresholds)
    if list(checked) != sorted(checked):
        raise SettingsError(f"thresholds must be sorted, least first, not {list(checked)}; {how}")
    return checked


def unpack_thresholds(header: Header) -> tuple[int, ...]:
    return struct.unpack(f"<{len(header.levels)}H", header.parameters)


class LiveProfile(Profile):
    options = ("noise", "noise_step", "thresholds", "planes", "levels", "max_error")
    coder = BitCoder

    def plan(self, header: Header, options: Options) -> Header:
        frame = header.frame
        if "thresholds" in options:
            if "noise" in options or "noise_step" in options:
                raise SettingsError("give thresholds, or noise and noise_step, not both")
            thresholds = checked_thresholds(options["thresholds"], frame)
        elif "noise" in options:
            step = checked_step(options.get("noise_step"))
            thresholds = thresholds_of(checked_noise(options["noise"]), step, frame)
        else:
            raise SettingsError(
                "profile live needs the sensor's noise before the first row: give "
                "noise=(black, read, gain), or the thresholds that fit_thresholds(images, "
                'profile="live") or `lecstream fit --profile live` measures'
            )
        levels = level_list(frame, options)
        if levels is not None:
            if set(levels) - {2}:
                raise SettingsError(f"profile live has only levels of 2, not {list(levels)}")
            thresholds = thresholds[: len(levels)]
        if len(thresholds) >= frame.top.bit_length():
            raise SettingsError(
                f"samples up to {frame.maxval} allow at most {frame.top.bit_length() - 1} "
                f"thresholds, not {len(thresholds)}"
            )
        header = replace(header, parameters=struct.pack(f"<{len(thresholds)}H", *thresholds))
        return with_levels(header, (2,) * len(thresholds), options)

    def check(self, header: Header) -> None:
        if header.pyramid or set(header.levels) - {2}:
            raise InputError("profile live has only levels of 2")
        if len(header.parameters) != 2 * len(header.levels):
            raise InputError("profile live has one threshold for each level")
        thresholds = list(unpack_thresholds(header))
        if thresholds != sorted(thresholds) or max(thresholds, default=0) > header.frame.top:
            raise InputError(f"the header's thresholds {thresholds} are unsorted or out of range")

    def model(self, header: Header, strip: int, coders: list[BitCoder], options: Options) -> Live:
        rows = len(header.rows_of(strip))
        return Live(layout_of(header), rows, coders, list(unpack_thresholds(header)))

    def max_layer_bytes(self, header: Header, layer: int, rows: int) -> int:
        """See docs/spec/live.md, "Size and RAM". The base's bound covers the planes' bits too."""
        layout = layout_of(header)
        length = line_length(layout.width)
        lines = 2 * layout.channels
        bits = rows * lines * length
        if layer == 0:
            bits = rows * row_allowance(layout)
            if rows > layout.dy:
                bits += lines * (length * _MOST_SAMPLE_BITS + -(-length // BLOCK) * LONGEST_COUNT)
        return 2 * -(-bits // WORD_BITS)

    def bytes_counted_twice(self, header: Header, rows: int) -> int:
        frame = header.frame
        plane_bits = rows * 2 * frame.channels * line_length(frame.width)
        return (header.layer_count - 1) * max(2 * (plane_bits // WORD_BITS) - 2, 0)

    def memory(self, header: Header, decoding: bool) -> int:
        layout = layout_of(header)
        length = line_length(layout.width)
        line = 2 * (length + 2) + 2 * (length // GROUP) + -(-length // BLOCK)
        rows = (layout.dy + 1) * 2 * layout.channels * line
        values = 2 * 2 * layout.channels * length
        surprises = 4 * 2 * length if layout.channels > 1 else 0
        codes = 2 * (BY_PREFIX_SIZE if decoding else BY_SYMBOL_SIZE)
        return int(rows + values + surprises + codes + _SCRATCH_BYTES)
