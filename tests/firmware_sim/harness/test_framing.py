import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.harness.framing import MAX_WINDOW, MIN_WINDOW, Framer, SerialFrame, capacity

frames = st.builds(
    SerialFrame, st.integers(0, 255), st.integers(0, 0xFFFF), st.binary(max_size=600)
)


def test_the_hello_in_the_documentation_is_what_is_sent():
    assert Framer().pack(SerialFrame(1, 1, b"\x01")).hex(" ") == "00 03 01 01 06 01 d8 e2 3d ef 00"


@given(st.lists(st.tuples(st.binary(max_size=40), frames), max_size=4), st.integers(1, 50))
def test_frames_are_found_among_noise_however_the_bytes_are_divided(items, step):
    framer = Framer()
    data = b"".join(noise + framer.pack(frame) for noise, frame in items)
    found = [f for start in range(0, len(data), step) for f in framer.feed(data[start:][:step])]
    assert found == [frame for _, frame in items]


def test_no_dropped_flipped_or_doubled_byte_yields_another_frame_or_costs_the_next():
    frame, following = SerialFrame(5, 7, b"\0ab\0\0" + bytes(range(20))), SerialFrame(5, 8)
    packed = Framer().pack(frame)
    for index, byte in enumerate(packed):
        for change in ([], [byte, byte], *([byte ^ 1 << bit] for bit in range(8))):
            spoilt = packed[:index] + bytes(change) + packed[index + 1 :]
            found = Framer().feed(spoilt + Framer().pack(following))
            assert found in ([following], [frame, following])


@pytest.mark.parametrize("window", [MIN_WINDOW, 253, 254, 256, 257, 258, 512, 1024, MAX_WINDOW])
def test_the_longest_body_fits_its_window(window):
    frame = SerialFrame(1, 0x0101, b"\xff" * capacity(window))
    packed = Framer().pack(frame)
    assert window - 1 <= len(packed) <= window
    assert Framer(window).feed(packed) == [frame]


def test_a_frame_beyond_the_window_is_lost():
    packed = Framer().pack(SerialFrame(1, 1, b"\xff" * 300))
    framer = Framer(256)
    assert framer.feed(packed) == []
    assert [frame for byte in packed for frame in framer.feed(bytes([byte]))] == []


def test_only_the_end_of_endless_noise_is_kept():
    framer = Framer()
    for _ in range(100):
        framer.feed(b"x" * 1000)
    framer.feed(b"panic")
    assert framer.noise.endswith(b"xpanic")
    assert len(framer.noise) <= 1024
