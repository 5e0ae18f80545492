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

_SIDE, _SHADOW_SIDE = 128, 32

Window = tuple[slice, slice]


class Crop(NamedTuple):
    size: int
    max_error: int
    picture: bytes  # PNG
    shadows: bytes  # likewise, with its contrast stretched: an error of a few counts shows there


def crops_at_each_cut(shots: Shots, number: int) -> list[Crop]:
    shot, truth = shots.real_shot(number, True), shots.truth(number)
    frame, stream = shot.header.frame, shot.stream()
    busiest = max(_windows(truth, _SIDE), key=lambda window: float(truth[window].std()))
    darkest = min(_windows(truth, _SHADOW_SIDE), key=lambda window: int(truth[window].max()))
    black, white = int(truth[darkest].min()), int(truth[darkest].max())
    crops = []
    for drop, error in enumerate(reversed(shot.errors)):
        cut = lecstream.truncate(stream, drop=drop)
        image = lecstream.decode(cut)
        picture = _png(frame, image[busiest], frame.minval, frame.maxval)
        crops.append(Crop(len(cut), error, picture, _png(frame, image[darkest], black, white + 1)))
    return crops


def _windows(image: Samples, side: int) -> list[Window]:
    """Each starts on a whole cell of a mosaic."""
    tops, lefts = (range(0, max(size - side, 0) + 1, side // 2) for size in image.shape[:2])
    return [np.s_[top : top + side, left : left + side] for top in tops for left in lefts]


def _png(frame: Frame, samples: Samples, black: int, white: int) -> bytes:
    values, span = np.maximum(samples.astype(np.int32) - black, 0), white - black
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
