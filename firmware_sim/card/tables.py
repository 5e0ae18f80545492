"""The FATs and directories below FatFs, as recovery finds and mends them.

FatFs cannot do this: it reads only the first FAT, and has no call that frees a lost cluster.
"""

import struct
from collections import Counter
from dataclasses import dataclass

import numpy as np

from firmware_sim.card.device import BlockDevice
from firmware_sim.card.geometry import FIRST_CLUSTER, INFO_FREE_COUNT, INFO_SECTOR, SLOT, Geometry

_NAME_BYTES, _ATTRIBUTES = 11, 11
_CLUSTER_HIGH, _CLUSTER_LOW = 20, 26  # where a slot holds them; the size follows the second
_IS_FOLDER = 0x10
_END, _DELETED = 0x00, 0xE5  # as a slot's first byte
_DOT_NAMES = (b".".ljust(_NAME_BYTES), b"..".ljust(_NAME_BYTES))


@dataclass(eq=False)
class Entry:
    """A file, by its slot in a directory."""

    path: str
    size: int
    chain: list[int]  # as far as the FATs can be followed, whatever the size says
    sector: int
    offset: int


class Tables:
    """Reads everything first. `commit` removes every file that `keep` has not been given."""

    def __init__(self, device: BlockDevice, geometry: Geometry) -> None:
        self._device = device
        self._geometry = geometry
        self._fats = [
            np.frombuffer(device.read(fat.start, len(fat)), geometry.entry_type)
            for fat in geometry.fats
        ]
        first, second = self._fats
        # An entry on which the copies differ was being changed, and either may be torn. Whether
        # its chain was growing or being cut there, nothing that matters lies beyond it.
        links = np.where(first == second, first, geometry.end_mark * ((first != 0) & (second != 0)))
        self._links = links[: FIRST_CLUSTER + geometry.cluster_count].astype(np.uint32).data
        self._found: dict[int, bytes] = {}  # the directories' sectors
        self._mended: dict[int, bytearray] = {}
        self._folders: dict[int, list[int]] = {}  # their chains, by first cluster
        self._kept: dict[Entry, list[int]] = {}
        self.files: list[Entry] = []
        self._walk("", 0)
        # Chains that meet never part again, so they end in the same cluster.
        self._ends = Counter(chain[-1] for chain in self._all_chains() if chain)

    def holds(self, sector: int) -> bool:
        """Tell whether a sector belongs to the file system, and not to a file."""
        return sector < self._geometry.fixed_root.stop or sector in self._found

    def is_sound(self, entry: Entry) -> bool:
        """Tell whether a file has just the clusters that its size needs, all to itself."""
        alone = not entry.chain or self._ends[entry.chain[-1]] == 1
        return alone and len(entry.chain) == self._geometry.clusters_for(entry.size)

    def read(self, entry: Entry) -> bytes:
        spans = map(self._geometry.sectors_of, self._needed(entry, entry.size))
        return b"".join(self._device.read(span.start, len(span)) for span in spans)[: entry.size]

    def keep(self, entry: Entry, size: int) -> None:
        """Keep the first `size` bytes of a file, which its chain must hold."""
        chain = self._kept[entry] = self._needed(entry, size)
        self._describe(entry.sector, entry.offset, chain[0] if chain else 0, size)

    def commit(self) -> int:
        """Write what differs, directories first. Return the number of leaked clusters."""
        for entry in self.files:
            if entry not in self._kept:
                self._clear(entry.sector, entry.offset, _DELETED)
        for sector, data in self._mended.items():
            if data != self._found[sector]:
                self._device.write(sector, bytes(data))

        geometry, (first, second) = self._geometry, self._fats
        table = np.where((first == second) & (first == geometry.bad_mark), first, 0)
        table[:FIRST_CLUSTER] = first[:FIRST_CLUSTER]
        leaked = ((first != 0) | (second != 0)) & (table == 0)
        leaked[[cluster for chain in self._all_chains() for cluster in chain]] = False
        chains = [chain for chain in (*self._folders.values(), *self._kept.values()) if chain]
        following = [link for chain in chains for link in (*chain[1:], geometry.end_mark)]
        table[[cluster for chain in chains for cluster in chain]] = following

        wanted = table.reshape(geometry.fat_sectors, -1)
        for sectors, fat in zip(geometry.fats, self._fats, strict=True):
            for number in np.flatnonzero((fat.reshape(wanted.shape) != wanted).any(axis=1)):
                self._device.write(sectors[number], wanted[number].tobytes())
        if geometry.bits == 32:
            self._write_free_count(len(self._links) - int(np.count_nonzero(table)))
        return int(np.count_nonzero(leaked))

    def _write_free_count(self, free: int) -> None:
        found = self._device.read(INFO_SECTOR)
        mended = bytearray(found)
        struct.pack_into("<I", mended, INFO_FREE_COUNT, free)
        if mended != found:
            self._device.write(INFO_SECTOR, bytes(mended))

    def _all_chains(self) -> list[list[int]]:
        return [*self._folders.values(), *(entry.chain for entry in self.files)]

    def _needed(self, entry: Entry, size: int) -> list[int]:
        return entry.chain[: self._geometry.clusters_for(size)]

    def _chain(self, cluster: int) -> list[int]:
        links, unusable = self._links, (0, self._geometry.bad_mark)
        chain: dict[int, None] = {}  # in order, and quick to search for a loop
        while FIRST_CLUSTER <= cluster < len(links) and cluster not in chain:
            if links[cluster] in unusable:
                break
            chain[cluster] = None
            cluster = links[cluster]
        return list(chain)

    def _walk(self, folder: str, start: int) -> None:
        """Read the directory at cluster `start`. The root goes by the number 0."""
        sectors = list(self._geometry.fixed_root)
        if start or not sectors:
            chain = self._folders[start] = self._chain(start or FIRST_CLUSTER)
            sectors = [sector for link in chain for sector in self._geometry.sectors_of(link)]
        slots = []
        for sector in sectors:
            data = self._found[sector] = self._device.read(sector)
            self._mended[sector] = bytearray(data)
            slots += [(sector, SLOT * number, byte) for number, byte in enumerate(data[::SLOT])]
        ended = False
        for sector, offset, byte in slots[len(_DOT_NAMES) if start else 0 :]:
            if byte == _END:
                ended = True
            elif ended:  # FatFs links a directory's new cluster before it clears it
                self._clear(sector, offset, _END)
            elif byte != _DELETED:
                self._visit(folder, start, sector, offset)

    def _visit(self, folder: str, parent: int, sector: int, offset: int) -> None:
        slot = self._found[sector][offset : offset + SLOT]
        name, extension = (part.decode("latin-1").rstrip() for part in (slot[:8], slot[8:11]))
        path = folder + name + f".{extension}" * bool(extension)
        start, size = self._start_and_size(slot)
        if not slot[_ATTRIBUTES] & _IS_FOLDER:
            self.files.append(Entry(path, size, self._chain(start), sector, offset))
        elif start not in self._folders and self._is_folder(start, parent):
            self._describe(sector, offset, start, 0)
            self._walk(f"{path}/", start)
        else:
            self._clear(sector, offset, _DELETED)

    def _is_folder(self, start: int, parent: int) -> bool:
        """A torn slot can point anywhere, but a true folder starts with itself and its parent."""
        if not self._chain(start):
            return False
        data = self._device.read(self._geometry.sectors_of(start).start)
        dots = [(s[:_NAME_BYTES], self._start_and_size(s)[0]) for s in (data, data[SLOT:])]
        return dots == list(zip(_DOT_NAMES, (start, parent), strict=True))

    def _start_and_size(self, slot: bytes) -> tuple[int, int]:
        (high,) = struct.unpack_from("<H", slot, _CLUSTER_HIGH)
        low, size = struct.unpack_from("<HI", slot, _CLUSTER_LOW)
        return (high << 16 | low) & self._geometry.end_mark, size

    def _describe(self, sector: int, offset: int, start: int, size: int) -> None:
        struct.pack_into("<H", self._mended[sector], offset + _CLUSTER_HIGH, start >> 16)
        struct.pack_into("<HI", self._mended[sector], offset + _CLUSTER_LOW, start & 0xFFFF, size)

    def _clear(self, sector: int, offset: int, mark: int) -> None:
        self._mended[sector][offset : offset + SLOT] = bytes([mark]).ljust(SLOT, b"\0")
