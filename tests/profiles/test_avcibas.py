from math import exp, isqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from lecstream.entropy.coder import Coder
from lecstream.profiles.avcibas.fit import square_root
from lecstream.profiles.avcibas.gaussian import DENSITY, STEPS
from lecstream.profiles.avcibas.model import Avcibas, operations
from tests.profiles import avcibas_spec
from tests.profiles.kernels import (
    assert_garbage_stays_in_range,
    assert_layers_decode,
    cases,
    decode_layers,
    encode_layers,
    layout_for,
    most_operations,
)
from tests.support import peak_error, scene


@settings(max_examples=120)
@given(cases())
def test_every_operation_is_the_one_in_the_specification_and_decodes(case):
    image, layout = case
    values = image.reshape(len(image), -1)
    steps, levels, dx, dy = layout.steps, layout.levels, layout.dx, layout.dy
    log, gaussians = avcibas_spec.first_pass((values // steps[0]).tolist(), levels[0] - 1, dx, dy)
    expected = [log] + [
        avcibas_spec.later_pass((values // s).tolist(), level, steps[0] // s, gaussians, dx, dy)
        for s, level in zip(steps[1:], levels[1:], strict=True)
    ]
    coders = encode_layers(Avcibas, layout, image)
    assert [[event[1:] for event in coder.events] for coder in coders] == expected
    assert_layers_decode(Avcibas, layout, image, coders)


@given(cases(), st.integers(0, 99), st.integers(0, 3))
def test_any_bytes_decode_to_samples_in_range(case, seed, sound_layers):
    assert_garbage_stays_in_range(Avcibas, *case, seed, sound_layers)


@pytest.mark.parametrize(("depth", "levels"), [(8, []), (16, []), (16, [2, 16]), (16, [512])])
def test_the_stated_operations_are_reached_and_not_passed(depth, levels):
    image = np.zeros((40, 16), int)
    image[36, 8] = top = (1 << depth) - 1
    layout = layout_for(image, top, levels)
    found = [most_operations(coder) for coder in encode_layers(Avcibas, layout, image)]
    stated = [operations(layout, layer) for layer in range(len(found))]
    assert found[0] == stated[0]
    assert all(count <= most for count, most in zip(found, stated, strict=True))


@pytest.mark.parametrize(("cell", "refused"), [(0, True), (199, False), (201, True)])
def test_an_escape_to_a_missed_or_impossible_cell_is_refused(cell, refused):
    image = np.zeros((12, 12), int)
    image[-1, -1] = 200
    layout = layout_for(image, 200, [])
    *guesses, escape = encode_layers(Avcibas, layout, image)[0].events
    assert escape[1:] == (-1, 256, 200)
    coder = Coder()
    for _, context, probability, value in guesses:
        if context < 0:
            coder.raw(17 - probability.bit_length(), value, 0)
        else:
            coder.bit(65536 - probability if value else probability, value, 0, 0)
    coder.raw(8, cell, 0)
    coder.finish()
    assert decode_layers(Avcibas, layout, 12, [coder.take()])[1][0].refused == refused


@given(st.integers(0, 1 << 30), st.integers(-1, 1))
def test_square_roots_round_down(root, offset):
    value = max(root * root + offset, 0)
    assert square_root(value) == isqrt(value)


def test_the_table_is_a_gaussian_to_a_hundredth_of_its_peak():
    shape = [density / DENSITY[0] for density in DENSITY]
    assert shape == pytest.approx([exp(-((j / STEPS) ** 2) / 2) for j in range(1024)], abs=0.01)


def test_the_fit_learns_stripes_that_calic_cannot():
    y, x = np.mgrid[:64, :96]
    image = (128 + 90 * np.sin(1.3 * x + 0.9 * y)).round().astype(np.uint8)
    ours, calic = (lecstream.encode(image, profile=p, planes=0) for p in ("avcibas", "celik"))
    assert len(ours) < 0.6 * len(calic)


def test_three_passes_cost_about_what_calic_does_and_cut_at_8_and_4():
    image = scene(128, 128)
    stream = lecstream.encode(image, profile="avcibas", levels=(4, 2))
    assert len(stream) < 1.02 * len(lecstream.encode(image, profile="celik", planes=0))
    cuts = (lecstream.truncate(stream, drop=drop) for drop in (2, 1))
    assert [peak_error(lecstream.decode(cut), image) for cut in cuts] == [4, 2]


def test_modelled_rows_go_on_after_raw_ones():
    image = scene(40, 40)
    layout = layout_for(image, 255, [16])
    coders = encode_layers(Avcibas, layout, image, credit=-100)
    for coder in coders:
        assert {event[1] for event in coder.events[:200]} == {-1}
        assert coder.events[-1][1] >= 0
    decoded, _ = decode_layers(Avcibas, layout, 40, [coder.take() for coder in coders], -100)
    assert np.array_equal(decoded, image)
