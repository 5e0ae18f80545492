"""Where things lie in a FAT16 or FAT32 volume, and a formatter: FatFs's wrapper makes no FAT32."""

import struct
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
CLUSTER_SIZES = tuple(SECTOR << power for power in range(8))

#: The number of clusters alone tells the kinds apart. Drivers disagree at the very borders.
_CLUSTER_COUNTS = {16: range(4086, 65525), 32: range(65526, 0x0FFFFFF6)}
_USUAL_CLUSTER_SIZES = CLUSTER_SIZES[:-1]  # not every driver takes 64 KiB
_MAX_SECTORS = 0xFFFFFFFF
_ROOT_SLOTS = 512
_BACKUP_BOOT_SECTOR = 6
_FIXED_DISK = 0xF8
_SERIAL_NUMBER = 0x1EC50001


@dataclass(frozen=True)
class Geometry:
    sector_count: int
    cluster_size: int
    bits: int  # 16 or 32

    @property
    def capacity(self) -> int:
        return self.sector_count * SECTOR

    @property
    def cluster_sectors(self) -> int:
        return self.cluster_size // SECTOR

    @property
    def fat_start(self) -> int:
        return 32 if self.bits == 32 else 1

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
        return range(start, start + (_ROOT_SLOTS * SLOT // SECTOR if self.bits == 16 else 0))

    @property
    def cluster_count(self) -> int:
        return (self.sector_count - self.fixed_root.stop) // self.cluster_sectors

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
        first = self.fixed_root.stop + (cluster - FIRST_CLUSTER) * self.cluster_sectors
        return range(first, first + self.cluster_sectors)

    def clusters_for(self, size: int) -> int:
        return -(-size // self.cluster_size)


def choose_geometry(capacity: int, cluster_size: int | None, bits: int | None) -> Geometry:
    """Fill in what is not given as cards are sold: FAT16 up to 2 GB, and large clusters."""
    if capacity // SECTOR > _MAX_SECTORS:
        raise SettingsError(f"a FAT volume holds less than 2 TiB, not {capacity:,} bytes")
    if cluster_size not in (None, *CLUSTER_SIZES):
        raise SettingsError(
            f"cluster_size must be a power of two from 512 bytes to 64 KiB, not {cluster_size:,}"
        )
    sizes = (cluster_size,) if cluster_size else _USUAL_CLUSTER_SIZES
    kinds = (bits,) if bits else tuple(_CLUSTER_COUNTS)
    for kind in kinds:
        for size in reversed(sizes):
            geometry = Geometry(capacity // SECTOR, size, kind)
            if geometry.cluster_count in _CLUSTER_COUNTS[kind]:
                return geometry
    needs = "; ".join(
        f"FAT{kind} needs {_CLUSTER_COUNTS[kind][0]:,} to {_CLUSTER_COUNTS[kind][-1]:,}"
        for kind in kinds
    )
    raise SettingsError(
        f"a capacity of {capacity:,} bytes makes about {capacity // sizes[0]:,} clusters of "
        f"{sizes[0]:,} bytes, but {needs}. For little room on a larger card, set card.free"
    )


def format_card(geometry: Geometry, free: int | None = None) -> BlockDevice:
    """Return an empty volume. Clusters beyond the first `free` bytes are marked as bad."""
    device = BlockDevice(geometry.sector_count)
    used = [geometry.end_mark & ~0xFF | _FIXED_DISK, geometry.end_mark]
    used += [geometry.end_mark] * (geometry.bits == 32)  # the root directory
    end = FIRST_CLUSTER + geometry.cluster_count
    usable = end if free is None else min(end, len(used) + free // geometry.cluster_size)

    entries = SECTOR * 8 // geometry.bits
    all_bad = np.full(entries, geometry.bad_mark, geometry.entry_type).tobytes()
    for number in {0, *range(usable // entries, -(-end // entries))}:
        data = all_bad  # one object, however many sectors hold it
        if not usable <= number * entries <= end - entries:
            clusters = np.arange(number * entries, (number + 1) * entries)
            values = np.where((clusters >= usable) & (clusters < end), geometry.bad_mark, 0)
            if number == 0:
                values[: len(used)] = used
            data = values.astype(geometry.entry_type).tobytes()
        for fat in geometry.fats:
            device.sectors[fat[number]] = data

    device.sectors[0] = _boot_sector(geometry)
    if geometry.bits == 32:
        device.sectors[INFO_SECTOR] = _info_sector(usable - len(used))
        for sector in (0, INFO_SECTOR):
            device.sectors[_BACKUP_BOOT_SECTOR + sector] = device.sectors[sector]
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
        _FIXED_DISK,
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
    fields += struct.pack("<BxBI", 0x80, 0x29, _SERIAL_NUMBER)  # drive, and "a label follows"
    fields += f"{'NO NAME':11}FAT{geometry.bits:<5}".encode()
    return fields.ljust(SECTOR - 2, b"\0") + b"\x55\xaa"


def _info_sector(free_clusters: int) -> bytes:
    return struct.pack("<4s480x4sII14x2s", b"RRaA", b"rrAa", free_clusters, 2, b"\x55\xaa")
