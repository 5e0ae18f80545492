"""The colours that are assumed of a camera that nothing describes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lecstream.formats.dng.tags import Tags
from lecstream.formats.tiff.fields import Field, FieldType

#: Exif's number for this illuminant, which is sRGB's white.
D65 = 21
#: IEC 61966-2-1.
XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)


def matrix_fields(xyz_to_camera: NDArray[np.float64]) -> dict[str, Field]:
    """Describe a camera by its response in daylight alone."""
    return {
        "ColorMatrix1": Field.of(FieldType.SRATIONAL, xyz_to_camera.flat),
        "CalibrationIlluminant1": Field.of(FieldType.SHORT, [D65]),
    }


def neutral_tags(neutral: Sequence[float]) -> Tags:
    """Describe a camera with sRGB's primaries, which sees white as this red, green and blue."""
    fields = matrix_fields(np.diag(neutral) @ XYZ_TO_SRGB)
    return Tags().updated(fields | {"AsShotNeutral": Field.of(FieldType.RATIONAL, neutral)})
