import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from tests.streams import feed
from tests.support import scene

IMAGE = scene(24, 24, noise=6)
SETTINGS = {"depth": 8, "levels": (3, 2, 5), "chunk_size": 32}
STREAM = lecstream.encode(IMAGE, **SETTINGS)
LAYERS = lecstream.inspect(STREAM).layers


def test_each_layer_tells_its_size_bound_and_depth():
    assert [layer.max_error for layer in LAYERS] == [15, 3, 1, 0]
    assert [layer.depth for layer in LAYERS] == [4, 6, 7, 8]
    assert np.diff([layer.end for layer in LAYERS]).tolist() == [x.size for x in LAYERS[1:]]


def test_drop_counts_the_layers_that_are_still_there():
    once = lecstream.truncate(STREAM, drop=1)
    assert once == STREAM[: LAYERS[2].end]
    assert lecstream.truncate(once, drop=1) == lecstream.truncate(STREAM, drop=2)
    assert lecstream.truncate(STREAM[:-1], drop=1) == once


@pytest.mark.parametrize(("bound", "layer"), [(0, 3), (1, 2), (2, 2), (3, 1), (14, 1), (999, 0)])
def test_max_error_keeps_the_fewest_layers_that_meet_it(bound, layer):
    cut = lecstream.truncate(STREAM, max_error=bound)
    assert cut == STREAM[: LAYERS[layer].end]
    assert np.array_equal(lecstream.decode(STREAM, max_error=bound), lecstream.decode(cut))


@given(st.integers(LAYERS[0].end, len(STREAM) + 9))
def test_max_bytes_loses_nothing_that_fits(budget):
    cut = lecstream.truncate(STREAM, max_bytes=budget)
    assert len(cut) <= budget
    assert STREAM.startswith(cut)
    assert np.array_equal(lecstream.decode(cut), lecstream.decode(STREAM[:budget]))


@pytest.mark.parametrize(
    ("stream", "request_", "message"),
    [
        (STREAM, {"drop": 4}, "3 above its base"),
        (STREAM, {"drop": -1}, "at least 0"),
        (STREAM, {"max_bytes": LAYERS[0].end - 1}, "the base layer needs"),
        (STREAM, {}, "exactly one"),
        (STREAM, {"drop": 1, "max_error": 1}, "exactly one"),
        (STREAM[:-1], {"max_error": 0}, "at most 1, not 0"),
        (STREAM[:-1] + b"?", {"drop": 1}, "damaged"),
        (STREAM[:60], {"drop": 0}, "inside its base layer"),
        (b"".join(feed(IMAGE, **SETTINGS)), {"drop": 1}, "feed order"),
    ],
    ids=range(9),
)
def test_an_impossible_cut_is_refused(stream, request_, message):
    with pytest.raises(lecstream.LecError, match=message):
        lecstream.truncate(stream, **request_)


def test_max_error_zero_insists_on_lossless():
    with pytest.raises(lecstream.TruncatedError, match="at most 1, not 0"):
        lecstream.decode(STREAM[: LAYERS[2].end], max_error=0)


def test_a_feed_that_shed_its_finest_layer_sorts_into_the_same_cut():
    shed = b"".join(chunk for chunk in feed(IMAGE, **SETTINGS) if chunk.layer < 3)
    assert lecstream.inspect(shed).order == "feed"
    assert lecstream.sort(shed) == lecstream.truncate(STREAM, drop=1)
