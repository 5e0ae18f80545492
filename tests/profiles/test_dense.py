import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import RAW_CONTEXT
from lecstream.frame import MOSAICS
from lecstream.profiles.dense import decisions, predictor
from lecstream.profiles.dense.model import Dense, operations, state_bytes
from lecstream.profiles.dense.noise import NOISE_CONTEXT
from tests.profiles import dense_spec
from tests.profiles.kernels import (
    UNLIMITED,
    assert_garbage_stays_in_range,
    assert_layers_decode,
    cases,
    decode_layers,
    encode_layers,
    layout_for,
    most_operations,
)
from tests.support import scene


def assert_follows_the_specification(image, layout, credit=UNLIMITED, raw_rows=()):
    values = image.reshape(len(image), -1).tolist()
    coders = encode_layers(Dense, layout, image, credit)
    expected = None
    for k, coder in enumerate(coders):
        expected = dense_spec.Layer(layout, k, values, expected, raw_rows and raw_rows[k])
        assert [event[1:] for event in coder.events if event[1] != RAW_CONTEXT] == expected.log
    return coders


def rate(image, **options):
    data = lecstream.encode(image, profile="dense", **options)
    assert np.array_equal(lecstream.decode(data), image)
    return 8 * len(data) / image.size


@settings(max_examples=150)
@given(cases(largest=10))
def test_every_operation_is_the_one_in_the_specification_and_decodes(case):
    image, layout = case
    assert_layers_decode(Dense, layout, image, assert_follows_the_specification(image, layout))


@pytest.mark.parametrize("cfa", MOSAICS)
@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (2, 2), (21, 23)])
def test_each_mosaic_follows_the_specification_at_odd_sizes(cfa, shape):
    image = scene(*shape, depth=10, noise=3)
    layout = layout_for(image, 1022, [2, 2, 2, 2], cfa)
    assert_layers_decode(Dense, layout, image, assert_follows_the_specification(image, layout))


@pytest.mark.parametrize(("channels", "noise"), [(None, 4), (2, 20), (3, 20), (4, 20)])
def test_rows_with_both_noisy_and_quiet_samples_follow_the_specification(channels, noise):
    image = scene(20, 24, channels, noise=noise)
    coders = assert_follows_the_specification(image, layout_for(image, 255, [2, 2]))
    noisy = np.mean([event[1] == NOISE_CONTEXT for event in coders[-1].events])
    assert 0.1 < noisy < 0.9


@pytest.mark.parametrize("cfa", ["", "GRBG"])
def test_rows_after_raw_rows_follow_the_specification(cfa):
    image = scene(16, 40, depth=10, noise=1)
    layout = layout_for(image, 1023, [2, 3], cfa)
    debt = -12  # a raw row earns a sixteenth of its size, so each layer pays it off in its own time
    raw_rows = []
    for coder in encode_layers(Dense, layout, image, debt):
        contexts = np.array([event[1] for event in coder.events])
        count = np.argmax(contexts != RAW_CONTEXT) // 40
        assert 0 < count == np.sum(contexts == RAW_CONTEXT) // 40 < 16
        raw_rows.append(range(count))
    coders = assert_follows_the_specification(image, layout, debt, raw_rows)
    decoded, _ = decode_layers(Dense, layout, 16, [coder.take() for coder in coders], debt)
    assert np.array_equal(decoded, image)


def test_a_layer_that_outlasts_a_clamping_of_the_odds_follows_the_specification():
    image = scene(100, 160, depth=16, noise=900)
    (coder,) = assert_follows_the_specification(image, layout_for(image, 65535, []))
    assert len(coder.events) > decisions.CLAMP_PERIOD


def test_odds_are_clamped_and_keep_their_history():
    tables = decisions.Decider(Coder(), 16, True, True).tables
    tables[0], tables[decisions.AT_SLOTS - 1] = 1 << 27, -1 << 27
    tables[decisions.AT_SLOTS] = (-1 << 27 << decisions.PAST_BITS) + 21
    decisions.clamp_odds(tables)
    assert (tables[0], tables[decisions.AT_SLOTS - 1]) == (1 << 20, -1 << 20)
    assert divmod(tables[decisions.AT_SLOTS], 32) == (-1 << 20, 21)


