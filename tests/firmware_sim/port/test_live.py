"""The C port's `live` against the Python codec: wide frames, and forged payloads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from firmware_sim.harness.devices import BuiltIn, start_device
from firmware_sim.harness.line import open_line
from firmware_sim.harness.link import Link
from firmware_sim.harness.runner import run_vectors
from lecstream.conformance.forge import Parts
from lecstream.conformance.results import Status
from lecstream.conformance.vector import make_vector
from tests.firmware_sim.harness.wire import PATIENT
from tests.firmware_sim.port.host_tool import (
    BAD_HEADER,
    BAD_INPUT,
    BUILDS,
    DAMAGED,
    assert_decodes_alike,
    each_build,
    encode,
    feed_chunks,
    raw,
)
from tests.support import needs

MOSAICS = ["RGGB", "GRBG", "GBRG", "BGGR"]
AREAS = ["quiet", "quiet", "noisy", "flat", "clipped", "black", "spikes", "swing", "random"]


def area(kind, numbers, shape, top):
    """Values that lead the coder down one of its paths."""
    level = numbers.integers(0, top + 1)
    if kind in ("quiet", "noisy"):
        sigma = 2.0 if kind == "quiet" else top * 2.0 ** -numbers.integers(3, 9)
        return numbers.normal(level, sigma, shape)
    if kind in ("clipped", "black"):
        return numbers.normal(top if kind == "clipped" else 0, 3, shape)
    if kind == "spikes":
        return np.where(numbers.random(shape) < 0.03, top - level, level)
    if kind == "swing":  # goes over budget, and drives estimates out of range
        return numbers.integers(0, 2, shape) * top
    return np.full(shape, level) if kind == "flat" else numbers.integers(0, top + 1, shape)


@st.composite
def cases(draw, widest=300, strips=True):
    depth = draw(st.sampled_from([12, 14, 16, *range(1, 17)]))
    top = draw(st.just(2**depth - 1) | st.integers(1, 2**depth - 1))
    cfa = draw(st.none() | st.sampled_from(MOSAICS))
    channels = 1 if cfa else draw(st.sampled_from([1, 1, 2, 3, 4]))
    width = draw(st.sampled_from([64, 65, 121, 128, 129]) | st.integers(1, widest))
    height = draw(st.sampled_from([9, 14, 24, 1, 2, 3]))
    numbers = np.random.default_rng(draw(st.integers(0, 2**32)))
    image = np.zeros((height, width, channels))
    for number, kind in enumerate(draw(st.lists(st.sampled_from(AREAS), min_size=1, max_size=4))):
        y, x = numbers.integers(0, [height, width]) if number else (0, 0)
        image[y:, x:] = area(kind, numbers, image[y:, x:].shape, top)
    image = image.clip(0, top).astype(np.uint16)
    planes = numbers.integers(0, top.bit_length())
    # Thresholds at the frame's own values make neighbouring blocks differ in mode.
    thresholds = sorted(int(numbers.choice([0, numbers.choice(image.flat)])) for _ in range(planes))
    return image if channels > 1 else image[..., 0], {
        "profile": "live",
        "depth": depth,
        "signed": False,
        "maxval": top,
        "cfa": cfa,
        "levels": (2,) * planes,
        "thresholds": thresholds,
        "strip_rows": draw(st.sampled_from([0, 0, 2, 6])) if strips else 0,
        "chunk_size": draw(st.sampled_from([6144, 16, 17, 169, 170, 333])),
        "metadata": b"",
        "max_error": draw(st.sampled_from([0, 0, 0, 1, 4])),
    }


@each_build(*BUILDS)
@settings(max_examples=40)
@given(case=cases(), kept=st.floats(0, 1))
def test_frames_give_the_same_bytes_and_their_cuts_the_same_rows(tool, case, kept):
    stream = encode(*case)
    assert tool.encode(*case, order="feed")[1] == b"".join(feed_chunks(*case))
    assert_decodes_alike(tool, stream)
    base_end = lecstream.inspect(stream).layers[0].end
    assert_decodes_alike(tool, stream[: base_end + round(kept * (len(stream) - base_end))])


@each_build("sanitized", "optimised")
@settings(max_examples=100)
@given(case=cases(widest=70, strips=False), data=st.data())
def test_a_forged_payload_is_refused_or_decoded_as_python_does(tool, case, data):
    parts = Parts(encode(case[0][:5], case[1] | {"chunk_size": 65535}))
    layer = data.draw(st.just(0) | st.integers(0, parts.finest))
    payload = bytearray(parts.payloads[0, layer])
    change = data.draw(st.sampled_from(["flip", "flip", "zeros", "ones", "shorten", "lengthen"]))
    at = round(data.draw(st.floats(0, 1)) * max(len(payload) - 1, 0))
    if change == "lengthen" or not payload:
        payload += bytes(data.draw(st.integers(1, 3)))
    elif change == "shorten":
        del payload[-data.draw(st.integers(1, 3)) :]
    elif change == "flip":
        payload[at] ^= 1 << data.draw(st.integers(0, 7))
    else:
        payload[at : at + 3] = b"\0\0\0" if change == "zeros" else b"\xff\xff\xff"
    stream = parts.with_payload(layer, bytes(payload))
    try:
        expected = (0, raw(lecstream.decode(stream)))
    except lecstream.LecError:
        expected = (DAMAGED, None)
    assert tool.run("decode", stream)[:2] == expected


@each_build("optimised")
@pytest.mark.parametrize(
    "changes",
    [
        {"parameters": b"\x09\0\x07\0"},
        {"parameters": b"\x07\0\0\x01"},
        {"parameters": b"\x07\0"},
        {"parameters": b"\x07\0\x09\0\0"},
        {"levels": b"\x02\0\x03\0"},
    ],
    ids=["unsorted", "above top", "too few", "too many", "a level of 3"],
)
def test_a_header_with_other_thresholds_or_levels_is_refused(tool, changes):
    image = np.arange(64, dtype=np.uint8).reshape(4, 16)
    parts = Parts(lecstream.encode(image, profile="live", thresholds=[7, 9]))
    assert tool.run("decode", parts.with_header({}))[0] == 0
    assert tool.run("decode", parts.with_header(changes))[0] == BAD_HEADER


@each_build("optimised")
@pytest.mark.parametrize("x", [0, 1, 63, 64, 127, 128, 130])
def test_a_sample_above_maxval_is_refused_in_any_block(tool, x):
    image = np.full((1, 131), 500)
    image[0, x] = 1001
    options = {"width": 131, "height": 1, "depth": 10, "profile": "live", "thresholds": "7"}
    assert tool.run("encode", raw(image), **options, maxval=1001)[0] == 0
    assert tool.run("encode", raw(image), **options, maxval=1000)[0] == BAD_INPUT


@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_the_cortex_m4_s_paired_instructions_give_the_same_bytes_and_rows():
    numbers, vectors = np.random.default_rng(1), []
    for depth, cfa in [(8, None), (12, "RGGB"), (14, "GRBG")]:
        top = 2**depth - 1
        # A block of both lines for each kind of area, and a short block after them.
        areas = [area(kind, numbers, (6, 64), top) for kind in AREAS]
        image = np.hstack([*areas, areas[0][:, :5]]).clip(0, top).astype(np.uint16)
        thresholds = [0, 0, top // 4, top // 2, top - 8]
        chosen = {"profile": "live", "depth": depth, "cfa": cfa, "thresholds": thresholds}
        vectors.append(make_vector(f"own/{depth}", image, chosen))
    flags = [
        "-Werror",
        "-DLEC_PAIRED=1",
        *(f"-DLEC_WITH_{p}=0" for p in ("FAST", "DENSE", "CELIK")),
    ]
    with start_device(BuiltIn.QEMU, flags=flags) as device, open_line(device.url, PATIENT) as line:
        run = run_vectors(Link(line, PATIENT), vectors, ["encode", "decode"])
    assert run.error is None
    assert [result for result in run.results if result.status is not Status.PASS] == []
    assert len(run.results) == 6
