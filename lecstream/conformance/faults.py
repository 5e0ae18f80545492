"""Streams with a fault in their header or their chunks (docs/spec/container.md).

Where it can be, a stream is valid but for its one fault, so that no other check refuses it.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from lecstream.conformance.cases import case
from lecstream.conformance.forge import Parts, flipped, frame_chunks, resealed
from lecstream.conformance.vector import Outcome
from lecstream.container.chunk import HEAD, WORD
from lecstream.container.header import FIXED, PYRAMID
from lecstream.frame import MAX_HEIGHT, MAX_WIDTH
from lecstream.profiles import DEFAULT_PROFILE

_SECTOR = 512


class Fault(NamedTuple):
    name: str
    outcome: Outcome
    purpose: str
    stream: bytes


def with_levels(*levels: int) -> dict[str, int | bytes]:
    return {"number of levels": len(levels), "levels": struct.pack(f"<{len(levels)}H", *levels)}


def _named(profile: bytes) -> dict[str, int | bytes]:
    return {"name length": len(profile), "profile": profile}


_SPAN = "maxval - minval"
_HEADERS: dict[str, tuple[str, dict[str, int | bytes]]] = {
    "magic": ("Another format's magic", {"magic": b"\x89PNG"}),
    "flags": ("A flag that has no meaning", {"flags": 8}),
    "axis": ("The channel-axis flag with two channels", {"flags": 2, "channels": 2, "width": 1}),
    "width-zero": ("No columns", {"width": 0}),
    "width-large": ("One column too many", {"width": MAX_WIDTH + 1}),
    "height-zero": ("No rows", {"height": 0}),
    "height-large": ("One row too many", {"height": MAX_HEIGHT + 1}),
    "strips-large": ("Strips one row too high", {"strip_rows": MAX_HEIGHT + 1}),
    "strips-odd": ("Odd strips in a mosaic", {"strip_rows": 3, "mosaic": 1}),
    "chunk-size": ("Chunks of 15 bytes", {"chunk_size": 15}),
    "range-small": ("Only one value", {_SPAN: 1, "shift": 1, "layer_count": 1, **with_levels()}),
    "range-large": ("A maxval that the depth cannot hold", {"depth": 7}),
    "depth-zero": ("Depth 0", {"depth": 0}),
    "depth-large": ("Depth 17", {"depth": 17}),
    "shift": ("Depth and shift make 17", {"depth": 16, "shift": 1, _SPAN: 510}),
    "channels-zero": ("No channels", {"channels": 0}),
    "channels-large": ("Five channels", {"channels": 5}),
    "mosaic-code": ("Mosaic 5", {"mosaic": 5}),
    "mosaic-channels": ("A mosaic of two channels", {"mosaic": 1, "channels": 2, "width": 1}),
    "layers-zero": ("No layers", {"layer_count": 0}),
    "layers-large": ("More layers than the levels give", {"layer_count": 3}),
    "level-one": ("A level of 1", with_levels(1)),
    "level-product": ("Levels whose product exceeds top", with_levels(16, 16)),
    "level-overflow": ("Levels whose product is 2^32", with_levels(256, 256, 256, 256)),
    "level-count": ("Sixteen levels", {"depth": 16, _SPAN: 0xFFFF, **with_levels(*[2] * 16)}),
    "name-empty": ("A profile without a name", _named(b"")),
    "name-long": ("A name of 33 letters", _named(b"f" * 33)),
    "parameters": (
        "Parameters for a profile of none",
        {"parameters length": 1, "parameters": b"0"},
    ),
    "pyramid": (
        "A pyramid for a profile of levels",
        {"flags": PYRAMID, "pyramid": b"\1\0\0\0\0\0", **with_levels()},
    ),
}
_UNKNOWN: dict[str, tuple[str, dict[str, int | bytes]]] = {
    "version": ("Format version 2", {"version": 2}),
    "name-unknown": ("A profile that does not exist", _named(b"fas-7")),
    "name-prefix": ("A known name less its last letter", _named(b"fas")),
    "name-extended": ("A known name and one more letter", _named(b"fastx")),
    "name-letters": ("A name with a capital", _named(b"Fast")),
}


def header_faults(profile: str) -> Iterator[Fault]:
    parts = Parts(case("header", "", (2, 1), planes=1, strip_rows=2).stream(profile))
    for outcome, listed in ((Outcome.BAD_HEADER, _HEADERS), (Outcome.UNKNOWN, _UNKNOWN)):
        for name, (purpose, changes) in listed.items():
            yield Fault(f"header-{name}", outcome, purpose, parts.with_header(changes))
    yield from _nearly_valid_headers(profile)
    stream, end = parts.stream, parts.start(0)
    for name, purpose, broken in (
        ("checksum", "A wrong checksum", flipped(stream, end - 1)),
        ("missing", "An empty file", b""),
        ("cut-early", "A cut in the fixed fields", stream[: FIXED.size - 1]),
        ("cut-late", "A cut in the checksum", stream[: end - 1]),
    ):
        yield Fault(f"header-{name}", Outcome.BAD_HEADER, purpose, broken)


def _nearly_valid_headers(profile: str) -> Iterator[Fault]:
    """The chunks of each would decode under it."""
    parts = Parts(case("header", "", (2, 1), depth=9, maxval=256, planes=1).stream(profile))
    changed: dict[str, tuple[str, dict[str, int | bytes]]] = {
        "range-one-more": ("A maxval of 256 in 8 bits", {"depth": 8}),
        "height-zero-whole": ("No rows, and no strips", {"height": 0}),
        "pyramid-levels": ("A pyramid besides levels", {"flags": PYRAMID, "pyramid": bytes(6)}),
        "parameters-256": (
            "256 bytes of parameters",
            {"parameters length": 256, "parameters": bytes(256)},
        ),
        "parameters-absent": ("256 bytes of parameters, not there", {"parameters length": 256}),
    }
    for name, (purpose, changes) in changed.items():
        yield Fault(f"header-{name}", Outcome.BAD_HEADER, purpose, parts.with_header(changes))


def unusual_framing(profile: str) -> Iterator[Fault]:
    """Valid streams that a port's encoder need not be able to write."""
    parts = Parts(case("framing", "", (8, 8)).stream(profile))
    payload, header = parts.payloads[0, 1], parts.framing.packed_header
    uneven = parts.with_payload(1, b"", payload[:1], b"", payload[1:], b"")
    metadata = bytes(range(255)) * 257
    longest = parts.with_header({"metadata length": len(metadata), "metadata": metadata})
    shuffled = header + b"".join(parts.chunks(0) + parts.chunks(2) + parts.chunks(1))
    for name, purpose, stream in (
        ("uneven-chunks", "Empty chunks, and one of a byte", uneven),
        ("channel-axis", "A flag that changes no sample", parts.with_header({"flags": 2})),
        ("metadata-longest", "Metadata of 65535 bytes", longest),
        ("layer-order", "Layers in the order 0, 2, 1", shuffled),
    ):
        yield Fault(name, Outcome.DECODES, purpose, stream)
    for size in range(1, HEAD.size + 1):
        torn = parts.stream[: parts.start(1) + size]
        yield Fault(f"torn-head{size}", Outcome.DECODES, "A cut inside a chunk's head", torn)


