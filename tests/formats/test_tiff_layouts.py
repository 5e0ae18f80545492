"""Each tag that moves a TIFF's samples is honoured or refused, and no image is lost in silence."""

import io
import json
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from lecstream import InputError
from lecstream.formats.detect import read_rasters
from lecstream.formats.reader import Reader
from tests.formats.cameras import (
    BYTE,
    FLOAT,
    LONG,
    SHORT,
    dng_file,
    image_tags,
    photograph,
    text,
    tiff_file,
    words,
)
from tests.formats.helpers import read, read_all

GREY, RGB = photograph(20, 32), photograph(20, 32, 3)
PAGES = [photograph(20, 32, seed=seed) for seed in range(5)]
PADDED = np.pad(GREY, ((0, 0), (0, 2)))
HALVES = {322: (LONG, [16]), 323: (LONG, [32])}
TILES = [np.pad(GREY[:, left : left + 16], ((0, 12), (0, 0))) for left in (0, 16)]


def plain(tags=None, parts=None, **options):
    return tiff_file(image_tags(GREY) | (tags or {}), parts or [words(GREY)], **options)


def stack(**options):
    file = io.BytesIO()
    tifffile.imwrite(file, np.stack(PAGES), photometric="minisblack", **options)
    return file.getvalue()


def lossless_jpeg(samples):
    return imagecodecs.jpeg8_encode(np.ascontiguousarray(samples), lossless=True, bitspersample=16)


@given(st.integers(1, 7), st.integers(1, 7), st.sampled_from([GREY, RGB]))
def test_interleaved_rows_and_columns_return_to_their_places(down, across, samples):
    stored = np.concatenate([samples[first::down] for first in range(down)])
    stored = np.concatenate([stored[:, first::across] for first in range(across)], axis=1)
    data = dng_file(stored, {50975: (SHORT, [down]), 52547: (SHORT, [across])})
    assert np.array_equal(read(data).samples, samples)


