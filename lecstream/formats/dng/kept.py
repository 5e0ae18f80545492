"""The bytes of a stream's camera tags (docs/spec/tags.md). Those that are read are untrusted."""

import struct
import zlib
from collections.abc import Iterator
from itertools import groupby

from lecstream.container.metadata import has_camera
from lecstream.errors import InputError
from lecstream.formats.dng.table import Rule, TagPlace, rule_for
from lecstream.formats.dng.tags import Tags, names
from lecstream.formats.reader import Remark
from lecstream.formats.tiff.fields import FIELD_TYPES, Field

_VERSION = b"\x01"
_ENTRY = struct.Struct("<BHBI")  # place, code, type, number of values
#: Of the entries before compression. It bounds the memory that a stream can ask for.
_MOST_BYTES = 1 << 20


def pack_tags(tags: Tags, room: int, remark: Remark) -> bytes:
    """Return as many as fit in `room` bytes, the most needed first, and name the others."""
    kept: list[tuple[Rule, Field]] = []
    left_out: list[Rule] = []
    packed = b""
    ranked = sorted(tags, key=lambda item: item[0].rank)
    for _, group in groupby(ranked, key=lambda item: item[0].rank):
        rank = list(group)
        entries = _entries(kept + rank)
        # The rest are of no use without the first rank, which has the levels.
        if len(entries) <= _MOST_BYTES and (kept or not left_out):
            trial = _VERSION + zlib.compress(entries, zlib.Z_BEST_COMPRESSION)
            if len(trial) <= room:
                kept, packed = kept + rank, trial
                continue
        left_out += [rule for rule, _ in rank]
    if left_out:
        remark(f"these tags do not fit in the stream's header, and are lost: {names(left_out)}")
    return packed


def _entries(fields: list[tuple[Rule, Field]]) -> bytes:
    return b"".join(
        _ENTRY.pack(rule.place, rule.code, field.type, field.length) + field.data
        for rule, field in sorted(fields, key=lambda item: (item[0].place, item[0].code))
    )


def unpack_tags(packed: bytes, remark: Remark) -> Tags:
    """Only tags that have a rule come out, so none can say where a DNG's samples are."""
    if not has_camera(packed):
        return Tags()
    if not packed.startswith(_VERSION):
        raise _unreadable(f"they have version {packed[0]}, and this release reads {_VERSION[0]}")
    fields, unknown = [], 0
    for place, code, field in _parse(_inflate(packed[len(_VERSION) :])):
        rule = rule_for(TagPlace(place), code) if place <= max(TagPlace) else None
        if rule is None:
            unknown += 1
        elif rule.allows(field):
            fields.append((rule, field))
        else:
            raise _unreadable(f"{rule.name} cannot be {field.length} x {field.type.name}")
    if unknown:
        remark(f"{unknown} of the stream's tags are unknown to this release, and are left out")
    return Tags(fields)


def readable_tags(packed: bytes, remark: Remark) -> Tags | None:
    """For a caller that can do without them: tags that are unreadable cost only a remark."""
    try:
        return unpack_tags(packed, remark)
    except InputError as error:
        remark(str(error))
        return None


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        entries = inflater.decompress(data, _MOST_BYTES + 1)
    except zlib.error as error:
        raise _unreadable(f"they do not inflate ({error})") from None
    if len(entries) > _MOST_BYTES:
        raise _unreadable(f"they inflate to more than {_MOST_BYTES} bytes")
    if not inflater.eof or inflater.unused_data:
        raise _unreadable("their compressed data has the wrong length")
    return entries


def _parse(entries: bytes) -> Iterator[tuple[int, int, Field]]:
    offset, previous = 0, (-1, -1)
    while offset < len(entries):
        start = offset + _ENTRY.size
        if start > len(entries):
            raise _unreadable("they end inside an entry")
        place, code, kind, length = _ENTRY.unpack_from(entries, offset)
        if kind not in FIELD_TYPES:
            raise _unreadable(f"tag {code} has the unknown type {kind}")
        if (place, code) <= previous:
            raise _unreadable(f"tag {code} is out of order")
        offset, previous = start + (length * FIELD_TYPES[kind].size), (place, code)
        if offset > len(entries):
            raise _unreadable(f"they end inside tag {code}")
        yield place, code, Field(FIELD_TYPES[kind], entries[start:offset])


def _unreadable(cause: str) -> InputError:
    return InputError(f"the stream's camera tags are unreadable: {cause}")
