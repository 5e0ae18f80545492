import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from tests.support import peak_error, scene


def halved(plane, times):
    """The mean of each block's first diagonal, with the last row and column repeated."""
    for _ in range(times):
        edges = [(0, length % 2) for length in plane.shape[:2]] + [(0, 0)] * (plane.ndim - 2)
        padded = np.pad(plane.astype(int), edges, "edge")
        plane = padded[::2, ::2] + padded[1::2, 1::2] >> 1
    return plane


def expected(image, reduce, cfa=None):
    if not cfa:
        return halved(image, reduce)
    preview = np.empty([-(-length >> reduce) for length in image.shape], int)
    for y, x in np.ndindex(2, 2):
        if (sites := preview[y::2, x::2]).size:
            sites[:] = halved(image[y::2, x::2], reduce)[: len(sites), : sites.shape[1]]
    return preview


def shortest_prefix(stream, reduce):
    return stream[: next(k.end for k in lecstream.inspect(stream).layers if k.reduce <= reduce)]


@given(
    st.integers(1, 330),
    st.integers(1, 70),
    st.sampled_from([(None, None), (3, None), (None, "RGGB")]),
    st.sampled_from([0, 32, 96, 1002]),
    st.sampled_from(["lar-plain", "lar-context", "lar-activity"]),
)
def test_each_preview_is_a_level_of_the_pyramid_and_needs_only_a_prefix(
    height, width, layout, strip_rows, profile
):
    image, cfa = scene(height, width, layout[0]), layout[1]
    stream = lecstream.encode(image, profile=profile, cfa=cfa, strip_rows=strip_rows)
    for reduce in range(1, 5):
        for source in (stream, shortest_prefix(stream, reduce)):
            preview = lecstream.decode(source, reduce=reduce)
            assert preview.dtype == image.dtype
            assert np.array_equal(preview, expected(image, reduce, cfa))


def test_a_preview_takes_about_its_share_of_the_bytes():
    stream = lecstream.encode(scene(256, 256), profile="lar-context")
    assert len(shortest_prefix(stream, 1)) < len(stream) / 3
    assert len(shortest_prefix(stream, 2)) < len(stream) / 10


def test_rows_count_in_the_preview_with_strips_and_jobs():
    image = scene(150, 40)
    stream = lecstream.encode(image, profile="lar-plain", strip_rows=32)
    wanted = expected(image, 2)[7:30]
    assert np.array_equal(lecstream.decode(stream, reduce=2, rows=range(7, 30), jobs=2), wanted)
    assert np.array_equal(list(lecstream.Decoder(stream, reduce=2, rows=range(7, 30))), wanted)
    with pytest.raises(lecstream.SettingsError, match="0 to 38"):
        lecstream.decode(stream, reduce=2, rows=range(39))


def test_the_preview_of_a_flat_stream_is_within_its_bound_of_the_true_one():
    image = scene(90, 90)
    stream = lecstream.encode(image, profile="lar-plain", max_error=15)
    preview = lecstream.decode(shortest_prefix(stream, 1), reduce=1)
    assert 0 < peak_error(preview, expected(image, 1)) <= 15


def test_damage_beyond_the_prefix_is_no_obstacle():
    image = scene(64, 64)
    stream = lecstream.encode(image, profile="lar-plain")[:-9] + bytes(9)
    assert np.array_equal(lecstream.decode(stream, reduce=1), expected(image, 1))


def test_a_stream_cut_too_short_names_the_preview_that_it_holds_and_can_be_salvaged():
    image = scene(64, 64)
    stream = shortest_prefix(lecstream.encode(image, profile="lar-plain"), 2)
    with pytest.raises(lecstream.TruncatedError, match=r"too short .* 1/2: .* 1/4, with reduce 2"):
        lecstream.decode(stream, reduce=1)
    salvaged = lecstream.decode(stream, reduce=1, salvage=True).image
    assert np.array_equal(salvaged, expected(image, 2).repeat(2, axis=0).repeat(2, axis=1))


@pytest.mark.parametrize(
    ("options", "request_", "message"),
    [
        ({"profile": "fast"}, {"reduce": 1}, "lar profiles; this one has profile fast"),
        ({}, {"reduce": 5}, "from 0 to 4, not 5"),
        ({}, {"reduce": -1}, "at least 0"),
        ({}, {"reduce": 1.5}, "whole number"),
        ({}, {"reduce": 1, "max_error": 30}, "not both"),
        ({"strip_rows": 12}, {"reduce": 3}, "multiple of 8 rows, and this stream's have 12"),
        ({"strip_rows": 12, "cfa": "RGGB"}, {"reduce": 2}, "multiple of 8 rows"),
    ],
)
def test_a_preview_that_cannot_be_made_is_refused_with_the_cause(options, request_, message):
    stream = lecstream.encode(scene(40, 20), **{"profile": "lar-plain", **options})
    with pytest.raises(lecstream.SettingsError, match=message):
        lecstream.decode(stream, **request_)
