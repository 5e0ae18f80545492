import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lecstream.formats import feed
from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.feed_writer import FeedWriter
from lecstream.formats.packing import PACKINGS
from lecstream.formats.pixel_formats import pixel_format
from lecstream.formats.raster import array_raster
from lecstream.formats.reader import Reader
from lecstream.frame import Frame
from tests.formats.helpers import noise


def layout(name, width, height, **options):
    packing, depth, *_ = pixel_format(name)
    return FeedLayout(Frame(width, height, 1, depth, 2**depth - 1), packing, **options)


def frames(data, layout):
    return [r.gather().samples.tolist() for r in feed.read(Reader(io.BytesIO(data)), layout)]


def dump(samples, name, stride=None):
    file, pixels = io.BytesIO(), pixel_format(name)
    FeedWriter(pixels, stride).write(file, array_raster(samples, pixels.depth))
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "text", "row"),
    [
        ("raw10", "FF 00 80 55 27", [1023, 1, 514, 340]),
        ("raw10", "FF 00 80 55 27 01 00 00 00 02", [1023, 1, 514, 340, 6]),
        ("raw12", "AB 12 3C", [2748, 291]),
        ("raw12", "AB 00 0C", [2748]),
        ("raw14", "FF 00 AA 48 7F A0 D2", [16383, 1, 10922, 4660]),
        ("Mono10p", "FF 07 20 20 55", [1023, 1, 514, 340]),
        ("Mono10p", "FF 07 00", [1023, 1]),
        ("Mono12p", "BC 3A 12", [2748, 291]),
        ("Mono12Packed", "AB 3C 12", [2748, 291]),
        ("Y10B", "FF C0 18 09 54", [1023, 1, 514, 340]),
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


GREY = [packing for packing in PACKINGS if not packing.colour]


@given(st.sampled_from(GREY), st.integers(1, 9), st.integers(1, 5), st.integers(0, 3))
def test_any_geometry_round_trips_frame_after_frame(packing, width, height, padding):
    samples, stride = noise((height, width), packing.bits), packing.row_bytes(width) + padding
    data = dump(samples, packing.name, stride)
    found = frames(data * 2, layout(packing.name, width, height, stride=stride))
    assert found == [samples.tolist()] * 2


@given(
    st.sampled_from([("Mono10p", "little"), ("Mono12p", "little"), ("Y10B", "big")]),
    st.integers(1, 9),
    st.integers(1, 9),
)
def test_without_a_stride_a_bit_stream_runs_on_from_row_to_row(kind, width, height):
    name, order = kind
    depth = pixel_format(name).depth
    samples = noise((height, width), depth)
    places = np.arange(depth) if order == "little" else np.arange(depth)[::-1]
    bits = (samples.reshape(-1, 1) >> places) & 1
    data = np.packbits(bits.astype(np.uint8), bitorder=order).tobytes()
    assert frames(data * 2, layout(name, width, height)) == [samples.tolist()] * 2
    assert dump(samples, name) == data


def test_rows_that_run_on_do_so_across_blocks():
    samples = noise((23, 10_001), 10)  # three rows in a block, and four in a line
    assert frames(dump(samples, "Mono10p"), layout("Mono10p", 10_001, 23)) == [samples.tolist()]


@pytest.mark.parametrize("last_padding", ["", "EE", "EE EE EE"])
def test_padding_after_each_frame_is_skipped_and_the_last_needs_none(last_padding):
    data = bytes.fromhex(f"01 02 EE EE EE 03 04 {last_padding}")
    assert frames(data, layout("u8", 2, 1, frame_stride=5)) == [[[1, 2]], [[3, 4]]]
