"""The standard set's images. Python's integers alone make them, so they are the same anywhere."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lecstream.frame import Frame
from lecstream.streaming.samples import Samples

_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's, modulo 2**64
_WAVE = 256
#: Found one at a time: each is the bit that profile fast least expects after those before it.
_CONTRARY_BITS = bytes.fromhex(
    "40e4458268b72776f9920bd5d00d27d4f6ade9abab2656a556455928d4a276a6a6333d5e4d66da4c7132b165ad"
    "8c53ab6e92992edc83992558d2ea1a45f528485b9c22479740e1edbdcb375c508a51a9ed7356aab712ae39c456"
    "a4d0d35ebf1d3e262522b4a1d26a594e21369c8151dd0d3b6ee47656e3911b4da94aa2f1d89e255d"
)
#: Found by a search for the tile that drives one of profile dense's `shape_odds` furthest.
_ODDS_TILE = ("0011110100100000", "1110010101111111", "0011110100101010", "1110110100111101")


class Generator:
    """A linear congruential generator. Only its high half, the good one, is used."""

    def __init__(self, seed: int) -> None:
        self._state = seed

    def below(self, bound: int) -> int:
        self._state = (self._state * _MULTIPLIER + _INCREMENT) % (1 << 64)
        return ((self._state >> 32) * bound) >> 32

    def around(self, reach: int) -> int:
        """A number within `reach` of zero, and more often near it."""
        return self.below(reach + 1) - self.below(reach + 1)


class Spot(NamedTuple):
    """The sample that a pattern is asked for."""

    x: int
    y: int
    colour: int  # the channel, or the place in a mosaic's 2 x 2
    frame: Frame


#: Gives a coded value, which `draw` then keeps within 0 to `top`.
Pattern = Callable[[Spot, Generator], int]


def _triangle(phase: int) -> int:
    return abs(phase % (2 * _WAVE) - _WAVE)


def smooth(spot: Spot, _: Generator) -> int:
    """Two crossing waves and a slanted edge, without noise. Each colour is darker than the last."""
    x, y = spot.x, spot.y
    light = 90 + _triangle(9 * x + 4 * y) + _triangle(11 * y - 3 * x + 100)
    light += 300 * (2 * x > y + spot.frame.width)
    return (light * (8 - spot.colour) * (spot.frame.top + 1)) >> 13


def scene(spot: Spot, random: Generator) -> int:
    """Like a photograph: `smooth` under noise."""
    return smooth(spot, random) + random.around(1 + (spot.frame.top >> 7))


def noise(spot: Spot, random: Generator) -> int:
    return random.below(spot.frame.top + 1)


def rising_noise(spot: Spot, random: Generator) -> int:
    """Noise that doubles every other row, from none to the whole range."""
    return spot.frame.top // 2 + random.around((1 << (spot.y // 2)) >> 1)


def comb(spot: Spot, random: Generator) -> int:
    """A histogram with gaps, as digital gain leaves it. Its last rows have none."""
    gain = 5 if spot.y < spot.frame.height - 4 else 1
    half = (spot.frame.top + 1) // 2
    return (half // 2 + half * (spot.y % 4 // 3) + random.around(24)) // gain * gain


def echo(spot: Spot, _: Generator) -> int:
    """Faint noise in channel 1, which channel 0 magnifies, and the later ones invert too."""
    faint = Generator(spot.y * spot.y * _INCREMENT + spot.x).around(20)
    return spot.frame.top // 2 + faint * (60, 1, -60, -60)[spot.colour]


def gentle_noise(spot: Spot, random: Generator) -> int:
    """A slope under noise that grows a little with each row."""
    return spot.frame.top // 3 + spot.x + random.around(1 + spot.y * spot.y // 12)


def contrary(spot: Spot, random: Generator) -> int:
    """Noise whose second bit costs more than any noise does. Only one seed and size suit it."""
    value = noise(spot, random)
    byte, bit = divmod(spot.y * spot.frame.width + spot.x, 8)
    if byte >= len(_CONTRARY_BITS):
        return value
    return (value & ~2) | (((_CONTRARY_BITS[byte] >> (7 - bit)) & 1) << 1)


def stairs(spot: Spot, _: Generator) -> int:
    """Up or down at every third column, and twelve times as far in channel 1."""
    return spot.frame.top // 2 + (spot.x // 3 % 2 * 100 - 50) * (1, 12)[spot.colour]


def steep_stairs(spot: Spot, _: Generator) -> int:
    """Up or down at every third row: not in channel 0, and 40 times as far in 2 as in 1."""
    return spot.frame.top // 2 + (spot.y // 3 % 2 * 100 - 50) * (0, 1, 40)[spot.colour]


def patches(spot: Spot, random: Generator) -> int:
    """Each of `live`'s blocks is flat, clipped or noisy, at any brightness, or like that above."""
    top, dy = spot.frame.top, 2 if spot.frame.cfa else 1
    place = spot.x // 64, spot.x % 2, spot.colour, spot.y // dy * 2 // 3
    patch = Generator(int.from_bytes(bytes(place)) ** 2 * _INCREMENT)
    kind, level = patch.below(8), patch.below(top + 1) >> (patch.below(3) ** 2)
    if kind < 2:
        return (level, top)[kind]
    if kind == 2:
        level = top - top // 50
    return level + random.around(1 + (level >> 4))


