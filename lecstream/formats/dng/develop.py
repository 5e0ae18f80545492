"""Turn raw samples into a picture to look at, by giving LibRaw a DNG of them."""

import io
import zlib
from typing import IO

import numpy as np
from numpy.typing import NDArray

from lecstream.errors import InputError, SettingsError
from lecstream.formats import png
from lecstream.formats.dng.levels import linear_values, white_levels
from lecstream.formats.dng.tags import Tags
from lecstream.formats.dng.write import write
from lecstream.formats.raster import Raster, array_raster
from lecstream.frame import Frame
from lecstream.runtime.extras import require
from lecstream.streaming.samples import Samples

#: LibRaw takes nothing smaller or larger for a raw file.
SIDES = range(22, 64001)
_JPEG_QUALITY = 95  # with no chroma subsampling, so that what shows is the cut's doing
_SRGB_CURVE = (2.4, 12.92)


def develop(raster: Raster, brightness: float | None = None) -> NDArray[np.uint8]:
    """Return 8-bit sRGB, or grey, with the camera's white balance or else an automatic one.

    At a `brightness` of 1 the white level is white. With none, the brightest hundredth is.
    """
    rawpy, frame = require("rawpy", "raw", "developing a picture"), raster.frame
    if frame.width not in SIDES or frame.height not in SIDES:
        raise SettingsError(
            f"LibRaw develops images of {SIDES[0]} to {SIDES[-1]} pixels a side, "
            f"and this one is {frame.width} x {frame.height}"
        )
    file = io.BytesIO()
    write(file, raster)
    file.seek(0)
    try:
        with rawpy.imread(file) as raw:
            picture: NDArray[np.uint8] = raw.postprocess(
                use_camera_wb=True,
                gamma=_SRGB_CURVE,
                no_auto_bright=brightness is not None,
                bright=brightness or 1,
                adjust_maximum_thr=0,  # the white level stands, whatever the brightest sample
            )
    except rawpy.LibRawError as error:
        raise InputError(f"LibRaw cannot develop this image: {error}") from error
    return picture[..., 0] if picture.shape[2] == 1 else picture


def brightness_for(samples: Samples, tags: Tags, frame: Frame) -> float:
    """Return the brightness at which the greatest of these samples is white."""
    black, brightest = tags.black_levels.mean(), linear_values(tags)[samples.max()]
    return float((min(white_levels(tags, frame)) - black) / max(brightest - black, 1))


def write_png(file: IO[bytes], raster: Raster) -> None:
    png.write(file, array_raster(develop(raster)), zlib.Z_BEST_SPEED)  # noise hardly packs


def write_jpeg(file: IO[bytes], raster: Raster) -> None:
    pillow = require("PIL.Image", "raw", "writing JPEG")
    buffer = io.BytesIO()  # Pillow would go round `file`, to its descriptor
    pillow.fromarray(develop(raster)).save(buffer, "JPEG", quality=_JPEG_QUALITY, subsampling=0)
    file.write(buffer.getbuffer())


#: By the extension that asks for each.
DEVELOPED_WRITERS = {"png": write_png, "jpg": write_jpeg, "jpeg": write_jpeg}
