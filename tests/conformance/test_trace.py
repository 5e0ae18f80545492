from math import log2

import numpy as np
import pytest

import lecstream
from lecstream.conformance.forge import Parts, flipped
from lecstream.conformance.trace import trace
from lecstream.profiles import PROFILES
from tests.streams import settings_of
from tests.support import scene

IMAGE = scene(40, 12, 2)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_probabilities_account_for_each_layer_s_bytes(profile):
    parts = Parts(lecstream.encode(IMAGE, **settings_of(profile)))
    for (_, layer), payload in parts.payloads.items():
        bits = sum(log2(65536 / each.probability) for each in trace(parts.stream, [layer]))
        # What a range coder's state holds at the end, or the filling of a last word.
        least, most = (0, 15 / 8) if profile == "live" else (1.9, 4.5)
        assert least <= len(payload) - bits / 8 <= most


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("strip_rows", [0, 16])
def test_filters_give_a_part_of_the_whole_trace(profile, strip_rows):
    stream = lecstream.encode(IMAGE, **settings_of(profile), strip_rows=strip_rows)
    whole = list(trace(stream))
    for layers, rows in (([0, 2], range(14, 19)), ([1], range(32, 40)), ([0], range(1))):
        part = [each for each in whole if each.layer in layers and each.row in rows]
        assert part
        assert list(trace(stream, layers, rows)) == part


def test_a_plane_s_operations_lie_at_their_samples():
    noise = np.random.default_rng(1).integers(0, 256, (5, 4, 3), np.uint8)
    operations = list(trace(lecstream.encode(noise, planes=1, profile="celik"), [1]))
    assert sorted(each[1:4] for each in operations) == list(np.ndindex(noise.shape))


def test_a_bad_checksum_does_not_stop_a_trace():
    parts = Parts(lecstream.encode(IMAGE))
    assert list(trace(flipped(parts.stream, parts.start(1)))) == list(trace(parts.stream))


def test_a_layer_that_runs_dry_is_reported_and_ends():
    stream, warnings = lecstream.encode(IMAGE), []
    operations = list(trace(stream[:-40], [2], warn=warnings.append))
    assert warnings == [f"layer 2 runs out of bytes in row {operations[-1].row}, and stops there"]
    assert operations[-1].row < 39


@pytest.mark.parametrize("profile", PROFILES)
def test_a_trace_ends_with_the_base_however_tall_the_frame(profile):
    stream = Parts(lecstream.encode(IMAGE[:, :1, 0], **settings_of(profile)))
    warnings = []
    assert list(trace(stream.with_header({"height": 1 << 30}), warn=warnings.append))
    assert any(warning.startswith("layer 0 ") for warning in warnings)
