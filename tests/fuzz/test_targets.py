"""The fuzz targets, briefly and without atheris, so that they keep reaching what they claim to."""

from hypothesis import given
from hypothesis import strategies as st

from lecstream.container.recording import PartKind
from lecstream.profiles import PROFILES
from tests.fuzz import frame_splitter, pnm_reader, stream_decoder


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


def test_the_splitters_seeds_reach_every_kind_of_part():
    seeds = [*frame_splitter.SEEDS, bytes([0, 0, 0, 0, 5, 0, 9, 0])]
    assert set().union(*map(frame_splitter.target, seeds)) == set(PartKind)


@given(st.binary(min_size=8, max_size=48))
def test_no_sound_frame_is_lost_among_any_others(recipe):
    frame_splitter.target(recipe)
