"""From a DNG or a feed to a stream, and out as a DNG or a picture. LibRaw is the judge."""

import io
import json
import struct
import sys
import zlib
from dataclasses import replace

import numpy as np
import pytest
import rawpy
import tifffile
from PIL import Image

import lecstream
from lecstream.api import plan_array
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.parallel import encode_blocks
from tests.cli.helpers import get, names, put
from tests.formats.cameras import (
    BYTE,
    DOUBLE,
    LONG,
    SHORT,
    SRATIONAL,
    UNDEFINED,
    developed,
    dng_file,
    photograph,
    ratios,
    text,
    words,
)
from tests.formats.helpers import noise, read
from tests.support import peak_error

SAMPLES = photograph()
DNG = dng_file(SAMPLES)
STREAM = lecstream.encode(SAMPLES, depth=12, cfa="RGGB")
FEED = "--width 64 --height 48 --pixel-format SRGGB12"
X_TRANS = [int(digit) for digit in "110112112110201021112110110112021201"]
#: One opcode, FixBadPixelsConstant: its number, version, flags, size, constant and phase.
OPCODES = (UNDEFINED, struct.pack(">7I", 1, 4, 0x01030000, 1, 8, 0, 0))


def through(run, data, encoding="", decoding=""):
    put("in.dng", data)
    run(f"encode in.dng -o a.lec --force {encoding}")
    run(f"decode a.lec -o out.dng --force {decoding}")
    return get("out.dng")


def libraw(data):
    return rawpy.imread(io.BytesIO(data))


def with_tags(packed):
    header = replace(plan_array(SAMPLES, {"depth": 12, "cfa": "RGGB"})[0], tags=packed)
    return b"".join(encode_blocks(FrameEncoder(header, {}), [SAMPLES], 1))


