"""What only profile `live` needs of the standard set (docs/spec/live.md)."""

import struct
from collections.abc import Iterator
from typing import Unpack

from lecstream.conformance import patterns as p
from lecstream.conformance.cases import LIVE, Case, case
from lecstream.conformance.faults import Fault, with_levels
from lecstream.conformance.forge import Parts
from lecstream.conformance.vector import Outcome
from lecstream.entropy.bits import WORD_BITS
from lecstream.streaming.settings import Settings

_RISING = (40, 200, 700, 1500, 3000)  # thresholds for 12 bits
_FIVES = "111 00000101 111 00000101 "  # a row whose two lines are flat, and hold 5
_WIDE_FIVES = "111 0000000000000101 111 0000000000000101 "  # the same in 16 bits
_ESCAPE = "11110001 "  # in table 0: an escape on the left, and 0 on the right


def _case(
    name: str, purpose: str, size: tuple[int, ...], pattern: p.Pattern, **settings: Unpack[Settings]
) -> Case:
    return case(name, purpose, size, (LIVE,), pattern, **settings)


def live_cases() -> Iterator[Case]:
    purpose = "Each mode under each other one, in whole blocks and a short one"
    yield _case("modes", purpose, (141, 40), p.patches, depth=12, cfa="RGGB", thresholds=_RISING)
    yield _case("modes-grey", purpose, (198, 16), p.patches, depth=14, thresholds=_RISING)
    yield _case("modes-rgb", purpose, (70, 10, 3), p.patches, thresholds=(0, 9, 9, 100))
    yield _case("modes-channels4", purpose, (66, 8, 4), p.patches, thresholds=(30, 255))
    thresholds = tuple(1 << bit for bit in range(15))
    purpose = "Fifteen thresholds, and modes far apart"
    yield _case("modes-deep", purpose, (140, 24), p.patches, depth=16, thresholds=thresholds)
    purpose = "Up to 13 noise bits in 14"
    yield _case("modes-noisy", purpose, (256, 36), p.patches, depth=14, thresholds=thresholds[:13])
    purpose = "Clipped blocks, and a fill that would pass top"
    settings = Settings(maxval=200, thresholds=(0, 50, 50, 100))
    yield _case("modes-maxval", purpose, (128, 12), p.patches, **settings)
    purpose = "Whole blocks of signed and shifted samples, in strips"
    settings = Settings(depth=10, shift=2, signed=True, cfa="GBRG", strip_rows=6, chunk_size=200)
    yield _case("modes-strips", purpose, (129, 15), p.patches, **settings)
    purpose = "Whole blocks in feed order, with words on both sides of a chunk's end"
    yield _case("modes-feed", purpose, (192, 12), p.patches, depth=12, chunk_size=21)._replace(
        feed=True
    )
    yield _case("maxval-rgb", "A short range, in three channels", (12, 10, 3), p.scene, maxval=200)
    yield _case("maxval-blocks", "The same in whole blocks", (64, 6, 2), p.scene, maxval=200)
    yield _case("blocks-signed", "Whole blocks of signed samples", (64, 4), p.scene, signed=True)
    yield _case("blocks-shift", "Whole blocks of shifted samples", (64, 4), p.scene, shift=3)
    purpose = "Cuts that fall many rows into a plane"
    yield _case("long-cuts", purpose, (64, 90), p.scene, thresholds=(0, 0), chunk_size=50)
    purpose = "A budget that is met exactly, and missed by one bit"
    yield _case("budget-edge", purpose, (64, 300), p.noise, depth=3, thresholds=(0,))
    purpose = "A budget in which the noise bits count, by the hundred in a line"
    yield _case("budget-noise", purpose, (256, 200), p.noise, depth=5, thresholds=(0, 0))
    purpose = "A signed mosaic of more than 256 rows"
    yield _case("tall-signed", purpose, (4, 300), p.scene, signed=True, cfa="RGGB")
    for width in (2, 3, 7, 8, 9, 62, 63, 64, 65, 96):
        yield _case(f"padding{width}", "Lines padded to whole groups", (width, 4), p.scene)

    purpose = "Every symbol of every table"
    yield _case("codes", purpose, (256, 200), p.outliers, depth=12, thresholds=())
    for depth in (14, 15, 16):
        purpose = "Estimates, ranks and activity at their limits, in whole blocks"
        settings = Settings(depth=depth, thresholds=())
        yield _case(f"swings{depth}", purpose, (128, 40), p.swings, **settings)
    yield _case("swings-rgb", purpose, (64, 24, 3), p.swings, depth=16, thresholds=(0, 9000))
    purpose = "A block of estimates below -32768, whose low 16 bits would be in range"
    yield _case("overshoot", purpose, (64, 64), p.overshoot, depth=14, thresholds=())
    purpose = "Weights that learn until they reach their limits"
    yield _case("weights", purpose, (4, 2600), p.lopsided, depth=14, cfa="RGGB", thresholds=())
    yield _case("weights-cross", purpose, (3, 1800, 4), p.echo, depth=14, thresholds=())
    purpose = "Rows that are packed when the budget is spent, and modelled rows after them"
    yield _case("packed-rows", purpose, (72, 30), p.noise, depth=6, thresholds=(0, 1))
    yield _case("packed-mosaic", purpose, (8, 300), p.extremes, depth=3, cfa="BGGR", thresholds=())