@pytest.mark.parametrize(
    ("tags", "parts"),
    [
        (HALVES, [words(tile) for tile in TILES]),
        ({278: (LONG, [15])}, [words(GREY[:15]), words(GREY[15:])]),
        ({258: (SHORT, [12])}, [imagecodecs.packints_encode(GREY, 12)]),
        ({266: (SHORT, [2])}, [imagecodecs.bitorder_encode(words(GREY))]),
        ({50974: (SHORT, [1, 1])}, None),
        ({279: None}, None),
        ({259: (SHORT, [5]), 278: (LONG, [32])}, [imagecodecs.lzw_encode(words(np.hstack(TILES)))]),
        # Converters fold a mosaic's tile into a JPEG image of another shape.
        (HALVES | {259: (SHORT, [7])}, [lossless_jpeg(tile) for tile in TILES]),
        (HALVES | {259: (SHORT, [7])}, [lossless_jpeg(tile.reshape(32, 8, 2)) for tile in TILES]),
        (HALVES | {259: (SHORT, [7])}, [lossless_jpeg(tile.reshape(16, 32)) for tile in TILES]),
        ({259: (SHORT, [7])}, [lossless_jpeg(GREY.reshape(20, 16, 2))]),
        ({259: (SHORT, [52546])}, [imagecodecs.jpegxl_encode(GREY, lossless=True, effort=1)]),
    ],
    ids=lambda value: str(sorted(value)) if isinstance(value, dict) else "",
)
def test_these_layouts_of_a_dng_are_read_exactly(tags, parts):
    assert np.array_equal(read(dng_file(GREY, tags, parts=parts)).samples, GREY)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (dng_file(GREY, {50974: (SHORT, [2, 2])}), "SubTileBlockSize 2 x 2"),
        (dng_file(GREY, {50975: (SHORT, [0])}), "RowInterleaveFactor is 0"),
        (dng_file(GREY, {52547: (FLOAT, [2])}), "ColumnInterleaveFactor holds no whole number"),
        (dng_file(GREY, {50707: (BYTE, [1, 8, 0, 0])}), "needs a reader of DNG 1.8"),
        (dng_file(GREY, {50829: (LONG, [0, 0, 21, 32])}), "ActiveArea"),
        (plain({317: (SHORT, [34892]), 259: (SHORT, [8])}), "Predictor 34892"),
        (plain({317: (SHORT, [2])}), "Predictor without compression"),
        (plain({32997: (LONG, [2])}), "ImageDepth 2"),
        (plain({266: (SHORT, [3])}), "FillOrder 3"),
        (plain({339: (SHORT, [3])}), "integers, not float16"),
        (plain({259: (SHORT, [12345])}), "12345"),
        (plain({258: (SHORT, [14])}), "not the one that it declares"),
        (plain({}, [words(PADDED)]), "not the one that it declares"),
        (plain({277: (SHORT, [3]), 258: (SHORT, [5, 6, 5]), 262: (SHORT, [2])}), "5, 6, 5"),
        (plain({278: (LONG, [10])}), "has 2 strip"),
        (plain(HALVES, [words(TILES[0]), b""]), "tile 1 is empty"),
        (plain(HALVES, [words(TILES[0])]), "has 2 tile"),
        (plain({259: (SHORT, [7])}, [lossless_jpeg(GREY)[:-99]]), "JPEG data of strip 0 is cut"),
        (plain({259: (SHORT, [8])}, [zlib.compress(words(GREY[:9]))]), "has 576 bytes"),
        (plain({259: (SHORT, [5])}, [imagecodecs.lzw_encode(words(GREY))[:-99]]), "it declares"),
        (plain({259: (SHORT, [5])}, [imagecodecs.lzw_encode(words(PADDED))]), "it declares"),
        (plain({259: (SHORT, [8]), 258: (SHORT, [14])}, [zlib.compress(words(GREY))]), "declares"),
        (plain({259: (SHORT, [7])}, [lossless_jpeg(PADDED)]), "holds 680 samples"),
        (plain({259: (SHORT, [7]), 258: (SHORT, [8])}, [lossless_jpeg(GREY)]), "of 16 bits"),
        (tiff_file(image_tags(RGB, 2) | {339: (SHORT, [1, 2, 1])}, [words(RGB)]), "SampleFormat"),
        (tiff_file(image_tags(RGB, 2) | {284: (SHORT, [3])}, [words(RGB)]), "PlanarConf"),
        (tiff_file(image_tags(RGB, 6) | {530: (SHORT, [2, 1])}, [words(RGB)]), "YCbCrSub"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_these_are_refused_by_name(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize(
    ("samples", "photometric", "tags", "remark"),
    [
        (photograph(4, 6, 4), 2, {338: (SHORT, [1])}, "premultiplied"),
        (GREY, 1, {274: (SHORT, [6])}, "Orientation, 6"),
        (photograph(4, 6, 4), 5, {}, "SEPARATED"),
    ],
)
def test_a_meaning_that_a_stream_cannot_keep_is_named(samples, photometric, tags, remark):
    remarks = []
    image = read(tiff_file(image_tags(samples, photometric) | tags, [words(samples)]), remarks)
    assert np.array_equal(image.samples, samples)
    assert remark in remarks[0]


@pytest.mark.parametrize("make", [plain, lambda tags, **options: dng_file(GREY, tags, **options)])
@pytest.mark.parametrize(
    ("tags", "following", "remark"),
    [({}, 8, "loop"), ({330: (LONG, [8])}, 0, "loop"), ({}, 900, "junk")],
)
def test_a_link_that_can_hide_no_image_earns_a_remark(make, tags, following, remark):
    remarks = []
    assert np.array_equal(read(make(tags, following=following), remarks).samples, GREY)
    assert remark in remarks[0]


def test_a_link_beyond_the_end_loses_a_page_of_a_tiff_but_only_the_preview_of_a_dng():
    with pytest.raises(InputError, match="breaks off after 1 image"):
        read(plain(following=10**6))
    assert np.array_equal(read(dng_file(GREY, following=10**6)).samples, GREY)


def one_directory(description):
    return plain({270: text(description)}) + b"".join(map(words, PAGES[1:]))


STACKS = {
    "pages": stack(),
    "bare pages": stack(metadata=None, compression="zlib"),
    "big": stack(bigtiff=True, byteorder=">"),
    "imagej": one_directory("ImageJ=1.54f\nimages=5\nslices=5\n"),
    "tifffile": one_directory(json.dumps({"shape": [5, 20, 32], "truncated": True})),
}


@pytest.mark.parametrize("name", STACKS)
def test_every_image_of_a_stack_is_a_frame(name):
    remarks = []
    assert np.array_equal([image.samples for image in read_all(STACKS[name], remarks)], PAGES)
    assert remarks == []


@given(st.sampled_from(sorted(STACKS)), st.floats(0.01, 0.97))
def test_a_half_copied_stack_is_refused_and_gives_only_true_frames(name, share):
    data, frames = STACKS[name], []
    with pytest.raises(InputError):
        for raster in read_rasters(Reader(io.BytesIO(data[: int(share * len(data))]))):
            frames.append(raster.gather().samples)
    assert all(map(np.array_equal, frames, PAGES))


def test_a_page_that_was_split_from_a_stack_is_read_with_a_remark():
    remarks = []
    read(plain({270: text("ImageJ=1.54f\nimages=5\n")}), remarks)
    assert remarks == ["the stack declares 5 images, and holds 1"]


def test_a_mask_is_reported_and_a_thumbnail_is_not():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(GREY, metadata=None)
        writer.write(GREY[::2, ::2], subfiletype=1, metadata=None)
        writer.write(GREY > 900, subfiletype=4, photometric="mask", metadata=None)
    remarks = []
    assert np.array_equal(read(file.getvalue(), remarks).samples, GREY)
    assert remarks == ["1 more image(s), such as masks or depth maps, are not taken"]


@pytest.mark.parametrize("options", [{}, {"compression": "zlib", "tile": (64, 64)}])
def test_files_on_disk_are_read_in_place_one_after_another(tmp_path, options):
    pages, file = [photograph(200, 300, seed=seed) for seed in range(3)], io.BytesIO()
    tifffile.imwrite(file, np.stack(pages), photometric="minisblack", **options)
    (tmp_path / "a").write_bytes(b"skipped" + (file.getvalue() * 2))
    with (tmp_path / "a").open("rb") as stored:
        stored.read(7)
        frames = [raster.gather().samples for raster in read_rasters(Reader(stored))]
    assert np.array_equal(frames, pages * 2)
