"""The light that the sensor sees: a balloon over a mountain lake, at any resolution.

Coordinates are in frame heights, from the top left. The scene has what a codec finds easy (a
smooth sky, where a coarse step shows as bands), and what it finds hard (edges and fine texture).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating[Any]]

_SHORE = 0.7
_LATTICE = 64  # the texture repeats after this many cells, a power of two
_ZENITH, _HAZE = (0.05, 0.16, 0.5), (0.72, 0.5, 0.33)
_SUN, _CLOUD, _SNOW = (1.0, 0.8, 0.45), (0.85, 0.72, 0.66), (0.7, 0.68, 0.76)
_BASKET, _FOREST = (0.07, 0.035, 0.015), (0.012, 0.04, 0.018)
_GORES = ((0.75, 0.03, 0.02), (0.85, 0.6, 0.04), (0.8, 0.78, 0.7), (0.02, 0.2, 0.42))
#: Far to near: the foot of each range, its height, and its colour.
_RANGES = ((0.62, 0.36, (0.16, 0.18, 0.32)), (0.7, 0.24, (0.055, 0.09, 0.13)))
_HIGHEST_PEAK = min(foot - height for foot, height, _ in _RANGES)
_BALLOON_RADIUS = 0.13


class Scene:
    """One frame's view. The camera pans and the balloon drifts as `time` goes on."""

    def __init__(self, seed: int, time: int, aspect: float, colours: NDArray[np.intp]) -> None:
        """`colours` says what each point of a block of rows sees: 0 red, 1 green, 2 blue."""
        lattice = np.random.default_rng(seed).random((_LATTICE, _LATTICE), np.float32)
        self._lattice = np.pad(lattice, (0, 1), "wrap").ravel()  # so each cell has four corners
        self._pan = 0.03 * time
        self._aspect = aspect
        self._balloon = (
            aspect * (0.33 + 0.14 * float(np.sin(time / 7))),
            0.27 + 0.05 * float(np.sin(time / 3)),
        )
        self._colours = colours

    def light(self, x: Field, y: Field) -> Field:
        """Return the light, 0 to about 1, at columns `x` (a row vector) and rows `y` (a column)."""
        water = np.maximum(y - _SHORE, 0)
        if not water.any():
            return self._view(x, y)
        # The lake mirrors what stands above the shore, more and more broken by ripples.
        ripple = self._noise(x * 9, y * 130, octaves=1) - 0.5
        light = self._view(x, y - water * (2.5 - 0.35 * ripple))
        return np.where(water > 0, light * (0.55 + 0.15 * ripple), light)

    def _view(self, x: Field, y: Field) -> Field:
        light = self._sky(x, y)
        if y.max() > _HIGHEST_PEAK:
            light = self._add_land(light, x + self._pan, y)
        if np.abs(y - self._balloon[1]).min() < 2 * _BALLOON_RADIUS:
            light = self._add_balloon(light, x, y)
        return light

    def _sky(self, x: Field, y: Field) -> Field:
        sky = self._over(self._paint(_ZENITH, y), _HAZE, (y / 0.62) ** 2)
        distance = np.hypot(x - 0.78 * self._aspect, y - 0.2)
        cloud = self._noise((x + self._pan) * 3, y * 11, octaves=3)
        sky = self._over(sky, _CLOUD, (cloud - 0.56) * 3.5)
        return self._over(sky, _SUN, 0.0028 / (distance**2 + 1e-4))

    def _add_land(self, light: Field, x: Field, y: Field) -> Field:
        rock = self._noise(x * 22 + y * 9, y * 26, octaves=3)
        for number, (foot, height, colour) in enumerate(_RANGES):
            ridge = foot - height * self._noise(x * 3.1, x * 0 + 7.3 * number, octaves=5)
            face = self._paint(colour, y) * (0.6 + 0.8 * rock)
            face = self._over(face, _SNOW, (0.36 + 0.16 * rock - y) * 40)
            light = np.where(y > ridge, face, light)
        spike = np.abs(x * 48 % 1 - 0.5) * 0.07
        crowns = _SHORE - 0.1 * self._noise(np.floor(x * 48) * 0.7, x * 0, octaves=1) + spike
        return np.where(y > crowns - 0.015, self._paint(_FOREST, y) * (0.3 + 1.6 * rock), light)

    def _add_balloon(self, light: Field, x: Field, y: Field) -> Field:
        across, down = (
            (x - self._balloon[0]) / _BALLOON_RADIUS,
            (y - self._balloon[1]) / _BALLOON_RADIUS,
        )
        # A sphere above, which runs into a cone below.
        radius = np.where(down < 0.6, np.sqrt(np.maximum(1 - down**2, 1e-6)), 1.25 - 0.75 * down)
        turn = np.clip(across / np.maximum(radius, 1e-3), -1, 1)
        gore = np.floor(np.arcsin(turn) * 3.5).astype(np.intp) % len(_GORES)
        cloth = np.array(_GORES, np.float32)[gore, self._colours[: len(y)]]
        envelope = (np.abs(turn) < 1) & (down > -1) & (down < 1.38)
        light = np.where(envelope, cloth * (0.62 + 0.36 * turn - 0.12 * down), light)
        ropes = (np.abs(np.abs(across) - 0.13) < 0.015) & (down >= 1.38)
        basket = (np.abs(across) < 0.15) & (down > 1.55)
        return np.where((ropes | basket) & (down < 1.76), self._paint(_BASKET, y), light)

    def _paint(self, colour: tuple[float, float, float], y: Field) -> Field:
        return np.array(colour, np.float32)[self._colours[: len(y)]]

    def _over(self, light: Field, colour: tuple[float, float, float], cover: Field) -> Field:
        mixed: Field = light + (self._paint(colour, light) - light) * np.clip(cover, 0, 1)
        return mixed

    def _noise(self, x: Field, y: Field, octaves: int) -> Field:
        """Smooth value noise, 0 to 1. Each octave has twice the detail, at half the weight."""
        column, row = np.floor(x), np.floor(y)
        east, south = (t * t * (3 - 2 * t) for t in (x - column, y - row))
        left, top = column.astype(np.intp), row.astype(np.intp)
        corner = (top & (_LATTICE - 1)) * (_LATTICE + 1) + (left & (_LATTICE - 1))
        a, b, c, d = (
            self._lattice[down * (_LATTICE + 1) + right :].take(corner)
            for down in (0, 1)
            for right in (0, 1)
        )
        value: Field = (a + (b - a) * east) * (1 - south) + (c + (d - c) * east) * south
        if octaves == 1:
            return value
        return 0.55 * value + 0.45 * self._noise(x * 2 + 5, y * 2 + 11, octaves - 1)