def _stream(size: tuple[int, ...], *layers: str, **settings: Unpack[Settings]) -> bytes:
    """A stream whose layers hold these bits, and zeros to fill their last words."""
    stream = _case("", "", size, p.black, **(Settings(thresholds=()) | settings)).stream(LIVE)
    for layer, text in enumerate(layers):
        bits = text.replace(" ", "")
        bits += "0" * (-len(bits) % WORD_BITS)
        stream = Parts(stream).with_payload(layer, int(bits or "0", 2).to_bytes(len(bits) // 8))
    return stream


def live_faults() -> Iterator[Fault]:
    for name, purpose, stream in _bad_headers():
        yield Fault(f"header-{name}", Outcome.BAD_HEADER, purpose, stream)
    unknown = Parts(_stream((1, 1))).with_header({"profile": b"livx"})
    yield Fault("header-name", Outcome.UNKNOWN, "A name one letter from its own", unknown)
    for name, purpose, stream in _bad_bits():
        yield Fault(f"data-{name}", Outcome.BAD_DATA, purpose, stream)
    for name, purpose, stream in _detours():
        yield Fault(f"data-{name}", Outcome.DECODES, purpose, stream)


def _bad_headers() -> Iterator[tuple[str, str, bytes]]:
    def thresholds(*values: int) -> dict[str, int | bytes]:
        packed = struct.pack(f"<{len(values)}H", *values)
        return {"parameters length": len(packed), "parameters": packed}

    parts = Parts(_stream((1, 1), thresholds=(9, 20), depth=10, maxval=1000))
    odd: dict[str, int | bytes] = {"parameters length": 5, "parameters": bytes(5)}
    for name, purpose, changes in (
        ("unsorted", "Thresholds out of order", thresholds(300, 299)),
        ("threshold", "A threshold above top", thresholds(9, 1001)),
        ("too-few", "One threshold for two levels", thresholds(0)),
        ("too-many", "Three thresholds for two levels", thresholds(9, 20, 30)),
        ("odd-size", "Half a threshold too many", odd),
        ("first-level", "A finest level of 3", with_levels(3, 2)),
        ("last-level", "A coarsest level of 4", with_levels(2, 4)),
    ):
        yield name, purpose, parts.with_header(changes)


def _bad_bits() -> Iterator[tuple[str, str, bytes]]:
    """Each has the bits that a decoder without that one check would ask for."""
    row, rows, flat = (8, 1), (8, 2), "111 00000101"
    yield from (
        ("mode-up", "One noise bit more than n", _stream(row, f"100 0000000 00000 {flat}")),
        ("mode-down", "One noise bit fewer than none", _stream(row, f"101 00000000 00000 {flat}")),
        ("mode", "A mode of n + 1", _stream(row, f"110 0001 0000000 00000 {flat}")),
        ("mode-zero", "Likewise, if taken as 0", _stream(row, f"110 0001 00000000 00000 {flat}")),
        ("span", "A span of 9 bits", _stream(row, f"0 00000000 01001 {'0' * 36} {flat}")),
        ("flat", "A flat value above top", _stream(row, f"111 11001001 {flat}", maxval=200)),
        ("packed", "A packed cell above top", _stream(row, f"0 11111111 00001 0100 {flat}")),
        (
            "packed-wraps",
            "A packed cell of 65536",
            _stream(row, f"0 {'1' * 16} 00001 0100 111 {'0' * 16}", depth=16),
        ),
        (
            "padding",
            "A value above top in the padding",
            _stream((2, 1), f"{flat} 0 11001000 00001 0001", maxval=200),
        ),
        (
            "plane",
            "A noise bit that takes a value above top",
            _stream(row, f"100 1100100 00000 {flat}", "0001", maxval=200, thresholds=(0,)),
        ),
        # Under a row of fives the estimate is 11, so rank 10 is cell 0, and rank 11 is cell 11.
        ("rank-low", "A rank that gives cell -1", _stream(rows, _modelled(_FIVES, 12))),
        ("rank-high", "A rank that gives cell 256", _stream(rows, _modelled(_FIVES, 501))),
        ("rank-wraps", "A rank that gives cell 65536", _deep(_modelled(_WIDE_FIVES, 131061))),
        ("rank-large", "A rank of 2^17 and more", _deep(_modelled(_WIDE_FIVES, 2**17 + 1))),
        (
            "excess",
            "An excess that starts with 17 zeros",
            _deep(_modelled(_WIDE_FIVES, 2**18 + 5)),
        ),
        *(
            (f"value{place}", "One value above top in a long line", _long_row(place))
            for place in (0, 31, 32, 299)
        ),
        ("value-far", "A value above top after 65536 others", _far_value()),
        ("block-low", "Cell -1 in a whole block", _in_a_whole_block(12, 0)),
        ("block-high", "Cell 256 in a whole block", _in_a_whole_block(501, 0)),
        ("block-noisy", "Cell 128 with one noise bit", _in_a_whole_block(251, 1)),
        ("block-wraps", "A rank that is small modulo 2^16", _in_a_whole_block(65534, 0)),
        ("filling", "A 1 in the last word's filling", _stream(rows, f"{_FIVES} 0 0 00000001")),
        ("filling-first", "Likewise, in its first bit", _stream(rows, f"{_FIVES} 0 0 1")),
        ("word", "A word of zeros too many", _stream(rows, f"{_FIVES} 0 0 {'0' * 9}")),
        (
            "plane-surplus",
            "A word in a plane of no bits",
            _stream(row, _FIVES, "0", thresholds=(0,)),
        ),
    )


def _detours() -> Iterator[tuple[str, str, bytes]]:
    """No encoder writes these, and a decoder accepts them."""
    row, flat = (8, 1), "111 00000101"
    yield "long-mode", "The same mode, spelt out", _stream(row, f"110 0000 {'0' * 13} {flat}")
    wide = f"0 00000001 01000 {'00000001' * 4} {flat}"
    yield "wide-span", "A span of all 8 bits for equal cells", _stream(row, wide)
    yield "flat-again", "The same flat value, spelt out", _stream((8, 2), _FIVES + _FIVES)
    yield "rank-most", "A rank that gives cell 65535", _deep(_modelled(_WIDE_FIVES, 131059))


def _long_row(place: int) -> bytes:
    """Two lines of 300 samples at top, but for one noise bit, at `place` in the first."""
    line = "100" * 10 + "11100100 00000" * 10  # ten blocks with one noise bit, and cells of 228
    plane = "".join(str(int(i == place)) for i in range(600))
    return _stream((600, 1), line + line, plane, depth=9, maxval=456, thresholds=(0,))


def _far_value() -> bytes:
    """Two lines of 1025 flat blocks. The very last holds 201."""
    return _stream((65544, 1), "111 00000101" * 2049 + "111 11001001", maxval=200)


def _in_a_whole_block(rank: int, noise_bits: int) -> bytes:
    """Under a row of fives, one rank and 31 of 0."""
    base = _modelled(_FIVES, rank, noise_bits) + "0" * 14
    return _stream((64, 2), base, *["0" * 32] * noise_bits, thresholds=(0,) * noise_bits)


def _deep(bits: str) -> bytes:
    return _stream((8, 2), bits, depth=16)


def _modelled(first_row: str, rank: int, mode: int = 0) -> str:
    """Add a row whose even line has this rank, at least 7, and three of 0. The odd stays flat."""
    excess = f"{rank - 7 + 2:b}"
    return f"{first_row} 110 {mode:04b} {_ESCAPE} {'0' * (len(excess) - 2)} {excess} 0 0"
