"""A synthetic scene through a noisy Bayer sensor, row by row."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import sqrt
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from firmware_sim.scene import Field, Scene
from lecstream.errors import SettingsError
from lecstream.frame import MAX_BITS, Frame, whole_number
from lecstream.streaming.samples import BLOCK_SAMPLES, Samples, block_rows

#: Green filters pass the most light. `develop` undoes this, as a white balance does.
SENSITIVITY = np.array((0.55, 0.95, 0.7), np.float32)
_GAMMA = 2.2  # a display's
_MAX_ELECTRONS = 10**12  # far within what numpy's Poisson draws take
_MAX_SIDE, _MAX_PIXELS = 1 << 20, 1 << 28  # a frame is held several times over to check it
#: Drawing the scene costs many times what encoding it does, so larger sensors take short cuts.
_MOST_EXACT_PIXELS = 1 << 20
_BAND_PIXELS = 1 << 14  # drawn at once: they stay in the cache, and most bands have no lake
_GRID_POINTS = 640 * 480  # at which a large sensor's scene is drawn
_FEWEST_GAUSSIAN_ELECTRONS = 5000  # of full well. The darkest pixel then holds about ten.
_QUANTILES = 1 << 16  # of the normal distribution: one for each 16-bit draw


@dataclass(frozen=True)
class Sensor:
    """The same seed and frame number always give the same samples."""

    width: int = 640
    height: int = 480
    depth: int = 12
    cfa: str = "RGGB"
    seed: int = 0
    full_well: int = 40_000  # electrons at the largest sample; fewer mean more shot noise
    read_noise: float = 6.0  # electrons, root mean square

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0)
        whole_number("full_well", self.full_well, 1, _MAX_ELECTRONS)
        if not 0 <= self.read_noise <= _MAX_ELECTRONS:
            raise SettingsError(f"read_noise must be a number of electrons, not {self.read_noise}")
        self._frame()
        if max(self.width, self.height) > _MAX_SIDE or self.width * self.height > _MAX_PIXELS:
            raise SettingsError(
                f"width x height is {self.width:,} x {self.height:,}, too large to simulate: the "
                f"most is {_MAX_PIXELS:,} pixels, and {_MAX_SIDE:,} on a side"
            )

    @property
    def maxval(self) -> int:
        return (1 << whole_number("depth", self.depth, 1, MAX_BITS)) - 1

    def _frame(self) -> Frame:
        return Frame(self.width, self.height, 1, self.depth, self.maxval, self.cfa)

    @property
    def noise(self) -> tuple[float, float, float]:
        """Its curve as profile `live` takes it: black level, read noise and gain, in counts."""
        gain = self.maxval / self.full_well
        return 0.0, self.read_noise * gain, gain

    def rows(self, number: int = 0) -> Iterator[Samples]:
        """Read out frame `number`, without ever holding all of it."""
        for block in self._blocks(number):
            yield from block

    def image(self, number: int = 0) -> Samples:
        """Return all of frame `number`."""
        return np.concatenate(list(self._blocks(number)))

    def _blocks(self, number: int) -> Iterator[Samples]:
        frame = self._frame()
        count = min(2 * block_rows(frame), self.height)  # even, so each block has the same mosaic
        is_large = self.width * self.height > _MOST_EXACT_PIXELS
        lights = self._soft_light if is_large else self._exact_light
        random = np.random.default_rng([self.seed, number])
        for light in lights(number, count):
            electrons = light * self.full_well
            if is_large and self.full_well >= _FEWEST_GAUSSIAN_ELECTRONS:
                draws = random.integers(0, _QUANTILES, light.shape, np.uint16)
                sigma = np.sqrt(electrons + self.read_noise**2)
                signal = electrons + sigma * _normal_quantiles().take(draws)
            else:
                signal = random.normal(random.poisson(electrons), self.read_noise)
            signal *= self.maxval / self.full_well
            yield np.clip(signal.round(), 0, self.maxval).astype(frame.dtype)

    def _exact_light(self, number: int, count: int) -> Iterator[Field]:
        """Yield what passes each pixel's filter, `count` rows at a time."""
        colours = _mosaic(self.cfa, count, self.width)
        scene = Scene(self.seed, number, self.width / self.height, colours)
        x = (np.arange(self.width, dtype=np.float32)[None] + 0.5) / self.height
        band = 2 * max(_BAND_PIXELS // (2 * self.width), 1)  # even, as a block is
        for first in range(0, self.height, count):
            y = np.arange(first, min(first + count, self.height), dtype=np.float32)[:, None]
            y = (y + 0.5) / self.height
            bands = [scene.light(x, y[top : top + band]) for top in range(0, len(y), band)]
            yield np.concatenate(bands) * SENSITIVITY[colours[: len(y)]]

    def _soft_light(self, number: int, count: int) -> Iterator[Field]:
        """Likewise, as through a soft lens: the scene is drawn on a grid, and interpolated."""
        grid = self._draw_on_grid(number)
        left, across = _between(self.width, grid.shape[1])
        top, down = _between(self.height, grid.shape[0])
        mosaic_rows = _mosaic(self.cfa, 2, self.width)
        for first in range(0, self.height, count):
            above, weights = top[first : first + count], down[first : first + count, None]
            near = grid[above[0] : above[-1] + 2]
            light = np.empty((len(above), self.width), np.float32)
            for parity, colours in enumerate(mosaic_rows):
                west, east = near[:, left, colours], near[:, left + 1, colours]
                wide = west + (east - west) * across
                rows = above[parity::2] - above[0]
                light[parity::2] = wide[rows] + np.diff(wide, axis=0)[rows] * weights[parity::2]
            yield light

    def _draw_on_grid(self, number: int) -> Field:
        """Return red, green and blue at points that reach from edge to edge."""
        aspect = self.width / self.height
        columns = min(max(round(sqrt(_GRID_POINTS * aspect)), 2), _GRID_POINTS // 2)
        scene = Scene(self.seed, number, aspect, np.arange(3).reshape(1, 1, 3))
        x = np.linspace(0, aspect, columns, dtype=np.float32).reshape(1, -1, 1)
        y = np.linspace(0, 1, _GRID_POINTS // columns, dtype=np.float32).reshape(-1, 1, 1)
        count = max(BLOCK_SAMPLES // (3 * columns), 1)
        blocks = [scene.light(x, y[first : first + count]) for first in range(0, len(y), count)]
        return np.concatenate(blocks) * SENSITIVITY


def _between(pixels: int, points: int) -> tuple[NDArray[np.intp], Field]:
    """Return the grid point before each pixel, and how far on the pixel is towards the next."""
    places = (np.arange(pixels) + 0.5) * ((points - 1) / pixels)
    before = places.astype(np.intp)
    return before, (places - before).astype(np.float32)


@cache
def _normal_quantiles() -> Field:
    """Looking these up at random is quicker than drawing from the distribution."""
    quantile = NormalDist().inv_cdf
    return np.array([quantile((k + 0.5) / _QUANTILES) for k in range(_QUANTILES)], np.float32)


def _mosaic(cfa: str, height: int, width: int) -> NDArray[np.intp]:
    """Return the colour of each pixel's filter: 0 red, 1 green, 2 blue."""
    cell = np.array(["RGB".index(letter) for letter in cfa]).reshape(2, 2)
    return np.tile(cell, (height // 2 + 1, width // 2 + 1))[:height, :width]


def develop(mosaic: Samples, cfa: str, maxval: int) -> NDArray[np.uint8]:
    """Return a mosaic as an RGB picture of the same size, to look at: bilinear, with gamma."""
    height, width = mosaic.shape
    seen = _mosaic(cfa, height, width)[..., None] == np.arange(3)
    linear = _blur(seen * mosaic[..., None]) / np.maximum(_blur(seen), 1) / maxval / SENSITIVITY
    picture: NDArray[np.uint8] = (np.clip(linear, 0, 1) ** (1 / _GAMMA) * 255).astype(np.uint8)
    return picture


def _blur(planes: NDArray[np.generic]) -> NDArray[np.float32]:
    padded = np.pad(planes.astype(np.float32), ((1, 1), (1, 1), (0, 0)))
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    blurred: NDArray[np.float32] = rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]
    return blurred
