"""Pictures of one frame at each cut, for the report."""

from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import lecstream
from firmware_sim import sensor
from firmware_sim.card.scenario.shots import Shots
from lecstream.errors import SettingsError
from lecstream.formats.detect import read_camera
from lecstream.formats.dng import adapt, levels
from lecstream.formats.dng.check import misfits
from lecstream.formats.dng.colour import neutral_tags
from lecstream.formats.dng.develop import brightness_for, develop
from lecstream.formats.dng.tags import Tags
from lecstream.formats.raster import Raster
from lecstream.frame import Frame
from lecstream.runtime.extras import require
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.samples import Samples

_SIDE, _SHADOW_SIDE = 128, 32  # pixels: few enough that each one can be seen

Region = tuple[slice, slice]
Picture = NDArray[np.uint8]


class Crop(NamedTuple):
    size: int
    max_error: int
    picture: bytes  # PNG
    shadows: bytes  # likewise, and brightened: an error of a few counts shows there


def crops_at_each_cut(shots: Shots, number: int) -> list[Crop]:
    shot, truth = shots.real_shot(number, True), shots.truth(number)
    stream, tags = shot.stream(), _camera_tags(shots, number, shot.header.frame)
    busiest = max(_regions(truth, _SIDE), key=lambda region: float(truth[region].std()))
    darkest = min(_regions(truth, _SHADOW_SIDE), key=lambda region: int(truth[region].max()))
    crops = []
    for drop, error in enumerate(reversed(shot.errors)):
        cut = lecstream.truncate(stream, drop=drop)
        pictures = _pictures(cut, truth, busiest, darkest, tags)
        crops.append(Crop(len(cut), error, *map(_png, pictures)))
    return crops


def developed_crops(cut: bytes, truth: Samples, regions: list[Region], tags: Tags) -> list[Picture]:
    """Develop parts of a mosaic as `decode --develop` does, each exposed for its `truth`."""
    decoder = FrameDecoder(cut, fill="unbiased")
    image = np.concatenate([block.samples for block in decoder.blocks()])
    tags = levels.after_cut(tags, decoder.frame, decoder)
    pictures = []
    for region in regions:
        height, width = truth[region].shape
        raster = Raster(replace(decoder.frame, width=width, height=height), [image[region]], tags)
        pictures.append(develop(raster, brightness_for(truth[region], tags, decoder.frame)))
    return pictures


def _camera_tags(shots: Shots, number: int, frame: Frame) -> Tags:
    """Return a raw file's own, where they suit the frame, and otherwise the simulated sensor's."""
    if path := shots.path(number):
        tags = adapt.for_preview(read_camera(path).tags, lambda _: None)
        if tags and not any(misfits(tags, frame)) and not levels.level_fault(tags, frame):
            return tags
    return neutral_tags(sensor.SENSITIVITY.tolist())


def _regions(image: Samples, side: int) -> list[Region]:
    """Each starts on a whole cell of a mosaic."""
    tops, lefts = (range(0, max(size - side, 0) + 1, side // 2) for size in image.shape[:2])
    return [np.s_[top : top + side, left : left + side] for top in tops for left in lefts]


def _pictures(
    cut: bytes, truth: Samples, busiest: Region, darkest: Region, tags: Tags
) -> list[Picture]:
    frame = FrameDecoder(cut).frame
    if frame.cfa:
        # Without rawpy, or for a frame that LibRaw does not take, a rough picture must do.
        with suppress(SettingsError):
            return developed_crops(cut, truth, [busiest, darkest], tags)
    image = lecstream.decode(cut)
    black, white = int(truth[darkest].min()), int(truth[darkest].max())
    return [
        _rough_picture(frame, image[busiest], frame.minval, frame.maxval),
        _rough_picture(frame, image[darkest], black, white + 1),
    ]


def _rough_picture(frame: Frame, samples: Samples, black: int, white: int) -> Picture:
    values, span = np.maximum(samples.astype(np.int32) - black, 0), white - black
    if frame.cfa:
        return sensor.develop(values, frame.cfa, span)
    pixels: Picture = (np.minimum(values, span) * 255 // span).astype(np.uint8)
    if pixels.ndim == 2:
        return pixels
    return pixels[..., :3] if frame.channels >= 3 else pixels[..., 0]


def _png(picture: Picture) -> bytes:
    file = BytesIO()
    require("PIL.Image", "card", "the report").fromarray(picture).save(file, "PNG")
    return file.getvalue()
