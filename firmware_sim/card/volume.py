"""A mounted card: ChaN's FatFs, the library that cameras use, over a block device."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal

from firmware_sim.card.device import BlockDevice
from firmware_sim.card.fatfs import (
    FA_CREATE_NEW,
    FA_OPEN_APPEND,
    FA_READ,
    FA_WRITE,
    RESULTS,
    BuiltFatFs,
    FatFs,
    FolderEntry,
    HollowBytes,
    WheelFatFs,
)
from firmware_sim.card.fatfs_source import shared_library
from firmware_sim.card.geometry import Geometry
from lecstream.errors import LecError, SettingsError

Mode = Literal["read", "create", "update", "append"]

_FLAGS: dict[Mode, int] = {
    "read": FA_READ,
    "create": FA_READ | FA_WRITE | FA_CREATE_NEW,
    "update": FA_READ | FA_WRITE,
    "append": FA_READ | FA_WRITE | FA_OPEN_APPEND,
}
_PIECE = 1 << 18
_DEEPEST = 8  # far more levels of folders than a camera makes
_MOST_HOLLOW_PIECES = 32  # in a copy: larger pieces move the same sectors in fewer calls


class CardError(LecError):
    """FatFs refused a call."""


def _check(result: int, what: str, *allowed: str) -> bool:
    """Return whether a call succeeded. Raise for any failure but the `allowed` ones."""
    if result and RESULTS[result] not in allowed:
        raise CardError(f"FatFs cannot {what}: {RESULTS[result]}")
    return not result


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

    def count_hollow(self, writing: bool, first: int, count: int) -> None:
        self.device.count(writing, first, count)


class Volume:
    """Paths have `/` between their names, and start at the root. `mount` makes one."""

    def __init__(self, fatfs: FatFs, disk: _CountingDisk) -> None:
        self.device = disk.device
        self.geometry = disk.geometry
        self._fatfs = fatfs
        self._disk = disk

    @property
    def free_clusters(self) -> int:
        """Exact whenever no file has unsynced writes."""
        return self._disk.free_clusters

    def write_sectors(self, first: int, data: bytes) -> None:
        """Write for another FatFs than this one, which must not be used again."""
        self._disk.write(first, data)

    def open(self, path: str, mode: Mode) -> "File":
        return File(self._fatfs, path, mode)

    def read_file(self, path: str) -> bytes:
        with closing(self.open(path, "read")) as file:
            return b"".join(file.pieces(_PIECE))

    def read_remains(self, path: str) -> bytes:
        """Read a file as far as its chain of clusters goes, which may be nowhere."""
        data = bytearray()
        with suppress(CardError), closing(self.open(path, "read")) as file:
            for piece in file.pieces(self.geometry.cluster_size):
                data += piece
        return bytes(data)

    def make_folder(self, path: str) -> None:
        _check(self._fatfs.call_on_paths("mkdir", path), f"make {path}", "FR_EXIST")

    def unlink(self, path: str, *allowed: str) -> bool:
        return _check(self._fatfs.call_on_paths("unlink", path), f"delete {path}", *allowed)

    def rename(self, old: str, new: str) -> None:
        _check(self._fatfs.call_on_paths("rename", old, new), f"rename {old}")

    def entries(self, folder: str = "") -> list[FolderEntry]:
        result, found = self._fatfs.entries(folder)
        _check(result, f"list {folder}")
        return found

    def walk(self, folder: str = "") -> list[str]:
        """List the files at any depth."""
        if folder.count("/") > _DEEPEST:
            raise CardError(f"folder {folder} holds itself")
        paths = []
        for entry in self.entries(folder):
            path = f"{folder}/{entry.name}".lstrip("/")
            paths += self.walk(path) if entry.is_folder else [path]
        return paths


class File:
    def __init__(self, fatfs: FatFs, path: str, mode: Mode) -> None:
        self.path = path
        self._fatfs = fatfs
        self._hollow_size = 0  # of what has been written
        result, self._handle = fatfs.open(path, _FLAGS[mode])
        _check(result, f"open {path}")

    def _call(self, name: str, *offset: int) -> None:
        _check(self._fatfs.call_on_file(name, self._handle, *offset), f"{name} {self.path}")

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

    def pieces(self, size: int) -> Iterator[bytes]:
        """Read on to the end of the file."""
        while data := self.read(size):
            yield data

    def copy_from(self, source: "File", piece_size: int) -> None:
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
        _check(self._fatfs.call_on_paths("unlink", self.path), f"delete {self.path}")


@contextmanager
def mount(device: BlockDevice, geometry: Geometry, source: Path | None = None) -> Iterator[Volume]:
    """Leaving the block is like pulling the card out: nothing more is written.

    `source` is the folder of a FatFs to build and use. Without it, only exFAT needs a compiler.
    """
    disk, is_exfat = _CountingDisk(device, geometry), geometry.filesystem == "exfat"
    fatfs = BuiltFatFs(disk, shared_library(source)) if source or is_exfat else WheelFatFs(disk)
    try:
        if is_exfat and not fatfs.has_exfat:
            raise SettingsError(f"the card is exFAT, but FF_FS_EXFAT is 0 in {source}/ffconf.h")
        _check(fatfs.mount(), "mount")
        yield Volume(fatfs, disk)
    except SystemError as error:
        # This is how Ctrl-C, or a lack of memory, comes back out of the wheel.
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause from None
    finally:
        fatfs.unmount()
