"""The entries of a FAT or exFAT folder, read and changed below FatFs. No slot is trusted."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from firmware_sim.card.filesystem import exfat
from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.filesystem.geometry import SLOT
from firmware_sim.card.frames.layouts import FrameName, parse_name
from firmware_sim.card.recovery.tables import Chain, Tables

END = 0x00  # as a slot's first byte: nothing follows
_READ_ONLY, _IS_FOLDER = 0x01, 0x10  # attributes

# FAT: a name, attributes, the first cluster in two halves, and the size.
_SHORT_ENTRY = struct.Struct("<8s3sB8xH4xHI")
_SHORT_SIZE = 28  # where the size lies
_DELETED, _STANDS_FOR_DELETED = 0xE5, b"\x05"  # as a name's first byte
_LONG_NAME, _RESERVED_ATTRIBUTES = 0x0F, 0xC0  # as attributes

# exFAT: a set of a file slot, a stream slot and name slots.
_FILE_SLOT = struct.Struct("<xBHH")  # slots that follow, the set's checksum, attributes
_STREAM_SLOT = struct.Struct("<xBxB4xQ4xIQ")  # flags, name's length, valid size, start, size
_CHECKSUM, _VALID_SIZE, _SIZE = 2, 8, 24  # where they lie
_IN_USE, _SECONDARY = 0x80, 0xC0  # bits of a slot's type
_FILE, _STREAM, _NAME, _VENDOR_ALLOCATION = 0x85, 0xC0, 0xC1, 0xE1  # types
_NO_FAT_CHAIN = 0x02  # of the stream's flags


class Slot(NamedTuple):
    sector: int
    offset: int
    data: bytes


@dataclass
class FolderEntry:
    name: str
    chain: Chain
    slots: list[Slot]
    is_folder: bool = False
    read_only: bool = False
    is_junk: bool = False  # no file system would have left it so
    bad_checksum: bool = False
    hides_clusters: bool = False  # a vendor's, which only that vendor can follow

    @property
    def size(self) -> int:
        return self.chain.size or 0

    @property
    def frame_name(self) -> FrameName | None:
        return None if self.is_folder or self.is_junk else parse_name(self.name)


def read_slots(tables: Tables, folder: Chain) -> Iterator[Slot]:
    """Yield every slot, beyond the end mark too."""
    for sector in tables.sectors(folder):
        data = tables.folder_buffer.read(sector)
        for offset in range(0, SECTOR, SLOT):
            yield Slot(sector, offset, data[offset : offset + SLOT])


def read_entries(tables: Tables, folder: Chain) -> Iterator[FolderEntry]:
    slots = read_slots(tables, folder)
    return _exfat_entries(slots) if tables.is_exfat else _fat_entries(tables, slots)


def dot_clusters(tables: Tables, folder: Chain) -> list[int]:
    """Return the clusters that a FAT folder gives as its own and its parent's."""
    first_two = zip(read_slots(tables, folder), (b".", b".."), strict=False)
    found = [(_SHORT_ENTRY.unpack(slot.data), name) for slot, name in first_two]
    return [(high << 16) | low for (stem, _, _, high, low, _), n in found if stem.rstrip() == n]


def remove(tables: Tables, entry: FolderEntry) -> None:
    for sector, offset, data in entry.slots:
        unused = bytes([data[0] & ~_IN_USE]) if tables.is_exfat else bytes([_DELETED])
        tables.folder_buffer.change(sector, offset, unused.ljust(SLOT, b"\0"))


