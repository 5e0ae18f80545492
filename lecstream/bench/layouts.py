"""Ways to hand an image to a codec that knows nothing of mosaics, signs or shifts."""

import numpy as np

from lecstream.formats import Image
from lecstream.streaming.samples import Samples

#: The layout that rearranges nothing.
WHOLE = "whole"


def layouts(image: Image) -> dict[str, list[Samples]]:
    """Return, by name, each set of pictures that holds all of the image's coded values."""
    frame = image.frame
    coded = (image.samples.astype(np.int32) - frame.minval) >> frame.shift
    values: Samples = coded.astype(np.uint8 if frame.depth <= 8 else np.uint16)
    if frame.channels > 1:
        found = {WHOLE: [values], "planes": list(np.moveaxis(values, 2, 0))}
    else:
        values = values.reshape(frame.height, frame.width)
        found = {WHOLE: [values]} | (_of_mosaic(values) if frame.cfa else {})
    return {name: [np.ascontiguousarray(part) for part in parts] for name, parts in found.items()}


def _of_mosaic(mosaic: Samples) -> dict[str, list[Samples]]:
    # Reflection completes an odd edge with samples of the right colour.
    even = np.pad(mosaic, [(0, size % 2) for size in mosaic.shape], "reflect")
    planes = [even[y::2, x::2] for y in (0, 1) for x in (0, 1)]
    return {
        "planes": planes,
        "tiles": [np.block([planes[:2], planes[2:]])],
        "channels": [np.dstack(planes)],
        # As in DNG: two components, and two rows side by side, so that colours line up.
        "pairs": [even.reshape(len(even) // 2, -1, 2)],
    }
