import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream.container.chunk import Fields
from lecstream.container.header import MAGIC
from lecstream.container.recording import PartKind, split
from lecstream.container.scan import StreamScan
from tests.support import scene

STREAMS = [
    lecstream.encode(scene(12, 16, depth=10, seed=seed), depth=10, chunk_size=32, strip_rows=rows)
    for seed, rows in enumerate([0, 0, 4])
]
A, B, C = STREAMS


def parts(data):
    return [(kind, data[start:stop]) for kind, start, stop in split(data)]


def streams(data):
    return [part for kind, part in parts(data) if kind is PartKind.STREAM]


@given(
    st.lists(
        st.tuples(st.sampled_from(STREAMS), st.integers(0, 3), st.integers(0, 600)),
        min_size=2,
        max_size=4,
    ),
    st.sampled_from([b"\0", b"\xff"]),
)
def test_frames_whole_or_cut_at_a_layer_are_found_between_any_padding(frames, filler):
    cut = [(lecstream.truncate(stream, drop=drop), filler * pad) for stream, drop, pad in frames]
    expected = []
    for stream, padding in cut:
        expected += [(PartKind.STREAM, stream), (PartKind.PADDING, padding)]
    assert parts(b"".join(part for _, part in expected)) == [one for one in expected if one[1]]


@given(st.integers(0, len(B) - 1), st.binary(min_size=1, max_size=40))
def test_damage_anywhere_in_a_frame_costs_no_other(offset, junk):
    spoiled = (B[:offset] + junk + B[offset + len(junk) :])[: len(B)]
    found = streams(A + spoiled + C)
    assert (found[0], found[-1]) == (A, C)


def test_a_frame_that_breaks_off_anywhere_costs_no_other():
    for length in range(60, len(A), 3):
        assert streams(A[:length] + B) == [A[:length], B]


def test_a_torn_chunk_does_not_swallow_the_magic_that_would_complete_it():
    images = (scene(4, 4, seed=seed) for seed in range(5000))
    torn = next(s for s in map(lecstream.encode, images) if s.endswith(MAGIC[:1]))[:-1]
    assert streams(torn + B) == [torn, B]


def test_a_stream_in_metadata_or_in_a_payload_is_no_frame():
    assert streams(lecstream.encode(scene(4, 4), metadata=A) + B)[1:] == [B]
    outer = with_payload(A)
    assert A in outer
    assert streams(outer + B) == [outer, B]


def with_payload(payload):

    framing = StreamScan(lecstream.encode(np.zeros((4, 4), np.uint8), planes=0)).framing
    chunk = framing.pack(Fields(0, 0, True, True, (framing.seed,), (), payload))
    return framing.packed_header + chunk


@pytest.mark.parametrize("stream", [B, C], ids=["plain", "strips"])
@pytest.mark.parametrize("lost", [slice(0, 1), slice(0, 30), slice(8, 12)])
def test_a_frame_without_its_header_is_still_known_for_one(stream, lost):
    spoiled = bytearray(stream)
    spoiled[lost] = b"\x55" * (lost.stop - lost.start)
    assert parts(A + spoiled) == [(PartKind.STREAM, A), (PartKind.HEADLESS, spoiled)]


def test_old_chunks_after_a_frame_are_no_frame():
    assert parts(A + B[200:]) == [(PartKind.STREAM, A), (PartKind.UNKNOWN, B[200:])]


def test_zeros_after_a_lone_cut_stream_remain_its_damage():
    data = lecstream.truncate(A, drop=1) + bytes(100)
    assert parts(data) == [(PartKind.STREAM, data)]