CAMERAS = {
    "plain": DNG,
    "big-endian": dng_file(SAMPLES, order=">"),
    "GBRG": dng_file(SAMPLES, {33422: (BYTE, [1, 2, 0, 1])}),
    "linear RGB": dng_file(photograph(channels=3), {50714: (SHORT, [90, 99, 80])}),
    "linear grey": dng_file(photograph(channels=1), {50721: None, 50728: None}),
    "turned": dng_file(SAMPLES, {274: (SHORT, [6])}),
    "four blacks": dng_file(SAMPLES, {50713: (SHORT, [2, 2]), 50714: ratios(90, 120, 130, 70)}),
    "black by row": dng_file(SAMPLES, {50716: ratios(*range(48), kind=SRATIONAL)}),
    "no levels": dng_file(SAMPLES, {50714: None, 50717: None}),
    "a curve": dng_file(SAMPLES >> 4, {50712: (SHORT, np.arange(256) ** 2 // 16)}),
    "a border": dng_file(SAMPLES, {50829: (LONG, [4, 6, 46, 60])}),
    "an odd border": dng_file(SAMPLES, {50829: (LONG, [3, 5, 46, 60])}),
    "white as xy": dng_file(SAMPLES, {50728: None, 50729: ratios(0.44, 0.4)}),
    "wide pixels": dng_file(SAMPLES, {50718: ratios(2, 1)}),
}


@pytest.mark.parametrize("name", CAMERAS)
def test_libraw_develops_what_comes_out_to_the_pixels_of_what_went_in(run, name):
    assert np.array_equal(developed(through(run, CAMERAS[name])), developed(CAMERAS[name]))


def test_a_mosaic_other_than_bayer_survives_in_the_tags(run):
    data = dng_file(photograph(48, 66), {33421: (SHORT, [6, 6]), 33422: (BYTE, X_TRANS)})
    out = through(run, data)
    # LibRaw's development of so small an X-Trans frame can differ from one run to the next.
    with rawpy.imread(io.BytesIO(out)) as ours, rawpy.imread(io.BytesIO(data)) as theirs:
        assert ours.raw_pattern.shape == (6, 6)
        assert np.array_equal(ours.raw_colors_visible, theirs.raw_colors_visible)
        assert np.array_equal(ours.raw_image_visible, theirs.raw_image_visible)


def test_an_interleaved_dng_comes_out_as_a_proper_mosaic(run):
    stored = np.block([[SAMPLES[y::2, x::2] for x in (0, 1)] for y in (0, 1)])
    out = through(run, dng_file(stored, {50975: (SHORT, [2]), 52547: (SHORT, [2])}))
    assert np.array_equal(developed(out), developed(DNG))


def test_what_libraw_does_not_use_is_kept_too(run):
    extra = {
        50719: (LONG, [2, 4]),
        50720: (LONG, [60, 40]),
        51009: OPCODES,
        51041: (DOUBLE, [1e-4, 1e-7]),
        315: text("A. Photographer"),
        34853: {1: text("N")},
    }
    data = dng_file(SAMPLES, extra)
    before, after = (
        tifffile.TiffFile(io.BytesIO(d)).pages[0].tags for d in (data, through(run, data))
    )
    for code in (*extra, 271, 272, 34665):
        assert after[code].value == before[code].value


def test_info_shows_the_camera_and_the_levels_and_the_metadata_as_given(run):
    put("own.bin", bytes(range(256)))
    through(run, DNG, "--metadata-file own.bin")
    shown = run("info a.lec").out.decode()
    assert "Acme Pinhole 2" in shown and "black 128, white 4000" in shown
    fields = json.loads(run("info a.lec --json").out)
    assert (fields["camera"]["black_level"], fields["camera"]["white_level"]) == ([128], [4000])
    assert bytes.fromhex(fields["metadata"]) == lecstream.inspect(get("a.lec")).metadata
    assert bytes.fromhex(fields["metadata"]) == bytes(range(256))


def test_the_longest_metadata_crowds_the_tags_out_with_a_warning(run):
    put("in.dng", DNG)
    put("own.bin", own := noise(65535, 8).tobytes())
    assert "ColorMatrix1" in run("encode in.dng -o a.lec --metadata-file own.bin").err
    assert lecstream.inspect(get("a.lec")).metadata == own


def test_no_tags_gives_the_stream_of_the_samples_alone(run):
    through(run, DNG, "--no-tags")
    assert get("a.lec") == STREAM


def test_a_feed_without_tags_still_gives_a_dng_and_says_what_it_lacks(run):
    put("a.lec", STREAM)
    assert "--like" in run("decode a.lec -o a.dng").err
    with libraw(get("a.dng")) as raw:
        assert np.array_equal(raw.raw_image, SAMPLES)
        assert (raw.black_level_per_channel, raw.white_level) == ([0] * 4, 4095)


@pytest.mark.parametrize("when", ["encode", "decode"])
def test_a_feed_takes_levels_or_a_cameras_tags_at_either_end(run, when):
    put("feed.raw", words(SAMPLES))
    put("other.dng", dng_file(photograph(seed=3)))

    def dng(flags):
        run(f"encode feed.raw -o a.lec --force {FEED} {flags if when == 'encode' else ''}")
        run(f"decode a.lec -o a.dng --force {flags if when == 'decode' else ''}")
        return get("a.dng")

    with libraw(dng("--black-level 60,61,62,63 --white-level 3900")) as raw:
        assert (raw.black_level_per_channel, raw.white_level) == ([60, 61, 63, 62], 3900)
    borrowed = dng("--like other.dng")
    assert np.array_equal(developed(borrowed), developed(DNG))
    assert b"2024:05:06" not in borrowed  # the other photograph's Exif


def test_like_leaves_out_the_crop_of_another_size_and_reads_no_samples(run):
    put("a.lec", STREAM)
    crop = {50719: (LONG, [2, 2]), 50720: (LONG, [90, 70])}
    put("other.dng", dng_file(photograph(80, 100), crop)[:2000])
    assert "DefaultCropOrigin, DefaultCropSize" in run("decode a.lec -o a.dng --like other.dng").err
    assert np.array_equal(developed(get("a.dng")), developed(DNG))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            "--white-level 5000",
            "white level of 5000 is impossible: these samples run from 0 to 4095",
        ),
        ("--black-level -1", "black level of -1 is impossible"),
        ("--black-level nan", "black level of nan is impossible"),
        ("--black-level 300 --white-level 200", "300, is not below the white level, 200"),
        ("--white-level 0", "not below the white level, 0"),
        ("--black-level 1,2,3", "takes 1 value or 4, not 3"),
        pytest.param("--white-level " + ("9" * 400), "is impossible", id="beyond a float"),
        ("--black-level dark", "takes numbers"),
        ("--like bggr.dng", "it has the mosaic BGGR, and this image has the mosaic RGGB"),
        ("--like linear.dng", "3 channel(s) and no mosaic"),
        ("--like deep.dng", "its white level is 16000, and these samples run to 4095"),
        ("--like a.lec", "has no camera's tags"),
    ],
)
def test_what_cannot_be_this_camera_is_refused(run, flags, cause):
    put("a.lec", STREAM)
    put("bggr.dng", dng_file(SAMPLES, {33422: (BYTE, [2, 1, 1, 0])}))
    put("linear.dng", CAMERAS["linear RGB"])
    put("deep.dng", dng_file(SAMPLES, {50717: (SHORT, [16000])}))
    assert cause in run(f"decode a.lec -o a.dng {flags}", code=2).err
    assert "a.dng" not in names()


