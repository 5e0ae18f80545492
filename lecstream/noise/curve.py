"""Fit a noise curve under measured points. Texture only ever adds variance, so it errs low."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lecstream.errors import InputError
from lecstream.frame import Frame
from lecstream.noise.patches import Point, colour_period, measure
from lecstream.profiles.live import profile as live
from lecstream.profiles.live.profile import Noise
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings

_ROUNDING_VARIANCE = 1 / 12  # in squared steps: the converter's, and no part of the curve
_LEAST_VARIANCE = 1 / 2  # likewise. Below it, rounding hides the noise, and no plane could go.
#: Noise is white, and each colour has its own. A camera's processing takes it this far from that.
_MOST_EXCESS, _MOST_CORRELATION = 2.0, 0.15
#: The electrons that fill a camera's range: at its highest ISO, and in a quiet one at its lowest.
_FEWEST_ELECTRONS, _MANY_ELECTRONS = 256, 16384
_READ_ELECTRONS = 3
_SHADOWS = 1 / 6  # of the range; black levels reach an eighth
_NOISE_REACH = 4  # sigmas: no block of the darkest patches reaches lower
_ADVICE = "Fit two frames of a still scene with dark and bright areas, or give the noise yourself"


class NoiseFit(NamedTuple):
    """`black` is the darkest level that was measured, and `read` the noise there."""

    noise: Noise
    points: list[Point]
    pairs: int  # of frames of a still scene; with none, single frames were measured
    frame: Frame
    doubt: str | None

    def thresholds(self, step: float) -> tuple[int, ...]:
        """Give them only for the brightnesses that were measured."""
        if not self.points:
            return ()
        frame, noise = self.frame, self.noise
        darkest = noise.black - _NOISE_REACH * noise.read
        least, most = (
            int(sample - frame.minval) >> frame.shift for sample in (darkest, self.points[-1].value)
        )
        found = live.thresholds_of(noise, step, frame)
        return tuple(max(threshold, least) for threshold in found if threshold <= most)


def fit_noise(images: Sequence[tuple[Samples, Frame]]) -> NoiseFit:
    frame = images[0][1]
    if len({(other.depth, other.shift, other.signed) for _, other in images}) > 1:
        raise InputError("the images differ in depth, so they cannot share one noise curve")
    period = colour_period(*images[0])
    points, pairs = measure(images, period)
    points = [point for point in points if point.variance > _LEAST_VARIANCE * 4**frame.shift]

    def result(noise: Noise, doubt: str | None) -> NoiseFit:
        remarks = [f"{doubt}. {_ADVICE}"] if doubt else []
        if period == 2 and not frame.cfa:
            remarks.append("the samples look like a Bayer mosaic: give its cfa, for smaller files")
        return NoiseFit(noise, points, pairs, frame, "; ".join(remarks) or None)

    silent = Noise(frame.minval, 0, 0)
    if not points:
        return result(silent, "no noise could be measured, so nothing can be cut")
    black = points[0].value
    values = np.array([point.value for point in points])
    ceilings = np.array([_ceiling(point, frame) for point in points])
    read_variance, gain = _line_under(values - black, ceilings)
    noise = Noise(black, np.sqrt(read_variance).item(), gain)
    # A line rests on two points, so the second cleanest decides.
    excess = sorted(point.coarse_excess for point in points)[:2][-1]
    correlation = sorted(point.correlation for point in points)[:2][-1]
    textured = excess > _MOST_EXCESS or correlation > _MOST_CORRELATION
    if pairs and not textured:
        return result(noise, None)
    if not textured and _times_noisier(noise, values, frame, _FEWEST_ELECTRONS) > 1:
        return result(silent, "the fine detail is too strong for noise, so nothing will be cut")

    # What cannot be told from texture is believed only as far as a quiet sensor would have it.
    surplus = _times_noisier(noise, values, frame, _MANY_ELECTRONS)
    if textured:
        doubt = "texture hides the noise, so the fit is unsure and was set low"
        return result(_lowered(noise, max(surplus, excess)), doubt)
    has_shadows = black - frame.minval < _SHADOWS * (frame.maxval - frame.minval)
    grows = noise.variance(values[-1]) > 2 * read_variance
    if surplus > 1 and not (has_shadows and grows):
        doubt = "the range of brightness is too narrow, so the noise fit is unsure and was set low"
        return result(_lowered(noise, surplus), doubt)
    return result(noise, None)


def is_absurd(noise: Noise, frame: Frame) -> bool:
    """Tell whether a curve is noisier than any sensor, as one in electrons would be."""
    return _times_noisier(noise, np.array([frame.maxval]), frame, _FEWEST_ELECTRONS) > 1


def _lowered(noise: Noise, times: float) -> Noise:
    times = max(times, 1)
    return Noise(noise.black, noise.read / times**0.5, noise.gain / times)


def _ceiling(point: Point, frame: Frame) -> float:
    """The most variance that a point leaves to noise, within its standard error."""
    shared = max(point.correlation - point.relative_error, 0)  # colours share texture, not noise
    unshared = point.variance * (1 - shared)
    rounding = _ROUNDING_VARIANCE * 4**frame.shift
    return float(max(unshared * (1 + point.relative_error) - rounding, rounding / 100))


def _line_under(light: NDArray[np.float64], ceilings: NDArray[np.float64]) -> tuple[float, float]:
    """Return the constant and the slope of the highest parabola that passes under all points.

    The parabola's square term is dropped: what grows with the square of the light is texture, or
    the sensor's fixed pattern. This is a linear programme, and small enough to try every corner.
    """
    reach = light.max() or 1.0
    shares = np.vander(light / reach, 3, increasing=True) / ceilings[:, None]  # each at most 1
    limits = np.vstack([shares, -np.eye(3) * shares.max()])  # and no term is negative
    bounds = np.concatenate([np.ones(len(shares)), np.zeros(3)])
    corners = np.array(list(combinations(range(len(limits)), 3)))
    corners = corners[np.linalg.det(limits[corners]) != 0]
    terms = np.linalg.solve(limits[corners], bounds[corners][..., None])[..., 0]
    terms = terms[(terms @ limits.T <= bounds + 1e-6).all(axis=1)]
    constant, slope, _ = terms[np.argmax(terms @ shares.sum(axis=0))].clip(0)
    return float(constant), float(slope / reach)


def _times_noisier(
    noise: Noise, values: NDArray[np.float64], frame: Frame, electrons: int
) -> float:
    """Compare variances with those of a sensor whose range holds so many electrons."""
    gain = (frame.maxval - frame.minval) / electrons
    sensor = Noise(frame.minval, _READ_ELECTRONS * gain, gain)
    return float(max(noise.variance(value) / sensor.variance(value) for value in values))


def with_fit(fit: NoiseFit, settings: Settings, warn: Callable[[str], None]) -> Settings:
    """Put a fit's thresholds in place of `noise_step`."""
    thresholds = fit.thresholds(live.checked_step(settings.get("noise_step")))
    if fit.doubt:
        warn(fit.doubt)
    return settings | Settings(thresholds=thresholds, noise=None, noise_step=None)
