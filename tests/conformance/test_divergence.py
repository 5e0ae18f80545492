from operator import attrgetter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream.conformance.divergence import first_divergence
from lecstream.conformance.forge import Parts, flipped, frame_chunks, random_bytes
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.trace import Replay, trace
from lecstream.conformance.vector import make_vector
from lecstream.entropy.coder import Coder
from lecstream.profiles import PROFILES
from lecstream.profiles.profile import LevelProfile
from lecstream.streaming.samples import to_coded
from tests.streams import settings_of
from tests.support import scene

LEVEL_PROFILES = [name for name, profile in PROFILES.items() if isinstance(profile, LevelProfile)]
IMAGE = scene(20, 24, 3)
STREAM = lecstream.encode(IMAGE, chunk_size=64)
PARTS = Parts(STREAM)


def slip(image, layer, row, **settings):
    """Return a stream, and one whose encoder narrows an interval a little as that row starts."""
    parts = Parts(lecstream.encode(image, **settings))
    header = parts.header
    coders = [Coder() for _ in range(header.layer_count)]
    model = PROFILES[header.profile].model(header, 0, coders, {})
    samples = to_coded(header.frame, image)
    for step in range(len(image) + model.lags[-1]):
        if step < len(image):
            model.load(step, samples, step * header.frame.row_samples)
        for k, lag in enumerate(model.lags):
            if (k, step - lag) == (layer, row):
                coders[k].low += coders[k].span >> 12
                coders[k].span -= coders[k].span >> 12
            if 0 <= step - lag < len(image):
                model.code(k, step - lag)
    coders[layer].finish()
    return parts.stream, parts.with_payload(layer, coders[layer].take())


def test_equal_streams_have_no_divergence():
    assert first_divergence(STREAM, STREAM) is None


@pytest.mark.parametrize("profile", LEVEL_PROFILES)
@pytest.mark.parametrize(("bit", "layer"), [(1, 2), (2, 1), (32, 0)])
def test_a_changed_sample_is_found_exactly(profile, bit, layer):
    other = IMAGE.copy()
    other[13, 7, 2] ^= bit
    a, b = (lecstream.encode(image, profile=profile, strip_rows=8) for image in (IMAGE, other))
    found = first_divergence(a, b)
    assert attrgetter("kind", "layer", "row", "column", "channel")(found) == (
        "payload",
        layer,
        13,
        7,
        2,
    )
    assert "other samples" in str(found)
    in_row = {each[4:6] for each in trace(a, [layer], range(13, 14))}
    assert (found.context, found.probability) in in_row


@pytest.mark.parametrize("column", [0, 7, 17, 31, 45])
def test_a_sample_inside_a_raw_block_is_found_exactly(column):
    image = scene(6, 48, depth=12, noise=40)
    other = image.copy()
    other[3, column] ^= 1
    found = first_divergence(*(lecstream.encode(x, depth=12, cfa="RGGB") for x in (image, other)))
    assert (found.layer, found.row, found.column, found.context) == (4, 3, column, -1)


@pytest.mark.parametrize("profile", LEVEL_PROFILES)
@pytest.mark.parametrize(("layer", "row"), [(0, 3), (0, 17), (1, 9), (2, 12)])
def test_a_slightly_wrong_interval_is_among_the_suspects(profile, layer, row):
    a, b = slip(IMAGE, layer, row, profile=profile)
    found = first_divergence(a, b)
    assert (found.layer, found.row) == (layer, row)
    assert next(trace(a, [layer], range(row, row + 1)))[2:] in [each[2:] for each in found.suspects]
    assert "most likely" in str(found)


def test_only_the_rows_near_the_difference_are_traced(monkeypatch):
    watched = []
    watch = Replay.watch
    monkeypatch.setattr(
        Replay, "watch", lambda self, turn: watched.append(turn) or watch(self, turn)
    )
    first_divergence(*slip(scene(200, 64), 1, 150))
    assert {turn.y for turn in watched} <= {149, 150}


def test_a_payload_that_recovers_points_at_the_carry():
    payload = PARTS.payloads[0, 0]
    offset = next(piece.end for piece in PARTS.pieces) - 1
    found = first_divergence(STREAM, flipped(STREAM, offset))
    assert (found.kind, found.layer) == ("payload", 0)
    assert "lost carry" in str(found)
    assert f"from byte 63; A has {len(payload)} bytes" in str(found)


@pytest.mark.parametrize(
    "change", [lambda p: p[:-1], lambda p: p + b"\0", lambda p: flipped(p, -1)]
)
def test_a_wrong_ending_points_at_finish(change):
    parts = Parts(lecstream.encode(IMAGE, profile="celik"))
    found = first_divergence(parts.stream, parts.with_payload(1, change(parts.payloads[0, 1])))
    assert (found.layer, found.row, found.channel) == (1, 19, 2)
    assert "finish()" in str(found)


