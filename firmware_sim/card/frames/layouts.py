"""How a frame's layers lie in files: how they are named, written and cut."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate
from operator import le
from typing import NamedTuple

from firmware_sim.card.filesystem.fatfs import HollowBytes, join_bytes
from firmware_sim.card.filesystem.volume import FatFile, Volume
from firmware_sim.card.frames.index import StoredFrame, Tag
from lecstream import Chunk

STAGING_FOLDER = "STAGE"

#: FatFs searches a folder from its start, so two levels of small folders keep each open cheap.
_FOLDERS_IN_A_FOLDER = 32
_OUTER_FOLDERS = 1000  # their names have three digits
_COPY_BYTES = 4096  # staged layers pass through the chunk buffers, which are idle by then
_FRAME_FILE = re.compile(r"([FP])([0-9]{7})\.L(?:EC|(0[0-9]|1[0-5]))")


class FrameName(NamedTuple):
    tag: Tag
    layer: int | None  # None in a file that holds a whole frame


def parse_name(name: str) -> FrameName | None:
    """Read the name of a frame's file, in either layout."""
    match = _FRAME_FILE.fullmatch(name)
    if match is None:
        return None
    return FrameName(Tag(int(match[2]), match[1] == "P"), int(match[3]) if match[3] else None)


class Capture(ABC):
    """The open files of a frame that is being written."""

    can_shed = True

    @abstractmethod
    def write(self, chunk: Chunk | HollowBytes) -> None: ...

    @abstractmethod
    def shed(self) -> None:
        """Discard the finest layer that is left. Discarding the base deletes the frame."""

    @abstractmethod
    def finish(self) -> None: ...


