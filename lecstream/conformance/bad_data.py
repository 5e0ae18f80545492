"""Streams whose checksums hold over data that a decoder must refuse (docs/spec/layers.md)."""

from collections.abc import Iterator

from lecstream.conformance.cases import case
from lecstream.conformance.faults import Fault
from lecstream.conformance.forge import Parts, random_bytes
from lecstream.conformance.vector import Outcome


def data_faults(profile: str) -> Iterator[Fault]:
    for name, purpose, stream in _bad_lengths(profile):
        yield Fault(f"data-{name}", Outcome.BAD_DATA, purpose, stream)


def _bad_lengths(profile: str) -> Iterator[tuple[str, str, bytes]]:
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
