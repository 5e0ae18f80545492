from hypothesis import example, given
from hypothesis import strategies as st

from lecstream.entropy.coder import Coder

bits = st.tuples(
    st.just("bit"), st.sampled_from([1, 65535]) | st.integers(1, 65535), st.integers(0, 1)
)
numbers = st.integers(0, 16).flatmap(
    lambda count: st.tuples(st.just("number"), st.just(count), st.integers(0, (1 << count) - 1))
)


def run(coder, operations):
    return [
        coder.bit(argument, value, 0, 0) if name == "bit" else coder.number(argument, value, 0)
        for name, argument, value in operations
    ]


def exact(operations):
    """The interval's start as one unbounded integer, so with no carries to get wrong."""
    low, span, words = 0, 0xFFFFFFFF, 2
    for name, argument, value in operations:
        steps = [(name, argument, value)]
        if name == "number" and argument > 8:
            steps = [(name, argument - 8, value >> 8), (name, 8, value & 255)]
        for _, size, part in steps:
            if name == "bit":
                bound = span * size >> 16
                low, span = (low + bound, span - bound) if part else (low, bound)
            else:
                span >>= size
                low += part * span
            if span < 1 << 16:
                low, span, words = low << 16, span << 16, words + 1
    return low.to_bytes(2 * words)


@given(st.lists(bits | numbers, max_size=300))
@example([("number", 8, 255)] * 40 + [("bit", 65535, 1)] * 9)
def test_the_bytes_are_those_of_exact_arithmetic_and_decode_from_any_pieces(operations):
    encoder = Coder()
    run(encoder, operations)
    encoder.finish()
    data = encoder.take()
    assert data == exact(operations)

    pieces = (data[start : start + 3] for start in range(0, len(data), 3))
    decoder = Coder(lambda: next(pieces, b""))
    decoder.start()
    blind = [(name, argument, 0) for name, argument, _ in operations]
    assert run(decoder, blind) == [value for _, _, value in operations]
    assert not (decoder.starved or decoder.refused or decoder.has_surplus())


def test_a_carry_runs_back_through_a_long_wait():
    # Decoding a number just above a round one keeps the interval astride it, and the carry open.
    pieces = iter([b"\x40" + bytes(40) + b"\x80" * 20])
    decoder = Coder(lambda: next(pieces, b""))
    decoder.start()
    operations = [("bit", 30000, decoder.bit(30000, 0, 0, 0)) for _ in range(400)]
    encoder = Coder()
    longest = max(run(encoder, [operation]) and encoder.run for operation in operations)
    encoder.finish()
    assert longest >= 15
    assert encoder.take() == exact(operations)
