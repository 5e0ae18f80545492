"""Recovery's first step (docs/spec/card.md, "Mending the volume"): make it safe for FatFs.

Every folder is walked, and the clusters that it holds are marked in a window of bits. A card with
more clusters than the window has bits takes several walks.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from firmware_sim.card.filesystem.geometry import FIRST_CLUSTER, SLOT
from firmware_sim.card.frames.index import INDEX_PATH
from firmware_sim.card.frames.layouts import STAGING_FOLDER, FrameName
from firmware_sim.card.recovery import folders
from firmware_sim.card.recovery.allocation import ClusterWindow, write_free_count
from firmware_sim.card.recovery.folders import FolderEntry
from firmware_sim.card.recovery.proof import find_layers, leading, prove
from firmware_sim.card.recovery.tables import Chain, Tables

#: Levels of folders. What lies deeper cannot be marked, so then no cluster is freed.
_DEEPEST = 16
_STAGED_FILE = re.compile(r"[0-9]{1,2}\.TMP")


@dataclass
class Repairs:
    sizes_repaired: int = 0
    files_removed: int = 0
    leaked_clusters: int = 0  # in use, but held by no file; they are free again
    frames_read: int = 0
    records_rebuilt: int = 0


class FolderRole(Enum):
    """What a folder is to the camera."""

    ROOT = auto()
    STAGING = auto()
    OUTER = auto()
    INNER = auto()  # it holds frames
    FOREIGN = auto()  # nothing in it is ever changed


def role_of(name: str, parent: FolderRole) -> FolderRole:
    """Say what a folder of that name would be."""
    if parent is FolderRole.ROOT and name == STAGING_FOLDER:
        return FolderRole.STAGING
    if parent is FolderRole.ROOT and re.fullmatch("[0-9]{3}", name):
        return FolderRole.OUTER
    if parent is FolderRole.OUTER and re.fullmatch("[0-9]{2}", name):
        return FolderRole.INNER
    return FolderRole.FOREIGN


def mend(tables: Tables, window_size: int, repairs: Repairs) -> None:
    """`window_size` is in bytes: a whole number of sectors."""
    lowest = FIRST_CLUSTER if tables.is_exfat else 0  # what the first bit or entry stands for
    first, free = lowest, 0
    doubtful, last_shared = None, 0
    while first < tables.clusters.stop:
        window = ClusterWindow(tables, first, window_size)
        walk = _MendingPass(tables, window, repairs, doubtful, last_shared)
        walk.folder(tables.root, FolderRole.ROOT)
        if walk.shared is not None:
            doubtful = last_shared = walk.shared
        else:
            window.settle(frees_leaks=walk.is_complete)
            repairs.leaked_clusters += window.leaked
            doubtful = window.doubtful
        if doubtful is None:
            first, free = window.clusters.stop, free + window.free
        else:  # the next walk reads the frames that hold it, and may free clusters anywhere
            first, free = lowest, 0
    write_free_count(tables, free)


@dataclass
class _MendingPass:
    """One pass over every folder: it mends the camera's entries, and marks what all hold."""

    _tables: Tables
    _window: ClusterWindow
    _repairs: Repairs
    _doubtful: int | None
    _last_shared: int
    shared: int | None = None  # the lowest above `_last_shared` at which two chains meet
    is_complete: bool = True
    _folder_is_at_doubtful: bool = False
    _folders_seen: int = 0  # with more of them than of clusters, they hold one another

    def folder(self, chain: Chain, role: FolderRole, depth: int = 0) -> None:
        self._folders_seen += 1
        if depth > _DEEPEST or self._folders_seen > len(self._tables.clusters):
            self.is_complete = False
            return
        if role is not FolderRole.FOREIGN and chain.size is None:
            self._end_folder(chain)
        self._claim(chain)
        for entry in folders.read_entries(self._tables, chain):
            self.is_complete &= not entry.hides_clusters
            if role is not FolderRole.FOREIGN and not self._mend(entry, chain, role):
                folders.remove(self._tables, entry)
                self._repairs.files_removed += 1
            elif entry.is_folder and entry.chain.start:
                self.folder(entry.chain, role_of(entry.name, role), depth + 1)
            else:
                self._claim(entry.chain)

    def _claim(self, chain: Chain) -> None:
        tables = self._tables
        clusters = tables.needed(chain) if tables.is_exfat else tables.follow(chain)
        shared = self._window.claim(clusters)
        if shared is not None and shared > self._last_shared:
            self.shared = min(shared, self.shared or shared)

    def _end_folder(self, chain: Chain) -> None:
        """FatFs links a folder's new cluster before it clears it."""
        tables, cluster = self._tables, 0
        for cluster in tables.follow(chain):
            alone = Chain(cluster, tables.geometry.cluster_size, contiguous=True)
            slots = folders.read_slots(tables, alone)
            if any(slot.data[0] == folders.END for slot in slots):
                for slot in slots if cluster != chain.start else ():
                    if slot.data[0] != folders.END:
                        tables.folder_buffer.change(slot.sector, slot.offset, bytes(SLOT))
                break
        if cluster:
            tables.end_at(chain, cluster)

    def _mend(self, entry: FolderEntry, parent: Chain, role: FolderRole) -> bool:
        """Repair an entry in one of the camera's folders. Return whether it is to stay."""
        if entry.is_junk or (entry.bad_checksum and self._is_empty(entry)):
            return False
        if role_of(entry.name, role) is not FolderRole.FOREIGN:
            return self._mend_folder(entry, parent) if entry.is_folder else bool(entry.size)
        if entry.is_folder:
            return True
        if role is FolderRole.STAGING:
            return not _STAGED_FILE.fullmatch(entry.name)
        is_index = role is FolderRole.ROOT and entry.name == INDEX_PATH
        if is_index and (entry.chain.start or entry.size):
            return entry.chain.start != self._doubtful and self._fit(entry, entry.size)
        if role is FolderRole.INNER and (name := entry.frame_name):
            return self._mend_frame_file(entry, name, parent)
        return True

    def _is_empty(self, entry: FolderEntry) -> bool:
        if entry.is_folder and entry.chain.start:
            first = next(folders.read_slots(self._tables, entry.chain), None)
            return first is None or first.data[0] == folders.END
        return not entry.size

    def _mend_folder(self, entry: FolderEntry, parent: Chain) -> bool:
        """A torn slot can point anywhere: even at another folder with the same parent."""
        tables, start = self._tables, entry.chain.start
        if tables.is_exfat:
            return self._fit(entry, entry.size)
        parents = {parent.start, 0 if parent.start == tables.root.start else parent.start}
        if folders.dot_clusters(tables, entry.chain) not in ([start, up] for up in parents):
            return False
        is_twin = start == self._doubtful and self._folder_is_at_doubtful
        self._folder_is_at_doubtful |= start == self._doubtful
        return not is_twin

    def _mend_frame_file(self, entry: FolderEntry, name: FrameName, folder: Chain) -> bool:
        tables, length, last, is_doubtful = self._tables, 0, 0, entry.bad_checksum
        for last in tables.needed(entry.chain):
            length += 1
            is_doubtful |= last == self._doubtful
        held = length * tables.geometry.cluster_size
        if not length:
            return False
        if entry.size <= held and tables.ends_at(entry.chain, last) and not is_doubtful:
            return True

        self._repairs.frames_read += 1
        size, entry.chain.size = entry.size, min(entry.size, held)
        files = [entry]
        if name.layer:
            others = find_layers(tables, folder, name.tag)
            files = leading(others | {name.layer: entry})[: name.layer + 1]
        frame, _, is_unsupported = prove(tables, name.tag, files)
        entry.chain.size = size
        if is_unsupported:
            return self._fit(entry, size)
        if frame is None or frame.layers <= (name.layer or 0):
            return False
        return self._fit(entry, sum(frame.sizes) if name.layer is None else frame.sizes[name.layer])

    def _fit(self, entry: FolderEntry, size: int) -> bool:
        """Keep so many bytes, or all that the chain holds. Return False if that is none."""
        tables, length, last = self._tables, 0, 0
        for last in tables.follow(entry.chain, tables.geometry.clusters_for(size)):  # noqa: B007
            length += 1
        size = min(size, length * tables.geometry.cluster_size)
        if not size:
            return False
        if size != entry.size or entry.bad_checksum:
            folders.set_size(tables, entry, size)
            self._repairs.sizes_repaired += 1
        tables.end_at(entry.chain, last)
        return True
