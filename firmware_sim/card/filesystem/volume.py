"""A mounted card: ChaN's FatFs, the library that cameras use, over a block device."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal

from firmware_sim.card.filesystem.device import SECTOR, BlockDevice
from firmware_sim.card.filesystem.fatfs import RESULTS, FatFs, HollowBytes, attach
from firmware_sim.card.filesystem.geometry import Geometry
from lecstream.errors import LecError, SettingsError

Mode = Literal["read", "create", "update", "append"]

FA_READ, FA_WRITE, FA_CREATE_NEW, FA_OPEN_APPEND = 0x01, 0x02, 0x04, 0x30  # of ff.h
_FLAGS: dict[Mode, int] = {
    "read": FA_READ,
    "create": FA_READ | FA_WRITE | FA_CREATE_NEW,
    "update": FA_READ | FA_WRITE,
    "append": FA_READ | FA_WRITE | FA_OPEN_APPEND,
}
_PIECE = 1 << 18  # bytes: each call to FatFs costs more than copying these
_DEEPEST = 16  # levels of folders; the camera makes two
_MOST_HOLLOW_PIECES = 32  # in a copy: larger pieces move the same sectors in fewer calls


class CardError(LecError):
    """FatFs refused a call."""


def _check(result: int, what: str, *allowed: str) -> None:
    if result and RESULTS[result] not in allowed:
        raise CardError(f"FatFs cannot {what}: {RESULTS[result]}")


class FileSystem:
    """The files of a mounted disk. Paths have `/` between their names, and start at the root."""

    def __init__(self, fatfs: FatFs, capacity: int) -> None:
        self._fatfs = fatfs
        self._capacity = capacity

    def open(self, path: str, mode: Mode) -> "FatFile":
        return FatFile(self._fatfs, path, mode)

    def read_file(self, path: str) -> bytes:
        with closing(self.open(path, "read")) as file:
            return b"".join(iter(lambda: file.read(_PIECE), b""))

    def read_remains(self, path: str) -> bytes:
        """After a power cut, a file's size may reach beyond its clusters. Read what is there."""
        data = bytearray()
        for piece_size in (_PIECE, SECTOR):
            with closing(self.open(path, "read")) as file, suppress(CardError):
                file.seek(len(data))
                while len(data) < self._capacity and (piece := file.read(piece_size)):
                    data += piece
                break
        return bytes(data)

    def rewrite(self, path: str, offset: int, data: bytes | HollowBytes = b"") -> None:
        """Keep a file up to `offset`, and make `data` all the rest of it, in place."""
        file = self.open(path, "update")
        file.seek(offset)
        file.write(data)
        file.truncate()
        file.close()

    def make_folder(self, path: str) -> None:
        _check(self._fatfs.call("mkdir", path), f"make {path}", "FR_EXIST")

    def unlink(self, path: str, *allowed: str) -> None:
        _check(self._fatfs.call("unlink", path), f"delete {path}", *allowed)

    def walk(self, folder: str = "", remark: Callable[[str], None] | None = None) -> list[str]:
        """List the files at any depth, but for those in hidden folders.

        Given `remark`, a folder that cannot be listed to its end is no error.
        """
        if folder.count("/") >= _DEEPEST:
            raise CardError(f"the card's folder {folder} holds itself: repair a copy with fsck")
        result, entries = self._fatfs.entries(folder)
        if result and remark:
            remark(f"FatFs cannot list all of /{folder}: {RESULTS[result]}")
        else:
            _check(result, f"list {folder}")
        paths = []
        for entry in entries:
            path = f"{folder}/{entry.name}".lstrip("/")
            if not entry.is_folder:
                paths.append(path)
            elif not entry.name.startswith("."):
                paths += self.walk(path, remark)
        return paths


class _CountingDisk:
    """What FatFs calls. It also keeps the count of free clusters, as `f_getfree` does."""

    def __init__(self, device: BlockDevice, geometry: Geometry) -> None:
        self.sector_count = device.sector_count
        self.device = device
        self.geometry = geometry
        self._map = geometry.allocation_map
        self.free_clusters = geometry.count_free(device)

    def read(self, first: int, count: int) -> bytes:
        return self.device.read(first, count)

    def write(self, first: int, data: bytes) -> None:
        if first in self._map:  # FatFs writes it one sector at a time
            count_used = self.geometry.count_used
            self.free_clusters += count_used(self.device.peek(first)) - count_used(data)
        self.device.write(first, data)

    def count(self, writing: bool, first: int, count: int) -> None:
        self.device.count(writing, first, count)


class Volume(FileSystem):
    """A simulated card's files. `mount` makes one."""

    def __init__(self, fatfs: FatFs, disk: _CountingDisk) -> None:
        super().__init__(fatfs, disk.geometry.capacity)
        self.device = disk.device
        self.geometry = disk.geometry
        self.disk = disk  # another FatFs may write to it, if this one is never used again

    @property
    def free_clusters(self) -> int:
        """Exact whenever no file has unsynced writes."""
        return self.disk.free_clusters


class FatFile:
    def __init__(self, fatfs: FatFs, path: str, mode: Mode) -> None:
        self.path = path
        self._fatfs = fatfs
        self._hollow_size = 0  # of what has been written
        result, self._handle = fatfs.open(path, _FLAGS[mode])
        _check(result, f"open {path}")

    def _call(self, name: str, *offset: int) -> None:
        _check(self._fatfs.call(name, self._handle, *offset), f"{name} {self.path}")

    def write(self, data: bytes | HollowBytes) -> None:
        result, count = self._fatfs.write(self._handle, data)
        _check(result, f"write {self.path}")
        if count < len(data):
            raise CardError(f"FatFs cannot write {self.path}: no cluster is free")
        if isinstance(data, HollowBytes):
            self._hollow_size += count

    def read(self, size: int) -> bytes:
        result, data = self._fatfs.read(self._handle, size)
        _check(result, f"read {self.path}")
        return data

    def read_hollow(self, size: int) -> HollowBytes:
        result, count = self._fatfs.read_hollow(self._handle, size)
        _check(result, f"read {self.path}")
        return HollowBytes(count)

    def copy_from(self, source: "FatFile", piece_size: int) -> None:
        """Write the rest of `source`. What is hollow there is hollow here."""
        if source._hollow_size:
            piece_size *= 1 + source._hollow_size // (piece_size * _MOST_HOLLOW_PIECES)
        read = source.read_hollow if source._hollow_size else source.read
        while piece := read(piece_size):
            self.write(piece)

    def seek(self, offset: int) -> None:
        self._call("lseek", offset)

    def truncate(self) -> None:
        self._call("truncate")

    def sync(self) -> None:
        self._call("sync")

    def close(self) -> None:
        self._call("close")

    def discard(self) -> None:
        self.close()
        _check(self._fatfs.call("unlink", self.path), f"delete {self.path}")


@contextmanager
def mount(device: BlockDevice, geometry: Geometry, source: Path | None = None) -> Iterator[Volume]:
    """`source` is as for `attach`."""
    disk, is_exfat = _CountingDisk(device, geometry), geometry.filesystem == "exfat"
    with attach(disk, is_exfat, source) as fatfs:
        if is_exfat and not fatfs.has_exfat:
            raise SettingsError(f"the card is exFAT, but FF_FS_EXFAT is 0 in {source}/ffconf.h")
        _check(fatfs.mount(), "mount")
        yield Volume(fatfs, disk)
