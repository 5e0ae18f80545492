"""The standard set tests what its names say."""

import re
from collections import Counter
from functools import cache
from itertools import groupby
from operator import attrgetter

import pytest

import lecstream
from lecstream.conformance.forge import Parts
from lecstream.conformance.ports import Ending, reference
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.trace import Replay, trace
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
        Outcome.BAD_HEADER: "header|not a lecstream stream|parameters|profile live has",
        Outcome.UNKNOWN: "this release|no profile name",
        Outcome.DAMAGED: "stream is damaged at",
        Outcome.NO_BASE: "ends inside its base layer",
        Outcome.BAD_DATA: "not encoded correctly",
    }
    for vector in everything():
        if vector.outcome in causes:
            reply = reference("decode")(vector.stream, {})
            assert reply.ending is Ending.REFUSED, vector
            assert re.search(causes[vector.outcome], reply.text), vector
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


def test_a_value_out_of_range_is_the_only_fault_of_its_vector():
    about_length = ("empty", "start", "random", "short", "surplus", "surplus-chunk")
    checked = 0
    for vector in everything():
        if vector.profile == "live":  # its bits are written out one by one
            continue
        if vector.outcome is Outcome.BAD_DATA and vector.name.split("data-")[1] not in about_length:
            parts = Parts(vector.stream)
            replay = Replay(parts.header, 0, parts.payloads, parts.finest + 1)
            for turn in replay.turns():
                replay.skip(turn)
            faults = [replay.fault(layer) for layer in range(parts.finest + 1)]
            assert faults == [None] * parts.finest + ["holds a value that is out of range"], vector
            assert turn.y == parts.header.frame.height - 1 or parts.header.pyramid
            assert replay.bytes_read(parts.finest) == len(parts.payloads[0, parts.finest]), vector
            checked += 1
    assert checked >= 18


def raw_rows(vector, layer):
    rows = groupby(trace(vector.stream, [layer]), attrgetter("row"))
    return [y for y, row in rows if all(each.context == -1 for each in row)]


@pytest.mark.parametrize(("subject", "layer"), [("raw-rows", 0), ("raw-refinement", 1)])
def test_the_budget_sends_a_row_raw_and_then_a_modelled_one(subject, layer):
    for vector in named(subject):
        raw = raw_rows(vector, layer)
        assert any(y + 1 not in raw for y in raw if y + 1 < vector.settings["height"]), vector


def test_one_context_is_used_until_any_counter_is_at_its_limit():
    for vector in named("counter-limits"):
        uses = Counter(each.context for each in trace(vector.stream, [0]) if each.context >= 0)
        # Counts are halved at a total, and that shows at the table's next rebuild.
        needed = {"fast": 8192 // 4 + 256, "celik": 60000 // 16 + 470}.get(vector.profile, 256)
        assert max(uses.values()) > needed, vector


def test_a_sparse_histogram_turns_on_both_of_fast_s_history_contexts():
    (vector,) = standard_vectors(["fast-sparse-histogram"])
    contexts = {(each.row, each.context // 192) for each in trace(vector.stream, [1, 2])}
    assert {kind for _, kind in contexts} >= {1, 2}


@pytest.mark.parametrize(
    ("subject", "words"),
    [("carry", b"\0\0"), ("carry-run", bytes(24)), ("held-run", b"\xff" * 24)],
)
def test_runs_of_words_are_in_the_payload(subject, words):
    for vector in named(subject):
        assert Parts(vector.stream).payloads[0, 1][6:].startswith(words), vector


def test_the_budget_is_met_exactly_and_missed_by_one_bit():
    (vector,) = standard_vectors(["fast-budget-edge"])
    parts, allowance = Parts(vector.stream), 37 * 5 + 37 * 5 // 16 + 1
    replay, credits = Replay(parts.header, 0, parts.payloads, 1), []
    for turn in replay.turns():
        replay.skip(turn)
        credits.append(512 + (turn.y + 1) * allowance - 8 * (replay.bytes_read(0) - 4))
    assert (credits[15], credits[18]) == (0, -1)
    assert [y in raw_rows(vector, 0) for y in (16, 19)] == [False, True]


def test_dense_asks_enough_questions_to_clamp_its_odds_and_go_on():
    (vector,) = named("many-questions")
    assert sum(each.context >= 0 for each in trace(vector.stream)) > 2**17 + 1000


def test_live_uses_every_code_of_every_table():
    (vector,) = named("codes")
    used = {(each.context, each.value) for each in trace(vector.stream) if each.context >= 0}
    assert used == {(table, symbol) for table in range(8) for symbol in range(64)}


def test_lar_sends_whole_values_raw():
    (vector,) = named("raw-values")
    assert (-1, 256) in {(each.context, each.probability) for each in trace(vector.stream)}