@pytest.mark.parametrize(
    ("packed", "cause"),
    [
        (b"\1junk", "unreadable"),
        (b"\1" + zlib.compress(struct.pack("<BHBI2H", 0, 50713, 3, 2, 999, 999)), "RepeatDim"),
        (b"\1" + zlib.compress(struct.pack("<BHBI2I", 0, 50714, 5, 1, 1, 0)), "not a number"),
    ],
)
def test_a_streams_unsound_tags_never_reach_a_dng_and_never_hold_up_the_samples(run, packed, cause):
    put("a.lec", with_tags(packed))
    refusal = run("decode a.lec -o a.dng", code=3).err
    assert cause in refusal and "--no-tags" in refusal
    run("info a.lec --json")
    run("decode a.lec -o a.dng --no-tags")
    run("decode a.lec -o a.pgm")
    assert all(np.array_equal(read(get(name)).samples, SAMPLES) for name in ("a.dng", "a.pgm"))


def test_a_cameras_name_cannot_steer_the_terminal(run):
    through(run, dng_file(SAMPLES, {272: text("\x1b[2J\rcam")}))
    assert not {0x1B, 0x0D} & set(run("info a.lec").out)


def test_only_a_dng_is_unbiased_by_default(run):
    through(run, DNG, "--planes 4")
    cut = lecstream.truncate(get("a.lec"), drop=4)
    put("a.lec", cut)
    for name, flags, fill in [
        ("b.dng", "", "unbiased"),
        ("c.dng", "--fill midpoint", "midpoint"),
        ("b.tif", "", "midpoint"),
        ("c.tif", "--fill unbiased", "unbiased"),
    ]:
        run(f"decode a.lec -o {name} {flags}")
        assert np.array_equal(read(get(name)).samples, lecstream.decode(cut, fill=fill))
    assert peak_error(read(get("b.dng")).samples, SAMPLES) == 8


@pytest.mark.parametrize(
    ("white", "encoding", "decoding", "lowered"),
    [
        (4095, "--planes 4", "--max-error 8", 4087),
        (4095, "--planes 4", "--max-error 8 --fill midpoint", 4088),
        (4095, "--planes 4", "--max-error 2", 4093),
        (4095, "--max-error 3", "", 4095),  # the last cell holds 4095 alone
        (3999, "--planes 4", "--max-error 8", 3991),
        (4000, "--planes 4", "--max-error 8", 4000),  # its cell's middle is above it
        (4095, "--planes 4", "", 4095),
    ],
)
def test_after_a_cut_clipped_samples_still_count_as_clipped(
    run, white, encoding, decoding, lowered
):
    samples = np.where(SAMPLES == 4000, white, SAMPLES)
    with libraw(
        through(run, dng_file(samples, {50717: (SHORT, [white])}), encoding, decoding)
    ) as raw:
        assert raw.white_level == lowered
        assert np.array_equal(raw.raw_image >= lowered, samples == white)


