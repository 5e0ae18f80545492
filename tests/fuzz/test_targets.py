"""The fuzz targets, briefly and without atheris, so that they keep reaching what they claim to."""

from hypothesis import given
from hypothesis import strategies as st

from lecstream.profiles import PROFILES
from tests.fuzz import pnm_reader, stream_decoder


def test_resealed_payloads_reach_the_model_of_every_profile():
    resealing = stream_decoder.BUILDERS.index(stream_decoder.any_header_and_payloads)
    seeds = [seed for seed in stream_decoder.seeds() if seed[0] == resealing]
    assert {stream_decoder.target(seed) for seed in seeds} == set(PROFILES)


@given(st.binary(min_size=30, max_size=60))
def test_any_input_decodes_or_is_refused(data):
    assert stream_decoder.target(data) in (None, *PROFILES)


def test_the_netpbm_seeds_are_valid_but_for_the_huge_one():
    refused = [seed for seed in pnm_reader.SEEDS if not pnm_reader.target(seed)]
    assert refused == [b"P5 16777216 2147483647 65535\n\0"]
