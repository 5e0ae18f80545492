"""Image files and sensor feeds, to and from rows (docs/inputs.md)."""

from lecstream.formats.detect import find_images, read_image
from lecstream.formats.raster import Image

__all__ = ["Image", "find_images", "read_image"]