def test_header_fields_are_named():
    found = first_divergence(STREAM, lecstream.encode(IMAGE, chunk_size=64, levels=(2, 3), depth=9))
    assert found.kind == "header"
    assert "depth is 8 in A and 9 in B" in str(found)
    assert "levels is [02 00 02 00] in A and [02 00 03 00] in B" in str(found)
    assert "checksum" not in str(found)


def test_payloads_are_compared_under_headers_that_differ_only_in_framing():
    same = first_divergence(STREAM, lecstream.encode(IMAGE, metadata=b"x"))
    assert "chunk_size is 64 in A and 6144 in B" in same.summary
    assert "No payload byte" in str(same)
    other = IMAGE.copy()
    other[4, 5, 1] ^= 1
    found = first_divergence(STREAM, lecstream.encode(other))
    assert (found.kind, found.row, found.column) == ("header", 4, 5)


def test_a_wrong_checksum_function_is_traced_to_the_finest_layer():
    framing = Parts(STREAM).framing
    framing.seed ^= 1
    chunks = PARTS.fields()
    right = frame_chunks(PARTS.framing, chunks)
    found = first_divergence(right, frame_chunks(framing, chunks))
    assert found.kind == "framing"
    assert "in chunk 0 of layer 2 the checksum" in found.summary


def test_framing_differences_are_named():
    def summary(stream):
        found = first_divergence(STREAM, stream)
        assert (found.kind, found.row) == ("framing", None)
        return found.summary

    payload = PARTS.payloads[0, 2]
    short_chunks = (payload[start : start + 60] for start in range(0, len(payload), 60))
    assert "chunk 0 of layer 2 the length is 64 in A and 60" in summary(
        PARTS.with_payload(2, *short_chunks)
    )
    assert "the number of receipts" in summary(frame_chunks(PARTS.framing, PARTS.fields()))
    assert "the guard" in summary(flipped(STREAM, PARTS.start(1) + 7))
    assert "link 0" in summary(flipped(STREAM, PARTS.start(0) + 8))
    assert "order" in summary(make_vector("x", IMAGE, {"chunk_size": 64}, feed=True).stream)
    without_link = STREAM[: PARTS.start(0) + 8] + STREAM[PARTS.start(0) + 12 :]
    assert f"no sound chunk at byte {PARTS.start(0)}" in summary(without_link)
    zeros = STREAM[: PARTS.start(2)] + bytes(100)
    assert f"no sound chunk at byte {PARTS.start(2)}" in summary(zeros)


@pytest.mark.parametrize(
    ("numbered", "words"),
    [
        (lambda strip: strip % 256, "is in strip 256, and B says 0"),
        (lambda strip: strip % 128, "is in strip 128, and B says 0"),
        (lambda strip: strip + 1, "is in strip 0, and B says 1"),
        (lambda strip: 0, "is in strip 1, and B says 0"),
    ],
)
def test_a_wrong_strip_number_is_named(numbered, words):
    parts = Parts(lecstream.encode(scene(260, 4), planes=1, strip_rows=1))
    chunks = [fields._replace(strip=numbered(fields.strip)) for fields in parts.fields()]
    wrong = parts.framing.packed_header + b"".join(map(parts.framing.pack, chunks))
    found = first_divergence(parts.stream, wrong)
    assert found.kind == "framing"
    assert found.summary.startswith("The strip number is wrong")
    assert found.summary.endswith(words)


def test_cuts_are_explained_either_way_round():
    cut = lecstream.truncate(STREAM, drop=1)
    assert "B is the first" in str(first_divergence(STREAM, cut))
    assert "cut-at-layer, with 2 of 3" in str(first_divergence(cut, STREAM))
    assert "cut-inside-layer" in str(first_divergence(STREAM, STREAM[:-1]))
    assert "9 stray bytes" in str(first_divergence(STREAM, STREAM + bytes(9)))
    assert first_divergence(STREAM, b"").kind == "cut"


@given(st.data(), st.sampled_from(list(PROFILES)))
def test_any_wrong_bytes_get_an_explanation(data, profile):
    stream = lecstream.encode(IMAGE[:9, :9], **settings_of(profile), chunk_size=16, strip_rows=8)
    start = data.draw(st.integers(0, len(stream)))
    stop = data.draw(st.integers(start, min(start + 40, len(stream))))
    wrong = stream[:start] + random_bytes(data.draw(st.integers(0, 40)), start) + stream[stop:]
    found = first_divergence(stream, wrong)
    assert (found is None) == (wrong == stream)
    assert found is None or found.summary


def test_a_layer_without_operations_has_no_place_to_name():
    parts = Parts(lecstream.encode([[200]], maxval=200, planes=1, profile="dense"))
    assert not parts.operations(1)
    found = first_divergence(parts.stream, parts.with_payload(1, b"\0\0\0\1"))
    assert (found.kind, found.row) == ("payload", None)
    assert "layer 1 differ from byte 3" in str(found)


def test_chunks_of_a_strip_below_the_frame_are_not_decoded():
    (vector,) = standard_vectors(["fast-strip-extra"])
    assert first_divergence(vector.stream, flipped(vector.stream, -1)).row is None
