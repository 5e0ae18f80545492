import io

import numpy as np
import pytest
import tifffile

from lecstream import InputError
from tests.formats.helpers import noise, read, read_all, written

GREY, RGB = noise((20, 35), 12), noise((20, 35, 3), 16)
DNG_VERSION = (50706, "B", 4, (1, 4, 0, 0))


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def dng(samples, pattern, *tags):
    """A thumbnail first, and the mosaic below it."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(noise((4, 4, 3), 8), subfiletype=1, subifds=1, extratags=[DNG_VERSION])
        mosaic = [(33421, "H", 2, (2, 2)), (33422, "B", 4, pattern)]
        writer.write(samples, photometric="cfa", extratags=[*mosaic, *tags])
    return file.getvalue()


@pytest.mark.parametrize(
    ("options", "depth"),
    [
        ({"bitspersample": 12}, 12),
        ({"tile": (16, 16)}, 16),
        ({"byteorder": ">"}, 16),
        ({"bigtiff": True, "compression": "lzw", "predictor": True}, 16),
    ],
)
def test_each_layout_gives_the_samples_at_their_depth(options, depth):
    image = read(tiff(GREY, **options))
    assert np.array_equal(image.samples, GREY)
    assert image.frame.depth == depth


def test_planar_channels_are_interleaved():
    data = tiff(np.moveaxis(RGB, -1, 0), photometric="rgb", planarconfig="separate")
    assert np.array_equal(read(data).samples, RGB)


def test_min_is_white_is_inverted_and_says_so():
    remarks = []
    image = read(tiff(GREY, photometric="miniswhite", bitspersample=12), remarks)
    assert np.array_equal(image.samples, 4095 - GREY)
    assert "min-is-white" in remarks[0]


@pytest.mark.parametrize("factor", [256, 257])
def test_a_palette_is_expanded(factor):
    colours, indices = noise((3, 256), 8), noise((4, 5), 8)
    data = tiff(indices, photometric="palette", colormap=colours.astype(np.uint16) * factor)
    assert np.array_equal(read(data).samples, colours.T[indices])


def test_every_page_is_a_frame():
    pages = [GREY, GREY[::-1]]
    assert np.array_equal([image.samples for image in read_all(tiff(np.stack(pages)))], pages)


def test_a_dng_gives_its_mosaic_and_depth_and_not_its_thumbnail():
    image = read(dng(GREY, (2, 1, 1, 0), (50717, "I", 1, 4095)))
    assert np.array_equal(image.samples, GREY)
    assert (image.frame.depth, image.frame.cfa) == (12, "BGGR")


def test_a_dng_keeps_samples_above_its_white_level():
    assert read(dng(GREY, (0, 1, 1, 2), (50717, "I", 1, 2000))).frame.depth == 12


def test_a_dng_gives_its_active_area_and_says_so():
    remarks = []
    image = read(dng(GREY, (1, 0, 2, 1), (50829, "I", 4, (1, 3, 19, 35))), remarks)
    assert np.array_equal(image.samples, GREY[1:19, 3:])
    assert image.frame.cfa == "GRBG"
    assert "32 x 18" in remarks[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tiff(GREY)[:-9], "ends early"),
        (tiff(GREY)[:20], "TIFF|no image"),
        (tiff(GREY.astype(np.float32)), "integers"),
        (tiff(GREY.astype(np.uint32) << 8), "row 0, column 0"),
        (tiff(RGB, subfiletype=1, extratags=[DNG_VERSION]), "only a preview"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_exactly_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize(
    "shape", [(5, 7), (3, 4), (5, 1), (1, 1, 2), (5, 7, 2), (3, 7, 3), (5, 7, 4)]
)
@pytest.mark.parametrize("depth", [1, 5, 8, 12, 16])
def test_samples_are_written_at_their_own_depth(shape, depth):
    samples = noise(shape, depth)
    data = written("tiff", samples, depth)
    assert np.array_equal(tifffile.imread(io.BytesIO(data)), samples)
    assert read(data).frame.depth == depth
    assert np.array_equal(read(data).samples, samples)


def test_signed_samples_stay_signed():
    samples = GREY.astype(np.int16) - 2000
    assert np.array_equal(read(written("tiff", samples)).samples, samples)
