"""Draw a fitted noise curve over the points that it came from."""

from io import BytesIO

import numpy as np

from lecstream.noise.curve import NoiseFit
from lecstream.runtime.extras import require


def plot_fit(fit: NoiseFit, thresholds: tuple[int, ...], file_format: str) -> bytes:
    figure = require("matplotlib.figure", "bench", "A plot").Figure((7, 4.5), layout="constrained")
    axes = figure.subplots()
    frame, noise = fit.frame, fit.noise
    values = [point.value for point in fit.points]
    source = "differences of frames" if fit.pairs else "quietest patches"
    axes.plot(values, [point.variance**0.5 for point in fit.points], "o", label=source)
    along = np.linspace(min(values, default=frame.minval), max(values, default=frame.maxval), 200)
    label = f"black {noise.black:.4g}, read {noise.read:.3g}, gain {noise.gain:.3g}"
    axes.plot(along, [noise.variance(value) ** 0.5 for value in along], label=label)
    for number, threshold in enumerate(thresholds):
        sample = (threshold << frame.shift) + frame.minval
        axes.axvline(sample, color="grey", linestyle=":", label=None if number else "thresholds")
    axes.set(xlabel="value, in counts", ylabel="sigma, in counts", ylim=(0, None))
    axes.legend()
    picture = BytesIO()
    figure.savefig(picture, format=file_format, dpi=120)
    return picture.getvalue()
