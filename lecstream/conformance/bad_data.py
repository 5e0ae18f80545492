"""Streams whose checksums hold over data that a decoder must refuse.

A value that is out of range comes last in its layer, in a payload of just the right length. So a
decoder that lacks the one check accepts the stream, and fails the vector.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lecstream.conformance import patterns
from lecstream.conformance.cases import LAR, Case, case, raw_rows
from lecstream.conformance.faults import Fault
from lecstream.conformance.forge import Parts, random_bytes
from lecstream.conformance.vector import Outcome

_BAD, _ONE_SAMPLE = Outcome.BAD_DATA, (1, 1)


class Ending(NamedTuple):
    """An image, and values for the operations of its last sample in one layer."""

    image: Case
    values: tuple[int, ...]
    layer: int = 0
    outcome: Outcome = _BAD


def _celik(name: str, purpose: str, size: tuple[int, ...] = _ONE_SAMPLE, depth: int = 8) -> Case:
    return case(name, purpose, size, ("celik",), patterns.black, depth=depth, planes=0)


_ENDINGS = (
    Ending(_celik("other", "Symbol 1 in binary mode, with no other value", (1, 2)), (1,)),
    Ending(_celik("escape", "A raw rank that a table could have coded"), (17, 25, 41)),
    Ending(_celik("rank", "A rank above top", depth=4), (16,)),
    Ending(
        _celik("detour", "Symbol 2, then a cell that symbol 0 could have coded", (1, 2)),
        (2, 0),
        outcome=Outcome.DECODES,
    ),
    Ending(case("residual", "A residual of L", _ONE_SAMPLE, ("celik",), levels=(17,)), (8, 1), 1),
    Ending(case("large", "A value above its range", _ONE_SAMPLE, LAR), (1, 0, *[1] * 8, 0, 0)),
    Ending(case("small", "A value below its range", _ONE_SAMPLE, LAR), (1, 1, *[1] * 8, 0, 0)),
)


def data_faults(profile: str) -> Iterator[Fault]:
    for name, purpose, stream in (*_bad_lengths(profile), *_bad_levels(profile)):
        yield Fault(f"data-{name}", _BAD, purpose, stream)
    for image, values, layer, outcome in _ENDINGS:
        if profile in image.profiles:
            stream = Parts(image.stream(profile)).with_last_sample(layer, *values)
            yield Fault(f"data-{image.name}", outcome, image.purpose, stream)


def _bad_lengths(profile: str) -> Iterator[tuple[str, str, bytes]]:
    """docs/spec/layers.md, "Decoding", and the start of a payload."""
    parts = Parts(case("data", "", (8, 8)).stream(profile))
    base, finest = parts.payloads[0, 0], parts.payloads[0, parts.finest]
    for name, purpose, layer, *chunks in (
        ("empty", "A base layer of no bytes", 0, b""),
        ("start", "A payload that starts with FF FF FF FF", 0, b"\xff" * 4 + base[4:]),
        ("random", "Random bytes for a base layer", 0, random_bytes(200, 0)),
        ("short", "The finest layer lacks its last byte", parts.finest, finest[:-1]),
        ("surplus", "The base has a byte too many", 0, base + b"\0"),
        ("surplus-chunk", "A chunk of bytes too many", parts.finest, finest, b"\0\0", b""),
    ):
        yield name, purpose, parts.with_payload(layer, *chunks)


def _bad_levels(profile: str) -> Iterator[tuple[str, str, bytes]]:
    """docs/spec/layers.md, "Cells", and raw values."""
    if profile in LAR:
        return
    white = case("", "", _ONE_SAMPLE, pattern=patterns.white, maxval=200, planes=1)
    parts = Parts(white.stream(profile))
    (bit,) = parts.operations(1)
    yield "cell", "A cell above top in the finest layer", parts.with_last_sample(1, 1 - bit.value)

    if overdrawn := raw_rows(profile, ends_raw=True):
        parts = Parts(overdrawn.stream(profile))
        level = parts.header.frame.top + 1
        yield "raw-residual", "A residual of L in a raw row", parts.with_last_raw(0, level)
        beyond = 1 << level.bit_length()
        yield "raw-bits", "A code beyond the last raw value", parts.with_last_raw(0, beyond)
