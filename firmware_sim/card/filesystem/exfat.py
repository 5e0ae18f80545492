"""Where things lie in an exFAT volume, and its formatter.

exFAT has one FAT. A bitmap says which clusters are in use, and a file that lies in one piece has
no entries in the FAT at all.
"""

import struct
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from firmware_sim.card.filesystem.device import BLANK, SECTOR, BlockDevice
from firmware_sim.card.filesystem.geometry import (
    BOOT_SIGNATURE,
    FIRST_CLUSTER,
    SERIAL_NUMBER,
    SLOT,
    Geometry,
)

#: The least is ours: it leaves room beside the volume's own tables. The most is FatFs's.
_CLUSTER_COUNTS = range(256, 0x7FFFFFFE)
_SMALLEST_VOLUME = 1 << 20  # that the specification allows
_BOOT_REGION = 12  # sectors; a backup follows it
_VOLUME_FLAGS, _PERCENT_IN_USE = 106, 112  # these bytes change, so the checksum leaves them out
_UNKNOWN_PERCENT = 0xFF  # so that no writer need keep it right
_LABEL_SLOT, BITMAP_SLOT, UP_CASE_SLOT = 0x83, 0x81, 0x82  # a slot's first byte
_UNCHANGED_RUN = 0xFFFF  # in the up-case table, before a count of letters that map to themselves
_CHARACTERS = 0x10000  # of UTF-16, which the table must cover
#: The least table that exFAT allows: it folds only ASCII.
_UP_CASE = struct.pack(
    "<30H",
    *(_UNCHANGED_RUN, ord("a")),
    *range(ord("A"), ord("Z") + 1),
    *(_UNCHANGED_RUN, _CHARACTERS - ord("z") - 1),
)


@dataclass(frozen=True)
class ExfatGeometry(Geometry):
    @property
    def filesystem(self) -> str:
        return "exfat"

    @cached_property
    def fat_start(self) -> int:
        """As on an SD card, the FAT starts half-way through the first unit of alignment."""
        return max(2 * _BOOT_REGION, self.alignment // 2)

    @cached_property
    def fats(self) -> list[range]:
        return [range(self.fat_start, self.fat_start + self.fat_sectors)]

    @cached_property
    def data_start(self) -> int:
        end = self.fats[0].stop
        return end + (-end % self.alignment)

    @property
    def allowed_counts(self) -> range:
        return _CLUSTER_COUNTS

    @property
    def is_valid(self) -> bool:
        return self.cluster_count in _CLUSTER_COUNTS and self.capacity >= _SMALLEST_VOLUME

    @property
    def end_mark(self) -> int:
        return 0xFFFFFFFF

    @property
    def bitmap_size(self) -> int:
        return -(-self.cluster_count // 8)

    @cached_property
    def system_chains(self) -> list[range]:
        """The clusters of the bitmap and of the up-case table. The root directory follows."""
        lengths = map(self.clusters_for, (self.bitmap_size, len(_UP_CASE)))
        return [range(*ends) for ends in pairwise(accumulate(lengths, initial=FIRST_CLUSTER))]

    @property
    def root_cluster(self) -> int:
        return self.system_chains[-1].stop

    @property
    def allocation_map(self) -> range:
        """The bitmap's sectors. The lowest bit of the first byte is cluster 2's."""
        return range(self.data_start, self.data_start + -(-self.bitmap_size // SECTOR))

    def count_used(self, sector: bytes) -> int:
        return int.from_bytes(sector).bit_count()

    def count_free(self, device: BlockDevice) -> int:
        return self.cluster_count - self._count_all_used(device)

    def format(self, device: BlockDevice, free: int | None) -> None:
        entries = [link for chain in self.system_chains for link in (*chain[1:], self.end_mark)]
        usable = self._write_fats(device, [*entries, self.end_mark], free)  # and the root directory

        def bits_below(cluster: int) -> int:
            return (1 << (cluster - FIRST_CLUSTER)) - 1

        bad = bits_below(FIRST_CLUSTER + self.cluster_count) - bits_below(usable.stop)
        bitmap = (bad | bits_below(usable.start)).to_bytes(self.bitmap_size, "little")
        up_case = self.system_chains[1].start
        root = [
            bytes([_LABEL_SLOT]).ljust(SLOT, b"\0"),  # an empty label
            struct.pack("<B19xIQ", BITMAP_SLOT, FIRST_CLUSTER, self.bitmap_size),
            struct.pack("<B3xI12xIQ", UP_CASE_SLOT, checksum(_UP_CASE), up_case, len(_UP_CASE)),
        ]
        _store(device, 0, _boot_region(self) * 2)
        _store(device, self.allocation_map.start, bitmap)
        _store(device, self.sectors_of(up_case).start, _UP_CASE)
        _store(device, self.sectors_of(self.root_cluster).start, b"".join(root))


def _store(device: BlockDevice, first: int, data: bytes) -> None:
    device.write(first, data + bytes(-len(data) % SECTOR))


def _boot_region(geometry: ExfatGeometry) -> bytes:
    fields = struct.pack(
        "<3s8s53xQQIIIIIIHHBBBBB",
        b"\xeb\x76\x90",  # a jump over these fields
        b"EXFAT   ",
        0,  # sectors before the volume
        geometry.sector_count,
        geometry.fat_start,
        geometry.fat_sectors,
        geometry.data_start,
        geometry.cluster_count,
        geometry.root_cluster,
        SERIAL_NUMBER,
        0x0100,  # revision 1.00
        0,  # flags
        SECTOR.bit_length() - 1,
        geometry.cluster_sectors.bit_length() - 1,
        len(geometry.fats),
        0x80,  # drive
        _UNKNOWN_PERCENT,
    )
    boot, extended = (start.ljust(SECTOR - 2, b"\0") + BOOT_SIGNATURE for start in (fields, b""))
    region = boot + 8 * extended + 2 * BLANK  # those two are the maker's, and reserved
    changing = (_VOLUME_FLAGS, _VOLUME_FLAGS + 1, _PERCENT_IN_USE)
    steady = bytes(byte for place, byte in enumerate(region) if place not in changing)
    return region + struct.pack("<I", checksum(steady)) * (SECTOR // 4)


def checksum(data: bytes, bits: int = 32) -> int:
    """Rotate right by one bit, and add each byte."""
    total, mask = 0, (1 << bits) - 1
    for byte in data:
        total = (((total << (bits - 1)) | (total >> 1)) + byte) & mask
    return total
