"""Explain how two streams with one header and the same payloads are framed differently."""

from collections.abc import Iterator
from itertools import zip_longest

from lecstream.conformance.dissect import Piece, first_difference, payloads, pieces
from lecstream.container.chunk import HEAD, WORD, Framing, check_of
from lecstream.container.source import ByteSource

_SHOWN_BYTES = 32


def comparable(ours: list[Piece], b: bytes, framing: Framing) -> list[Piece]:
    """Return B's chunks, less a last one in which its framing has gone astray."""
    theirs = list(pieces(b, framing))
    if not theirs or _ends_well(theirs, b) or framing.read(ByteSource(b), theirs[-1].offset):
        return theirs
    *before, last = theirs
    start = len(payloads(before).get(last.coder, b""))
    in_step = payloads(ours).get(last.coder, b"").startswith(last.fields.payload[:WORD], start)
    return theirs if in_step else before


def strip_difference(ours: list[Piece], theirs: list[Piece]) -> tuple[str, ...]:
    """Explain a chunk of B that has A's payload under another strip's number, if there is one.

    This is asked first, since payloads are joined by those numbers.
    """
    wrong = []
    for layer in {chunk.fields.layer for chunk in ours}:
        for number, (mine, other) in enumerate(_pairs(ours, theirs, layer)):
            if (mine.fields.payload, mine.fields.last) != (other.fields.payload, other.fields.last):
                break
            if mine.fields.strip != other.fields.strip:
                wrong.append((mine.fields.strip, -layer, number, mine, other))
                break
    if not wrong:
        return ()
    *_, number, mine, other = min(wrong)
    return (
        f"The strip number is wrong: chunk {number} of layer {mine.fields.layer} is in strip "
        f"{mine.fields.strip}, and B says {other.fields.strip}",
        f"That chunk is at byte {mine.offset} of A and byte {other.offset} of B.",
        "Its strip field is twice that number, plus 1 unless it is the layer's first in the strip.",
    )


def _pairs(ours: list[Piece], theirs: list[Piece], layer: int) -> Iterator[tuple[Piece, Piece]]:
    a, b = ([chunk for chunk in side if chunk.fields.layer == layer] for side in (ours, theirs))
    return zip(a, b, strict=False)


def chunk_difference(a: bytes, b: bytes, framing: Framing) -> tuple[str, ...]:
    """Return a summary, then notes."""
    ours, theirs = list(pieces(a, framing)), list(pieces(b, framing))
    trusted = comparable(ours, b, framing)
    offset = trusted[-1].end if trusted else len(framing.packed_header)
    if len(b) - offset >= HEAD.size and len(trusted) < len(ours):
        return _astray(ours, trusted, b, offset)
    # A checksum goes into the layer before as a receipt, so the cause lies in the finest layer.
    for layer in reversed(range(framing.header.layer_count)):
        for number, (mine, other) in enumerate(_pairs(ours, theirs, layer)):
            if fault := _first_field(mine, other):
                return (
                    f"The payloads agree, but in chunk {number} of layer {layer} {fault}",
                    f"That chunk is at byte {mine.offset} of A and byte {other.offset} of B.",
                )
    return _order(ours, theirs, first_difference(a, b))


def _ends_well(chunks: list[Piece], stream: bytes) -> bool:
    return chunks[-1].end == len(stream) and not chunks[-1].torn


def _astray(ours: list[Piece], trusted: list[Piece], b: bytes, offset: int) -> tuple[str, ...]:
    due = ours[len(trusted)]
    return (
        f"B has no sound chunk at byte {offset}; its payloads agree with A's up to there",
        f"B has [{b[offset : offset + _SHOWN_BYTES].hex(' ')}].",
        f"A has [{due.data[:_SHOWN_BYTES].hex(' ')}], a chunk of layer {due.fields.layer}.",
    )


def _describe(chunk: Piece) -> dict[str, str]:
    """A chunk's fields, each before those that are worked out from it."""
    check, _, length, guard = HEAD.unpack_from(chunk.data)
    fields = chunk.fields
    return {
        "the length": str(length),
        "the last-chunk bit": str(int(fields.last)),
        "the number of receipts": str(len(fields.receipts)),
        "the guard": f"{guard:02x}",
        "the strip field": str(2 * fields.strip + (not fields.first)),
        **{f"link {n}": f"{word:08x}" for n, word in enumerate(fields.links)},
        **{f"receipt {n}": f"{word:08x}" for n, word in enumerate(fields.receipts)},
        "the checksum": f"{check:08x}",
    }


def _first_field(mine: Piece, other: Piece) -> str | None:
    theirs = _describe(other)
    for name, value in _describe(mine).items():
        if value != theirs[name]:
            return f"{name} is {value} in A and {theirs[name]} in B"
    return None


def _order(ours: list[Piece], theirs: list[Piece], offset: int) -> tuple[str, ...]:
    counts = f"A has {len(ours)} chunks, in {_order_name(ours)}. "
    counts += f"B has {len(theirs)}, in {_order_name(theirs)}."
    for mine, other in zip_longest(ours, theirs):
        if mine is None or other is None:
            break
        if check_of(mine.data) != check_of(other.data):
            return (
                f"The chunks agree, but their order does not: at byte {mine.offset}, A has one of "
                f"layer {mine.fields.layer} and B one of layer {other.fields.layer}",
                counts,
            )
    return (
        f"The chunks that both have agree; from byte {offset} the bytes after them do not",
        counts,
    )


def _order_name(chunks: list[Piece]) -> str:
    layers = [chunk.fields.layer for chunk in chunks]
    return "stored order" if layers == sorted(layers) else "interleaved order"
