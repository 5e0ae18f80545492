from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.card.index import RECORD_SIZE, StoredFrame, Tag, pack_record, unpack_records

layers = st.lists(
    st.tuples(st.integers(1, 2**32 - 1), st.integers(0, 65535)), min_size=1, max_size=16
)
frames = st.builds(
    lambda tag, layers: StoredFrame(tag, *zip(*layers, strict=True)),
    st.builds(Tag, st.integers(1, 10**6), st.booleans()),
    layers,
)


@given(frames, frames, st.integers(0, 8 * RECORD_SIZE - 1))
def test_a_flipped_bit_spoils_its_record_and_no_other(first, second, bit):
    data = bytearray(pack_record(first) + pack_record(second) + b"a torn third")
    assert unpack_records(bytes(data)) == [first, second]
    data[bit // 8] ^= 1 << bit % 8
    assert unpack_records(bytes(data)) == [None, second]


def test_blank_and_erased_records_are_not_believed():
    assert unpack_records(bytes(RECORD_SIZE) + b"\xff" * RECORD_SIZE) == [None, None]
