"""What the camera does at power-on (docs/spec/card.md, "Recovery").

It mends the volume, and then believes the index only where a frame's files agree with it. Any
other frame is read, and keeps the layers that its own checksums prove. Nothing is decoded.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from firmware_sim.card.filesystem.device import SECTOR, BlockDevice, Traffic
from firmware_sim.card.filesystem.geometry import FIRST_CLUSTER, Geometry
from firmware_sim.card.filesystem.volume import Volume, mount
from firmware_sim.card.frames import index
from firmware_sim.card.frames.index import INDEX_PATH, RECORD_SIZE, StoredFrame, Tag
from firmware_sim.card.frames.layouts import FileLayout
from firmware_sim.card.recovery.folders import FolderEntry, read_entries
from firmware_sim.card.recovery.mending import FolderRole, Repairs, mend, role_of
from firmware_sim.card.recovery.proof import leading, prove
from firmware_sim.card.recovery.tables import Chain, ClusterReader, Tables

#: Besides the window: three sectors, FatFs's volume and two files, and the stack of a walk.
_FIXED_RAM = 6 << 10


@dataclass
class Recovery:
    frames: list[StoredFrame] = field(default_factory=list)
    unrecorded: list[StoredFrame] = field(default_factory=list)  # the camera must index these
    read_only: set[int] = field(default_factory=set)  # frames that were protected afterwards
    last_number: int = 0
    repairs: Repairs = field(default_factory=Repairs)
    traffic: Traffic = field(default_factory=Traffic)
    ram: int = 0  # bytes, without the table of frames that it fills


def recovery_ram(geometry: Geometry, ram: int) -> int:
    """Return the bytes that recovery takes of `ram`: at best, a bit for each cluster."""
    sectors = -(-(FIRST_CLUSTER + geometry.cluster_count) // (8 * SECTOR))
    return _FIXED_RAM + SECTOR * max(1, min(sectors, (ram - _FIXED_RAM) // SECTOR))


def recover(
    device: BlockDevice,
    geometry: Geometry,
    layout: FileLayout,
    scrub: bool,
    ram: int = 1 << 20,
    fatfs: Path | None = None,
) -> Recovery:
    """Mend a card. With `scrub`, read every frame: only that finds damage inside a file."""
    tables = Tables(device, geometry)
    recovery = Recovery(ram=recovery_ram(geometry, ram))
    with device.charging(recovery.traffic), ExitStack() as mounted:
        mend(tables, recovery.ram - _FIXED_RAM, recovery.repairs)
        # Most recoveries need no FatFs, so it is mounted on first use.
        volume = cache(lambda: mounted.enter_context(mount(device, geometry, fatfs)))
        _FrameFinder(tables, layout, recovery, volume).find(scrub)
    for frames in (recovery.frames, recovery.unrecorded):
        frames.sort(key=lambda frame: frame.tag)
    return recovery


class _FrameFinder:
    def __init__(
        self, tables: Tables, layout: FileLayout, recovery: Recovery, volume: Callable[[], Volume]
    ) -> None:
        self._tables = tables
        self._layout = layout
        self._recovery = recovery
        self._repairs = recovery.repairs
        self._volume = volume
        files = (entry for entry in read_entries(tables, tables.root) if not entry.is_folder)
        chain = next((entry.chain for entry in files if entry.name == INDEX_PATH), Chain(0, 0))
        self._index = ClusterReader(tables, chain)

    def find(self, scrub: bool) -> None:
        recovery = self._recovery
        recovery.last_number = self._index.size // RECORD_SIZE
        for path, folder in self._inner_folders():
            frames: dict[Tag, dict[int, FolderEntry]] = defaultdict(dict)  # one folder's only
            for entry in read_entries(self._tables, folder):
                if name := entry.frame_name:
                    if name.tag.number and self._layout.tag_at(f"{path}/{entry.name}"):
                        frames[name.tag].setdefault(name.layer or 0, entry)
                    else:
                        recovery.last_number = max(recovery.last_number, name.tag.number)
            for tag, files in frames.items():
                if 0 not in files or self._settle(tag, files, scrub):
                    recovery.last_number = max(recovery.last_number, tag.number)

    def _inner_folders(self) -> Iterator[tuple[str, Chain]]:
        for outer in read_entries(self._tables, self._tables.root):
            if outer.is_folder and role_of(outer.name, FolderRole.ROOT) is FolderRole.OUTER:
                for inner in read_entries(self._tables, outer.chain):
                    if (
                        inner.is_folder
                        and role_of(inner.name, FolderRole.OUTER) is FolderRole.INNER
                    ):
                        yield f"{outer.name}/{inner.name}", inner.chain

    def _settle(self, tag: Tag, files: dict[int, FolderEntry], scrub: bool) -> bool:
        """Keep what is good of a frame. Return whether anything is left of it."""
        data = self._index.read(index.record_offset(tag.number), RECORD_SIZE)
        if index.is_from_later_version(data):
            return True
        record = index.unpack_record(data)
        if record and record.tag != tag:
            record = None
        frame = record and self._believe(record, files)
        read_only = any(file.read_only for file in files.values())
        if scrub or not frame:
            self._repairs.frames_read += 1
            frame, is_stub, _ = prove(self._tables, tag, leading(files))
            if frame is None and (record or read_only or not is_stub):
                return True  # some rows may be salvaged, or a later release may read it
            if not read_only:
                self._trim(tag, files, self._layout.file_sizes(frame.sizes) if frame else [])
            if frame is None:
                return False
        if not record or record.cut_to(frame.layers) != frame:
            self._recovery.unrecorded.append(frame)
            self._repairs.records_rebuilt += 1
        self._recovery.frames.append(frame)
        if read_only:
            self._recovery.read_only.add(tag.number)
        return True

    def _believe(self, record: StoredFrame, files: dict[int, FolderEntry]) -> StoredFrame | None:
        """Return the recorded frame as far as it is left, if its files are exactly that."""
        sizes = [files[part].size if part in files else 0 for part in range(max(files) + 1)]
        for layers in range(1, record.layers + 1):
            if self._layout.file_sizes(record.sizes[:layers]) == sizes:
                return record.cut_to(layers)
        return None

    def _trim(self, tag: Tag, files: dict[int, FolderEntry], sizes: list[int]) -> None:
        for part in sorted(files, reverse=True):
            path = self._layout.path(tag, part)
            if part >= len(sizes):
                self._volume().unlink(path)
                self._repairs.files_removed += 1
            elif files[part].size > sizes[part]:
                self._volume().rewrite(path, sizes[part])
                self._repairs.sizes_repaired += 1
        self._tables.forget()
