"""Choose a card's file system, cluster size and alignment, as cards of its size are sold."""

from dataclasses import replace
from typing import NamedTuple

from firmware_sim.card.device import SECTOR
from firmware_sim.card.exfat import choose_exfat_geometry
from firmware_sim.card.geometry import Geometry, choose_geometry
from lecstream.errors import SettingsError

FILESYSTEMS = ("fat16", "fat32", "exfat")

_KIB, _MIB, _GIB = 1 << 10, 1 << 20, 1 << 30


class _SoldAs(NamedTuple):
    largest_capacity: int
    filesystem: str
    cluster_size: int
    boundary_unit: int  # the clusters start at a multiple of this


#: The SD Association's formats, as mkfs.exfat's manual lists them.
_SD_CARDS = (
    _SoldAs(256 * _MIB, "fat16", 16 * _KIB, 32 * _KIB),
    _SoldAs(_GIB, "fat16", 16 * _KIB, 64 * _KIB),
    _SoldAs(2 * _GIB, "fat16", 32 * _KIB, 64 * _KIB),
    _SoldAs(32 * _GIB, "fat32", 32 * _KIB, 4 * _MIB),
    _SoldAs(128 * _GIB, "exfat", 128 * _KIB, 16 * _MIB),
    _SoldAs(512 * _GIB, "exfat", 256 * _KIB, 32 * _MIB),
    _SoldAs(2048 * _GIB, "exfat", 512 * _KIB, 64 * _MIB),
)
_LARGEST_FAT12_CARD = 64 * _MIB  # the simulator has no FAT12, so these are not formatted as sold


def choose_format(capacity: int, cluster_size: int | None, filesystem: str | None) -> Geometry:
    """Keep what is given, and of the format that such a card is sold with, all that then fits."""
    sold = next((card for card in _SD_CARDS if capacity <= card.largest_capacity), None)
    if sold is None or capacity <= _LARGEST_FAT12_CARD:
        return _fit(capacity, cluster_size, filesystem)
    try:
        geometry = _fit(capacity, cluster_size or sold.cluster_size, filesystem or sold.filesystem)
    except SettingsError:
        geometry = _fit(capacity, cluster_size, filesystem)
    aligned = replace(geometry, alignment=sold.boundary_unit // SECTOR)
    return aligned if aligned.is_valid else geometry


def _fit(capacity: int, cluster_size: int | None, filesystem: str | None) -> Geometry:
    if filesystem == "exfat":
        return choose_exfat_geometry(capacity, cluster_size)
    bits = int(filesystem.removeprefix("fat")) if filesystem else None
    return choose_geometry(capacity, cluster_size, bits)
