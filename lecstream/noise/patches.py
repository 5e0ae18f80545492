"""Measure the variance of noise at each brightness, in small patches of one colour.

A patch goes through an orthonormal cosine transform, which leaves white noise white, and puts most
of a scene in the low frequencies. Three bands that share no coefficient then have a job each: one
picks the quietest patches, one measures them, and one checks that what was measured is white.
Noise is independent between the bands, so picking does not bias the measurement.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lecstream.frame import Frame
from lecstream.streaming.samples import Samples

Floats = NDArray[np.floating[Any]]

SIDE = 8  # of a patch, in samples of one colour
_MOST_PATCHES = 1 << 15  # of an image: more would take longer, and settle nothing
_FEWEST_PATCHES = 12  # in a point: 250 coefficients, which give a variance to within a tenth
_QUIET_SHARE = 10  # one patch in this many is measured
_PAIR_SHARE = 2  # likewise in a difference of frames, where only what has moved must be left out
_MOSAIC_PERIODS = (2, 4, 6)  # Bayer, quad-Bayer and X-Trans
_PROBED_ROWS = 64
_CLEARLY_ALIKE = 0.9  # noise alone gives 1 at any distance, and a scene more
_BINS = 16  # of equal population; as many again of equal width reach the rare highlights
#: Two frames show a still scene if the patches' means differ by less than so many standard errors,
#: by the fine detail of their difference, in this share of the patches. Noise alone gives 0.94.
_STILL, _STILL_SHARE = 2.0, 0.75


def _cosine_transform() -> Floats:
    waves = np.cos(np.pi * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) / SIDE)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.kron(waves, waves).astype(np.float32)


_TRANSFORM = _cosine_transform()
_DOWN, _ACROSS = np.divmod(np.arange(SIDE * SIDE), SIDE)
_OBLIQUE = (_DOWN > 0) & (_ACROSS > 0)  # the others hold the noise of whole rows and columns
_MEASURING = _OBLIQUE & (_DOWN + _ACROSS > SIDE)
_CHECKING = _OBLIQUE & (_DOWN + _ACROSS <= 6) & ((_DOWN + _ACROSS // 2) % 2 == 1)
_PICKING = ~_MEASURING & ~_CHECKING & (_DOWN + _ACROSS > 1)  # a plain gradient does no harm


class Point(NamedTuple):
    """The quietest patches of one brightness. Texture can only add to their variance."""

    value: float
    variance: float
    patches: int
    coarse_excess: float  # coarse detail's variance over fine detail's; 1 for noise
    correlation: float  # of the fine detail of two colours; 0 for noise

    @property
    def relative_error(self) -> float:
        """The standard error of `variance`, as a share of it."""
        return float(np.sqrt(2 / (self.patches * _MEASURING.sum())))


class Patches(NamedTuple):
    """For each patch: its mean, and mean squares by band."""

    value: Floats
    picking: Floats
    measuring: Floats
    checking: Floats
    partner: Floats  # `measuring`, in another colour at the same place
    shared: Floats  # the mean product of the two colours' fine detail


def colour_period(samples: Samples, frame: Frame) -> int:
    """Return the distance between samples of one colour, whatever the frame says of a mosaic.

    A mosaic that was not declared would pass for strong noise. It shows as samples that are more
    alike at its period than nearer by. Logarithms keep a scene's edges from hiding that.
    """
    period = 2 if frame.cfa else 1
    if frame.channels > 1 or frame.width < SIDE * max(_MOSAIC_PERIODS):
        return period
    rows = samples[:: (frame.height // _PROBED_ROWS) | 1].astype(np.float32)
    unit = 1 << frame.shift

    def unlikeness(distance: int) -> float:
        steps = np.abs(rows[:, distance:] - rows[:, :-distance]) / unit
        return float(np.exp(np.log1p(steps).mean()))

    for other in _MOSAIC_PERIODS:
        if other > period and unlikeness(other) < _CLEARLY_ALIKE * unlikeness(period):
            period = other
    return period


def measure(images: Sequence[tuple[Samples, Frame]], period: int) -> tuple[list[Point], int]:
    """Return the points, darkest first, and the number of pairs of frames that they come from.

    Where neighbours in `images` show one still scene, only their differences are measured.
    """
    singles: list[Patches] = []
    differences: list[Patches] = []
    previous: tuple[Frame, Floats, NDArray[np.bool_]] | None = None
    for samples, frame in images:
        patches = _cut(samples, frame, period)
        # Clipping takes noise away, and so does a flat border. The white level may be below maxval.
        peaks = patches.max(axis=2)
        usable = (peaks < samples.max()) & (peaks > patches.min(axis=2))
        spectra = patches @ _TRANSFORM.T
        singles.append(_summarise(spectra, spectra, usable))
        if previous is not None and previous[0] == frame:
            both = usable & previous[2]
            change = (spectra - previous[1]) / np.float32(np.sqrt(2))
            if _is_still(change[both]):
                differences.append(_summarise((spectra + previous[1]) / 2, change, both))
        previous = frame, spectra, usable
    found = Patches(*map(np.concatenate, zip(*(differences or singles), strict=True)))
    return list(_points(found, _PAIR_SHARE if differences else _QUIET_SHARE)), len(differences)


def _cut(samples: Samples, frame: Frame, period: int) -> Floats:
    """Return patches by colour and place, from evenly spread bands of rows."""
    size = SIDE * period
    down, across = frame.height // size, frame.width // size
    colours = period * period * frame.channels
    skip = max(-(-down * across * colours // _MOST_PATCHES), 1)
    grid = samples[: down * size, : across * size]
    grid = grid.reshape(down, SIDE, period, across, SIDE, period, frame.channels)[::skip]
    return grid.transpose(2, 5, 6, 0, 3, 1, 4).reshape(colours, -1, SIDE * SIDE).astype(np.float32)


def _is_still(change: Floats) -> bool:
    if not len(change):
        return False
    spread = np.sqrt((change[:, _MEASURING] ** 2).mean(axis=1))
    return bool((np.abs(change[:, 0]) < _STILL * spread).mean() > _STILL_SHARE)


def _summarise(scene: Floats, detail: Floats, usable: NDArray[np.bool_]) -> Patches:
    fine = detail[..., _MEASURING]
    # In a mosaic this pairs green with green, and red with blue. A lone colour has no partner.
    partners = np.arange(len(fine)) ^ 3 if len(fine) == 4 else np.roll(np.arange(len(fine)), 1)
    other = fine[partners] if len(fine) > 1 else np.zeros_like(fine)
    columns = (
        scene[..., 0] / SIDE,
        (detail[..., _PICKING] ** 2).mean(axis=2),
        (fine**2).mean(axis=2),
        (detail[..., _CHECKING] ** 2).mean(axis=2),
        (other**2).mean(axis=2),
        (fine * other).mean(axis=2),
    )
    return Patches(*(column[usable] for column in columns))


def _points(found: Patches, share: int) -> Iterator[Point]:
    if not len(found.value):
        return
    order = np.argsort(found.value, kind="stable")
    values = found.value[order]
    bins = min(_BINS, len(order) // (_QUIET_SHARE * _FEWEST_PATCHES) + 1)
    by_count = np.linspace(0, len(order), bins + 1).astype(int)
    by_width = np.searchsorted(values, np.linspace(values[0], values[-1], bins, endpoint=False))
    for start, stop in pairwise(np.union1d(by_count, by_width)):
        members = order[start:stop]
        if len(members) < _FEWEST_PATCHES:
            continue
        count = max(len(members) // share, _FEWEST_PATCHES)
        quiet = members[np.argsort(found.picking[members], kind="stable")[:count]]
        value, _, variance, coarse, partner, shared = (float(c[quiet].mean()) for c in found)
        if variance:
            correlation = shared / np.sqrt(variance * partner) if partner else 0.0
            yield Point(value, variance, count, coarse / variance, float(correlation))
