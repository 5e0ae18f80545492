"""Find the operation at which two streams' coders part.

Decoding B under the right model repeats A's operations for just as long as B's code value stays
inside A's interval. An encoder's code lies inside all of its own intervals. So at the first
operation that decodes differently, B's encoder has certainly departed from A's; and since a
coder's state holds 32 bits, it has most likely done so within the 32 bits before.

Plain bits, as in `live`, have no state: the first operation that differs is the first wrong one.
"""

from itertools import islice
from math import log2
from typing import NamedTuple

from lecstream.conformance.dissect import Piece, first_difference, payloads
from lecstream.conformance.trace import Operation, Payloads, Replay
from lecstream.entropy.bits import BitCoder
from lecstream.entropy.layer_coder import ONE, RAW_CONTEXT
from lecstream.frame import Header
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import profile_of

_STATE_BITS = 32
_AGREEING_TAIL = 8  # bytes; after so many, it is no accident that two payloads agree again
_PLAIN = "Look at how that is coded, then at what it comes from: the lines above and beside."


class Parting(NamedTuple):
    suspects: tuple[Operation, ...]  # A's; the last is the one that B decodes differently
    notes: tuple[str, ...]


def payload_difference(header: Header, a: list[Piece], b: list[Piece]) -> Parting | None:
    """Return None if the payloads agree as far as both go, and none ends before its time."""
    ours, theirs = payloads(a), payloads(b)
    ended = [
        {chunk.coder for chunk in side if chunk.fields.last and not chunk.torn} for side in (a, b)
    ]
    offsets: dict[tuple[int, int], int] = {}
    for key in sorted(ours.keys() & theirs.keys()):
        mine, other = ours[key], theirs[key]
        offset = first_difference(mine, other)
        overrun = mine != other and key in ended[len(other) < len(mine)]
        if key[0] < header.strip_count and (offset < min(len(mine), len(other)) or overrun):
            offsets[key] = offset
    if not offsets:
        return None
    strip = min(offsets)[0]
    by_layer = {layer: offset for (at, layer), offset in offsets.items() if at == strip}
    return _in_strip(header, strip, by_layer, ours, theirs)


def _in_strip(
    header: Header, strip: int, offsets: dict[int, int], ours: Payloads, theirs: Payloads
) -> Parting:
    scout, a, b = (Replay(header, strip, coded, max(offsets) + 1) for coded in (ours, ours, theirs))
    # Tracing is slow, so first count the turns in which no coder reads a byte that differs.
    quiet = 0
    for turn in scout.turns():
        scout.skip(turn)
        if turn.layer in offsets and scout.bytes_read(turn.layer) >= offsets[turn.layer]:
            break
        quiet += 1

    plain = profile_of(header).coder is BitCoder
    cause: tuple[str, ...]
    seen: dict[int, list[Operation]] = {layer: [] for layer in offsets}
    for number, turn in enumerate(a.turns()):
        if number < quiet or turn.layer not in offsets:
            a.skip(turn)
            b.skip(turn)
            continue
        for mine, other in zip(a.watch(turn), b.watch(turn), strict=False):
            seen[turn.layer].append(mine)
            if mine != other:
                if mine.context == RAW_CONTEXT and not header.pyramid:
                    seen[turn.layer][-1] = _within_block(header, mine, a.row(turn), b.row(turn))
                for later in islice(b.turns(), number + 1, None):
                    if later.layer <= turn.layer:
                        b.skip(later)
                valid = b.ended_cleanly(turn.layer)
                suspects = _latest(seen[turn.layer][-1:] if valid or plain else seen[turn.layer])
                key = strip, turn.layer
                if plain and not valid:
                    cause = (f"B's bits differ there, and would decode as {other.value}.", _PLAIN)
                else:
                    cause = _cause(ours[key], theirs[key], suspects, other.value, valid)
                return Parting(suspects, cause + _bytes_notes(key, offsets, ours, theirs))

    layer = min(offsets)
    suspects, notes = _latest(seen[layer]), _bytes_notes((strip, layer), offsets, ours, theirs)
    if not suspects:
        return Parting((), notes)
    if plain:
        return Parting(suspects[-1:], ("B differs only in how the layer is finished.", *notes))
    cause = (
        "That is the layer's last operation, and B decodes to the same values throughout.",
        f"Look at finish(), then at the {len(suspects)} operations from {suspects[0].place} on.",
    )
    return Parting(suspects, cause + notes)


def _within_block(header: Header, raw: Operation, ours: Samples, theirs: Samples) -> Operation:
    """Raw bits may stand for a block of one colour, and show at its start. Find the very sample."""
    columns = range(raw.column, header.frame.width, 2 if header.frame.cfa else 1)
    differing = (x for x in columns if ours[x, raw.channel] != theirs[x, raw.channel])
    return raw._replace(column=next(differing, raw.column))


def _latest(operations: list[Operation]) -> tuple[Operation, ...]:
    """The last operation, and those that coded the 32 bits before it."""
    bits, first = 0.0, len(operations) - 1
    while first > 0 and bits < _STATE_BITS:
        first -= 1
        bits += log2(ONE / operations[first].probability)
    return tuple(operations[first:])


def _cause(
    ours: bytes, theirs: bytes, suspects: tuple[Operation, ...], value: int, valid: bool
) -> tuple[str, ...]:
    if valid:
        return (
            f"B codes {value} there, and its layer is valid to the end: "
            "it holds other samples than A, and this is the first.",
        )
    cause = (
        f"B's code leaves A's interval there, and would decode as {value}.",
        "A wrong probability takes some bits to show: the first wrong operation is this or an "
        f"earlier one, most likely one of the {len(suspects)} from {suspects[0].place} on.",
    )
    if len(ours) == len(theirs) and first_difference(ours[::-1], theirs[::-1]) >= _AGREEING_TAIL:
        hint = "look first for a lost carry, or for bytes that changed after they were coded."
        return (*cause, f"But the payloads end alike, so the model is probably right: {hint}")
    if first_difference(ours, theirs) >= len(ours) - _STATE_BITS // 8:
        return (*cause, "Only bytes that finish() writes differ, so look there too.")
    return cause


def _bytes_notes(
    key: tuple[int, int], offsets: dict[int, int], ours: Payloads, theirs: Payloads
) -> tuple[str, ...]:
    strip, layer = key
    where = f"layer {layer} of strip {strip}" if strip else f"layer {layer}"
    notes = (
        f"The payloads of {where} differ from byte {offsets[layer]}; "
        f"A has {len(ours[key])} bytes and B has {len(theirs[key])}.",
    )
    others = ", ".join(str(other) for other in offsets if other != layer)
    return (*notes, f"Other layers that differ: {others}.") if others else notes
