"""Choose a card's file system, cluster size and alignment, as cards of its size are sold."""

from dataclasses import replace
from typing import NamedTuple

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.filesystem.exfat import ExfatGeometry
from firmware_sim.card.filesystem.geometry import Geometry
from lecstream.errors import SettingsError

FILESYSTEMS = ("fat16", "fat32", "exfat")

_KIB, _MIB, _GIB = 1 << 10, 1 << 20, 1 << 30


class _SdCardFormat(NamedTuple):
    largest_capacity: int
    filesystem: str
    cluster_size: int
    boundary_unit: int  # the clusters start at a multiple of this


#: The SD Association's formats, as mkfs.exfat's manual lists them.
_SD_CARDS = (
    _SdCardFormat(256 * _MIB, "fat16", 16 * _KIB, 32 * _KIB),
    _SdCardFormat(_GIB, "fat16", 16 * _KIB, 64 * _KIB),
    _SdCardFormat(2 * _GIB, "fat16", 32 * _KIB, 64 * _KIB),
    _SdCardFormat(32 * _GIB, "fat32", 32 * _KIB, 4 * _MIB),
    _SdCardFormat(128 * _GIB, "exfat", 128 * _KIB, 16 * _MIB),
    _SdCardFormat(512 * _GIB, "exfat", 256 * _KIB, 32 * _MIB),
    _SdCardFormat(2048 * _GIB, "exfat", 512 * _KIB, 64 * _MIB),
)
_LARGEST_FAT12_CARD = 64 * _MIB  # the simulator has no FAT12, so these are not formatted as sold
_LARGEST_FAT_CLUSTER = 64 * _KIB  # the boot sector counts a cluster's sectors in 8 bits,
_LARGEST_EXFAT_CLUSTER = 16 * _MIB  # and FatFs in 16
_USUAL_CLUSTERS = [(32 * _KIB) >> halvings for halvings in range(7)]  # not every driver takes 64
_MAX_SECTORS = 0xFFFFFFFF  # a partition table counts them in 32 bits


def choose_format(capacity: int, cluster_size: int | None, filesystem: str | None) -> Geometry:
    """Keep what is given, and of the format that such a card is sold with, all that then fits."""
    sold = next((card for card in _SD_CARDS if capacity <= card.largest_capacity), None)
    if sold is None or capacity <= _LARGEST_FAT12_CARD:
        return fit_format(capacity, cluster_size, filesystem)
    try:
        geometry = fit_format(
            capacity, cluster_size or sold.cluster_size, filesystem or sold.filesystem
        )
    except SettingsError:
        geometry = fit_format(capacity, cluster_size, filesystem)
    aligned = replace(geometry, alignment=sold.boundary_unit // SECTOR)
    return aligned if aligned.is_valid else geometry


def fit_format(capacity: int, cluster_size: int | None, filesystem: str | None) -> Geometry:
    """Fill in what is not given: FAT16 if it fits, and the largest clusters that do."""
    sectors, is_exfat = capacity // SECTOR, filesystem == "exfat"
    if sectors > _MAX_SECTORS:
        raise SettingsError(f"card.capacity must be less than 2 TiB, not {capacity:,} bytes")
    largest = _LARGEST_EXFAT_CLUSTER if is_exfat else _LARGEST_FAT_CLUSTER
    if cluster_size and (cluster_size.bit_count() != 1 or not SECTOR <= cluster_size <= largest):
        raise SettingsError(
            f"card.cluster_size must be a power of two from 512 bytes to {largest // _KIB:,} KiB "
            f"on this card.filesystem, not {cluster_size:,} bytes"
        )
    sizes = [cluster_size] if cluster_size else _USUAL_CLUSTERS
    needs = []
    for name in [filesystem] if filesystem else ["fat16", "fat32"]:
        for size in sizes:
            kind = ExfatGeometry if is_exfat else Geometry
            geometry = kind(sectors, size, 16 if name == "fat16" else 32)
            if geometry.is_valid:
                return geometry
        counts = geometry.allowed_counts
        needs.append(f"{name.replace('fat', 'FAT')} needs {counts[0]:,} to {counts[-1]:,}")
    size = sizes[0] if capacity // sizes[0] > counts[-1] else sizes[-1]
    raise SettingsError(
        f"card.capacity of {capacity:,} bytes makes about {capacity // size:,} clusters with a "
        f"card.cluster_size of {size:,}, but {'; '.join(needs)}{', and 1 MiB' if is_exfat else ''}"
        ". Change those keys or card.filesystem. For little room on a larger card, set card.free"
    )
