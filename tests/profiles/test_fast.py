"""What each part of `fast` is for. The vectors and the C port's tests pin its bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream.entropy.layer_coder import RAW_CONTEXT
from lecstream.profiles.fast.base import FIRST_RAW_ACTIVITY, cell_of, classify, fold
from lecstream.profiles.fast.model import Fast, operations
from lecstream.profiles.fast.taps import CELL, MAX_WEIGHT, Weights
from tests.profiles.kernels import (
    assert_garbage_stays_in_range,
    assert_layers_decode,
    cases,
    encode_layers,
    layout_for,
    most_operations,
)
from tests.support import scene


def layer_bits(image, **settings):
    """Each layer's bits for a sample."""
    layers = lecstream.inspect(lecstream.encode(image, profile="fast", **settings)).layers
    return [8 * layer.size / image.size for layer in layers]


@given(cases())
def test_any_image_decodes(case):
    image, layout = case
    assert_layers_decode(Fast, layout, image, encode_layers(Fast, layout, image))


@pytest.mark.parametrize("levels", [[], [5], [17, 3]])
def test_the_stated_operations_are_reached_and_not_passed(levels):
    image = np.random.default_rng(0).integers(0, 65536, (8, 40))
    layout = layout_for(image, 65535, levels)
    found = [most_operations(coder) for coder in encode_layers(Fast, layout, image)]
    assert found == [operations(layout, layer) for layer in range(len(found))]


@given(cases(), st.integers(0, 99), st.integers(0, 2))
def test_garbage_decodes_to_samples_in_range(case, seed, sound_layers):
    assert_garbage_stays_in_range(Fast, *case, seed, sound_layers)


@given(st.integers(-(1 << 25), 1 << 25), st.integers(0, 65535))
def test_a_rank_orders_cells_by_distance_and_can_be_undone(estimate, cell):
    def rank(of):
        return fold(CELL * of - estimate) >> 7

    assert cell_of(rank(cell), estimate) == cell
    further = cell + 1 if CELL * cell >= estimate else cell - 1
    assert rank(further) == rank(cell) + 2


def test_classes_are_half_octaves_until_raw_bits_take_over():
    found = [
        divmod(classify(activity), 256) for activity in (0, 1, 2, 3, 4, 6, 47, 48, 96, 1 << 20)
    ]
    assert [raw_bits for raw_bits, _ in found] == [0, 0, 0, 0, 0, 0, 0, 1, 2, 11]
    assert [context // 2 for _, context in found] == [0, 1, 2, 3, 4, 5, 10, 11, 11, 11]
    assert classify(FIRST_RAW_ACTIVITY - 1) < 256 <= classify(FIRST_RAW_ACTIVITY)


def test_weights_that_are_pushed_one_way_for_ever_stay_in_their_width():
    weights = Weights(0, 0, 0, 0)
    for _ in range(1000):
        weights.learn(5, 7, -7, 0, 1)
    found = weights.first, weights.second, weights.third, weights.cross
    assert found == (MAX_WEIGHT, -MAX_WEIGHT, 0, MAX_WEIGHT)


@pytest.mark.parametrize(("noise", "raw"), [(0.3, False), (40, True)])
def test_planes_of_noise_go_raw_and_others_are_modelled(noise, raw):
    image = scene(32, 64, noise=noise)
    events = encode_layers(Fast, layout_for(image, 255, [2]), image)[1].events
    raw_share = 1 - sum(context != RAW_CONTEXT for _, context, *_ in events) / image.size
    assert raw_share > 0.9 if raw else raw_share < 0.5


def test_a_plane_that_digital_gain_left_empty_costs_little_however_noisy():
    image = scene(512, 2048, depth=10, noise=30)
    assert layer_bits(image, depth=10, planes=1)[1] > 0.99
    assert layer_bits(image & 0x3FE, depth=10, planes=1)[1] < 0.15


def test_what_channels_share_is_paid_for_once():
    grey = scene(64, 128, noise=12)
    alone = layer_bits(grey, planes=0)[0]
    assert layer_bits(np.dstack([grey] * 3), planes=0)[0] < 0.75 * alone