def test_weights_that_are_pushed_one_way_for_ever_stay_in_their_width():
    pushed = predictor.Predictor()
    pushed.near.weigh(1 << 20, -1 << 20, 0, 0)
    for _ in range(8 * predictor.LESSONS_TO_CLAMP):
        pushed.learn(1 << 20, 0)
    assert (pushed.near.weight_a, pushed.near.weight_b) == (1 << 19, -1 << 19)


def test_the_logistic_table_has_the_values_that_the_specification_quotes():
    zeros = decisions.zero_probabilities()
    assert (zeros[384], zeros[500], zeros[767]) == (32589, 4700, 14)


@pytest.mark.parametrize(("depth", "levels"), [(1, []), (8, []), (16, []), (16, [2, 17, 300])])
def test_no_sample_takes_more_than_the_stated_operations(depth, levels):
    top = (1 << depth) - 1
    image = np.zeros((40, 32), int)
    image[8::8, 8::8] = np.linspace(top // 2, top, 12).reshape(4, 3)
    layout = layout_for(image, top, levels)
    found = [most_operations(coder) for coder in encode_layers(Dense, layout, image)]
    stated = [operations(layout, layer) for layer in range(len(found))]
    assert found[1:] == stated[1:]
    assert stated[0] - 3 <= found[0] <= stated[0]


@settings(max_examples=60)
@given(cases(), st.integers(0, 999), st.integers(0, 2))
def test_garbage_decodes_to_samples_in_range(case, seed, sound_layers):
    assert_garbage_stays_in_range(Dense, *case, seed, sound_layers)


@pytest.mark.parametrize(("top", "entry"), [(4095, 6), (4096, 8)])
def test_the_memory_is_the_formula_in_the_specification(top, entry):
    layout = layout_for(np.zeros((2, 4096)), top, [2] * 4, "RGGB")
    expected = 5 * (entry * 5 * (4096 + 16) + 55444) + 2 * 4096 * 9 + 1536
    assert state_bytes(layout, False) == state_bytes(layout, True) == expected


@pytest.mark.parametrize("levels", [(), (2, 2, 2, 2), (3, 5), (16,)])
def test_noise_costs_little_more_than_its_entropy_however_it_is_layered(levels):
    image = np.random.default_rng(0).normal(500, 6, (200, 400)).round().astype(np.uint16)
    entropy = np.log2(6 * np.sqrt(2 * np.pi * np.e))
    assert rate(image, depth=10, levels=levels) < entropy + 0.2


@pytest.mark.parametrize("value", [0, 1000, 4095])
@pytest.mark.parametrize("cfa", [None, "RGGB"])
def test_a_flat_or_saturated_frame_costs_almost_nothing(value, cfa):
    assert rate(np.full((256, 512), value, np.uint16), depth=12, cfa=cfa) < 0.05


@pytest.mark.parametrize("cfa", [None, "BGGR"])
def test_gaps_in_the_histogram_cost_little(cfa):
    packed = scene(256, 512, noise=3)
    gained = (packed * 3.7).astype(np.uint16)
    assert rate(gained, depth=10, cfa=cfa) < rate(packed, cfa=cfa) + 0.5  # else 1.9 more


@pytest.mark.parametrize("channels", [2, 3, 4])
def test_a_channel_that_repeats_the_detail_of_another_costs_under_a_third_as_much(channels):
    grey = scene(96, 128, noise=6) // 2
    colour = np.stack([grey + np.uint8(16 * channel) for channel in range(channels)], axis=2)
    assert channels * rate(colour) < rate(grey) * (1 + (channels - 1) / 3)


def test_a_mosaic_is_predicted_across_its_colours():
    columns = np.random.default_rng(0).normal(0, 40, (96, 64)).repeat(2, axis=1)
    image = (columns + np.tile([[400, 700], [700, 300]], (48, 64))).astype(np.uint16)
    apart = np.mean([rate(image[y::2, x::2], depth=10) for y in (0, 1) for x in (0, 1)])
    assert rate(image, depth=10, cfa="RGGB") < apart - 0.3
