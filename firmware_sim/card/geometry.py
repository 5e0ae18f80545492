"""Where things lie in a FAT16 or FAT32 volume, and its formatter. exfat.py has exFAT's."""

import struct
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmware_sim.card.device import SECTOR, BlockDevice
from lecstream.errors import SettingsError

FAT_COPIES = 2
FIRST_CLUSTER = 2  # also FAT32's root directory
SLOT = 32  # the bytes of a directory entry
INFO_SECTOR = 1
INFO_FREE_COUNT = 488  # where FAT32's information sector holds the free clusters
FIXED_DISK = 0xF8
SERIAL_NUMBER = 0x1EC50001

#: The number of clusters alone tells the kinds apart. Drivers disagree at the very borders.
_CLUSTER_COUNTS = {16: range(4086, 65525), 32: range(65526, 0x0FFFFFF6)}
_LARGEST_CLUSTER = 64 << 10
_LARGEST_USUAL_CLUSTER = 32 << 10  # not every driver takes 64 KiB
_MAX_SECTORS = 0xFFFFFFFF
_MAX_RESERVED_SECTORS = 0xFFFF
_ROOT_SLOTS = 512
_BACKUP_BOOT_SECTOR = 6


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
    def is_valid(self) -> bool:
        fits = self.cluster_count in _CLUSTER_COUNTS[self.bits]
        return fits and self.fat_start <= _MAX_RESERVED_SECTORS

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
        entries = [(self.end_mark & ~0xFF) | FIXED_DISK, self.end_mark]
        if self.bits == 32:
            entries.append(self.end_mark)  # the root directory
        first_bad = self._write_fats(device, entries, free)
        device.sectors[0] = _boot_sector(self)
        if self.bits == 32:
            device.sectors[INFO_SECTOR] = _info_sector(first_bad - len(entries))
            for sector in (0, INFO_SECTOR):
                device.sectors[_BACKUP_BOOT_SECTOR + sector] = device.sectors[sector]

    def _write_fats(self, device: BlockDevice, entries: list[int], free: int | None) -> int:
        """Write `entries`, then free clusters, then bad ones. Return the first of those."""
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
        return first_bad


def cluster_sizes_to_try(capacity: int, given: int | None, largest: int) -> list[int]:
    """Check what any file system asks of a card. The sizes come largest first."""
    if capacity // SECTOR > _MAX_SECTORS:
        raise SettingsError(f"card.capacity must be less than 2 TiB, not {capacity:,} bytes")
    if given is None:
        halvings = range((_LARGEST_USUAL_CLUSTER // SECTOR).bit_length())
        return [_LARGEST_USUAL_CLUSTER >> count for count in halvings]
    if given.bit_count() != 1 or not SECTOR <= given <= largest:
        raise SettingsError(
            f"card.cluster_size must be a power of two from 512 bytes to {largest >> 10:,} KiB "
            f"on this card.filesystem, not {given:,} bytes"
        )
    return [given]


def no_fit(capacity: int, cluster_size: int, needs: str) -> SettingsError:
    return SettingsError(
        f"card.capacity of {capacity:,} bytes makes about {capacity // cluster_size:,} clusters "
        f"with a card.cluster_size of {cluster_size:,}, but {needs}. Change those keys or "
        "card.filesystem. For little room on a larger card, set card.free"
    )


def choose_geometry(capacity: int, cluster_size: int | None, bits: int | None) -> Geometry:
    """Fill in what is not given: FAT16 if it fits, and the largest clusters that do."""
    sizes = cluster_sizes_to_try(capacity, cluster_size, _LARGEST_CLUSTER)
    kinds = (bits,) if bits else tuple(_CLUSTER_COUNTS)
    for kind in kinds:
        for size in sizes:
            geometry = Geometry(capacity // SECTOR, size, kind)
            if geometry.is_valid:
                return geometry
    needs = "; ".join(
        f"FAT{kind} needs {_CLUSTER_COUNTS[kind][0]:,} to {_CLUSTER_COUNTS[kind][-1]:,}"
        for kind in kinds
    )
    too_large = capacity // sizes[0] > _CLUSTER_COUNTS[kinds[-1]][-1]
    raise no_fit(capacity, sizes[0] if too_large else sizes[-1], needs)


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
    return fields.ljust(SECTOR - 2, b"\0") + b"\x55\xaa"


def _info_sector(free_clusters: int) -> bytes:
    return struct.pack("<4s480x4sII14x2s", b"RRaA", b"rrAa", free_clusters, 2, b"\x55\xaa")
