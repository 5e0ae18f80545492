"""The colours that are assumed of a camera that nothing describes."""

import numpy as np

#: Exif's number for this illuminant, which is sRGB's white.
D65 = 21
#: IEC 61966-2-1.
XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
