"""What `live` promises beyond the properties of every profile."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream.conformance.forge import Parts
from lecstream.conformance.trace import framing_of
from lecstream.profiles.live.codes import LENGTHS, LONGEST
from lecstream.profiles.live.profile import unpack_thresholds
from tests.streams import cases, content, row_arguments
from tests.support import noisy_bands

SENSORS = [(12, 256, 1.5, 0.4), (12, 200, 0.7, 0.05), (10, 64, 1.2, 0.25), (16, 2048, 20, 9)]


def live(image, **settings):
    return lecstream.encode(image, profile="live", **settings)


def base_of(stream):
    return stream[: lecstream.inspect(stream).layers[0].end]


def thresholds_in(stream):
    return unpack_thresholds(framing_of(stream).header)


def stream_of(shape, *layers, depth=8, thresholds=()):
    """A stream whose layers hold these bits."""
    stream = live(np.zeros(shape, np.uint16), depth=depth, thresholds=thresholds)
    for layer, text in enumerate(layers):
        bits = text.replace(" ", "")
        bits += "0" * (-len(bits) % 16)
        stream = Parts(stream).with_payload(layer, int(bits or "0", 2).to_bytes(len(bits) // 8))
    return stream


def test_every_string_of_bits_starts_with_a_code():
    for table in LENGTHS:
        lengths = [int(digit, 16) for digit in table.replace(" ", "")]
        assert len(lengths) == 64
        assert max(lengths) <= LONGEST
        assert sum(2.0**-length for length in lengths) == 1


@pytest.mark.parametrize(("depth", "black", "read", "gain"), SENSORS)
@pytest.mark.parametrize("cfa", [None, "GRBG"])
def test_a_full_cut_errs_less_than_the_sensor_at_every_brightness(depth, black, read, gain, cfa):
    image, sigma = noisy_bands(depth, black, read, gain)
    stream = live(image, depth=depth, cfa=cfa, noise=(black, read, gain))
    error = ((lecstream.decode(base_of(stream)).astype(int) - image) / sigma).reshape(8, -1)
    assert np.sqrt((error**2).mean(axis=1)).max() <= 0.62
    assert np.abs(error.mean(axis=1)).max() <= 0.03
    assert error[-1].std() >= 0.25
    assert 8 * len(base_of(stream)) / image.size < 3.1


def test_a_threshold_is_where_a_step_is_noise_step_sigmas():
    blank = np.zeros((2, 2), np.uint16)
    # Sigma is 2 at 256 + 7.5, 4 at 256 + 37.5, and so on.
    found = thresholds_in(live(blank, depth=12, noise=(256, 1, 0.4)))
    assert found == (257, 264, 294, 414, 894, 2814)
    assert thresholds_in(live(blank, depth=12, noise=(256, 1, 0.4), noise_step=4))[2:] == found[1:]
    assert thresholds_in(live(blank, depth=12, noise=(256, 1, 0.4), planes=2)) == found[:2]
    assert thresholds_in(live(blank, depth=12, noise=(0, 0, 0))) == ()


def test_noise_is_in_counts_and_thresholds_are_in_values():
    blank = np.zeros((2, 2), np.int16)
    plain = thresholds_in(live(blank, depth=12, signed=False, noise=(256, 1, 0.4)))
    shifted = live(blank, depth=12, shift=4, signed=True, noise=(16 * 256 - 32768, 16, 6.4))
    assert thresholds_in(shifted) == plain


@given(data=st.data())
def test_a_cut_errs_only_as_far_as_a_samples_own_brightness_allows(data):
    image, settings = data.draw(cases("live"))
    stream = lecstream.encode(image, **settings)
    minval = -settings["signed"] << settings["depth"] + settings["shift"] - 1
    values = image - minval >> settings["shift"]
    noise_bits = np.searchsorted(settings["thresholds"], values, side="right")
    for cut, layer in enumerate(reversed(lecstream.inspect(stream).layers)):
        decoded = lecstream.decode(stream[: layer.end]).astype(int)
        bound = (1 << np.minimum(noise_bits, cut)) >> 1 << settings["shift"]
        assert (np.abs(decoded - image) <= bound).all()
        assert (decoded[image == settings["maxval"]] == settings["maxval"]).all()


@pytest.mark.parametrize("value", [0, 1234, 4095])
def test_a_flat_or_clipped_frame_costs_next_to_nothing_and_stays_exact(value):
    image = np.full((256, 1024), value, np.uint16)
    stream = live(image, depth=12, cfa="RGGB", thresholds=(0, 0, 0, 0))
    assert 8 * len(stream) / image.size < 0.04
    assert np.array_equal(lecstream.decode(base_of(stream)), image)


def test_part_of_a_plane_refines_the_rows_that_it_reaches():
    image = content("noise", (64, 64), 63) + 1000
    stream = live(image, depth=12, thresholds=(0, 0, 0), chunk_size=32)
    base, first, *_ = lecstream.inspect(stream).layers
    decoder = lecstream.Decoder(lecstream.truncate(stream, max_bytes=(base.end + first.end) // 2))
    peaks = [(np.abs(row - image[y]).max(), decoder.row_error) for y, row in enumerate(decoder)]
    assert peaks == [(2, 2)] * 32 + [(4, 4)] * 32


@pytest.mark.parametrize("kind", ["noise", "swing", "spikes"])
@pytest.mark.parametrize("planes", [0, 4, 15])
def test_the_size_bound_holds_on_hostile_rows_and_is_near_the_raw_size(kind, planes):
    if kind == "spikes":  # calm rows, so that every rank of a wild one escapes
        image = content("noise", (300, 256), 1)
        image[2::3] = content("noise", (100, 256), 65535)
    else:
        image = content(kind, (300, 256), 65535)
    settings = {"depth": 16, "profile": "live", "thresholds": (0,) * planes}
    bound = lecstream.max_stream_size(**row_arguments(image), **settings)
    stream = lecstream.encode(image, **settings)
    assert np.array_equal(lecstream.decode(stream), image)
    assert len(stream) <= bound < 1.08 * 2 * image.size


def test_the_formulas_need_no_curve_and_then_cover_any():
    shape = {"width": 640, "height": 480, "depth": 12, "profile": "live"}
    for formula in (lecstream.max_stream_size, lecstream.working_memory):
        sizes = [formula(**shape, thresholds=(9,) * count) for count in range(12)]
        assert formula(**shape) == max(sizes)
        assert formula(**shape, planes=3) == max(sizes[:4])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs the sensor's noise.*fit_thresholds"),
        ({"noise": (64, 1, -0.1)}, "gain in noise cannot be negative.*lecstream fit"),
        ({"noise": (64, -1, 0.1)}, "read noise in noise cannot be negative"),
        ({"noise": (64, 1)}, "three numbers"),
        ({"noise": (64, 1, float("nan"))}, "three numbers"),
        ({"noise": "1,2"}, "three numbers"),
        ({"noise": (64, 1, 1), "noise_step": 0}, "above 0"),
        ({"thresholds": (9, 3)}, "must be sorted.*lecstream fit"),
        ({"thresholds": (256,)}, "each threshold"),
        ({"thresholds": (1,) * 8}, "at most 7 thresholds"),
        ({"thresholds": (1,), "noise": (0, 1, 1)}, "not both"),
        ({"thresholds": (1,), "levels": (4,)}, "only levels of 2"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(lecstream.SettingsError, match=message):
        lecstream.Encoder(8, 8, depth=8, profile="live", **settings)


FLAT_ROW = "111 00000101 111 00000101"  # both lines hold 5


def test_bits_written_by_hand_from_the_spec_decode():
    # Row 1: mode 0, then ranks (0, 0) and (0, 1) in table 0; the odd line stays flat.
    stream = stream_of((2, 8), FLAT_ROW + "110 0000 0 1010 0")
    assert lecstream.decode(stream).tolist() == [[5] * 8, [5, 5, 5, 5, 5, 5, 6, 5]]


@pytest.mark.parametrize(
    ("bits", "message"),
    [
        ("100", "out of range"),  # more noise bits than thresholds
        ("101", "out of range"),  # fewer than none
        ("0 00000000 01001", "out of range"),  # a span of 9 bits
        ("0 11111111 00001 0100", "out of range"),  # 255 + 1
        (FLAT_ROW + "0 0 1", "goes on after"),  # a 1 in the filling
        (FLAT_ROW + "0 0 00000000 0", "goes on after"),
        (FLAT_ROW, "ends before"),
    ],
)
def test_bad_bits_are_refused(bits, message):
    rows = 20 if message == "ends before" else 2
    padding = "0" * 200 if message == "out of range" else ""
    with pytest.raises(lecstream.DamageError, match=message):
        lecstream.decode(stream_of((rows, 8), bits + padding))


@given(data=st.data())
def test_any_payload_is_refused_or_gives_samples_in_range(data):
    image, settings = data.draw(cases("live"))
    parts = Parts(lecstream.encode(image, **settings | {"strip_rows": 0, "chunk_size": 65535}))
    payload = bytearray(parts.payloads[0, 0])
    for _ in range(3):
        payload[data.draw(st.integers(0, len(payload) - 1))] = data.draw(st.integers(0, 255))
    try:
        decoded = lecstream.decode(parts.with_payload(0, bytes(payload[:65535])))
    except lecstream.DamageError as error:
        assert "not encoded correctly" in str(error)
    else:
        assert decoded.max() <= settings["maxval"]


def test_the_specs_worked_mosaic_is_what_the_codec_does():
    page = (Path(__file__).parents[2] / "docs/spec/live.md").read_text()
    assert all(table in page for table in LENGTHS)
    example = page[page.index("## A worked mosaic") :]
    lines = [line.split("|")[1:-1] for line in re.findall(r"^\| \d.*", example, re.MULTILINE)]
    image = np.zeros((3, 8), np.uint8)
    for y, parity, values, *_ in lines:
        image[int(y), int(parity) :: 2] = list(map(int, values.split()))
    stream = live(image, cfa="RGGB", thresholds=(20, 64))
    prose = example.replace("\n", " ")
    for (_, layer), payload in Parts(stream).payloads.items():
        bits = re.sub("[^01]", "", "".join(line[4 + layer] for line in lines))
        assert int(bits.ljust(8 * len(payload), "0"), 2).to_bytes(len(payload)) == payload
        assert f"`{payload.hex(' ')}`" in prose
    assert " ".join(map(str, lecstream.decode(base_of(stream))[2])) in prose
