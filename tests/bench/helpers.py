import zlib

import numpy as np

from lecstream.api import plan_array
from lecstream.bench.peers import Peer
from lecstream.formats import Image


def image_of(samples, **settings):
    return Image(plan_array(samples, settings)[0].frame, samples)


def deflate(name="deflate", *, widest=1000, spoil=0):
    """A peer for 8-bit pictures, which may refuse wide ones or decode them wrongly."""

    def encode(picture, depth):
        if picture.shape[1] > widest:
            raise RuntimeError("too wide")
        return zlib.compress(picture.tobytes())

    def decode(data):
        return np.frombuffer(zlib.decompress(data), np.uint8) ^ spoil

    return Peer(name, "zlib", {"": encode}, decode)
