"""Streams whose checksums hold over data that a decoder must refuse.

A value that is out of range comes last in its layer, in a payload of just the right length. So a
decoder that lacks the one check accepts the stream, and fails the vector.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lecstream.conformance import patterns
from lecstream.conformance.cases import LAR, LIVE, RANGE_CODED, case, raw_rows
from lecstream.conformance.faults import Fault
from lecstream.conformance.forge import Parts, frame_chunks, random_bytes
from lecstream.conformance.vector import Outcome
from lecstream.entropy.coder import RAW_BITS
from lecstream.entropy.layer_coder import ONE
from lecstream.profiles import DEFAULT_PROFILE
from lecstream.streaming.settings import Settings

_ONE_SAMPLE = (1, 1)
_MISSES = (0,) * 32  # bring avcibas to its escape


class LastOperations(NamedTuple):
    """Values for the operations of the last sample in an image's finest layer."""

    profile: str
    name: str
    purpose: str
    values: tuple[int, ...]
    settings: Settings
    size: tuple[int, ...] = _ONE_SAMPLE
    outcome: Outcome = Outcome.BAD_DATA
    pattern: patterns.Pattern = patterns.black


_BASE = Settings(planes=0)
_TO_200 = Settings(planes=0, maxval=200)
_TWO_BITS = Settings(planes=0, depth=2)
_SIXTEEN_BITS = Settings(planes=0, depth=16)
_LEVEL_17 = Settings(levels=(17,))
_ACCEPTED = Outcome.DECODES  # though no encoder writes it

_LAST_OPERATIONS = (
    LastOperations("fast", "escape", "An escape to a cell above top", (15, 201), _TO_200),
    LastOperations("fast", "rank-high", "A rank that gives a cell above top", (4,), _TWO_BITS),
    LastOperations("fast", "rank-low", "A rank that gives a negative cell", (5,), _TWO_BITS),
    LastOperations("fast", "rank-wraps", "Cell -1 in 16 bits", (1,), _SIXTEEN_BITS, (24, 2)),
    LastOperations("fast", "detour", "A needless escape", (15, 128), _BASE, outcome=_ACCEPTED),
    LastOperations(
        "celik", "other", "Symbol 1 in binary mode, with no other value", (1,), _BASE, (1, 2)
    ),
    LastOperations(
        "celik", "escape", "A raw rank that a table could have coded", (17, 25, 41), _BASE
    ),
    LastOperations("celik", "rank", "A rank above top", (4,), _TWO_BITS),
    # The last of 2 x 2 `thirds` is in class 6, whose escape is 113. That of class 7 is 255.
    LastOperations(
        "celik",
        "escape-last",
        "A raw rank that the last table could have coded",
        (2, 113, 255, 200),
        _BASE,
        (2, 2),
        pattern=patterns.thirds,
    ),
    LastOperations(
        "celik",
        "rank-wraps",
        "A rank of 65536",
        (2, 113, 256 - 113, 0),
        _SIXTEEN_BITS,
        (2, 2),
        pattern=patterns.thirds,
    ),
    LastOperations("celik", "residual", "A residual of L", (8, 1), _LEVEL_17),
    LastOperations(
        "celik", "detour", "Symbol 2 for a cell equal to W", (2, 0), _BASE, (1, 2), _ACCEPTED
    ),
    LastOperations("avcibas", "escape", "An escape to a cell above top", (*_MISSES, 201), _TO_200),
    LastOperations(
        "avcibas", "missed", "An escape to a cell that was missed", (*_MISSES, 100), _TO_200
    ),
    LastOperations("avcibas", "residual", "A residual of L", (*_MISSES[:8], 1), _LEVEL_17),
    LastOperations(
        "lar-context",
        "large",
        "A value above its range",
        (1, 0, *[1] * 8, 0, 0),
        {"max_error": 255},
    ),
    LastOperations(
        "lar-context",
        "small",
        "A value below its range",
        (1, 1, *[1] * 8, 0, 0),
        {"max_error": 255},
    ),
)


def data_faults(profile: str) -> Iterator[Fault]:
    for name, purpose, stream in (*_bad_lengths(profile), *_bad_levels(profile)):
        yield Fault(f"data-{name}", Outcome.BAD_DATA, purpose, stream)
    for last in _LAST_OPERATIONS:
        if last.profile == profile:
            image = case("", "", last.size, pattern=last.pattern, **last.settings)
            parts = Parts(image.stream(profile))
            stream = parts.with_last_sample(parts.finest, *last.values)
            yield Fault(f"data-{last.name}", last.outcome, last.purpose, stream)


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
        if profile != LIVE or name != "start":  # plain bits may start with any
            yield name, purpose, parts.with_payload(layer, *chunks)


def _bad_levels(profile: str) -> Iterator[tuple[str, str, bytes]]:
    """docs/spec/layers.md, "Cells", and raw values."""
    if profile in (*LAR, LIVE):
        return
    white = case("", "", _ONE_SAMPLE, pattern=patterns.white, maxval=200, planes=1)
    parts = Parts(white.stream(profile))
    for bit in parts.operations(1):  # none, if the profile leaves no way to code such a cell
        above_top = parts.with_last_sample(1, 1 - bit.value)
        yield "cell", "A cell above top in the finest layer", above_top
        if profile == DEFAULT_PROFILE:
            base, finest = Parts(above_top).fields()
            cut = frame_chunks(parts.framing, [base, finest._replace(last=False)])
            yield "cell-cut", "A cell above top in a layer that lacks its last chunk", cut

    if profile == "dense":  # any code is valid in its model, so only the coder can refuse this
        parts = Parts(case("", "", _ONE_SAMPLE, depth=1, planes=0).stream(profile))
        yield "start-only", "FF FF FF FF, and no more is needed", parts.with_payload(0, b"\xff" * 4)

    if profile in RANGE_CODED:
        parts = Parts(raw_rows(profile, ends_raw=True).stream(profile))
        level = parts.header.frame.top // parts.header.steps[0] + 1
        yield "raw-residual", "A residual of L in a raw row", parts.with_last_raw(0, level)

    if profile == DEFAULT_PROFILE:  # the range coder is the same for all
        # Only a span that a modelled operation has left has a remainder beyond its last raw value.
        escapes = case("", "", (3, 1), pattern=patterns.checkers, planes=0)
        beyond = Parts(escapes.stream(profile)).with_last_raw(0, 1 << RAW_BITS)
        yield "raw-bits", "A code beyond the last raw value", beyond
        parts = Parts(case("low", "", (6, 2), depth=12, planes=0).stream(profile))
        values = ONE // parts.operations(0)[-1].probability
        purpose = "The same in a rank's low bits, where the cell would be in range"
        yield "raw-low-bits", purpose, parts.with_last_raw(0, values)