def pyramid_faults(profile: str) -> Iterator[Fault]:
    parts = Parts(case("pyramid", "", (8, 8)).stream(profile))
    count, parameters = parts.header.layer_count, parts.header.parameters
    promises = b"".join(struct.pack("<HB", *promise) for promise in parts.header.pyramid)
    changed: dict[str, tuple[str, dict[str, int | bytes]]] = {
        "levels": ("A pyramid with levels", with_levels(2)),
        "layers": (
            "Seventeen layers",
            {"layer_count": 17, "pyramid": promises + bytes(51 - 3 * count)},
        ),
        "bound": ("A bound above top", {"pyramid": b"\0\1" + promises[2:]}),
        "reduction": ("A reduction of 16", {"pyramid": promises[:2] + b"\x10" + promises[3:]}),
        "parameters": ("No parameters", {"parameters length": 0, "parameters": b""}),
        "texture": ("A texture of 3", {"parameters": b"\3" + parameters[1:]}),
        "spread": ("A spread above top", {"parameters": parameters[:2] + b"\1" + parameters[3:]}),
        "promise": ("Another pyramid than is due", {"pyramid": flipped(promises, 0)}),
        "no-pyramid": ("No pyramid", {"flags": 0, "pyramid": b"", "layer_count": 1}),
    }
    for name, (purpose, changes) in changed.items():
        yield Fault(f"header-{name}", Outcome.BAD_HEADER, purpose, parts.with_header(changes))