@pytest.mark.parametrize(("white", "lowered"), [(4095, 4095), (3999, 3991), (4000, 4000)])
def test_in_live_only_a_white_level_below_the_largest_value_moves(run, white, lowered):
    samples = np.where(SAMPLES == 4000, white, SAMPLES)
    data = dng_file(samples, {50717: (SHORT, [white])})
    out = through(run, data, "--profile live --thresholds 9,20,50,200", "--max-error 8")
    with libraw(out) as raw:
        assert peak_error(raw.raw_image, samples) == 8
        assert raw.white_level == lowered
        assert np.array_equal(raw.raw_image >= lowered, samples == white)


def test_the_white_level_after_a_cut_goes_through_the_linearization_table(run):
    curve = {50712: (SHORT, np.arange(256) ** 2), 50717: (SHORT, [255**2])}
    samples = np.where(SAMPLES == 4000, 255, SAMPLES >> 4)
    with libraw(through(run, dng_file(samples, curve), "--planes 3", "--max-error 4")) as raw:
        assert raw.white_level == 251**2 == raw.raw_image[samples == 255].min()


def test_the_white_level_holds_for_the_rows_that_a_cut_inside_a_layer_leaves_coarser(run):
    samples = np.where(SAMPLES == 4000, 4095, SAMPLES)[::-1]
    through(run, dng_file(samples, {50717: (SHORT, [4095])}), "--planes 4 --chunk-size 32")
    put("a.lec", get("a.lec")[: lecstream.inspect(get("a.lec")).layers[0].end + 200])
    run("decode a.lec -o cut.dng")
    with libraw(get("cut.dng")) as raw:
        assert raw.white_level == 4087 == raw.raw_image[samples == 4095].min()


def test_some_rows_keep_their_colours_and_black_levels(run):
    image = read(through(run, CAMERAS["four blacks"], decoding="--rows 3:40"))
    assert np.array_equal(image.samples, SAMPLES[3:40])
    assert (image.frame.cfa, list(image.tags.black_levels)) == ("GBRG", [130, 70, 90, 120])


@pytest.mark.parametrize(
    ("samples", "cause"),
    [(SAMPLES.astype(np.int16), "signed"), (photograph(channels=2), "not 2 channels")],
)
def test_what_a_dng_cannot_hold_is_refused(run, samples, cause):
    put("a.lec", lecstream.encode(samples))
    assert cause in run("decode a.lec -o a.dng", code=2).err


@pytest.mark.parametrize(("name", "kind", "tolerance"), [("a.png", "PNG", 0), ("a.jpg", "JPEG", 3)])
def test_a_developed_picture_is_libraws_of_the_original(run, name, kind, tolerance):
    through(run, CAMERAS["turned"])
    run(f"decode a.lec -o {name} --develop")
    expected = developed(CAMERAS["turned"], gamma=(2.4, 12.92), adjust_maximum_thr=0)
    with Image.open(name) as picture:
        assert (picture.format, picture.size) == (kind, (48, 64))
        assert np.abs(np.asarray(picture).astype(int) - expected).mean() <= tolerance


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.lec -o a.jpg", "give --develop"),
        ("a.lec -o a.tif --develop", "PNG or JPEG"),
        ("a.lec -o a.tif --black-level 3", "need DNG or --develop"),
        ("small.lec -o a.png --develop", "22 to 64000 pixels a side"),
    ],
)
def test_a_picture_that_cannot_be_made_says_why(run, line, cause):
    put("a.lec", STREAM)
    put("small.lec", lecstream.encode(SAMPLES[:8]))
    assert cause in run(f"decode {line}", code=2).err


def test_a_dng_is_written_with_the_core_install_and_a_picture_is_not(run, monkeypatch):
    put("a.lec", STREAM)
    put("other.dng", DNG)
    for module in ("rawpy", "tifffile", "imagecodecs"):
        monkeypatch.setitem(sys.modules, module, None)
    run("decode a.lec -o a.dng --like other.dng")
    assert get("a.dng").endswith(words(SAMPLES))
    assert "needs rawpy" in run("decode a.lec -o a.png --develop", code=2).err
