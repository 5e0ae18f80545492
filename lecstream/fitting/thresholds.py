"""The front door to fitting, for every profile that has thresholds."""

from collections.abc import Iterable, Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lecstream.api import frame_of, plan_array, warn_caller
from lecstream.errors import InputError
from lecstream.fitting.lar import fit_classes
from lecstream.noise.curve import NoiseFit, fit_noise, with_fit
from lecstream.profiles.live import profile as live
from lecstream.streaming.samples import Samples, integer_array
from lecstream.streaming.settings import Settings


def fit_thresholds(images: Iterable[ArrayLike], **settings: Unpack[Settings]) -> tuple[int, ...]:
    """Return the `thresholds` that suit images like these, when encoded with these settings.

    For `live` they come from the images' noise, and an unsure fit gives a `UserWarning`. Frames of
    one still scene that follow one another are measured in pairs, which is the surest way.

    The profile is `lar-context` unless it is given. Where its search cannot improve on the first
    image's default thresholds, or on those given, they are returned.
    """
    if not np.iterable(images) or (isinstance(images, np.ndarray) and images.ndim < 4):
        # The rows of a colour image would pass for grey images.
        raise InputError("images must be a list of images; for just one, give [image]")
    described = [(integer_array(image), settings) for image in images]
    if not described:
        raise InputError("there are no images to fit thresholds to")
    if settings.get("profile") != live.NAME:
        return fit_classes(described).thresholds
    fitted = with_fit(fit_images(described), settings, warn_caller)
    return live.unpack_thresholds(plan_array(described[0][0], fitted)[0])


def fit_images(images: Sequence[tuple[Samples, Settings]]) -> NoiseFit:
    return fit_noise([(samples, frame_of(samples, settings)) for samples, settings in images])
