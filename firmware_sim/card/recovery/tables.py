"""A volume's sectors, FAT and chains of clusters, as recovery reads them below FatFs.

FatFs trusts what it reads, and has no call that frees a lost cluster. Like the C recorder, this
holds one sector each of the FAT, a folder and a file.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from firmware_sim.card.filesystem.device import SECTOR, BlockDevice
from firmware_sim.card.filesystem.exfat import ExfatGeometry
from firmware_sim.card.filesystem.geometry import FIRST_CLUSTER, Geometry

_LOW_BYTE = 0xFF  # of an entry: a torn write reaches it first
_END_MARKS = 8  # this many of the highest values all end a chain


@dataclass
class Chain:
    """The clusters of a file or a folder."""

    start: int  # 0 for none, and for FAT16's root
    size: int | None  # in bytes. FAT's folders and exFAT's root have none.
    contiguous: bool = False  # exFAT's: the FAT says nothing of it


class SectorBuffer:
    """Holds the last sector that was read. A change is written at once."""

    def __init__(self, device: BlockDevice) -> None:
        self._device = device
        self._sector = -1
        self._data = b""

    def read(self, sector: int) -> bytes:
        if sector != self._sector:
            self._sector, self._data = sector, self._device.read(sector)
        return self._data

    def change(self, sector: int, offset: int, data: bytes) -> None:
        old = self.read(sector)
        self._data = old[:offset] + data + old[offset + len(data) :]
        if self._data != old:
            self._device.write(sector, self._data)

    def forget(self) -> None:
        self._sector = -1


class Tables:
    def __init__(self, device: BlockDevice, geometry: Geometry) -> None:
        self.device = device
        self.geometry = geometry
        self.is_exfat = isinstance(geometry, ExfatGeometry)
        self.clusters = range(FIRST_CLUSTER, FIRST_CLUSTER + geometry.cluster_count)
        self.fat_buffer = SectorBuffer(device)
        self.folder_buffer = SectorBuffer(device)
        self.file_buffer = SectorBuffer(device)
        self._entry_bytes = geometry.bits // 8
        self._end_mark = geometry.end_mark

    @property
    def root(self) -> Chain:
        if isinstance(self.geometry, ExfatGeometry):
            return Chain(self.geometry.root_cluster, None)
        fixed = self.geometry.fixed_root
        return Chain(0, len(fixed) * SECTOR) if fixed else Chain(FIRST_CLUSTER, None)

    def forget(self) -> None:
        """Call this after anything else has written to the card."""
        for buffer in (self.fat_buffer, self.folder_buffer, self.file_buffer):
            buffer.forget()

    def link(self, cluster: int) -> int:
        """Return a cluster's entry in the FAT.

        An end mark that was torn on its way to being a link has all its high bits set. It can
        pass for a cluster's number or a bad mark, so the second FAT decides.
        """
        value = self._entry(0, cluster)
        if (value | _LOW_BYTE) == self._end_mark and not self._is_end(value):
            mirrored = self._entry(-1, cluster)
            return mirrored if self._is_end(mirrored) else value
        return value

    def is_allocated(self, cluster: int) -> bool:
        """On exFAT the FAT does not say, and any cluster may be."""
        if cluster not in self.clusters:
            return False
        return self.is_exfat or self.link(cluster) not in (0, self.geometry.bad_mark)

    def follow(self, chain: Chain, most: int | None = None) -> Iterator[int]:
        """Yield a chain's clusters as far as they can be followed, whatever its size says."""
        most = len(self.clusters) if most is None else min(most, len(self.clusters))
        cluster = chain.start
        for _ in range(most):
            if not self.is_allocated(cluster):
                return
            yield cluster
            cluster = cluster + 1 if chain.contiguous else self.link(cluster)

    def needed(self, chain: Chain) -> Iterator[int]:
        """Yield no more clusters than its size needs."""
        most = None if chain.size is None else self.geometry.clusters_for(chain.size)
        return self.follow(chain, most)

    def ends_at(self, chain: Chain, cluster: int) -> bool:
        return chain.contiguous or self._is_end(self._entry(0, cluster))

    def end_at(self, chain: Chain, cluster: int) -> None:
        if not self.ends_at(chain, cluster):
            mark = self._end_mark.to_bytes(self._entry_bytes, "little")
            self.fat_buffer.change(*self._place(0, cluster), mark)

    def sectors(self, chain: Chain) -> Iterator[int]:
        if not chain.start:
            yield from islice(self.geometry.fixed_root, (chain.size or 0) // SECTOR)
        for cluster in self.needed(chain):
            yield from self.geometry.sectors_of(cluster)

    def _is_end(self, value: int) -> bool:
        return value > self._end_mark - _END_MARKS

    def _place(self, copy: int, cluster: int) -> tuple[int, int]:
        number, offset = divmod(cluster * self._entry_bytes, SECTOR)
        return self.geometry.fats[copy].start + number, offset

    def _entry(self, copy: int, cluster: int) -> int:
        sector, offset = self._place(copy, cluster)
        data = self.fat_buffer.read(sector)[offset : offset + self._entry_bytes]
        return int.from_bytes(data, "little") & self._end_mark


class ClusterReader:
    """Reads a file at any offset. Going back costs a walk from the chain's start."""

    def __init__(self, tables: Tables, chain: Chain) -> None:
        self.size = chain.size or 0
        self._tables = tables
        self._chain = chain
        self._restart()

    def _restart(self) -> None:
        self._clusters = self._tables.needed(self._chain)
        self._position, self._cluster = -1, 0

    def read(self, offset: int, count: int) -> bytes:
        """Return bytes up to the file's size. Those beyond the end of its chain are zeros."""
        pieces, end = [], min(offset + count, self.size)
        while offset < end:
            start = offset % SECTOR
            pieces.append(self._sector_at(offset)[start : start + end - offset])
            offset += len(pieces[-1])
        return b"".join(pieces)

    def _sector_at(self, offset: int) -> bytes:
        geometry = self._tables.geometry
        position, within = divmod(offset, geometry.cluster_size)
        if position < self._position:
            self._restart()
        while self._position < position:
            self._position, self._cluster = self._position + 1, next(self._clusters, 0)
        if not self._cluster:
            return bytes(SECTOR)
        return self._tables.file_buffer.read(geometry.sectors_of(self._cluster)[within // SECTOR])