def set_size(tables: Tables, entry: FolderEntry, size: int) -> None:
    """Change the entry, and not its chain. On exFAT, this also gives it a right checksum."""
    change, first = tables.folder_buffer.change, entry.slots[0]
    entry.chain.size = size
    if not tables.is_exfat:
        change(first.sector, first.offset + _SHORT_SIZE, struct.pack("<I", size))
        return
    sector, offset, data = entry.slots[1]
    stream = bytearray(data)
    for place in (_VALID_SIZE, _SIZE):
        struct.pack_into("<Q", stream, place, size)
    change(sector, offset, bytes(stream))
    whole = b"".join([first.data, stream, *(slot.data for slot in entry.slots[2:])])
    change(first.sector, first.offset + _CHECKSUM, struct.pack("<H", _set_checksum(whole)))


def _fat_entries(tables: Tables, slots: Iterator[Slot]) -> Iterator[FolderEntry]:
    for slot in slots:
        first = slot.data[0]
        if first == END:
            return
        if first == _DELETED:
            continue
        stem, extension, attributes, high, low, size = _SHORT_ENTRY.unpack(slot.data)
        if (attributes == _LONG_NAME and not low) or stem.rstrip() in (b".", b".."):
            continue
        start, is_folder = (high << 16) | low, bool(attributes & _IS_FOLDER)
        letters = (stem + extension).removeprefix(_STANDS_FOR_DELETED)
        is_empty = not (start or size or is_folder)
        is_junk = (
            min(letters) < ord(" ")
            or bool(attributes & _RESERVED_ATTRIBUTES)
            or not (is_empty or tables.is_allocated(start))
        )
        name = b".".join(filter(None, (stem.rstrip(b" "), extension.rstrip(b" "))))
        chain = Chain(start, None if is_folder else size)
        read_only = bool(attributes & _READ_ONLY)
        yield FolderEntry(name.decode("latin-1"), chain, [slot], is_folder, read_only, is_junk)


def _exfat_entries(slots: Iterator[Slot]) -> Iterator[FolderEntry]:
    group: list[Slot] = []  # a file slot, and those that have followed it
    for slot in slots:
        kind = slot.data[0]
        if group and (kind & _SECONDARY) == _SECONDARY:
            group.append(slot)
            if len(group) > group[0].data[1]:
                yield _exfat_file(group)
                group = []
            continue
        if group:
            yield _junk(group)
        group = [slot] if kind == _FILE else []
        if kind == END:
            return
        if kind in (exfat.BITMAP_SLOT, exfat.UP_CASE_SLOT):
            *_, start, size = _STREAM_SLOT.unpack(slot.data)
            yield FolderEntry("", Chain(start, size), [slot])
        elif kind in (_STREAM, _NAME):
            yield _junk([slot])
    if group:
        yield _junk(group)


def _junk(slots: list[Slot]) -> FolderEntry:
    return FolderEntry("", Chain(0, 0), slots, is_junk=True)


def _exfat_file(group: list[Slot]) -> FolderEntry:
    if len(group) < 3 or group[1].data[0] != _STREAM:
        return _junk(group)
    _, checksum, attributes = _FILE_SLOT.unpack_from(group[0].data)
    flags, length, valid_size, start, size = _STREAM_SLOT.unpack(group[1].data)
    bad_checksum = checksum != _set_checksum(b"".join([slot.data for slot in group]))
    # Only one of the two sizes can be torn, and the other is either the old or the new.
    size = max(size, valid_size) if bad_checksum else size
    return FolderEntry(
        group[2].data[2:].decode("utf-16-le", "replace")[:length],  # ours fit in one slot
        Chain(start, size, bool(flags & _NO_FAT_CHAIN)),
        group,
        is_folder=bool(attributes & _IS_FOLDER),
        read_only=bool(attributes & _READ_ONLY),
        bad_checksum=bad_checksum,
        hides_clusters=any(slot.data[0] >= _VENDOR_ALLOCATION for slot in group),
    )


@lru_cache(4096)  # a campaign meets the same sets in every trial
def _set_checksum(slots: bytes) -> int:
    """It leaves its own two bytes out."""
    return exfat.checksum(slots[:_CHECKSUM] + slots[_CHECKSUM + 2 :], bits=16)
