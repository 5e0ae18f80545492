from pathlib import Path

import lecstream
from tests.support import scene

IMAGE = scene(24, 30, depth=12, noise=12)
STREAM = lecstream.encode(IMAGE, depth=12)
FEED = "--width 30 --height 24 --pixel-format u16le --depth 12"


def pgm(image, maxval=4095):
    height, width = image.shape
    raster = image.astype(">u2" if maxval > 255 else "u1").tobytes()
    return f"P5\n{width} {height}\n{maxval}\n".encode() + raster


def put(name, data):
    Path(name).write_bytes(data)


def get(name):
    return Path(name).read_bytes()


def names():
    return sorted(path.name for path in Path().iterdir())


def flipped(stream, offset):
    return stream[:offset] + bytes([stream[offset] ^ 1]) + stream[offset + 1 :]
