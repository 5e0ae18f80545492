"""A mounted card: ChaN's FatFs, the library that cameras use, over a block device."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np

from firmware_sim.card.device import SECTOR, BlockDevice
from firmware_sim.card.geometry import FIRST_CLUSTER, Geometry
from lecstream.errors import LecError
from lecstream.extras import require

_PIECE = 1 << 20
_DEEPEST = 8  # far more levels of folders than a camera makes
#: FatFs stamps files with the time. A clock that stands still makes every run the same.
_STOPPED_CLOCK = SimpleNamespace(datetime=SimpleNamespace(now=lambda: datetime(2020, 1, 1)))


class CardError(LecError):
    """FatFs refused a call."""


class _Driver:
    """What FatFs calls. It also keeps the count of free clusters, as `f_getfree` does."""

    def __init__(self, device: BlockDevice, geometry: Geometry) -> None:
        self._device = device
        self._fat = geometry.fats[0]
        self._entry_type = geometry.entry_type
        used = sum(self._used(sector) for sector in self._fat if sector in device.sectors)
        self.free_clusters = FIRST_CLUSTER + geometry.cluster_count - used

    def _used(self, sector: int) -> int:
        return int(np.count_nonzero(np.frombuffer(self._device.peek(sector), self._entry_type)))

    def read(self, sector: int, size: int) -> list[int]:
        # The wrapper copies item by item, which is three times as quick from a list.
        return list(self._device.read(sector, size // SECTOR))

    def write(self, sector: int, size: int, data: bytes) -> None:
        in_fat = sector in self._fat  # FatFs writes the FAT one sector at a time
        used = self._used(sector) if in_fat else 0
        self._device.write(sector, data)
        if in_fat:
            self.free_clusters += used - self._used(sector)

    def ioctl_get_sector_count(self) -> int:
        return self._device.sector_count

    def ioctl_get_sector_size(self) -> int:
        return SECTOR

    def ioctl_get_block_size(self) -> int:
        return 1

    def ioctl_sync(self) -> None:
        """The device has no cache."""


class Volume:
    """Paths are 8.3 names with `/` between, from the root. `mount` makes one."""

    def __init__(self, fatfs: Any, device: BlockDevice, geometry: Geometry) -> None:
        self.fatfs = fatfs
        self.device = device
        self.geometry = geometry
        self._driver = _Driver(device, geometry)
        self.partition = fatfs.Partition(self._driver)

    @property
    def free_clusters(self) -> int:
        """Exact whenever no file has unsynced writes."""
        return self._driver.free_clusters

    def call(self, name: str, *arguments: object) -> Any:
        """Call FatFs's `f_<name>`."""
        return getattr(self.fatfs, f"pyf_{name}")(*arguments)

    def check(self, result: int, what: str, *allowed: str) -> bool:
        """Return whether a call succeeded. Raise for any failure but the `allowed` ones."""
        if not result:
            return True
        codes = vars(self.fatfs).items()
        name = next((n[3:] for n, code in codes if n.startswith("PY_FR_") and code == result), "")
        if name not in allowed:
            raise CardError(f"FatFs cannot {what}: {name or result}")
        return False

    def full_path(self, path: str) -> bytes:
        drive: bytes = self.partition.pname
        return drive + b"/" + path.encode("ascii", "replace")

    def open(self, path: str, mode: Literal["read", "create", "update", "append"]) -> "File":
        return File(self, path, mode)

    def read_file(self, path: str) -> bytes:
        return b"".join(self.open(path, "read").pieces(_PIECE))

    def read_remains(self, path: str) -> bytes:
        """Read a file as far as its chain of clusters goes, which may be nowhere."""
        data = bytearray()
        with suppress(CardError):
            for piece in self.open(path, "read").pieces(self.geometry.cluster_size):
                data += piece
        return bytes(data)

    def make_folder(self, path: str) -> None:
        self.check(self.call("mkdir", self.full_path(path)), f"make {path}", "FR_EXIST")

    def unlink(self, path: str, *allowed: str) -> bool:
        return self.check(self.call("unlink", self.full_path(path)), f"delete {path}", *allowed)

    def walk(self, folder: str = "") -> list[str]:
        """List the files at any depth."""
        if folder.count("/") > _DEEPEST:
            raise CardError(f"folder {folder} holds itself")
        handle, entry = self.fatfs.DIR_Handle(), self.fatfs.FILINFO_Handle()
        self.check(self.call("opendir", handle, self.full_path(folder)), f"list {folder}")
        paths = []
        while self.check(self.call("readdir", handle, entry), f"list {folder}") and (
            name := entry.get_name()
        ):
            path = f"{folder}/{name}".lstrip("/")
            paths += self.walk(path) if entry.is_directory() else [path]
        self.call("closedir", handle)
        return paths


class File:
    def __init__(self, volume: Volume, path: str, mode: str) -> None:
        fatfs = volume.fatfs
        flags = {
            "read": 0,
            "create": fatfs.PY_FA_WRITE | fatfs.PY_FA_CREATE_NEW,
            "update": fatfs.PY_FA_WRITE,
            "append": fatfs.PY_FA_WRITE | fatfs.PY_FA_OPEN_APPEND,
        }[mode]
        self.path = path
        self._volume = volume
        self._handle = fatfs.FIL_Handle()
        self._call("open", volume.full_path(path), flags | fatfs.PY_FA_READ)

    def _call(self, name: str, *arguments: object) -> None:
        self._volume.check(self._volume.call(name, self._handle, *arguments), f"{name} {self.path}")

    def write(self, data: bytes) -> None:
        result, count = self._volume.call("write", self._handle, bytes(data))
        self._volume.check(result, f"write {self.path}")
        if count < len(data):
            raise CardError(f"FatFs cannot write {self.path}: no cluster is free")

    def pieces(self, size: int) -> Iterator[bytes]:
        """Read on to the end of the file."""
        while True:
            result, data = self._volume.call("read", self._handle, size)
            self._volume.check(result, f"read {self.path}")
            yield data
            if len(data) < size:
                return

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
        self._volume.unlink(self.path)


@contextmanager
def mount(device: BlockDevice, geometry: Geometry) -> Iterator[Volume]:
    """Leaving the block is like pulling the card out: nothing more is written."""
    fatfs = require("fatfs.wrapper", "card", "the card simulator")
    volume = Volume(fatfs, device, geometry)
    clock, fatfs.datetime = fatfs.datetime, _STOPPED_CLOCK
    try:
        volume.check(volume.call("mount", volume.partition.fs, volume.partition.pname, 1), "mount")
        yield volume
    except SystemError as error:
        # This is how Ctrl-C, or a lack of memory, comes back out of the driver.
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause from None
    finally:
        fatfs.datetime = clock
        volume.partition.unmount()