class FileLayout(ABC):
    frames_in_a_folder: int

    @abstractmethod
    def extension(self, part: int) -> str:
        """Name one of a frame's files. Joined in order of `part`, they are its stream."""

    @abstractmethod
    def file_sizes(self, sizes: Sequence[int]) -> list[int]:
        """Return the size of each file, given that of each layer."""

    @abstractmethod
    def begin(self, volume: Volume, tag: Tag, expected: Sequence[int], spare_ram: int) -> Capture:
        """Open a frame. `expected` has a size for each layer, for which the card has room."""

    @abstractmethod
    def cut(self, volume: Volume, frame: StoredFrame, layers: int) -> StoredFrame:
        """Cut a frame down to so many layers."""

    def clusters(self, volume: Volume, sizes: Sequence[int]) -> int:
        """Count the clusters of a finished frame."""
        return sum(map(volume.geometry.clusters_for, self.file_sizes(sizes)))

    def peak_clusters(self, volume: Volume, sizes: Sequence[int], staged: bool) -> int:
        """Bound the clusters in use while a frame is written, `staged` if RAM cannot hold it."""
        return self.clusters(volume, sizes)

    def folders(self, number: int) -> tuple[str, str]:
        """Return a frame's outer folder, and its own."""
        outer, inner = divmod(number // self.frames_in_a_folder, _FOLDERS_IN_A_FOLDER)
        outer %= _OUTER_FOLDERS
        return f"{outer:03}", f"{outer:03}/{inner:02}"

    def path(self, tag: Tag, part: int = 0) -> str:
        name = f"{'P' if tag.protected else 'F'}{tag.number:07}.{self.extension(part)}"
        return f"{self.folders(tag.number)[-1]}/{name}"

    def paths(self, frame: StoredFrame) -> list[str]:
        return [self.path(frame.tag, part) for part in range(len(self.file_sizes(frame.sizes)))]

    def tag_at(self, path: str) -> Tag | None:
        """Undo `path`, or return None for a file that is no frame's."""
        name = parse_name(path.rpartition("/")[2])
        return name.tag if name and path == self.path(name.tag, name.layer or 0) else None


class FilePerFrame(FileLayout):
    """One `.lec` file. The finer layers wait in RAM, then in staging files, until the base ends."""

    frames_in_a_folder = 32

    def extension(self, part: int) -> str:
        return "LEC"

    def file_sizes(self, sizes: Sequence[int]) -> list[int]:
        return [sum(sizes)]

    def begin(self, volume: Volume, tag: Tag, expected: Sequence[int], spare_ram: int) -> Capture:
        file = volume.open(self.path(tag), "create")
        return _StagedCapture(volume, file, len(expected), spare_ram)

    def cut(self, volume: Volume, frame: StoredFrame, layers: int) -> StoredFrame:
        volume.rewrite(self.path(frame.tag), sum(frame.sizes[:layers]))
        return frame.cut_to(layers)

    def peak_clusters(self, volume: Volume, sizes: Sequence[int], staged: bool) -> int:
        if not staged or len(sizes) == 1:
            return self.clusters(volume, sizes)
        # A staged layer is on the card twice until its copy is done.
        clusters_for = volume.geometry.clusters_for
        return max(
            clusters_for(end) + sum(map(clusters_for, sizes[layer:]))
            for layer, end in enumerate(accumulate(sizes))
            if layer
        )


class _StagedCapture(Capture):
    def __init__(self, volume: Volume, file: FatFile, layers: int, spare_ram: int) -> None:
        self._volume = volume
        self._file = file
        self._spare_ram = spare_ram
        self._waiting: dict[int, list[Chunk | HollowBytes]] = {n: [] for n in range(1, layers)}
        self._waiting_sizes = dict.fromkeys(self._waiting, 0)
        self._staged: dict[int, FatFile] = {}

    def write(self, chunk: Chunk | HollowBytes) -> None:
        if not chunk.layer:
            self._file.write(chunk)
            return
        self._waiting[chunk.layer].append(chunk)
        self._waiting_sizes[chunk.layer] += len(chunk)
        while sum(self._waiting_sizes.values()) > self._spare_ram:
            layer = max(self._waiting_sizes, key=self._waiting_sizes.__getitem__)
            if layer not in self._staged:
                self._staged[layer] = self._volume.open(f"{STAGING_FOLDER}/{layer}.TMP", "create")
            self._staged[layer].write(join_bytes(self._waiting[layer]))
            self._waiting[layer].clear()
            self._waiting_sizes[layer] = 0

    def shed(self) -> None:
        if not self._waiting:
            self._file.discard()
            return
        layer, _ = self._waiting.popitem()
        del self._waiting_sizes[layer]
        if layer in self._staged:
            self._staged.pop(layer).discard()

    def finish(self) -> None:
        for layer, rest in self._waiting.items():
            if staged := self._staged.get(layer):
                staged.seek(0)
                self._file.copy_from(staged, _COPY_BYTES)
                staged.discard()
            self._file.write(join_bytes(rest))
        self._file.close()


class FilePerLayer(FileLayout):
    """Each byte is written once, but each layer ends in a partly used cluster."""

    frames_in_a_folder = 8

    def extension(self, part: int) -> str:
        return f"L{part:02}"

    def file_sizes(self, sizes: Sequence[int]) -> list[int]:
        return list(sizes)

    def begin(self, volume: Volume, tag: Tag, expected: Sequence[int], spare_ram: int) -> Capture:
        files = [volume.open(self.path(tag, layer), "create") for layer in range(len(expected))]
        return _SplitCapture(files, expected, spare_ram)

    def cut(self, volume: Volume, frame: StoredFrame, layers: int) -> StoredFrame:
        for layer in reversed(range(layers, frame.layers)):
            volume.unlink(self.path(frame.tag, layer))
        return frame.cut_to(layers)


class _SplitCapture(Capture):
    """Keeps each file's clusters together. Files that grew side by side would share every FAT
    sector of the frame, and deleting one would cost as much as deleting them all.

    So the finer layers wait in RAM. If that fills, each file is given its expected size.
    """

    def __init__(self, files: list[FatFile], expected: Sequence[int], spare_ram: int) -> None:
        self._files = files
        self._expected = expected
        self._spare_ram = spare_ram
        self._sizes = [0] * len(files)
        self._waiting: list[Chunk | HollowBytes] = []
        self._allocated = False

    def write(self, chunk: Chunk | HollowBytes) -> None:
        self._sizes[chunk.layer] += len(chunk)
        as_expected = all(map(le, self._sizes, self._expected))
        if self._allocated and not as_expected:
            self._release()  # this layer may need the clusters that the others hold
        if not chunk.layer or self._spare_ram < 0:
            self._files[chunk.layer].write(chunk)
            return
        self._waiting.append(chunk)
        self._spare_ram -= len(chunk)
        if self._spare_ram < 0:
            if as_expected:
                self._allocate()
            self._flush()

    def shed(self) -> None:
        self._files.pop().discard()

    def finish(self) -> None:
        self._flush()
        self._release()
        for file in self._files:
            file.close()

    def _allocate(self) -> None:
        for layer, file in enumerate(self._files):
            file.seek(self._expected[layer])  # past the end, which allocates
            file.seek(0 if layer else self._sizes[0])
        self._allocated = True

    def _release(self) -> None:
        for file in self._files:
            file.truncate()
        self._allocated = False

    def _flush(self) -> None:
        for layer, file in enumerate(self._files):
            file.write(join_bytes([chunk for chunk in self._waiting if chunk.layer == layer]))
        self._waiting.clear()


LAYOUTS: dict[str, FileLayout] = {"frame": FilePerFrame(), "layer": FilePerLayer()}
