import io

import numpy as np

from lecstream.formats.detect import WRITERS, read_rasters
from lecstream.formats.raster import array_raster
from lecstream.formats.reader import Reader


def read_all(data, remarks=None):
    reader = Reader(io.BytesIO(data), ([] if remarks is None else remarks).append)
    return [raster.gather() for raster in read_rasters(reader)]


def read(data, remarks=None):
    (image,) = read_all(data, remarks)
    return image


def written(kind, samples, depth=None):
    file = io.BytesIO()
    WRITERS[kind](file, array_raster(samples, depth))
    return file.getvalue()


def noise(shape, depth):
    samples = np.random.default_rng(depth).integers(0, 1 << depth, shape)
    return samples.astype(np.uint8 if depth <= 8 else np.uint16)
