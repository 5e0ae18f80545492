"""The firmware: it makes room, writes a frame as the encoder gives it, and records it."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from firmware_sim.card.filesystem.device import BlockDevice, Traffic
from firmware_sim.card.filesystem.volume import Volume
from firmware_sim.card.frames.index import (
    INDEX_PATH,
    RECORD_SIZE,
    StoredFrame,
    pack_record,
    record_offset,
)
from firmware_sim.card.frames.layouts import STAGING_FOLDER, FileLayout
from firmware_sim.card.policies import Cut, CutQueue
from firmware_sim.card.recovery.power_on import Recovery, recover
from firmware_sim.card.scenario.keys import Scenario
from firmware_sim.card.scenario.shots import Shot
from lecstream.errors import SettingsError

#: Kept free for what one shot can add besides its frame: two new folders, and a cluster each for
#: the root, the outer folder, the staging folder and the index, and two for the frame's folder.
RESERVED_CLUSTERS = 8

_RECENT_SHOTS = 8  # the next frame is expected to be as large as the largest of these,
_MARGIN = 32  # and one part in this many larger
_FATFS_OBJECT_BYTES = 576  # a volume or an open file: a sector's buffer and its fields
_OTHER_FATFS_OBJECTS = 3  # besides a file for each layer: the volume, the index, a file being cut
_FRAME_BYTES, _LAYER_BYTES = 12, 6  # in the table of frames and the policy's heap


class JournalEvent(NamedTuple):
    """A frame was finished with this bound, or the policy chose this bound for it."""

    writes: int  # the sector writes that had been logged by then
    number: int
    max_error: int
    finished: bool
    last_write: int = 0  # of a cut: the writes that had been logged when it was done


class Ram(NamedTuple):
    """The bytes that a shot needs. The rest of the budget holds layers that wait."""

    encoder: int = 0
    fatfs: int = 0
    frame_table: int = 0


@dataclass
class CameraCosts:
    """What a camera has done, and what it cost."""

    capture: Traffic = field(default_factory=Traffic)
    index: Traffic = field(default_factory=Traffic)
    making_room: Traffic = field(default_factory=Traffic)
    shots: int = 0
    cuts: int = 0  # of a frame, by however many layers
    freed: int = 0  # bytes, in whole clusters
    shed_layers: int = 0
    stalls: int = 0  # times that room was made in the middle of a frame
    ram: Ram = field(default_factory=Ram)  # at its most


class Camera:
    layered = True
    firmware = "python"

    def __init__(
        self,
        volume: Volume,
        layout: FileLayout,
        scenario: Scenario,
        recovery: Recovery | None = None,
    ) -> None:
        """Without a `recovery`, the card is empty."""
        recovery = recovery or Recovery()
        self.volume = volume
        self.layout = layout
        self.frames: dict[int, StoredFrame] = {}
        self.journal: list[JournalEvent] = []
        self.costs = CameraCosts()
        self.full = False
        self.failure: str | None = None  # why the firmware stopped, if it was not a full card
        self._scenario = scenario
        self._ram = scenario.ram
        self._read_only = recovery.read_only
        self._index_size = recovery.last_number * RECORD_SIZE
        self._queue = CutQueue(scenario.policy)
        self._recent: deque[Sequence[int]] = deque(maxlen=_RECENT_SHOTS)
        self._folders = ("", "")
        self._reserved = RESERVED_CLUSTERS  # and more for the records of shots that were dropped
        for frame in recovery.frames:
            self._remember(frame)
            self._recent.append(frame.sizes)
        with volume.device.charging(self.costs.index):
            self._start()
        for frame in recovery.unrecorded:
            self.record(frame)

    def recover(self, device: BlockDevice, scrub: bool) -> Recovery:
        """Switch on a camera like this one, with another card in it."""
        return recover(
            device, self.volume.geometry, self.layout, scrub, self._ram, self._scenario.fatfs
        )

    def restart(self, volume: Volume, recovery: Recovery) -> "Camera":
        """Return the camera that `recover` has just switched on."""
        return Camera(volume, self.layout, self._scenario, recovery)

    def _start(self) -> None:
        self.volume.make_folder(STAGING_FOLDER)
        self._index = self.volume.open(INDEX_PATH, "append")
        self._index.sync()

    def record(self, frame: StoredFrame) -> None:
        """Write a frame's record. Once this returns, the frame is finished."""
        with self.volume.device.charging(self.costs.index):
            self._index.seek(record_offset(frame.tag.number))
            self._index.write(pack_record(frame))
            self._index.sync()
        self._index_size = max(self._index_size, frame.tag.number * RECORD_SIZE)

    def shoot(self, shot: Shot, layers: int | None = None) -> None:
        """Store a frame, or only its first `layers`. Or else set `full`."""
        spare_ram = self.spare_ram(shot)
        skipped = max(record_offset(shot.tag.number) - self._index_size, 0)
        self._reserved = RESERVED_CLUSTERS + self.volume.geometry.clusters_for(skipped)
        expected = self._expect(layers or shot.header.layer_count, spare_ram)
        with self.volume.device.charging(self.costs.capture):
            frame = self._write(shot, expected, spare_ram) if self._room() > 0 else None
        if frame is None:
            self.full = True
            return
        self.record(frame)
        self._remember(frame)
        self.journal.append(JournalEvent(self._writes, frame.tag.number, frame.max_error, True))
        self.costs.shots += 1

    def fewest_layers(self, frame: StoredFrame) -> int:
        """Count the layers that the policy would never cut from a frame."""
        while frame.layers > 1 and self._queue.allows(self._next_cut(frame)):
            frame = frame.cut_to(frame.layers - 1)
        return frame.layers

    def _room(self) -> int:
        return self.volume.free_clusters - self._reserved

    def spare_ram(self, shot: Shot) -> int:
        """Count the bytes that are left for layers and frames to wait in."""
        ram = self._ram_for(shot)
        if sum(ram) > self._ram:
            raise SettingsError(
                f"camera.ram is {self._ram:,} bytes, but shot {shot.tag.number} needs "
                f"{sum(ram):,}: {ram.encoder:,} for the encoder, {ram.fatfs:,} for FatFs and "
                f"{ram.frame_table:,} for the table of frames"
            )
        self.costs.ram = max(self.costs.ram, ram, key=sum)
        return self._ram - sum(ram)

    def _ram_for(self, shot: Shot) -> Ram:
        layers = shot.header.layer_count
        return Ram(
            shot.working_memory,
            (layers + _OTHER_FATFS_OBJECTS) * _FATFS_OBJECT_BYTES,
            (len(self.frames) + 1) * (_FRAME_BYTES + layers * _LAYER_BYTES),
        )

    def _peak(self, sizes: Sequence[int], spare_ram: int) -> int:
        return self.layout.peak_clusters(self.volume, sizes, sum(sizes[1:]) > spare_ram)

    def _expect(self, layers: int, spare_ram: int) -> list[int]:
        """Guess the size of each layer, and make room for that. Guess 0 if there is no room."""
        nothing = [0] * layers
        guesses = (
            ([size + size // _MARGIN for size in sizes] + nothing)[:layers]
            for sizes in self._recent
        )
        expected = max(guesses, key=lambda sizes: self._peak(sizes, spare_ram), default=nothing)
        clusters = self._peak(expected, spare_ram)
        self._make_room(clusters - self._room())
        return expected if clusters <= self._room() else nothing

    def _write(self, shot: Shot, expected: list[int], spare_ram: int) -> StoredFrame | None:
        room, layers = self._room(), len(expected)
        self._make_folders(shot.tag.number)
        capture = self.layout.begin(self.volume, shot.tag, expected, spare_ram)
        sizes, staged = [0] * shot.header.layer_count, False
        for chunk in shot.chunks:
            sizes[chunk.layer] += len(chunk)
            staged |= sum(sizes[1:layers]) > spare_ram
            while (
                lack := self.layout.peak_clusters(self.volume, sizes[:layers], staged) - room
            ) > 0:
                so_far = StoredFrame(shot.tag, tuple(sizes), shot.errors).cut_to(layers)
                if capture.can_shed and layers > 1 and self._queue.allows(self._next_cut(so_far)):
                    capture.shed()
                    layers -= 1
                elif freed := self._make_room(lack):
                    room += freed
                    self.costs.stalls += 1
                else:
                    for _ in range(layers):
                        capture.shed()
                    return None
            if chunk.layer < layers:
                capture.write(chunk)
        capture.finish()
        self._recent.append(sizes)
        self.costs.shed_layers += len(expected) - layers
        return StoredFrame(shot.tag, tuple(sizes), shot.errors).cut_to(layers)

    def _make_folders(self, number: int) -> None:
        if self._folders != (folders := self.layout.folders(number)):
            self._folders = folders
            for folder in folders:
                self.volume.make_folder(folder)

    def _make_room(self, clusters: int) -> int:
        """Free so many clusters, or as many as may be freed, and return how many."""
        with self.volume.device.charging(self.costs.making_room):
            freed = self._free(clusters * self.volume.geometry.cluster_size)
        self.costs.freed += freed
        return freed // self.volume.geometry.cluster_size

    def _free(self, wanted: int) -> int:
        """All cuts are chosen before any is made, so a frame is opened only once."""
        chosen: dict[int, int] = {}
        while wanted > 0 and (cut := self._queue.take()):
            chosen[cut.frame] = cut.layers - 1
            self._offer(self.frames[cut.frame].cut_to(cut.layers - 1))
            wanted -= cut.frees
        freed = 0
        for number, layers in chosen.items():
            frame = self.frames[number]
            start = self._writes
            self.frames[number] = self.layout.cut(self.volume, frame, layers)
            bound = frame.errors[layers - 1]
            self.journal.append(JournalEvent(start, number, bound, False, self._writes))
            freed += self.space(frame) - self.space(self.frames[number])
        self.costs.cuts += len(chosen)
        return freed

    def space(self, frame: StoredFrame) -> int:
        """Count a frame's bytes in whole clusters."""
        return self.layout.clusters(self.volume, frame.sizes) * self.volume.geometry.cluster_size

    def _remember(self, frame: StoredFrame) -> None:
        self.frames[frame.tag.number] = frame
        self._offer(frame)

    def _offer(self, frame: StoredFrame) -> None:
        if frame.layers > 1:
            self._queue.offer(self._next_cut(frame))

    def _next_cut(self, frame: StoredFrame) -> Cut:
        is_protected = frame.tag.protected or frame.tag.number in self._read_only
        frees = self.space(frame) - self.space(frame.cut_to(frame.layers - 1))
        return Cut.of(frame, is_protected, frees)

    @property
    def _writes(self) -> int:
        return len(self.volume.device.log or ())


MakeCamera = Callable[[Volume, FileLayout, Scenario], Camera]
