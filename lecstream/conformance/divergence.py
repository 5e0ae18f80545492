"""Find and explain the first place where a stream B, a port's, departs from a stream A."""

from dataclasses import dataclass, replace
from typing import Literal

from lecstream.conformance.chunk_diff import chunk_difference, comparable, strip_difference
from lecstream.conformance.dissect import (
    HeaderFields,
    first_difference,
    header_fields,
    join_header,
    pieces,
)
from lecstream.conformance.payload_diff import payload_difference
from lecstream.conformance.trace import Operation, framing_of
from lecstream.container.chunk import Framing
from lecstream.container.header import FIXED, MAGIC
from lecstream.container.info import inspect
from lecstream.frame import MAX_FIELD, Header, Limits

#: Header fields that have no say in any payload.
_FRAMING_FIELDS = {"chunk_size", "metadata length", "metadata", "checksum"}
_SHOWN_BYTES = 32


@dataclass(frozen=True)
class Divergence:
    """`str()` explains it. Only a difference in the payloads has a place in the image."""

    kind: Literal["header", "payload", "framing", "cut"]
    summary: str
    notes: tuple[str, ...] = ()
    layer: int | None = None
    row: int | None = None
    column: int | None = None
    channel: int | None = None
    context: int | None = None
    probability: int | None = None
    #: The operations up to that one, any of which may be the first that went wrong.
    suspects: tuple[Operation, ...] = ()

    def __str__(self) -> str:
        return "\n".join((self.summary, *self.notes))


def first_divergence(
    expected: bytes, actual: bytes, limits: Limits | None = None
) -> Divergence | None:
    """Return None for equal streams. `expected` is A, and `actual`, B, may be any bytes at all."""
    framing = framing_of(expected, limits)
    if expected == actual:
        return None
    if expected.startswith(actual) or actual.startswith(expected):
        return _cut(expected, actual, len(framing.packed_header))
    if not actual.startswith(framing.packed_header):
        return _header(expected, actual, framing)
    misnumbered = strip_difference(list(pieces(expected, framing)), list(pieces(actual, framing)))
    if not misnumbered and (found := _payload(expected, actual, framing, framing)):
        return found
    summary, *notes = misnumbered or chunk_difference(expected, actual, framing)
    return Divergence("framing", summary, tuple(notes))


def _cut(a: bytes, b: bytes, header_size: int) -> Divergence:
    (short_name, short), (long_name, long) = sorted((("A", a), ("B", b)), key=lambda x: len(x[1]))
    if len(short) < header_size:
        return Divergence("cut", f"B is only the first {len(short)} bytes of A's header")
    info, extra = inspect(short), len(long) - len(short)
    if inspect(long).size <= len(short) and info.size == len(short):
        return Divergence("cut", f"{long_name} is {short_name} and then {extra} stray bytes")
    whole = sum(layer.whole for layer in info.layers)
    summary = f"{short_name} is the first {len(short)} of {long_name}'s {len(long)} bytes"
    note = f"It is {info.state}, with {whole} of {info.layer_count} layers whole."
    return Divergence("cut", summary, (note,))


def _header(a: bytes, b: bytes, framing: Framing) -> Divergence:
    if len(b) < FIXED.size or not b.startswith(MAGIC):
        return Divergence("header", f"B has no header: it starts with {_show(b[: FIXED.size])}")
    ours, theirs = header_fields(a), header_fields(b)
    names = [name for name in ours if ours[name] != theirs[name]]
    if join_header(theirs).endswith(bytes(theirs["checksum"])) and len(names) > 1:
        names = [name for name in names if name != "checksum"]  # it only follows the others
    first, *others = (
        f"{name} is {_show(ours[name])} in A and {_show(theirs[name])} in B" for name in names
    )
    found = Divergence(
        "header",
        f"The headers differ at byte {first_difference(a, b)}: {first}",
        tuple(f"Also, {other}." for other in others),
    )
    if not _FRAMING_FIELDS.issuperset(names):
        return found
    deeper = _payload(a, b, framing, _lenient_framing(framing.header, theirs))
    notes = (
        (deeper.summary, *deeper.notes) if deeper else ("No payload byte that both have differs.",)
    )
    return replace(deeper or found, kind="header", summary=found.summary, notes=found.notes + notes)


def _lenient_framing(header: Header, fields: HeaderFields) -> Framing:
    return Framing(replace(header, chunk_size=MAX_FIELD), join_header(fields))


def _payload(a: bytes, b: bytes, framing: Framing, b_framing: Framing) -> Divergence | None:
    ours = list(pieces(a, framing))
    found = payload_difference(framing.header, ours, comparable(ours, b, b_framing))
    if found is None:
        return None
    suspects, notes = found
    if not suspects:
        return Divergence("payload", "The streams part in a layer that codes nothing", notes)
    last = suspects[-1]
    summary = (
        f"The streams part at layer {last.layer}, {last.place}: context {last.context}, "
        f"where A codes {last.value} with probability {last.probability}/65536"
    )
    place = last.layer, last.row, last.column, last.channel, last.context, last.probability
    return Divergence("payload", summary, notes, *place, suspects)


def _show(value: int | bytes) -> str:
    if isinstance(value, int):
        return str(value)
    if value.replace(b"-", b"").isalnum():
        return repr(value[:_SHOWN_BYTES].decode())
    return f"[{value[:_SHOWN_BYTES].hex(' ')}{' ...' if len(value) > _SHOWN_BYTES else ''}]"
