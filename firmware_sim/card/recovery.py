"""What the camera does at power-on, before it mounts the card.

It believes the index only where a frame's files agree with it. Any other frame is read, and keeps
the layers that its own checksums prove. Nothing is decoded.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from firmware_sim.card.device import BlockDevice, Traffic
from firmware_sim.card.geometry import Geometry
from firmware_sim.card.index import (
    INDEX_PATH,
    RECORD_SIZE,
    StoredFrame,
    Tag,
    frame_of,
    unpack_records,
)
from firmware_sim.card.layouts import Layout
from firmware_sim.card.tables import Entry, Tables
from lecstream import LecError, inspect

#: A frame's files by part. A torn slot can bring a deleted entry back under a live file's name.
Parts = dict[int, list[Entry]]


@dataclass
class Repairs:
    sizes_repaired: int = 0
    files_removed: int = 0
    leaked_clusters: int = 0  # in use, but reached by no file; they are free again
    frames_read: int = 0
    records_rebuilt: int = 0


@dataclass
class Recovery:
    frames: list[StoredFrame] = field(default_factory=list)
    unrecorded: list[StoredFrame] = field(default_factory=list)  # the camera must index these
    last_number: int = 0
    repairs: Repairs = field(default_factory=Repairs)
    traffic: Traffic = field(default_factory=Traffic)


def recover(device: BlockDevice, geometry: Geometry, layout: Layout, scrub: bool) -> Recovery:
    """Mend a card. With `scrub`, read every frame: only that finds damage inside a file."""
    recovery = Recovery()
    with device.charging(recovery.traffic):
        _Mender(Tables(device, geometry), layout, recovery).mend(scrub)
    return recovery


class _Mender:
    def __init__(self, tables: Tables, layout: Layout, recovery: Recovery) -> None:
        self._tables = tables
        self._layout = layout
        self._recovery = recovery
        self._repairs = recovery.repairs
        self._kept = 0

    def mend(self, scrub: bool) -> None:
        records, lasting = self._read_index()
        found: dict[Tag, Parts] = defaultdict(lambda: defaultdict(list))
        for entry in self._tables.files:
            if parsed := self._layout.parse(entry.path):
                found[parsed[0]][parsed[1]].append(entry)
        for tag, parts in sorted(found.items()):
            frame = self._settle(tag, parts, records.get(tag), scrub)
            if frame is not None:
                self._recovery.frames.append(frame)
                if tag not in lasting:
                    self._recovery.unrecorded.append(frame)
        self._repairs.records_rebuilt = len(self._recovery.unrecorded)
        self._repairs.files_removed = len(self._tables.files) - self._kept
        self._repairs.leaked_clusters = self._tables.commit()

    def _read_index(self) -> tuple[dict[Tag, StoredFrame], set[Tag]]:
        """Return the good records, and whose stay: the file is cut at the first bad one."""
        entry = next((entry for entry in self._tables.files if entry.path == INDEX_PATH), None)
        if entry is None:
            return {}, set()
        records = unpack_records(self._tables.read(entry))
        good = [*records, None].index(None)
        self._keep(entry, good * RECORD_SIZE)
        return {r.tag: r for r in records if r}, {r.tag for r in records[:good] if r}

    def _settle(
        self, tag: Tag, parts: Parts, record: StoredFrame | None, scrub: bool
    ) -> StoredFrame | None:
        """Keep what is good of a frame. Return it, unless the policy can do nothing with it."""
        believed = record and self._believe(record, parts)
        frame, entries = believed, [parts[part][0] for part in sorted(parts)]
        if scrub or not believed:
            proven, sources = self._prove(tag, parts)
            # A finished frame with a damaged base stays as it is: some rows may be salvaged.
            frame, entries = proven, sources if proven else entries
        kept = frame or believed
        if kept:
            self._recovery.last_number = tag.number
            for entry, size in zip(entries, self._layout.file_sizes(kept.sizes), strict=True):
                self._keep(entry, size)
        return frame

    def _believe(self, record: StoredFrame, parts: Parts) -> StoredFrame | None:
        """Return the recorded frame as far as it is left, if its files are exactly that."""
        entries = [entry for part in sorted(parts) for entry in parts[part]]
        if len(entries) == len(parts) == max(parts) + 1 and all(
            map(self._tables.is_sound, entries)
        ):
            sizes = [entry.size for entry in entries]
            for layers in range(1, record.layers + 1):
                if self._layout.file_sizes(record.sizes[:layers]) == sizes:
                    return record.cut_to(layers)
        return None

    def _prove(self, tag: Tag, parts: Parts) -> tuple[StoredFrame | None, list[Entry]]:
        """Read a frame. Return its whole layers, and the files that hold them."""
        self._repairs.frames_read += 1
        frame, stream = None, b""
        sources: list[Entry] = []
        while candidates := parts.get(len(sources)):
            best, longer = None, stream
            for entry in candidates:
                joined = stream + self._tables.read(entry)
                proven = _whole_layers(tag, joined)
                if proven and sum(proven.sizes) > len(longer):
                    best, longer, frame = entry, joined[: sum(proven.sizes)], proven
            if best is None:
                break
            sources.append(best)
            stream = longer
        return frame, sources

    def _keep(self, entry: Entry, size: int) -> None:
        self._tables.keep(entry, size)
        self._kept += 1
        self._repairs.sizes_repaired += size != entry.size


def _whole_layers(tag: Tag, stream: bytes) -> StoredFrame | None:
    try:
        info = inspect(stream)
    except LecError:
        return None
    return frame_of(info) if info.metadata == tag.pack() else None
