from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.card.frames.index import RECORD_SIZE, StoredFrame, Tag, pack_record, unpack_record

layers = st.lists(
    st.tuples(st.integers(1, 2**32 - 1), st.integers(0, 65535)), min_size=1, max_size=16
)
frames = st.builds(
    lambda tag, layers: StoredFrame(tag, *zip(*layers, strict=True)),
    st.builds(Tag, st.integers(1, 10**6), st.booleans()),
    layers,
)


@given(frames, st.integers(0, 8 * RECORD_SIZE - 1))
def test_a_flipped_bit_spoils_a_record(frame, bit):
    data = bytearray(pack_record(frame))
    assert unpack_record(bytes(data)) == frame
    data[bit // 8] ^= 1 << (bit % 8)
    assert unpack_record(bytes(data)) is None


def test_blank_erased_and_short_records_are_not_believed():
    whole = pack_record(StoredFrame(Tag(1, False), (900,), (0,)))
    for record in (bytes(RECORD_SIZE), b"\xff" * RECORD_SIZE, whole[:-1], b""):
        assert unpack_record(record) is None
