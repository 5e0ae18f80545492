"""Feeds in named formats, in and out."""

import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from lecstream.formats.pixel_formats import PIXEL_FORMATS
from tests.cli.helpers import names
from tests.support import peak_error, scene

NEW = [
    *("Mono8", "Mono10", "Mono12", "Mono14", "Mono16", "Mono10p", "Mono12p", "Mono12Packed"),
    *("BayerRG10p", "BayerGR12p", "BayerGB12Packed", "BayerBG12", "Y10B"),
    *("YUYV", "UYVY", "RGB565", "RGB565X", "RGB24", "BGR24"),
]


def encode(run, data, name, width, height, more="", code=0):
    line = f"encode - -o - --width {width} --height {height} --pixel-format {name} {more}"
    return run(line, stdin=data, code=code)


@pytest.mark.parametrize("name", NEW)
@settings(max_examples=6)
@given(st.data(), st.integers(1, 3), st.integers(1, 3), st.integers(1, 2))
def test_any_bytes_come_back_as_they_went_in(run, name, data, quads, height, frames):
    packing, depth, *_ = PIXEL_FORMATS[name]
    columns = 4 * quads // packing.pixels_per_column
    size = frames * height * packing.row_bytes(columns * (packing.group if packing.colour else 1))
    feed = data.draw(st.binary(min_size=size, max_size=size))
    if depth < packing.bits:
        feed = (np.frombuffer(feed, "<u2") >> (16 - depth)).astype("<u2").tobytes()
    stream = encode(run, feed, name, 4 * quads, height).out
    assert run(f"decode - -o - --pixel-format {name}", stdin=stream).out == feed


@pytest.mark.parametrize(
    ("name", "text", "width", "channels"),
    [
        ("YUYV", "10 20 30 40", 2, [0x10, 0x20, 0x30, 0x40]),
        ("UYVY", "20 10 40 30", 2, [0x10, 0x20, 0x30, 0x40]),
        ("RGB565", "A3 8C", 1, [0b10001, 0b100101, 0b00011]),
        ("RGB565X", "8C A3", 1, [0b10001, 0b100101, 0b00011]),
        ("RGB24", "01 02 03", 1, [1, 2, 3]),
        ("BGR24", "03 02 01", 1, [1, 2, 3]),
    ],
)
def test_colour_is_split_into_its_components(run, name, text, width, channels):
    stream = encode(run, bytes.fromhex(text), name, width, 1).out
    assert lecstream.decode(stream).tolist() == [[channels]]


@pytest.mark.parametrize(("levels", "bound"), [("2,2", 2), ("3,5", 7)])
def test_after_a_cut_the_bound_holds_for_each_field_of_rgb565(run, levels, bound):
    def fields(data):
        words = np.frombuffer(data, "<u2")
        return np.stack([words >> 11, (words >> 5) & 63, words & 31])

    feed = np.arange(0, 1 << 16, 15).astype("<u2")[:4096].tobytes()
    stream = encode(run, feed, "RGB565", 64, 64, f"--levels {levels}").out
    cut = lecstream.truncate(stream, drop=2)
    back = run("decode - -o - --pixel-format RGB565", stdin=cut).out
    assert peak_error(fields(back), fields(feed)) == bound


def test_a_stream_knows_its_components(run):
    stream = encode(run, bytes([1, 2, 3, 4]), "YUYV", 2, 1, "--metadata mine").out
    info = json.loads(run("info - --json", stdin=stream).out)
    assert (info["components"], info["metadata"]) == ("YCBCR_422", b"mine".hex())
    assert run("decode - -o - --pixel-format UYVY", stdin=stream).out == bytes([2, 1, 4, 3])
    assert "false colours" in run("decode - -o a.pam", stdin=stream).err
    array = run("decode - -o - --format npy", stdin=stream)
    assert (np.load(io.BytesIO(array.out)).shape, array.err) == ((1, 1, 4), "")
    assert "Y0, Cb" in run("decode - -o x --pixel-format RGB24", stdin=stream, code=2).err


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("YUYV", "--width 3", "even"),
        ("YUYV", "--cfa RGGB", "drop --cfa"),
        ("RGB565", "--depth 5", "drop --depth"),
        ("YUYV", "--black-level 3", "no raw image"),
        ("RGB24", "--frame-bytes 5", "takes 6"),
    ],
)
def test_flags_that_contradict_a_format_are_refused(run, name, flags, cause):
    assert cause in encode(run, bytes(12), name, 2, 1, flags, code=2).err


def test_a_left_justified_stream_is_written_as_the_name_says(run):
    image = scene(4, 4, depth=10)
    stream = lecstream.encode(image << 6, depth=10, shift=6, cfa="RGGB")
    named = run("decode - -o - --pixel-format RG10", stdin=stream)
    assert named.out == image.astype("<u2").tobytes()
    assert "--shift 6 writes them" in named.err
    for flags in ("RG10 --shift 6", "RG16", "u16le"):
        result = run(f"decode - -o - --pixel-format {flags}", stdin=stream)
        assert result == (0, (image << 6).astype("<u2").tobytes(), "")


@pytest.mark.parametrize(
    ("image", "options", "name", "cause"),
    [
        (scene(4, 4, depth=10) << 6, {"depth": 10, "shift": 6}, "RG12", "--shift"),
        (scene(4, 4, 3), {}, "RGGB", "3 channel"),
        (scene(4, 4, 3), {}, "Mono8", "3 channel"),
        (scene(4, 4), {}, "RGB24", "1 channel"),
        (scene(4, 4, 4), {}, "YUYV", "not encoded from"),
        (scene(4, 4, 3), {}, "RGB565", "8 bits, not 6"),
        (scene(4, 4, 3, depth=6) | 32, {"depth": 6}, "RGB565", "5 bits of red"),
        (scene(4, 4, 3, depth=6), {"depth": 6}, "BGR24", "6 bits, not 8"),
        (-scene(4, 4).astype(np.int16), {}, "Y16", "signed"),
    ],
)
def test_what_a_name_cannot_hold_is_refused(run, image, options, name, cause):
    stream = lecstream.encode(image, **options)
    assert cause in run(f"decode - -o x --pixel-format {name}", stdin=stream, code=2).err
    assert names() == []


@pytest.mark.parametrize(
    "line",
    [
        "decode - -o a.png --pixel-format u8",
        "decode - -o a.tif --format pgm",
        "decode - -o a.lec --format pgm",
        "sort - -o a.png",
        "truncate - --drop 1 -o a.png",
    ],
)
def test_an_output_named_like_another_format_earns_a_warning(run, line):
    assert "whatever its name" in run(line, stdin=lecstream.encode(scene(4, 4))).err
