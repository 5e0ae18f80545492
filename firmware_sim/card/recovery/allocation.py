"""Make the FATs, or exFAT's bitmap, agree with the clusters that files and folders hold."""

import struct
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.filesystem.geometry import FIRST_CLUSTER, INFO_FREE_COUNT, INFO_SECTOR
from firmware_sim.card.recovery.tables import Tables

#: A camera compares one sector at a time. numpy is quicker on several, and reads the same ones.
_BATCH_SECTORS = 64


class ClusterWindow:
    """A bit for each of a range of clusters: whether a file or a folder holds it."""

    def __init__(self, tables: Tables, first: int, size: int) -> None:
        """`first` is a cluster at the start of a sector of the FAT or bitmap; `size` is bytes."""
        self.clusters = range(first, min(first + 8 * size, tables.clusters.stop))
        self.free = 0
        self.leaked = 0
        self.doubtful: int | None = None  # a held cluster whose allocation was being changed
        self._tables = tables
        self._bits = bytearray(size)

    def claim(self, clusters: Iterable[int]) -> int | None:
        """Mark a chain's clusters. Return the first that another chain has claimed."""
        shared, window, bits = None, self.clusters, self._bits
        for cluster in clusters:
            if cluster in window:
                place, bit = divmod(cluster - window.start, 8)
                if shared is None and (bits[place] >> bit) & 1:
                    shared = cluster
                bits[place] |= 1 << bit
        return shared

    def settle(self, frees_leaks: bool) -> None:
        tables = self._tables
        in_a_sector = 8 * SECTOR // (1 if tables.is_exfat else tables.geometry.bits)
        step = in_a_sector * (1 if tables.is_exfat else _BATCH_SECTORS)
        settle = self._settle_bitmap if tables.is_exfat else self._settle_fats
        for first in self.clusters[::step]:
            batch = range(first, min(first + step, self.clusters.stop))
            start = (first - self.clusters.start) // 8
            bits = np.frombuffer(self._bits, np.uint8)[start:]
            settle(batch, np.unpackbits(bits, count=len(batch), bitorder="little") > 0, frees_leaks)
        tables.forget()

    def _read_fat(self, copy: int, batch: range) -> tuple[int, bytes, NDArray[np.uint32]]:
        """Return the first sector that has entries of `batch`, the sectors, and the entries."""
        geometry = self._tables.geometry
        size = geometry.bits // 8
        number, offset = divmod(batch.start * size, SECTOR)
        first = geometry.fats[copy].start + number
        data = self._tables.device.read(first, -(-(offset + len(batch) * size) // SECTOR))
        return first, data, np.frombuffer(data, geometry.entry_type, len(batch), offset)

    def _settle_fats(self, batch: range, held: NDArray[np.bool_], frees_leaks: bool) -> None:
        geometry = self._tables.geometry
        copies = [self._read_fat(copy, batch) for copy in range(len(geometry.fats))]
        (_, data, first), (_, _, second) = copies
        self._doubt(batch, held & (first != second))
        if not batch.start:
            held[:FIRST_CLUSTER] = True  # these entries are no clusters'
        is_bad = (first == geometry.bad_mark) & (second == geometry.bad_mark)
        leaked = ~held & ~is_bad & ((first | second) != 0) & frees_leaks
        wanted = np.where(leaked, 0, first).astype(geometry.entry_type)
        self.leaked += int(np.count_nonzero(leaked))
        self.free += len(batch) - int(np.count_nonzero(wanted))
        mended = wanted.tobytes() + data[wanted.nbytes :]
        for sector, found, _ in copies:
            self._write_changes(sector, found, mended)

    def _settle_bitmap(self, batch: range, held: NDArray[np.bool_], frees_leaks: bool) -> None:
        tables = self._tables
        sector = tables.geometry.allocation_map[(batch.start - FIRST_CLUSTER) // (8 * SECTOR)]
        found = tables.device.read(sector)
        bits = np.unpackbits(np.frombuffer(found, np.uint8), bitorder="little")
        used = bits[: len(batch)] > 0
        self._doubt(batch, held & ~used)
        leaked = used & ~held & frees_leaks
        if leaked.any():
            leaked &= self._read_fat(0, batch)[2] != tables.geometry.bad_mark
        self.leaked += int(np.count_nonzero(leaked))
        bits[: len(batch)] = (used | held) & ~leaked
        self._write_changes(sector, found, np.packbits(bits, bitorder="little").tobytes())

    def _doubt(self, batch: range, doubtful: NDArray[np.bool_]) -> None:
        if self.doubtful is None and doubtful.any():
            self.doubtful = batch[int(np.argmax(doubtful))]

    def _write_changes(self, first: int, found: bytes, mended: bytes) -> None:
        if found != mended:
            for number, start in enumerate(range(0, len(found), SECTOR)):
                if found[start : start + SECTOR] != mended[start : start + SECTOR]:
                    self._tables.device.write(first + number, mended[start : start + SECTOR])


def write_free_count(tables: Tables, free: int) -> None:
    """Only FAT32 keeps one."""
    if tables.geometry.filesystem == "fat32":
        tables.fat_buffer.change(INFO_SECTOR, INFO_FREE_COUNT, struct.pack("<I", free))
