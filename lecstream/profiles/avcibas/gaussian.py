"""The first pass's distribution, as tables (docs/spec/avcibas.md, "The Gaussian")."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

STEPS: Final = 64  # table entries to a standard deviation
ENTRIES: Final = 1024  # so the table reaches 16 standard deviations
PEAK: Final = 1 << 22
WIDE_PEAK: Final = 1 << 17  # of the exponential that gives the far tails some mass


def _tabulate_density() -> vec[i32]:
    """Each entry follows from the last by exp(-x) = (2 - x) / (2 + x), in integers."""
    density = vec[i32]([0] * ENTRIES)
    narrow, wide, unit = PEAK, WIDE_PEAK, 4 * STEPS * STEPS
    for index in range(ENTRIES):
        density[index] = narrow + wide + 1
        narrow = narrow * (unit - 2 * index - 1) // (unit + 2 * index + 1)
        wide = wide * (STEPS - 1) // STEPS
    return density


def _tabulate_tail(density: vec[i32]) -> vec[i32]:
    tail = vec[i32](density)
    for index in range(ENTRIES - 2, -1, -1):
        tail[index] += tail[index + 1]
    return tail


DENSITY: Final = _tabulate_density()
TAIL: Final = _tabulate_tail(DENSITY)


def sharpness_of(deviation: i64) -> i64:
    """Divide once, so that `entry` can multiply."""
    return (STEPS << 30) // deviation


def entry(distance: i64, sharpness: i64) -> i64:
    return min((distance * sharpness) >> 30, ENTRIES - 1)
