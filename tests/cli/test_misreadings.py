"""A feed with the wrong description is pointed out, and one with the right description is not."""

import re

import numpy as np
import pytest

from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.pixel_formats import pixel_format
from lecstream.frame import Frame
from tests.cli.helpers import names, pgm, put
from tests.formats.helpers import written
from tests.support import scene

HEIGHT, WIDTH = 48, 80
Y, X = np.indices((HEIGHT, WIDTH))
RANDOM = np.random.default_rng(0)


def mosaic(depth, seed=0):
    colours = np.array([[0.5, 1], [1, 0.3]])[Y % 2, X % 2]
    return (scene(HEIGHT, WIDTH, depth=depth, seed=seed) * colours).astype(np.uint16)


def packed(image, name, stride=None):
    packing = pixel_format(name).packing
    channels = image.shape[2] if image.ndim == 3 else 1
    frame = Frame(image.shape[1], len(image), channels, packing.bits, (1 << packing.bits) - 1)
    return FeedLayout(frame, packing, stride).pack(image)


def frames(name, count=1, stride=None, before=b"", after=b""):
    images = (mosaic(pixel_format(name).depth, seed) for seed in range(count))
    return b"".join(before + packed(image, name, stride) + after for image in images)


def flags(name, width=WIDTH, height=HEIGHT):
    return f"--width {width} --height {height} --pixel-format {name}"


def junk(size):
    return np.random.default_rng(size).bytes(size)


