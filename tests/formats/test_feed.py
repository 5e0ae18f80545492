import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lecstream import InputError
from lecstream.formats import feed
from lecstream.formats.packing import PACKINGS
from lecstream.formats.pixel_formats import pixel_format
from lecstream.formats.raster import array_raster
from lecstream.formats.reader import Reader
from lecstream.frame import Frame
from tests.formats.helpers import noise


def layout(name, width, height, **options):
    packing, depth, _ = pixel_format(name)
    return feed.Layout(Frame(width, height, 1, depth, 2**depth - 1), packing, **options)


def frames(data, layout):
    return [r.gather().samples.tolist() for r in feed.read(Reader(io.BytesIO(data)), layout)]


def dump(samples, name, stride=None):
    file, pixels = io.BytesIO(), pixel_format(name)
    feed.write(file, array_raster(samples, pixels.depth), pixels, stride)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "text", "row"),
    [
        ("raw10", "FF 00 80 55 27", [1023, 1, 514, 340]),
        ("raw10", "FF 00 80 55 27 01 00 00 00 02", [1023, 1, 514, 340, 6]),
        ("raw12", "AB 12 3C", [2748, 291]),
        ("raw12", "AB 00 0C", [2748]),
        ("raw14", "FF 00 AA 48 7F A0 D2", [16383, 1, 10922, 4660]),
        ("u16le", "FF 03 02 02", [1023, 514]),
        ("u16be", "03 FF 02 02", [1023, 514]),
        ("u8", "00 FF", [0, 255]),
    ],
)
def test_literal_bytes_are_these_samples_both_ways(name, text, row):
    assert frames(bytes.fromhex(text), layout(name, len(row), 1)) == [[row]]
    assert dump(np.array([row], np.uint16), name) == bytes.fromhex(text)


def test_the_spare_samples_of_a_last_group_are_dropped():
    assert frames(bytes.fromhex("FF 00 80 55 27"), layout("raw10", 3, 1)) == [[[1023, 1, 514]]]


@pytest.mark.parametrize("last_padding", ["", "EE", "EE EE"])
def test_header_and_padding_are_skipped_and_the_last_row_needs_none(last_padding):
    data = bytes.fromhex(f"77 AB 12 3C EE EE 00 FF F1 {last_padding}")
    assert frames(data, layout("raw12", 2, 2, stride=5, offset=1)) == [[[2748, 291], [1, 4095]]]


@given(st.sampled_from(PACKINGS), st.integers(1, 9), st.integers(1, 5), st.integers(0, 3))
def test_any_geometry_round_trips_frame_after_frame(packing, width, height, padding):
    samples, stride = noise((height, width), packing.bits), packing.row_bytes(width) + padding
    data = dump(samples, packing.name, stride)
    found = frames(data * 2, layout(packing.name, width, height, stride=stride))
    assert found == [samples.tolist()] * 2


@pytest.mark.parametrize(
    ("size", "fix"),
    [
        (1632 * 972, "--stride 1632"),
        (1632 * 972 - 12, "--stride 1632"),
        (1632 * 972 * 3, "--stride 1632"),
        (2592 * 972, "--pixel-format u16le"),
        (1620 * 972 + 100, "--offset 100"),
        (1620 * 972 * 2 + 100, "--frames 2"),
    ],
)
def test_a_dump_of_the_wrong_size_gets_both_sizes_and_the_likely_fix(tmp_path, size, fix):
    with (tmp_path / "dump").open("w+b") as file:
        file.truncate(size)
        with pytest.raises(InputError, match=f"has {size} bytes.*takes 1574640.*{fix}"):
            next(feed.read(Reader(file), layout("raw10", 1296, 972)))
