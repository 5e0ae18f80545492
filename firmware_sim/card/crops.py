"""Pictures of one frame at each cut, for the report."""

from io import BytesIO
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import lecstream
from firmware_sim.card.shots import Shots
from firmware_sim.sensor import develop
from lecstream.extras import require
from lecstream.frame import Frame
from lecstream.samples import Samples

_SIDE = 128
_GAIN = 16  # four stops


class Crop(NamedTuple):
    layers: int
    size: int
    max_error: int
    picture: bytes  # PNG
    shadows: bytes  # likewise, brightened: where an error of a few counts shows first


def crops_at_each_cut(shots: Shots, number: int) -> list[Crop]:
    shot = shots.shot(number, True)
    frame, stream = shot.header.frame, lecstream.sort(b"".join(shot.chunks))
    busiest, darkest = _windows(shots.truth(number))
    crops = []
    for drop, error in enumerate(reversed(shot.errors)):
        cut = lecstream.truncate(stream, drop=drop)
        image = lecstream.decode(cut)
        pictures = _png(frame, image[busiest], 1), _png(frame, image[darkest], _GAIN)
        crops.append(Crop(len(shot.errors) - drop, len(cut), error, *pictures))
    return crops


def _windows(image: Samples) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """Find the crop with the most contrast, and the darkest. Both start on a whole mosaic cell."""
    tops, lefts = (range(0, max(size - _SIDE, 0) + 1, _SIDE // 4) for size in image.shape[:2])
    windows = [np.s_[top : top + _SIDE, left : left + _SIDE] for top in tops for left in lefts]
    sparse = [image[window][::4, ::4] for window in windows]
    contrast, light = ([measure(part) for part in sparse] for measure in (np.std, np.mean))
    return windows[np.argmax(contrast)], windows[np.argmin(light)]


def _png(frame: Frame, samples: Samples, gain: int) -> bytes:
    values = (samples.astype(np.int32) - frame.minval) * gain
    span = frame.maxval - frame.minval
    pixels: NDArray[np.uint8]
    if frame.cfa:
        pixels = develop(values, frame.cfa, span)
    else:
        pixels = (np.minimum(values, span) * 255 // span).astype(np.uint8)
        if pixels.ndim == 3:
            pixels = pixels[..., :3] if frame.channels >= 3 else pixels[..., 0]
    file = BytesIO()
    require("PIL.Image", "card", "the report").fromarray(pixels).save(file, "PNG")
    return file.getvalue()