def _chunked(profile: str, name: str = "chunks") -> Parts:
    """Three layers, each of several chunks."""
    return Parts(case(name, "", (20, 14), planes=2, chunk_size=16).stream(profile))


def tail_faults(profile: str) -> Iterator[Fault]:
    """What a file can end in after a power cut. Any profile's port must meet these."""
    parts, other = (Parts(case(name, "", (8, 8)).stream(profile)) for name in ("own", "other"))
    start = parts.start(parts.finest)
    for name, what, tail in (
        ("zeros", "Zeros", bytes(_SECTOR // 8)),
        ("ones", "0xFF bytes", b"\xff" * (_SECTOR // 8)),
        ("other-frame", "Another frame's chunks", other.stream[other.start(other.finest) :]),
    ):
        yield Fault(
            f"tail-{name}",
            Outcome.DAMAGED,
            f"{what} in place of the finest layer",
            parts.stream[:start] + tail,
        )
        if profile == DEFAULT_PROFILE:
            yield Fault(
                f"complete-then-{name}",
                Outcome.DECODES,
                f"{what} after a complete stream",
                parts.stream + tail,
            )


def chunk_faults(profile: str) -> Iterator[Fault]:
    parts, other = _chunked(profile), _chunked(profile, "other")
    for name, purpose, stream in (*_bad_chunks(parts), *_bad_chains(parts, other)):
        yield Fault(f"chunk-{name}", Outcome.DAMAGED, purpose, stream)
    for name, purpose, stream in _torn_chunks(parts, other):
        yield Fault(f"torn-{name}", Outcome.DAMAGED, purpose, stream)
    for name, purpose, stream in _bad_strips(profile):
        yield Fault(f"strip-{name}", Outcome.DAMAGED, purpose, stream)
    feed = case("chunks", "", (20, 14), planes=2, chunk_size=16, feed=True).stream(profile)
    second = parts.pieces[1].offset
    for name, purpose, stream in (
        ("header-only", "No chunk at all", parts.stream[: parts.start(0)]),
        ("between-chunks", "One chunk of the base", parts.stream[:second]),
        ("inside-head", "Three bytes of the base's second chunk", parts.stream[: second + 3]),
        ("last-byte", "All of the base but a byte", parts.stream[: parts.start(1) - 1]),
        ("feed-order", "Feed order, less its last chunk", feed[: -len(parts.chunks(0)[-1])]),
    ):
        yield Fault(f"base-cut-{name}", Outcome.NO_BASE, purpose, stream)


def _bad_chunks(parts: Parts) -> Iterator[tuple[str, str, bytes]]:
    """Chunks that do not pass."""
    stream, framing, fields = parts.stream, parts.framing, parts.fields()
    yield "base-bit", "A flipped bit in the base", flipped(stream, parts.start(1) - 1)
    yield "finest-bit", "A flipped bit in the last byte", flipped(stream, len(stream) - 1)
    yield "length-bit", "A flipped bit in a length", flipped(stream, parts.pieces[-1].offset + 5)

    last_base = parts.chunks(0)[-1]
    before = stream[: parts.start(1) - len(last_base)]
    guard = resealed(framing, flipped(last_base, HEAD.size - 1))
    yield "guard", "A wrong guard under a good checksum", before + guard
    link = resealed(framing, flipped(last_base, HEAD.size))
    yield "link", "A wrong link under a good checksum", before + link

    payload = parts.payloads[0, parts.finest]
    size = parts.header.chunk_size
    rest = (payload[start : start + size] for start in range(size + 1, len(payload), size))
    too_long = parts.with_payload(parts.finest, payload[: size + 1], *rest)
    yield "too-long", "A payload one byte over chunk_size", too_long
    beyond = framing.pack(fields[-1]._replace(layer=parts.finest + 1))
    yield "layer", "A layer that the header lacks", stream[: parts.start(parts.finest)] + beyond
    receipt = frame_chunks(framing, [*fields[:-1], fields[-1]._replace(receipts=(0,))])
    yield "receipt", "A receipt in the finest layer", receipt


def _bad_chains(parts: Parts, other: Parts) -> Iterator[tuple[str, str, bytes]]:
    """Chunks that pass, but are not proven."""
    header = parts.framing.packed_header
    base, middle, finest = map(parts.chunks, range(3))
    for name, purpose, chunks in (
        ("base-lost", "A base chunk is missing", [base[0], *base[2:], *middle, *finest]),
        ("base-twice", "The first base chunk comes twice", [base[0], *base, *middle, *finest]),
        ("base-spliced", "The base goes on as another frame", [base[0], *other.chunks(0)[1:]]),
        ("lost", "A chunk of layer 1 is missing", [*base, *middle[1:], *finest]),
        ("twice", "Layer 1's last chunk comes twice", [*base, *middle, middle[-1], *finest]),
        ("swapped", "Two chunks have changed places", [*base, middle[1], middle[0], *middle[2:]]),
        ("layer-lost", "Layer 2 follows the base", [*base, *finest]),
        ("layer-order", "Layer 2, then a part of layer 1", [*base, *finest, middle[0]]),
        ("spliced", "Layer 1 goes on as another frame", [*base, middle[0], *other.chunks(1)[1:]]),
    ):
        yield name, purpose, header + b"".join(chunks)
    coarse = [fields for fields in parts.fields() if fields.layer < parts.finest]
    for layer in (0, 1):
        last = [fields for fields in coarse if fields.layer == layer][-1]
        stream = frame_chunks(parts.framing, [*coarse, last._replace(last=False, payload=b"")])
        yield f"after-last{layer}", f"A chunk of layer {layer} after its last", stream


def _torn_chunks(parts: Parts, other: Parts) -> Iterator[tuple[str, str, bytes]]:
    """Endings that look like a cut inside a chunk."""
    base, due, foreign = parts.stream[: parts.start(1)], parts.chunks(1)[0], other.chunks(1)[0]
    yield "zeros", "A chunk that ends in zeros", base + due[: HEAD.size + 2].ljust(len(due), b"\0")
    yield "byte", "One byte, and not the one that is due", base + flipped(due[:1], 0)
    yield "checksum", "A checksum that is not quite due", base + flipped(due[:WORD], WORD - 1)
    yield "head", "The due checksum in a bad head", base + flipped(due[: HEAD.size], HEAD.size - 1)
    yield "other-frame", "Most of another frame's chunk", base + foreign[:-1]
    for size in (1, 2, 3):
        wrong = due[: size - 1] + bytes([due[size - 1] ^ 0x80])
        yield f"top-bit{size}", "A checksum that is due but for its last bit", base + wrong
    unreceipted = frame_chunks(parts.framing, [f for f in parts.fields() if f.layer == 0])
    yield "unannounced", "Part of a chunk that has no receipt", unreceipted + due[:-1]
    long = Parts(case("long", "", (64, 48), planes=1).stream(parts.header.profile))
    torn = flipped(long.stream[: long.start(1) + 256], long.start(1))
    yield "long", "256 bytes of a chunk that is not due", torn
    torn = flipped(long.stream[: long.start(1) + 257], long.start(1) + 1)
    yield "long-second", "257 bytes of a chunk whose first byte alone is due", torn


def _bad_strips(profile: str) -> Iterator[tuple[str, str, bytes]]:
    parts = Parts(case("strips", "", (6, 6), planes=1, strip_rows=2).stream(profile))
    first, second, third, *finer = parts.fields()
    for name, purpose, chunks in (
        ("skipped", "The base leaves out a strip", [first, third]),
        ("repeated", "The base has a strip twice", [first, first, second, third]),
        (
            "unended",
            "A strip starts before the last ends",
            [first._replace(last=False), second, third],
        ),
        ("restarted", "A strip starts twice", [first._replace(last=False), first, second, third]),
        (
            "not-first",
            "A strip starts with a later chunk",
            [first, second._replace(first=False), third],
        ),
        ("extra", "A strip below the frame", [first, second, third, third._replace(strip=3)]),
    ):
        yield name, purpose, frame_chunks(parts.framing, chunks)
    later = frame_chunks(parts.framing, [first, second, third, finer[0]._replace(first=False)])
    yield "field", "Layer 1 starts with a later chunk, which has its receipt", later
    base = parts.stream[: parts.start(1)]
    yield "hole", "Layer 1 lacks its first strip", base + b"".join(parts.chunks(1)[1:])
    moved = parts.framing.pack(finer[0]._replace(strip=1))
    yield "moved", "A chunk of layer 1 in another strip", base + moved
