"""Frames of any size from a few numbers (docs/spec/generator.md). The C is lec_generator.c."""

import struct
from dataclasses import asdict, astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lecstream.errors import SettingsError
from lecstream.frame import Frame
from lecstream.streaming.samples import Samples

Words = NDArray[np.integer[Any]]  # all u32, which the types of numpy's operators lose

RECIPE = struct.Struct("<IH8B")  # the fields of a `Recipe`, as a device gets them
_LIMITS = {"seed": 2**32 - 1, "black": 65535, "stops": 16, "patch_bits": 24}  # the rest are u8
_PATCH, _GRAIN, _NOISE = range(3)  # what a draw is for
_BLOCK_SAMPLES = 1 << 15  # made at once: few enough for every intermediate to stay in the cache


@dataclass(frozen=True)
class Recipe:
    """A patchwork of lit and textured surfaces, as a sensor sees it."""

    seed: int
    black: int = 0  # the value of no light
    exposure: int = 56  # the most light, in 64ths of `top`
    stops: int = 6  # how often a patch's light may be halved
    patch_bits: int = 6  # a patch is about 2^this wide and high
    texture: int = 128  # the most contrast inside a patch, in 256ths
    read_noise: int = 14  # 14 is a deviation of about 1
    shot_noise: int = 4  # likewise, for each unit of the root of the light
    gain: int = 0  # digital gain above 1, in 16ths: it leaves gaps in the histogram
    defects: int = 0  # stuck samples in 65536

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            limit = _LIMITS.get(name, 255)
            if type(value) is not int or not 0 <= value <= limit:
                raise SettingsError(f"a recipe's {name} must be from 0 to {limit}, not {value!r}")

    def pack(self) -> bytes:
        return RECIPE.pack(*astuple(self))


def generate(recipe: Recipe, frame: Frame, rows: range | None = None) -> Samples:
    """Return these rows of a frame, or all. Each is flat."""
    rows = range(frame.height) if rows is None else rows
    samples = np.empty((len(rows), frame.row_samples), frame.dtype)
    count = max(_BLOCK_SAMPLES // frame.row_samples, 1)
    for start in range(0, len(rows), count):
        y = np.array(rows[start : start + count], np.uint32)[:, None]
        samples[start : start + count] = (_values(recipe, frame, y) << frame.shift) + frame.minval
    return samples


def _mix(a: Words) -> Words:
    """Each bit of the result depends on every bit of `a`. The constants are MurmurHash3's."""
    a = (a ^ (a >> 16)) * np.uint32(0x85EBCA6B)
    a = (a ^ (a >> 13)) * np.uint32(0xC2B2AE35)
    return a ^ (a >> 16)


def _draw(recipe: Recipe, purpose: int, across: Words, down: Words) -> Words:
    return _mix(_mix(4 * down + purpose + np.uint32(recipe.seed)) + across)


def _values(recipe: Recipe, frame: Frame, y: Words) -> NDArray[np.int32]:
    i = np.arange(frame.row_samples, dtype=np.uint32)
    x, colour = np.divmod(i, np.uint32(frame.channels))
    if frame.cfa:
        is_green = ((x + y) & 1) == (not frame.cfa.startswith("G"))
        colour = np.where(is_green, np.uint32(1), 2 * (y & 1))
    patch = _draw(
        recipe, _PATCH, (x + (y >> 1)) >> recipe.patch_bits, (y + (x >> 3)) >> recipe.patch_bits
    )

    light = (((frame.top * recipe.exposure) >> 6) * (128 + (patch & 127))) >> 8
    light >>= (((patch >> 7) & 255) * recipe.stops) >> 8
    light = (light * (8 - ((patch >> (15 + 2 * colour)) & 3))) >> 3

    wave = _mix(patch)
    phase = x * ((wave & 255) >> ((wave >> 16) & 7)) - y * (((wave >> 8) & 255) >> (wave >> 29))
    phase &= 511
    shade = np.minimum(phase, 512 - phase) + (_draw(recipe, _GRAIN, x >> 1, y >> 1) >> 26)
    contrast = np.uint32(recipe.texture) >> ((patch >> 23) & 7)
    light -= (((light * contrast) >> 8) * shade) >> 9

    noise = _draw(recipe, _NOISE, i, y)
    bell = (noise & 255) + ((noise >> 8) & 255) + ((noise >> 16) & 255) + (noise >> 24)
    bit_length = np.frexp(light.astype(np.float32))[1]  # exact, as light is below 2^18
    spread = recipe.read_noise + (recipe.shot_noise << (bit_length >> 1))
    error = ((bell.astype(np.int32) - 510) * spread + 1024) >> 11
    value = np.clip(recipe.black + light.astype(np.int32) + error, 0, frame.top)

    value = ((16 * value // (16 + recipe.gain)) * (16 + recipe.gain)) >> 4
    defect = _mix(noise)
    stuck = (defect & 1).astype(np.int32) * frame.top
    return np.where((defect >> 16) < recipe.defects, stuck, value)