LUMA = scene(HEIGHT, WIDTH)
YUV = np.dstack([LUMA[:, ::2], 110 + LUMA[:, ::2] // 16, LUMA[:, 1::2], 150 - LUMA[:, ::2] // 16])
RGB565 = scene(HEIGHT, WIDTH, 3) >> np.array([3, 2, 3], np.uint8)
#: The bytes, how they are described, the flags that are then named, and the exit code.
MISTAKES = {
    "stride": (frames("pRAA", 2, 112), flags("pRAA"), "--stride 112", 3),
    "stride, whole frames": (frames("pRAA", 10, 110), flags("pRAA"), "--stride 110", 0),
    "stride of words": (frames("RG12", 1, 164), flags("RG12"), "--stride 164", 3),
    "stride too many": (frames("pRCC"), f"{flags('pRCC')} --stride 128", "--stride 120", 3),
    "padded frames": (frames("pRCC", 3, after=bytes(960)), flags("pRCC"), "--frame-bytes 6720", 3),
    "padded, whole frames": (
        frames("pRCC", 6, after=bytes(960)),
        flags("pRCC"),
        "--frame-bytes 6720",
        0,
    ),
    "padded with junk": (
        frames("RG16", 3, after=junk(512)),
        flags("RG16"),
        "--frame-bytes 8192",
        3,
    ),
    "rows of junk": (frames("RG16", 3, after=junk(640)), flags("RG16"), "--frame-bytes 8320", 3),
    "header": (bytes(64) + frames("pRAA"), flags("pRAA"), "--offset 64", 3),
    "header in step": (bytes(60) + frames("RG12"), flags("RG12"), "--offset 60", 3),
    "header on each": (
        frames("pRCC", 3, before=junk(32)),
        flags("pRCC"),
        "--offset 32 --frame-bytes 5792",
        3,
    ),
    "swapped": (frames("pRCC"), flags("pRCC", HEIGHT, WIDTH), "--width 80 --height 48", 0),
    "narrow": (frames("RG12"), flags("RG12", 72), "--width 80", 3),
    "wide": (frames("RG12"), flags("RG12", 96), "--width 80", 3),
    "short": (frames("RG12"), flags("RG12", height=40), "--height 48", 3),
    "low bits first": (frames("BayerRG10p"), flags("pRAA"), "--pixel-format BayerRG10p", 0),
    "GigE": (frames("Mono12Packed"), flags("Mono12p"), "--pixel-format Mono12Packed", 0),
    "MIPI": (frames("Y10P"), flags("Y10B"), "--pixel-format raw10", 0),
    "words as bytes": (frames("Y10"), flags("GREY"), "--pixel-format u16le", 0),
    "byte order": (frames("Y16_BE"), flags("Y16"), "--pixel-format u16be", 0),
    "luma and chroma": (packed(YUV, "UYVY"), flags("YUYV"), "--pixel-format UYVY", 0),
    "565": (packed(RGB565, "RGB565X"), flags("RGB565"), "--pixel-format RGB565X", 0),
}


@pytest.mark.parametrize(("data", "given", "fix", "code"), MISTAKES.values(), ids=MISTAKES)
def test_a_better_reading_is_named_and_draws_no_warning_itself(run, data, given, fix, code):
    put("in", data)
    assert f"picture with {fix}\n" in run(f"encode in -o - {given}", code=code).err
    assert f"picture with {fix}\n" in run(f"encode - -o - {given}", stdin=data, code=code).err
    assert run(f"encode in -o - {given} {fix}").err == ""


@pytest.mark.parametrize("mistake", ["stride", "padded frames", "header"])
def test_taking_fewer_frames_hides_no_mistake(run, mistake):
    data, given, fix, _ = MISTAKES[mistake]
    put("in", data)
    assert fix in run(f"encode in -o - {given} --frames 1").err


def test_a_live_feed_is_doubted_before_it_ends(run):
    data, given, fix, _ = MISTAKES["padded, whole frames"]
    assert fix in run(f"encode - -o - {given} --frames 4", stdin=data).err


@pytest.mark.parametrize("kind", ["pgm", "tif", "npy"])
def test_an_image_file_is_not_taken_for_a_feed_with_an_offset(run, kind):
    put("in", written(kind, mosaic(16), 16))
    error = run(f"encode in -o - {flags('Y16')}", code=3).err
    assert "takes no --width" in error
    assert not re.search("--offset|--frames|--stride", error)


def test_an_image_file_on_a_pipe_is_pointed_out_too(run):
    assert (
        "Netpbm header"
        in run(f"encode - -o - {flags('Y16')} --frames 1", stdin=pgm(mosaic(12))).err
    )


@pytest.mark.parametrize("data", [bytes(112 * HEIGHT), junk(112 * HEIGHT)], ids=["flat", "noise"])
def test_a_stride_that_only_the_size_supports_is_not_offered_as_a_flag(run, data):
    put("in", data)
    error = run(f"encode in -o - {flags('pRAA')}", code=3).err
    assert re.search("has 5376 bytes.*takes 4800.*rows of 112 bytes would suit", error)
    assert "--stride" not in error
    assert "not read" in run(f"encode in -o - {flags('pRAA')} --frames 1").err


@pytest.mark.parametrize("extra", [30, 480, 1000, 3000])
def test_a_pipe_that_breaks_off_keeps_its_whole_frame_and_gets_no_hint(run, extra):
    data = frames("pRCC", 2)[: 5760 + extra]
    assert "--" not in run(f"encode - -o f.lec {flags('pRCC')}", stdin=data, code=3).err
    assert names() == ["f-0000.lec"]


def test_a_greater_depth_is_not_offered_for_bytes_that_are_no_samples(run):
    error = run(f"encode - -o - {flags('RG10')}", stdin=frames("pRAA", 2), code=3).err
    assert "look like noise" in error
    assert "--depth" not in error


RIGHT = {
    "scene": mosaic(12),
    "noisy scene": mosaic(12) + RANDOM.normal(0, 400, X.shape),
    "noise": RANDOM.integers(0, 4096, X.shape),
    "dark": RANDOM.normal(64, 2, X.shape),
    "clipped shadows": RANDOM.normal(0, 1, X.shape),
    "row noise": RANDOM.normal(256, 8, (HEIGHT, 1)) + RANDOM.normal(0, 1, X.shape),
    "flat": np.full(X.shape, 256),
    "bars": (X // 10) * 512,
    "ramp down": Y * 85,
    "counter": (Y * WIDTH) + X,
    "stars": RANDOM.normal(256, 1, X.shape) + (RANDOM.random(X.shape) < 0.002) * 3000,
    "slanted stripes": 2048 + 1300 * np.sin((X + 2 * Y) / 3),
    "chequers": ((X // 8 + Y // 8) % 2) * 4095,
    "letterbox": mosaic(12) * (np.abs(Y - 24) < 16),
    "quad mosaic": scene(HEIGHT, WIDTH, depth=12) >> ((X // 2 + Y // 2) % 2),
}


@pytest.mark.parametrize("name", ["raw12", "Mono12p", "Y12"])
@pytest.mark.parametrize("image", RIGHT.values(), ids=RIGHT)
def test_a_right_feed_draws_no_warning_as_it_pans(run, image, name):
    samples = np.clip(image, 0, 4095).astype(np.uint16)
    put("in", b"".join(packed(np.roll(samples, (2 * n, 8 * n), (0, 1)), name) for n in range(5)))
    assert "warning" not in run(f"encode in -o - {flags(name)}").err