def outliers(spot: Spot, random: Generator) -> int:
    """Next to no noise above, then more and more; and here and there four samples far beyond it."""
    middle, reach = spot.frame.top // 2, spot.y * 8 // spot.frame.height - 4
    if Generator((spot.y * 64 + spot.x // 4) ** 2 * _INCREMENT).below(9) == 0:
        return middle + random.below(9) - 4
    return middle + (random.around(reach) if reach > 0 else random.below(40) == 0)


def swings(spot: Spot, random: Generator) -> int:
    """Calm rows at both ends of the range, which let a budget recover, and wild ones between."""
    top, kind = spot.frame.top, (spot.y + spot.x // 64) % 10
    if kind in (4, 8, 9):
        return extremes(spot, random) if random.below(2) else noise(spot, random)
    return (random.below(3), top - random.below(3))[(kind < 4) == (random.below(24) > 0)]


def flicker(spot: Spot, _: Generator) -> int:
    """Four coarse cells in any order. Each one's last bit changes every time that it comes."""
    turn = Generator((spot.y * 64 + spot.x // 4) ** 2 * _INCREMENT).below(4)
    return 100 + 10 * ((spot.x + turn) % 4) + spot.x // 4 % 2


def sparse_spikes(spot: Spot, random: Generator) -> int:
    """Even values, a few of them hundreds of cells from the rest."""
    spike = 256 * random.below(24) if random.below(12) == 0 else 0
    return 1000 + 2 * random.below(2) + spike


def comb_ends(spot: Spot, random: Generator) -> int:
    """Even values; from half way down also the two whose cells are 0 and 1023."""
    if 2 * spot.y >= spot.frame.height and random.below(16) == 0:
        return random.below(2) * 2046
    return 1000 + 2 * random.around(3)


def echo_turning(spot: Spot, random: Generator) -> int:
    """`echo`, until the last rows pull each weight back from its limit."""
    value = echo(spot, random)
    return spot.frame.top - value if spot.colour == 1 and spot.y > 1100 else value


def lopsided(spot: Spot, random: Generator) -> int:
    """A mosaic's reds and blues swing from row to row, far beyond what faint hints foretell.

    The hints are the greens beside them and the bend above. In odd rows, both point the wrong way.
    """
    swing, way = 1 - 2 * (spot.y // 2 % 2), 1 - 2 * (spot.y % 2)
    hint = swing * way * (60 + random.below(200))
    is_green = spot.colour in (1, 2)
    return spot.frame.top // 2 + (hint if is_green else 5000 * swing - hint * (spot.x // 2))


def magnified(spot: Spot, _: Generator) -> int:
    """Noise in channel 0, and twelve times that in channel 1."""
    faint = Generator((spot.x + 1) ** 2 * _INCREMENT).around(1000)
    return spot.frame.top // 2 + faint * (1, 12)[spot.colour]


def diagonals(spot: Spot, _: Generator) -> int:
    """Noise that each row takes from that above: from the right at first and then from the left."""
    slant = 1 if 3 * spot.y < spot.frame.height else -1
    return Generator((spot.x + slant * spot.y) ** 2 * _INCREMENT).below(spot.frame.top + 1)


def jolts(spot: Spot, random: Generator) -> int:
    """Faint noise, and in every fourth row some samples from anywhere in the range."""
    return noise(spot, random) if spot.y % 4 == 3 and random.below(4) == 0 else random.below(6)


def overshoot(spot: Spot, random: Generator) -> int:
    """Odd columns swing twice as far as even ones. In the last rows, even ones fall from top."""
    is_odd, rows_left = spot.x % 2, spot.frame.height - spot.y
    if rows_left > 2:
        return 1000 + 100 * (spot.y % 2) * (1 + is_odd) + random.below(3)
    return spot.frame.top - random.below(3) if rows_left == 2 and not is_odd else random.below(3)


def thirds(spot: Spot, _: Generator) -> int:
    """From the middle of the range, each column is a third of it above the last."""
    return spot.frame.top // 2 + spot.x * spot.frame.top // 3


def long_odds(spot: Spot, _: Generator) -> int:
    """One tile of bits, over and over. It suits a mosaic of depth 1."""
    row = _ODDS_TILE[spot.y % len(_ODDS_TILE)]
    return int(row[spot.x % len(row)])


def black(_: Spot, __: Generator) -> int:
    return 0


def white(spot: Spot, _: Generator) -> int:
    return spot.frame.top


def clipped(spot: Spot, random: Generator) -> int:
    """An overexposed scene with crushed shadows."""
    return 4 * scene(spot, random) - 3 * spot.frame.top // 2


def checkers(spot: Spot, _: Generator) -> int:
    """Black and white by turns within each colour."""
    apart = 2 if spot.frame.cfa else 1
    return (spot.x // apart + spot.y // apart + spot.colour) % 2 * spot.frame.top


def extremes(spot: Spot, random: Generator) -> int:
    return random.below(2) * spot.frame.top


def hot_pixels(spot: Spot, random: Generator) -> int:
    """A flat field in which one sample in 64 is stuck at an end of the range."""
    return spot.frame.top // 3 if random.below(64) else extremes(spot, random)


def text(spot: Spot, _: Generator) -> int:
    """Strokes in two tones, as in a scan or an overlay."""
    ink = (spot.x % 7 < 2 and spot.y % 9 < 7) or (spot.y % 9 == 3 and spot.x % 14 < 9)
    return spot.frame.top * (1 if ink else 7) // 8


def draw(pattern: Pattern, frame: Frame, seed: int) -> Samples:
    random = Generator(seed)
    values = [
        pattern(Spot(x, y, y % 2 * 2 + x % 2 if frame.cfa else channel, frame), random)
        for y in range(frame.height)
        for x in range(frame.width)
        for channel in range(frame.channels)
    ]
    samples: Samples = (np.clip(values, 0, frame.top) << frame.shift) + frame.minval
    return samples.astype(frame.dtype).reshape(frame.shape)
