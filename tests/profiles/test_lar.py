import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from lecstream.container.header import pack_header
from lecstream.container.scan import StreamScan
from lecstream.entropy.coder import Coder
from lecstream.frame import Promise
from lecstream.profiles import PROFILES
from lecstream.profiles.lar.profile import Parameters
from lecstream.profiles.strip import StripEncoder
from lecstream.streaming.decoder import StripTask
from lecstream.streaming.samples import to_coded
from lecstream.streaming.settings import plan
from tests.support import peak_error, scene

NAMES = ["lar-plain", "lar-context", "lar-activity"]


@st.composite
def frames(draw):
    """An image and its settings: smooth, patchy, noise, or only the two extremes."""
    height, width = draw(st.integers(1, 200)), draw(st.integers(1, 40))
    channels, cfa = draw(
        st.sampled_from([(1, None), (1, "GBRG"), (1, "RGGB"), (2, None), (3, None), (4, None)])
    )
    depth = draw(st.integers(1, 16))
    top = draw(st.sampled_from([(1 << depth) - 1, (1 << depth) * 2 // 3]))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    smooth = scene(height, width, channels, depth=depth, noise=top / 100).astype(int)
    noise = random.integers(0, top + 1, smooth.shape)
    patchy = np.where(random.random(smooth.shape) < 0.01, noise, top // 2)
    image = draw(st.sampled_from([np.minimum(smooth, top), patchy, noise, noise % 2 * top]))
    return image, {
        "profile": draw(st.sampled_from(NAMES)),
        "maxval": top,
        "cfa": cfa,
        "strip_rows": draw(st.sampled_from([0, 0, 2, 22, 64])),
    }


@settings(max_examples=150)
@given(frames())
def test_any_frame_comes_back_exactly_and_within_the_worst_case_size(frame):
    image, options = frame
    stream = lecstream.encode(image, **options)
    assert np.array_equal(lecstream.decode(stream, max_error=0), image)
    height, width, channels = image.shape
    assert len(stream) <= lecstream.max_stream_size(width, height, channels=channels, **options)


@given(frames(), st.sampled_from([None, [(0, 0, 1, 1)]]), st.sampled_from([None, 1, 6, 300]))
def test_the_stated_bounds_hold_at_every_cut(frame, roi, max_error):
    image, options = frame
    stream = lecstream.encode(image, roi=roi, max_error=max_error, chunk_size=16, **options)
    layers = lecstream.inspect(stream).layers
    inside = [layer.end - layer.size * part // 3 for layer in layers[1:] for part in (1, 2)]
    for end in [layer.end for layer in layers] + inside[-8:]:
        decoded, row_errors = lecstream.decode(stream[:end], salvage=True)
        assert (np.abs(decoded - image).max(axis=(1, 2)) <= row_errors).all()
        assert row_errors.max() <= lecstream.inspect(stream[:end]).max_error


def test_a_part_of_the_last_layer_makes_the_top_rows_exact_and_leaves_the_rest_flat():
    image = scene(200, 64)
    stream = lecstream.encode(image, profile="lar-context", chunk_size=64)
    flat, last = lecstream.inspect(stream).layers[-2:]
    decoded, row_errors = lecstream.decode(stream[: last.end - last.size // 2], salvage=True)
    exact = np.count_nonzero(row_errors == 0)
    assert 80 < exact < 120
    assert np.array_equal(decoded[:exact], image[:exact])
    assert np.array_equal(decoded[exact:], lecstream.decode(stream[: flat.end])[exact:])


@given(frames(), st.integers(1, 70000))
def test_max_error_writes_no_texture_and_keeps_its_bound(frame, max_error):
    image, options = frame
    stream = lecstream.encode(image, max_error=max_error, **options)
    info = lecstream.inspect(stream)
    assert peak_error(lecstream.decode(stream), image) <= info.max_error <= max_error
    assert info.layer_count == (5 if max_error < options["maxval"] else 1)


def test_max_error_counts_in_samples_where_they_are_shifted_and_signed():
    image = (scene(40, 40).astype(np.int16) - 128) << 4
    stream = lecstream.encode(image, profile="lar-plain", depth=8, shift=4, max_error=100)
    assert 0 < peak_error(lecstream.decode(stream), image) <= lecstream.inspect(stream).max_error
    assert lecstream.inspect(stream).max_error == 96


@given(frames(), st.sampled_from([0.002, 0.05, 1]))
def test_a_mask_is_lossless_and_the_rest_within_the_stated_bound(frame, share):
    image, options = frame
    mask = np.random.default_rng(1).random(image.shape[:2]) < share
    stream = lecstream.encode(image, roi=mask, **options)
    decoded = lecstream.decode(stream)
    assert np.array_equal(decoded[mask], image[mask])
    assert peak_error(decoded, image) <= lecstream.inspect(stream).max_error


def test_rectangles_are_the_mask_that_they_cover_on_any_number_of_cores():
    image, mask = scene(100, 120), np.zeros((100, 120), bool)
    mask[21:52, 7:30] = mask[99, 119] = True
    options = {"profile": "lar-activity", "strip_rows": 32}
    stream = lecstream.encode(image, roi=[(7, 21, 23, 31), (119, 99, 1, 1)], jobs=2, **options)
    assert stream == lecstream.encode(image, roi=mask, **options)
    assert len(stream) < 0.7 * len(lecstream.encode(image, **options))
    with pytest.raises(lecstream.TruncatedError, match="at most 20, not 0"):
        lecstream.decode(stream, max_error=0)


def test_an_empty_region_leaves_the_flat_image():
    image = scene(50, 70)
    empty = lecstream.encode(image, profile="lar-plain", roi=[])
    flat = lecstream.encode(image, profile="lar-plain", max_error=20)
    assert np.array_equal(lecstream.decode(empty), lecstream.decode(flat))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roi": np.ones((8, 6), bool)}, r"shape \(8, 6\), but the frame has \(6, 8\)"),
        ({"roi": np.ones((6, 8), np.uint8)}, "boolean mask"),
        ({"roi": (0, 0, 2, 2)}, "a list of"),
        ({"roi": [(0, 0, 2, 2), (1, 1)]}, "a list of"),
        ({"roi": [(0, 0, 2.5, 2)]}, "whole numbers"),
        ({"roi": [(7, 0, 2, 2)]}, "not a part of the 8 x 6 frame"),
        ({"roi": [(0, -1, 2, 2)]}, "not a part"),
        ({"roi": [(0, 0, 0, 2)]}, "not a part"),
        ({"roi": [], "profile": "fast"}, "does not take roi"),
        ({"thresholds": (1, 2, 3)}, "takes 8 thresholds, not 3"),
        ({"thresholds": "1,2"}, "list of numbers"),
        ({"thresholds": [65536] * 8}, "from 0 to 65535"),
        ({"thresholds": [1], "profile": "lar-plain"}, "no thresholds"),
        ({"planes": 2}, "resolutions, not planes"),
        ({"levels": (2,)}, "does not take levels"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(options, message):
    with pytest.raises(lecstream.SettingsError, match=message):
        lecstream.encode(scene(6, 8), **{"profile": "lar-context", **options})


@pytest.mark.parametrize(("profile", "count"), [("lar-context", 8), ("lar-activity", 6)])
def test_thresholds_change_the_payloads_and_travel_in_the_stream(profile, count):
    image = scene(64, 64)
    stream = lecstream.encode(image, profile=profile, thresholds=range(count, 0, -1))
    assert len(stream) != len(lecstream.encode(image, profile=profile))
    assert np.array_equal(lecstream.decode(stream), image)


def test_both_classifications_beat_none_where_the_noise_varies():
    y, x = np.mgrid[:256, :256]
    noise = np.random.default_rng(0).normal(0, np.where((x // 24 + y // 24) % 2, 0.4, 3))
    image = (128 + noise).round().astype(np.uint8)
    plain, *classified = (len(lecstream.encode(image, profile=name)) for name in NAMES)
    assert max(classified) < 0.95 * plain


def test_a_channel_that_repeats_the_one_before_costs_little():
    grey = scene(256, 256, noise=6)
    alone, pair = (lecstream.encode(i, profile="lar-plain") for i in (grey, np.dstack([grey] * 2)))
    assert len(pair) < 1.3 * len(alone)


@pytest.mark.parametrize("depth", [1, 8, 16])
@pytest.mark.parametrize(
    "options", [{}, {"roi": [(0, 0, 96, 96)], "max_error": 65535}], ids=["FLAT", "texture"]
)
def test_each_layer_keeps_within_its_own_bound_on_noise(depth, options):
    image = np.random.default_rng(0).integers(0, 1 << depth, (96, 96, 4))
    scan = StreamScan(lecstream.encode(image, profile="lar-activity", depth=depth, **options))
    for layer in range(scan.header.layer_count):
        size = sum(len(scan.framing.unpack(chunk).payload) for chunk in scan.chunks(layer))
        assert size <= PROFILES["lar-activity"].max_layer_bytes(scan.header, layer, 96)


def test_the_worst_case_is_not_much_above_the_raw_size():
    # Three values add two signs and two flags, and the budget a sixteenth: 40 / 36 * 17 / 16.
    assert lecstream.max_stream_size(4000, 3000, depth=12, profile="lar-plain") < 1.19 * 18e6


@given(frames(), st.integers(0, 2), st.integers(0, 1 << 32), st.sampled_from([1, 16, 256]))
def test_any_bytes_decode_to_values_in_range(frame, texture, seed, byte_values):
    image, options = frame
    header, _ = plan(*image.shape[1::-1], image.shape[2], options | {"strip_rows": 0})
    random = np.random.default_rng(seed)
    count = len(PROFILES[header.profile].default_thresholds)
    parameters = Parameters(texture, 0, tuple(random.integers(0, 1 << 16, count)))
    pyramid = parameters.pyramid(header.frame.top)
    header = replace(
        header, parameters=parameters.pack(), pyramid=pyramid, layer_count=len(pyramid)
    )
    payloads = [[random.integers(0, byte_values, 999, np.uint8).tobytes()] for _ in pyramid]
    model = StripTask(header, 0, range(len(image)), payloads, []).open().model
    # Every layer goes on, where a decoder would stop at the first refusal.
    row = to_coded(header.frame, image[:1])
    for step in range(len(image) + model.lags[-1]):
        for layer, lag in enumerate(model.lags):
            if 0 <= step - lag < len(image):
                model.code(layer, step - lag)
        if step >= model.lags[-1]:
            model.store(step - model.lags[-1], 1 + step % len(pyramid), row, 0)
            assert 0 <= min(row) <= max(row) <= header.frame.top


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": b""}, "3 bytes of parameters, not 0"),
        ({"parameters": b"\3\x14\0"}, "out of range"),
        ({"parameters": b"\1\0\1"}, "out of range"),
        ({"parameters": b"\2\x14\0"}, "pyramid is not that"),
        ({"parameters": b"\0\x14\0"}, "pyramid is not that"),
        ({"pyramid": (Promise(0),), "layer_count": 1}, "pyramid is not that"),
        ({"pyramid": (), "layer_count": 1}, "pyramid is not that"),
    ],
)
def test_a_header_that_no_encoder_writes_is_refused(change, message):
    header, _ = plan(8, 8, None, {"profile": "lar-plain", "depth": 8})
    with pytest.raises(lecstream.InputError, match=message):
        lecstream.decode(pack_header(replace(header, **change)))


def test_a_trace_places_each_coefficient_at_its_blocks_first_sample():
    image = np.zeros((40, 50), np.uint8)
    image[37, 47] = 200  # in the last plane, at (23, 18)
    header, options = plan(50, 40, None, {"profile": "lar-plain", "depth": 8, "cfa": "RGGB"})
    coders = [Coder() for _ in range(header.layer_count)]
    coders[7].trace(True)
    model = PROFILES["lar-plain"].model(header, 0, coders, options)
    StripEncoder(model, 50, lambda _: [1 << 30] * 9).push(to_coded(header.frame, image))
    places = {model.locate(7, 0, place) for place, context, _, _ in coders[7].events if context > 8}
    assert places == {(36, 44), (36, 45), (37, 44), (37, 45)}


def test_memory_does_not_grow_with_the_height():
    def peak(height):
        options = {"profile": "lar-activity", "depth": 8, "roi": [(0, 0, 9, height)]}
        header, options = plan(64, height, None, options)
        coders = [Coder() for _ in range(header.layer_count)]
        rows = to_coded(header.frame, scene(50, 64))
        tracemalloc.start()
        model = PROFILES["lar-activity"].model(header, 0, coders, options)
        steps = StripEncoder(model, 64, lambda _: [len(coder.take()) for coder in coders])
        for _ in range(height // 50):
            steps.push(rows)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(4000) < 1.1 * peak(400)


def test_the_kernels_give_the_same_bytes_uncompiled():
    script = """
import sys, lecstream
from tests.support import scene
image = scene(37, 35, 2, depth=16, noise=9000)
for name in ("lar-plain", "lar-context", "lar-activity"):
    stream = lecstream.encode(image, profile=name, roi=[(3, 3, 20, 9)], max_error=40000)
    sys.stdout.buffer.write(stream + lecstream.decode(stream).tobytes())
"""
    compiled, uncompiled = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"LECSTREAM_UNCOMPILED": setting}
        )
        for setting in "01"
    )
    assert compiled == uncompiled != b""
