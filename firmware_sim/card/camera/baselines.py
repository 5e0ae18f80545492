"""What a camera can do without layers. Each is given its best case: no index and no staging."""

import sys
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import lecstream
from firmware_sim.card.camera.firmware import Camera
from firmware_sim.card.filesystem.fatfs import HollowBytes
from firmware_sim.card.filesystem.volume import FatFile, Volume
from firmware_sim.card.frames.index import StoredFrame, Tag, frame_of
from firmware_sim.card.frames.layouts import Capture, FilePerFrame
from firmware_sim.card.scenario.shots import Shots
from lecstream.container.chunk import WORD
from lecstream.streaming.settings import Settings


class Rewritten(FilePerFrame):
    """Chunks are written as they come. A cut decodes the file and encodes it more coarsely.

    The new stream goes over the old one. That is the least I/O, though no power cut may strike.
    """

    def __init__(self, shots: Shots) -> None:
        self._shots = shots

    def begin(self, volume: Volume, tag: Tag, expected: Sequence[int], spare_ram: int) -> Capture:
        return _DirectCapture(volume.open(self.path(tag), "create"), len(expected))

    def peak_clusters(self, volume: Volume, sizes: Sequence[int], staged: bool) -> int:
        return self.clusters(volume, sizes)

    def cut(self, volume: Volume, frame: StoredFrame, layers: int) -> StoredFrame:
        if self._shots.is_estimate:
            return self._cut_hollow(volume, frame, layers)
        path = self.path(frame.tag)
        settings = self._shots.settings(frame.tag)
        # The new intervals are unions of the old ones, so errors do not add up.
        old = volume.read_file(path)
        settings.update(Settings(planes=None, levels=lecstream.inspect(old).levels))
        settings["max_error"] = frame.errors[layers - 1]
        stream = lecstream.encode(lecstream.decode(old), **settings)
        volume.rewrite(path, 0, stream)
        return frame_of(lecstream.inspect(stream))

    def _cut_hollow(self, volume: Volume, frame: StoredFrame, layers: int) -> StoredFrame:
        """Encoded again, a frame is its own first layers, less a few receipts."""
        path, rest = self.path(frame.tag), frame.cut_to(layers)
        chunk_size = self._shots.shot(frame.tag.number, True).header.chunk_size
        receipts = WORD * -(-frame.sizes[layers] // chunk_size)  # for the next layer's chunks
        rest = replace(rest, sizes=(*rest.sizes[:-1], max(rest.sizes[-1] - receipts, 0)))
        with closing(volume.open(path, "read")) as file:
            file.read_hollow(sum(frame.sizes))
        volume.rewrite(path, 0, HollowBytes(sum(rest.sizes)))
        return rest


class _DirectCapture(Capture):
    can_shed = False

    def __init__(self, file: FatFile, layers: int) -> None:
        self._file = file
        self._layers = layers

    def write(self, chunk: lecstream.Chunk | HollowBytes) -> None:
        self._file.write(chunk)

    def shed(self) -> None:
        self._layers -= 1
        if not self._layers:
            self._file.discard()

    def finish(self) -> None:
        self._file.close()


class Baseline(Camera):
    """Keeps no index. With the `Rewritten` layout, it makes room by encoding again."""

    def _start(self) -> None:
        self._index_size = sys.maxsize  # so that no room is kept for an index to grow

    def record(self, frame: StoredFrame) -> None:
        pass


class StopWhenFull(Baseline):
    """A frame of one layer offers the policy nothing to cut."""

    layered = False


class DeleteOldest(StopWhenFull):
    def _start(self) -> None:
        super()._start()
        self._unprotected: deque[StoredFrame] = deque()

    def record(self, frame: StoredFrame) -> None:
        if not frame.tag.protected:
            self._unprotected.append(frame)

    def _free(self, wanted: int) -> int:
        freed = 0
        while freed < wanted and self._unprotected:
            frame = self._unprotected.popleft()
            number = frame.tag.number
            self.volume.unlink(self.layout.path(frame.tag))
            next_oldest = self._unprotected[0].tag.number if self._unprotected else number + 1
            folders, following = self.layout.folders(number), self.layout.folders(next_oldest)
            for folder in reversed(folders):
                if folder not in following:
                    self.volume.unlink(folder, "FR_DENIED")  # unless it holds a protected frame
            freed += self.space(self.frames.pop(number))
            self.costs.cuts += 1
        return freed


BASELINES: dict[str, type[Camera]] = {
    "stop when full": StopWhenFull,
    "delete the oldest": DeleteOldest,
    "encode again": Baseline,
}
