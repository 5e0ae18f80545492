"""Sound streams, in every profile."""

import gc
import tracemalloc
from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from tests.streams import (
    KINDS,
    cases,
    content,
    every_level_profile,
    every_profile,
    feed,
    row_arguments,
    row_peaks,
    settings_of,
)
from tests.support import peak_error, scene


@every_profile
@given(data=st.data())
def test_any_image_round_trips_within_its_size_bound_and_each_cut_within_its_own(profile, data):
    image, settings = data.draw(cases(profile))
    stream = lecstream.encode(image, **settings)
    decoded = lecstream.decode(stream, max_error=0)
    assert decoded.shape == image.shape
    assert np.array_equal(decoded, image)
    assert len(stream) <= lecstream.max_stream_size(**row_arguments(image), **settings)
    info = lecstream.inspect(stream)
    assert (info.state, info.max_error, info.size) == ("complete", 0, len(stream))
    for layer in info.layers[:-1]:
        cut = lecstream.inspect(stream[: layer.end])
        assert (cut.state, cut.max_error) == ("cut-at-layer", layer.max_error)
        assert peak_error(lecstream.decode(stream[: layer.end]), image) <= layer.max_error


@every_profile
@pytest.mark.parametrize("depth", range(1, 17))
@pytest.mark.filterwarnings("ignore:.*noise")
def test_every_depth_round_trips_in_the_smallest_shapes_and_the_hardest_content(profile, depth):
    for shape in [(1, 1), (1, 37), (37, 1), (9, 18)]:
        for kind in KINDS:
            image = content(kind, shape, (1 << depth) - 1, depth)
            stream = lecstream.encode(image, depth=depth, profile=profile)
            assert np.array_equal(lecstream.decode(stream), image)


@every_level_profile
@given(data=st.data())
def test_dropped_levels_are_filled_with_midpoints_kept_in_range(profile, data):
    image, settings = data.draw(cases(profile))
    drop = data.draw(st.integers(0, len(settings["levels"])))
    step, shift = prod(settings["levels"][:drop]), settings["shift"]
    minval = -settings["signed"] << settings["depth"] + shift - 1
    middles = ((image - minval >> shift) // step * step + step // 2 << shift) + minval
    cut = lecstream.truncate(lecstream.encode(image, **settings), drop=drop)
    assert np.array_equal(lecstream.decode(cut), np.minimum(middles, settings["maxval"]))
    assert lecstream.inspect(cut).max_error == step // 2 << shift


@every_profile
@given(data=st.data())
def test_rows_give_the_same_chunks_as_an_array_and_both_orders_decode(profile, data):
    image, settings = data.draw(cases(profile))
    if image.shape[2:] == (1,):
        image = image[..., 0]
    stored = lecstream.encode(image, **settings)
    chunks = feed(image, **settings)
    assert b"".join(sorted(chunks, key=lambda chunk: chunk.layer)) == stored
    assert lecstream.sort(b"".join(chunks)) == stored
    assert np.array_equal(list(lecstream.Decoder(b"".join(chunks))), image)


@every_profile
@given(data=st.data())
def test_a_range_of_rows_is_that_part_of_the_image(profile, data):
    image, settings = data.draw(cases(profile))
    start = data.draw(st.integers(0, len(image) - 1))
    stop = data.draw(st.integers(start + 1, len(image)))
    part = lecstream.decode(lecstream.encode(image, **settings), rows=range(start, stop))
    assert np.array_equal(part, image[start:stop])


@every_profile
@pytest.mark.parametrize("max_error", [1, 2, 7, 5000])
def test_encoding_to_a_bound_writes_less_and_keeps_it(profile, max_error):
    image = scene(48, 48, depth=10)
    stream = lecstream.encode(image, depth=10, **settings_of(profile), max_error=max_error)
    info = lecstream.inspect(stream)
    assert info.state == "complete"
    assert peak_error(lecstream.decode(stream), image) <= info.max_error <= max_error
    assert len(stream) < len(lecstream.encode(image, depth=10, **settings_of(profile)))


@every_level_profile
@pytest.mark.parametrize("kind", ["noise", "swing"])
def test_the_size_bound_holds_on_tall_noise_and_is_near_the_raw_size(profile, kind):
    image = content(kind, (600, 64), 4095)
    bound = lecstream.max_stream_size(64, 600, depth=12, profile=profile)
    assert len(lecstream.encode(image, depth=12, profile=profile)) <= bound
    assert bound < 1.2 * image.size * 12 / 8


@every_profile
def test_two_jobs_give_the_bytes_and_the_image_of_one(profile):
    image = scene(70, 40, depth=12)
    settings = {"depth": 12, "cfa": "RGGB", **settings_of(profile), "strip_rows": 16}
    settings["chunk_size"] = 64
    stream = lecstream.encode(image, jobs=2, **settings)
    assert stream == lecstream.encode(image, **settings)
    assert np.array_equal(lecstream.decode(stream, jobs=2), image)


@every_level_profile
def test_part_of_a_layer_refines_the_rows_that_it_reaches(profile):
    image = scene(64, 64, noise=6)
    stream = lecstream.encode(image, profile=profile, planes=2, chunk_size=32)
    base, middle, _ = lecstream.inspect(stream).layers
    cut = lecstream.truncate(stream, max_bytes=(base.end + middle.end) // 2)
    decoder = lecstream.Decoder(cut)
    rows, bounds = zip(*((row, decoder.row_error) for row in decoder), strict=True)
    assert (decoder.info.state, decoder.info.max_error) == ("cut-inside-layer", 2)
    assert list(bounds) == sorted(bounds)
    assert 20 < bounds.count(1) < 40
    assert row_peaks(np.array(rows), image).tolist() == list(bounds)


def peak_memory(work):
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@every_profile
@pytest.mark.parametrize("strip_rows", [0, pytest.param(64, marks=pytest.mark.long)])
def test_memory_does_not_grow_with_height(profile, strip_rows, tmp_path):
    rows = scene(64, 256, depth=12, noise=20)
    settings = {"depth": 12, **settings_of(profile), "strip_rows": strip_rows}

    def encode(height):
        encoder = lecstream.Encoder(256, height, **settings)
        with (tmp_path / f"{height}").open("wb") as file:
            for y in range(height):
                file.writelines(encoder.push(rows[y % 64]))

    def decode(height):
        with (tmp_path / f"{height}").open("rb") as file:
            same = sum((row == rows[y % 64]).all() for y, row in enumerate(lecstream.Decoder(file)))
        assert same == height

    for work in (encode, decode):
        short, tall = (peak_memory(lambda: work(height)) for height in (384, 1920))  # noqa: B023
        assert tall - short < 100_000  # the rows added are 786,432 bytes
