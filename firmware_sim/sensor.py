"""A synthetic scene through a noisy Bayer sensor, row by row."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.scene import Scene
from lecstream.errors import SettingsError
from lecstream.frame import MAX_BITS, Frame, whole_number
from lecstream.samples import Samples, block_rows

#: Green filters pass the most light. `develop` undoes this, as a white balance does.
_SENSITIVITY = np.array((0.55, 0.95, 0.7), np.float32)
_GAMMA = 2.2
_MAX_ELECTRONS = 10**12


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

    @property
    def maxval(self) -> int:
        return (1 << whole_number("depth", self.depth, 1, MAX_BITS)) - 1

    def _frame(self) -> Frame:
        return Frame(self.width, self.height, 1, self.depth, self.maxval, self.cfa)

    def rows(self, number: int = 0) -> Iterator[Samples]:
        """Read out frame `number`, in memory that does not depend on its height."""
        frame = self._frame()
        count = min(2 * block_rows(frame), self.height)  # even, so each block has the same mosaic
        colours = _mosaic(self.cfa, count, self.width)
        scene = Scene(self.seed, number, self.width / self.height, colours)
        noise = np.random.default_rng([self.seed, number])
        x = (np.arange(self.width, dtype=np.float32)[None] + 0.5) / self.height
        for first in range(0, self.height, count):
            y = np.arange(first, min(first + count, self.height), dtype=np.float32)[:, None]
            light = scene.light(x, (y + 0.5) / self.height) * _SENSITIVITY[colours[: len(y)]]
            electrons = noise.poisson(light * self.full_well)
            signal = noise.normal(electrons, self.read_noise) * (self.maxval / self.full_well)
            yield from np.clip(signal.round(), 0, self.maxval).astype(frame.dtype)

    def image(self, number: int = 0) -> Samples:
        """Return all of frame `number`."""
        return np.stack(list(self.rows(number)))


def _mosaic(cfa: str, height: int, width: int) -> NDArray[np.intp]:
    """Return the colour of each pixel's filter: 0 red, 1 green, 2 blue."""
    cell = np.array(["RGB".index(letter) for letter in cfa]).reshape(2, 2)
    return np.tile(cell, (height // 2 + 1, width // 2 + 1))[:height, :width]


def develop(mosaic: Samples, cfa: str, maxval: int) -> NDArray[np.uint8]:
    """Return a mosaic as an RGB picture of the same size, to look at: bilinear, with gamma."""
    height, width = mosaic.shape
    seen = _mosaic(cfa, height, width)[..., None] == np.arange(3)
    linear = _blur(seen * mosaic[..., None]) / np.maximum(_blur(seen), 1) / maxval / _SENSITIVITY
    picture: NDArray[np.uint8] = (np.clip(linear, 0, 1) ** (1 / _GAMMA) * 255).astype(np.uint8)
    return picture


def _blur(planes: NDArray[np.generic]) -> NDArray[np.float32]:
    padded = np.pad(planes.astype(np.float32), ((1, 1), (1, 1), (0, 0)))
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    blurred: NDArray[np.float32] = rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]
    return blurred
