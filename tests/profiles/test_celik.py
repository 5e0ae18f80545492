import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from lecstream.entropy.coder import Coder
from lecstream.entropy.counts import CountedSymbols
from lecstream.profiles.calic import fold, table_sizes, unfold
from lecstream.profiles.celik import Celik, operations, state_bytes
from tests.profiles import celik_spec
from tests.profiles.kernels import (
    assert_garbage_stays_in_range,
    assert_layers_decode,
    cases,
    decode_layers,
    encode_layers,
    layout_for,
    most_operations,
)
from tests.support import scene


def assert_follows_the_specification(image, layout):
    values = image.reshape(len(image), -1).astype(int)
    coders = encode_layers(Celik, layout, image)
    for layer, coder in enumerate(coders):
        cells = (values // layout.steps[layer]).tolist()
        if layer:
            expected = celik_spec.enhancement(cells, layout.levels[layer], layout.dx, layout.dy)
        else:
            expected = celik_spec.base(cells, layout.levels[0] - 1, layout.dx, layout.dy)
        assert [event[1:] for event in coder.events] == expected
    assert_layers_decode(Celik, layout, image, coders)


@settings(max_examples=200)
@given(cases())
def test_every_operation_is_the_one_in_the_specification_and_decodes(case):
    assert_follows_the_specification(*case)


def test_tables_that_have_been_halved_still_follow_the_specification():
    image = scene(100, 200, noise=0.7)
    layout = layout_for(image, 255, [3, 2])
    contexts = [event[1] for event in encode_layers(Celik, layout, image)[0].events]
    assert np.bincount(contexts).max() > 60000 // 16
    assert_follows_the_specification(image, layout)


@pytest.mark.parametrize(("depth", "levels"), [(8, []), (16, []), (16, [2, 17]), (16, [5000])])
def test_the_stated_operations_are_reached_and_not_passed(depth, levels):
    image = np.zeros((8, 16), int)
    image[4, 8] = top = (1 << depth) - 1
    layout = layout_for(image, top, levels)
    found = [most_operations(coder) for coder in encode_layers(Celik, layout, image)]
    stated = [operations(layout, layer) for layer in range(len(found))]
    assert found[1:] == stated[1:]
    assert found[0] <= stated[0] if levels else found[0] == stated[0]


@given(cases(), st.integers(0, 99), st.integers(0, 3))
def test_any_bytes_decode_to_samples_in_range(case, seed, sound_layers):
    assert_garbage_stays_in_range(Celik, *case, seed, sound_layers)


def refuses(shape, top, symbols, raw=None):
    """Tell whether a base layer of these (context, symbol) pairs, then a raw byte, is refused."""
    coder = Coder()
    tables = CountedSymbols(table_sizes(), coder)
    for context, symbol in symbols:
        tables.code(context, symbol, 0)
    if raw is not None:
        coder.number(8, raw, 0)
    coder.finish()
    layout = layout_for(np.zeros(shape), top, [])
    return decode_layers(Celik, layout, shape[0], [coder.take()])[1][0].refused


def test_a_rank_above_the_top_is_refused():
    assert [refuses((1, 1), 9, [(0, rank)]) for rank in (9, 10)] == [False, True]


def test_a_raw_rank_that_a_table_holds_is_refused():
    assert [refuses((1, 1), 255, [(0, 17), (1, 25)], raw) for raw in (42, 41)] == [False, True]


def test_the_other_value_is_refused_where_there_is_none():
    assert [refuses((2, 1), 255, [(0, 0), (8 + 31, symbol)]) for symbol in (0, 1)] == [False, True]


@pytest.mark.parametrize("top", [1, 2, 7, 10])
def test_ranks_alternate_about_the_prediction_and_waste_no_number(top):
    for predicted in range(top + 1):
        order = sorted(range(top + 1), key=lambda cell: (abs(cell - predicted), -cell))
        assert [unfold(rank, predicted, top) for rank in range(top + 1)] == order
        assert [fold(cell, predicted, top) for cell in order] == list(range(top + 1))


def test_a_ragged_image_of_two_far_apart_values_costs_less_than_its_bitmap():
    mask = (scene(64, 64, noise=12) > 128).astype(np.uint8)
    assert 8 * len(lecstream.encode(mask * 200, profile="celik", planes=0)) < mask.size


@pytest.mark.parametrize("deviation", [3, 100, 3000])
def test_deep_noise_costs_little_more_than_its_entropy(deviation):
    image = np.random.default_rng(0).normal(30000, deviation, (96, 128)).astype(np.uint16)
    rate = 8 * len(lecstream.encode(image, profile="celik", planes=0)) / image.size
    assert rate < np.log2(deviation * np.sqrt(2 * np.pi * np.e)) + 0.9


def test_two_planes_cost_a_few_percent():
    image = scene(128, 128)
    plain, layered = (lecstream.encode(image, profile="celik", planes=n) for n in (0, 2))
    assert len(layered) < 1.06 * len(plain)


def test_the_tables_are_bounded_at_the_largest_level():
    layout = layout_for(np.zeros((1, 100)), 65535, [65535])
    assert state_bytes(layout, False) == 2 * 108 * 4 + 7144 + 5264
