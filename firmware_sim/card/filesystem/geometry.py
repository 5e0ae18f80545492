"""Where things lie in a FAT16 or FAT32 volume, and its formatter. exfat.py has exFAT's."""

import struct
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmware_sim.card.filesystem.device import SECTOR, BlockDevice

FAT_COPIES = 2
FIRST_CLUSTER = 2  # also FAT32's root directory
SLOT = 32  # the bytes of a directory entry
INFO_SECTOR = 1
INFO_FREE_COUNT = 488  # where FAT32's information sector holds the free clusters
FIXED_DISK = 0xF8  # the media byte
SERIAL_NUMBER = 0x1EC50001  # any would do; a fixed one makes every run the same
BOOT_SIGNATURE = b"\x55\xaa"

#: The number of clusters alone tells the kinds apart. Drivers disagree at the very borders.
_CLUSTER_COUNTS = {16: range(4086, 65525), 32: range(65526, 0x0FFFFFF6)}
_MAX_RESERVED_SECTORS = 0xFFFF  # the boot sector's field has 16 bits
_ROOT_SLOTS = 512  # on FAT16, and
_BACKUP_BOOT_SECTOR = 6  # on FAT32: the values that every driver expects


@dataclass(frozen=True)
class Geometry:
    sector_count: int
    cluster_size: int
    bits: int  # of an entry in the FAT: 16 or 32
    alignment: int = 1  # the clusters start at a multiple of so many sectors

    @property
    def filesystem(self) -> str:
        return f"fat{self.bits}"

    @property
    def capacity(self) -> int:
        return self.sector_count * SECTOR

    @property
    def cluster_sectors(self) -> int:
        return self.cluster_size // SECTOR

    @cached_property
    def fat_start(self) -> int:
        """The reserved sectors before the FATs take up what alignment needs."""
        least = 32 if self.bits == 32 else 1
        tables = FAT_COPIES * self.fat_sectors + self._root_sectors
        return least + (-(least + tables) % self.alignment)

    @property
    def _root_sectors(self) -> int:
        return _ROOT_SLOTS * SLOT // SECTOR if self.bits == 16 else 0

    @cached_property
    def fat_sectors(self) -> int:
        entries = self.sector_count // self.cluster_sectors + FIRST_CLUSTER
        return -(-entries * self.bits // (8 * SECTOR))

    @cached_property
    def fats(self) -> list[range]:
        """The sectors of each copy of the FAT."""
        starts = (self.fat_start + copy * self.fat_sectors for copy in range(FAT_COPIES))
        return [range(start, start + self.fat_sectors) for start in starts]

    @cached_property
    def fixed_root(self) -> range:
        """The sectors of FAT16's root directory, which the clusters follow. FAT32 has none."""
        start = self.fats[-1].stop
        return range(start, start + self._root_sectors)

    @cached_property
    def data_start(self) -> int:
        """The sector at which the clusters begin."""
        return self.fixed_root.stop

    @property
    def cluster_count(self) -> int:
        return (self.sector_count - self.data_start) // self.cluster_sectors

    @property
    def allowed_counts(self) -> range:
        return _CLUSTER_COUNTS[self.bits]

    @property
    def is_valid(self) -> bool:
        return self.cluster_count in self.allowed_counts and self.fat_start <= _MAX_RESERVED_SECTORS

    @property
    def entry_type(self) -> str:
        return f"<u{self.bits // 8}"

    @property
    def end_mark(self) -> int:
        return 0x0FFFFFFF if self.bits == 32 else 0xFFFF

    @property
    def bad_mark(self) -> int:
        return self.end_mark - 8

    def sectors_of(self, cluster: int) -> range:
        first = self.data_start + (cluster - FIRST_CLUSTER) * self.cluster_sectors
        return range(first, first + self.cluster_sectors)

    def clusters_for(self, size: int) -> int:
        return -(-size // self.cluster_size)

    @property
    def allocation_map(self) -> range:
        """The sectors that say which clusters are in use."""
        return self.fats[0]

    def count_used(self, sector: bytes) -> int:
        """Count the clusters that one sector of the allocation map has in use."""
        return int(np.count_nonzero(np.frombuffer(sector, self.entry_type)))

    def count_free(self, device: BlockDevice) -> int:
        return FIRST_CLUSTER + self.cluster_count - self._count_all_used(device)

    def _count_all_used(self, device: BlockDevice) -> int:
        alike = Counter(map(device.sectors.get, self.allocation_map))
        return sum(self.count_used(data) * count for data, count in alike.items() if data)

    def format(self, device: BlockDevice, free: int | None) -> None:
        """Write an empty volume. Clusters beyond the first `free` bytes are marked as bad."""
        entries = [self.end_mark] if self.bits == 32 else []  # the root directory
        usable = self._write_fats(device, entries, free)
        device.sectors[0] = _boot_sector(self)
        if self.bits == 32:
            device.sectors[INFO_SECTOR] = _info_sector(len(usable))
            for sector in (0, INFO_SECTOR):
                device.sectors[_BACKUP_BOOT_SECTOR + sector] = device.sectors[sector]

    def _write_fats(self, device: BlockDevice, entries: list[int], free: int | None) -> range:
        """Write the first clusters' `entries`, then free ones, which it returns, then bad ones."""
        entries = [(self.end_mark & ~0xFF) | FIXED_DISK, self.end_mark, *entries]
        end = FIRST_CLUSTER + self.cluster_count
        first_bad = end if free is None else min(end, len(entries) + free // self.cluster_size)
        in_a_sector = SECTOR * 8 // self.bits
        all_bad = np.full(in_a_sector, self.bad_mark, self.entry_type).tobytes()
        leading = range(-(-len(entries) // in_a_sector))
        for number in {*leading, *range(first_bad // in_a_sector, -(-end // in_a_sector))}:
            start = number * in_a_sector
            data = all_bad  # one object, however many sectors hold it
            if not first_bad <= start <= end - in_a_sector:
                clusters = np.arange(start, start + in_a_sector)
                values = np.where((clusters >= first_bad) & (clusters < end), self.bad_mark, 0)
                given = entries[start : start + in_a_sector]
                values[: len(given)] = given
                data = values.astype(self.entry_type).tobytes()
            for fat in self.fats:
                device.sectors[fat[number]] = data
        return range(len(entries), first_bad)


def format_card(geometry: Geometry, free: int | None = None) -> BlockDevice:
    """Return an empty card, on which only `free` bytes can be used."""
    device = BlockDevice(geometry.sector_count)
    geometry.format(device, free)
    return device


def _boot_sector(geometry: Geometry) -> bytes:
    large = geometry.bits == 32
    few_sectors = geometry.sector_count <= 0xFFFF
    fields = struct.pack(
        "<3s8sHBHBHHBHHHII",
        b"\xeb\x58\x90" if large else b"\xeb\x3c\x90",  # a jump over these fields
        b"LECSTRM ",
        SECTOR,
        geometry.cluster_sectors,
        geometry.fat_start,
        FAT_COPIES,
        len(geometry.fixed_root) * SECTOR // SLOT,
        geometry.sector_count if few_sectors else 0,
        FIXED_DISK,
        0 if large else geometry.fat_sectors,
        1,  # sectors in a track, and
        1,  # heads: with one of each, any size is a whole number of tracks
        0,  # sectors before the volume
        0 if few_sectors else geometry.sector_count,
    )
    if large:
        fields += struct.pack(
            "<I4xIHH12x", geometry.fat_sectors, FIRST_CLUSTER, INFO_SECTOR, _BACKUP_BOOT_SECTOR
        )
    fields += struct.pack("<BxBI", 0x80, 0x29, SERIAL_NUMBER)  # drive, and "a label follows"
    fields += f"{'NO NAME':11}FAT{geometry.bits:<5}".encode()
    return fields.ljust(SECTOR - 2, b"\0") + BOOT_SIGNATURE


def _info_sector(free_clusters: int) -> bytes:
    return struct.pack("<4s480x4sII14x2s", b"RRaA", b"rrAa", free_clusters, 2, BOOT_SIGNATURE)
