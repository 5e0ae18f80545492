from dataclasses import replace

import pytest

from lecstream.bench.measure import CodecResult, ImageResults, means, measure, race, ratios
from lecstream.bench.peers import peer
from lecstream.bench.trials import OwnCodec
from tests.bench.helpers import deflate, image_of
from tests.support import scene


def test_a_race_takes_turns_and_keeps_the_best_time_of_one_call():
    costs = {"a": iter([5, 3, 4]), "b": iter([1, 0.015, 0.015, 2])}
    calls, spent = [], []

    def job(name):
        return lambda: (calls.append(name), spent.append(next(costs[name])))

    best = race({name: job(name) for name in costs}, 3, lambda: sum(spent))
    assert "".join(calls) == "ababbab"
    assert best == pytest.approx({"a": 3, "b": 0.015})


def test_an_image_that_one_codec_refuses_is_in_no_mean():
    codecs = [OwnCodec("fast", {}), deflate(widest=10), deflate("useless", widest=0)]
    narrow, wide = (measure("", image_of(scene(8, width)), codecs, 0) for width in (10, 40))
    assert wide.refusals == {"deflate": "too wide", "useless": "too wide"}
    assert {name: mean.bits_per_sample for name, mean in means([narrow, wide]).items()} == {
        name: result.bits_per_sample for name, result in narrow.results.items()
    }


def test_sizes_are_averaged_by_image_and_speeds_by_sample():
    def entry(width, rate, seconds):
        ours, theirs = (
            CodecResult(0, rate, None, None, seconds, 1),
            CodecResult(0, 4, "tiles", None, 1, 2),
        )
        return ImageResults("", width, 1, 1, 8, None, {"ours": ours, "theirs": theirs}, {})

    found = means([entry(100, 1, 1), entry(700, 3, 7)])
    assert found["ours"].encode_samples_per_second == 100
    assert found["theirs"].layouts == {"tiles": 2}
    assert vars(ratios(*found.values())) == {"size": 0.5, "encode_speed": 0.25, "decode_speed": 2}


def test_a_peer_that_runs_as_a_program_is_not_timed():
    codecs = [deflate(), replace(deflate("program"), timed=False)]
    results = measure("", image_of(scene(8, 8)), codecs, 1).results
    assert [result.encode_seconds is None for result in results.values()] == [False, True]


def test_a_bound_means_the_same_to_a_peer_when_samples_are_shifted():
    samples, codecs = scene(24, 24).astype("u2"), [peer("jpeg-ls", 8)]
    shifted = measure("", image_of(samples << 2, depth=8, shift=2), codecs, 0, 8)
    assert shifted.results == measure("", image_of(samples, depth=8), codecs, 0, 2).results
