"""The standard set tests what its names say."""

import re
from functools import cache

import pytest

import lecstream
from lecstream.conformance.forge import Parts
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.vector import Outcome
from lecstream.profiles import PROFILES

everything = cache(standard_vectors)


def named(subject):
    found = [v for v in everything() if v.name == f"{v.group}/{v.profile}-{subject}"]
    assert found
    return found


def test_every_profile_has_vectors_in_every_group_and_names_are_unique():
    groups = {(vector.profile, vector.group) for vector in everything()}
    assert groups == {(p, group) for p in PROFILES for group in ("core", "uncommon", "faulty")}
    assert len({vector.name for vector in everything()}) == len(everything())


def test_filters_change_no_vector():
    chosen = [v for v in everything() if v.profile == "fast" and re.search("tail|depth0.*", v.name)]
    assert standard_vectors(["tail", "depth0*"], ["fast"]) == chosen


def test_each_faulty_stream_is_refused_for_the_cause_that_it_names():
    causes = {
        Outcome.BAD_HEADER: "header|not a lecstream stream|parameters",
        Outcome.UNKNOWN: "this release|no profile name",
        Outcome.DAMAGED: "stream is damaged at",
        Outcome.NO_BASE: "ends inside its base layer",
        Outcome.BAD_DATA: "not encoded correctly",
    }
    for vector in everything():
        if vector.outcome in causes:
            with pytest.raises(lecstream.LecError, match=causes[vector.outcome]):
                lecstream.decode(vector.stream)
    assert {vector.outcome for vector in everything()} == set(Outcome)


def test_every_depth_comes_and_uses_its_top_bit():
    for depth in range(1, 17):
        for vector in named(f"depth{depth:02}"):
            assert vector.image().max() >> depth - 1 == 1 > vector.image().min() >> depth - 1


@pytest.mark.parametrize("subject", ["saturation", "maxval", "full-swing", "full-swing-mosaic"])
def test_both_ends_of_the_range_are_reached(subject):
    for vector in named(subject):
        assert (vector.image().min(), vector.image().max()) == (0, vector.settings["maxval"])


def test_signed_samples_lie_on_both_sides_of_zero():
    assert all(vector.image().min() < 0 < vector.image().max() for vector in named("signed"))


def test_a_chunk_closes_on_its_seventh_receipt():
    for vector in named("seven-receipts"):
        chunks = Parts(vector.stream).fields()
        assert any(len(c.receipts) == 7 and len(c.payload) < 16 and not c.last for c in chunks)


def test_feed_order_vectors_are_not_also_in_stored_order():
    for vector in named("feed-order") + named("strips-feed"):
        assert lecstream.inspect(vector.stream).order == "feed"


def test_cuts_inside_a_layer_refine_some_rows_and_fall_between_and_inside_chunks():
    for vector in named("many-chunks"):
        inside = [cut for cut in vector.cuts if cut.state == "cut-inside-layer"]
        assert {cut.kept == cut.length for cut in inside} == {False, True}
        at_layers = {cut.sha256 for cut in vector.cuts if cut not in inside}
        assert any(cut.sha256 not in at_layers for cut in inside)


def test_near_lossless_vectors_end_before_the_last_level():
    for vector in named("near-lossless") + named("near-lossless-base") + named("flat"):
        assert (vector.cuts[-1].state, vector.cuts[-1].max_error > 0) == ("complete", True)


def test_a_region_is_lossless_and_the_rest_is_not():
    for vector in named("roi"):
        wrong = lecstream.decode(vector.stream) != vector.image()
        assert wrong.any()
        assert not wrong[5:11, 3:12].any()


def test_thresholds_change_the_payloads():
    for vector in named("thresholds"):
        default = lecstream.encode(vector.image(), depth=8, profile=vector.profile)
        assert Parts(default).payloads != Parts(vector.stream).payloads
