"""FatFs's calls on one disk: through the fatfs-ng wheel, or through a library built from source.

Each call returns FatFs's own result code, an index into `RESULTS`.
"""

import ctypes
import operator
import shutil
import sys
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.filesystem.fatfs_source import FatFsUnavailable, shared_library
from lecstream.runtime.extras import require

RESULTS = tuple(
    f"FR_{name}"
    for name in (
        *("OK", "DISK_ERR", "INT_ERR", "NOT_READY", "NO_FILE", "NO_PATH", "INVALID_NAME"),
        *("DENIED", "EXIST", "INVALID_OBJECT", "WRITE_PROTECTED", "INVALID_DRIVE", "NOT_ENABLED"),
        *("NO_FILESYSTEM", "MKFS_ABORTED", "TIMEOUT", "LOCKED", "NOT_ENOUGH_CORE"),
        *("TOO_MANY_OPEN_FILES", "INVALID_PARAMETER"),
    )
)

#: FatFs stamps files with the time. A clock that stands still makes every run the same.
_STOPPED_CLOCK = SimpleNamespace(datetime=SimpleNamespace(now=lambda: datetime(2020, 1, 1)))
_TRANSFER_CALL = ctypes.CFUNCTYPE(
    None, ctypes.c_int, ctypes.c_uint64, ctypes.c_uint, ctypes.c_void_p
)
_ENTRY_CALL = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_uint64, ctypes.c_int)


class Disk(Protocol):
    """The sectors under FatFs."""

    sector_count: int

    def read(self, first: int, count: int) -> bytes: ...

    def write(self, first: int, data: bytes) -> None: ...

    def count(self, writing: bool, first: int, count: int) -> None:
        """Hear of a transfer of hollow bytes."""


class FileInfo(NamedTuple):
    name: str
    size: int
    is_folder: bool


@dataclass(frozen=True)
class HollowBytes:
    """Stands for bytes of which only the number matters. FatFs finds them room all the same."""

    size: int
    layer: int = 0  # where it stands for a chunk

    def __len__(self) -> int:
        return self.size


def join_bytes(pieces: Sequence[bytes | HollowBytes]) -> bytes | HollowBytes:
    real = [piece for piece in pieces if isinstance(piece, bytes)]
    return b"".join(real) if len(real) == len(pieces) else HollowBytes(sum(map(len, pieces)))


class FatFs(ABC):
    has_exfat = False

    @abstractmethod
    def mount(self) -> int: ...

    @abstractmethod
    def unmount(self) -> None:
        """Forget the disk, and write nothing."""

    @abstractmethod
    def open(self, path: str, flags: int) -> tuple[int, object]: ...

    @abstractmethod
    def read(self, file: object, size: int) -> tuple[int, bytes]: ...

    def read_hollow(self, file: object, size: int) -> tuple[int, int]:
        """Read, and return only how many bytes there were."""
        result, data = self.read(file, size)
        return result, len(data)

    @abstractmethod
    def write(self, file: object, data: bytes | HollowBytes) -> tuple[int, int]: ...

    @abstractmethod
    def call(self, name: str, target: object, *offset: int) -> int:
        """Call `f_{name}` on a path, or on an open file."""

    @abstractmethod
    def entries(self, folder: str) -> tuple[int, list[FileInfo]]: ...


class _WheelDisk:
    """A disk as fatfs-ng wants it."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def read(self, sector: int, size: int) -> list[int]:
        # The wrapper copies item by item, which is three times as quick from a list.
        return list(self._disk.read(sector, size // SECTOR))

    def write(self, sector: int, size: int, data: bytes) -> None:
        self._disk.write(sector, data)

    def ioctl_get_sector_count(self) -> int:
        return self._disk.sector_count

    def ioctl_get_sector_size(self) -> int:
        return SECTOR

    def ioctl_get_block_size(self) -> int:
        return 1

    def ioctl_sync(self) -> None:
        """The device has no cache."""


class _WheelFatFs(FatFs):
    """FAT16 and FAT32, with no need of a compiler."""

    def __init__(self, disk: Disk) -> None:
        self._wrapper = require("fatfs.wrapper", "card", "the card simulator")
        self._partition = self._wrapper.Partition(_WheelDisk(disk))
        self._clock, self._wrapper.datetime = self._wrapper.datetime, _STOPPED_CLOCK

    def _call(self, name: str, *arguments: object) -> Any:
        # The wheel returns as usual when the disk has raised. A call with `*` would not notice,
        # and FatFs's stale sector would pass for good, but `operator.call` does.
        try:
            return operator.call(getattr(self._wrapper, f"pyf_{name}"), *arguments)
        except self._wrapper.FatFSException as error:  # only f_write fails so
            return error.code, 0

    def _path(self, path: str) -> bytes:
        drive: bytes = self._partition.pname
        return drive + _encode_path(path)

    def mount(self) -> int:
        return int(self._call("mount", self._partition.fs, self._partition.pname, 1))

    def unmount(self) -> None:
        self._wrapper.datetime = self._clock
        self._partition.unmount()

    def open(self, path: str, flags: int) -> tuple[int, object]:
        file = self._wrapper.FIL_Handle()
        return self._call("open", file, self._path(path), flags), file

    def read(self, file: object, size: int) -> tuple[int, bytes]:
        result, data = self._call("read", file, size)
        return result, data

    def write(self, file: object, data: bytes | HollowBytes) -> tuple[int, int]:
        plain = bytes(data.size) if isinstance(data, HollowBytes) else bytes(data)
        result, count = self._call("write", file, plain)
        return result, count

    def call(self, name: str, target: object, *offset: int) -> int:
        target = self._path(target) if isinstance(target, str) else target
        return int(self._call(name, target, *offset))

    def entries(self, folder: str) -> tuple[int, list[FileInfo]]:
        handle, entry = self._wrapper.DIR_Handle(), self._wrapper.FILINFO_Handle()
        found: list[FileInfo] = []
        if result := self._call("opendir", handle, self._path(folder)):
            return result, found
        while not (result := self._call("readdir", handle, entry)) and (name := entry.get_name()):
            found.append(FileInfo(name, entry.get_size(), entry.is_directory()))
        self._call("closedir", handle)
        return result, found


#: FatFs keeps its volumes in globals, and a user's ffconf.h may allow only one. So each mounted
#: disk has a loaded copy of the library to itself. These are the copies that are not in use.
_idle_copies: dict[Path, list[ctypes.CDLL]] = defaultdict(list)


def _load_copy(library: Path) -> ctypes.CDLL:
    try:
        with TemporaryDirectory(dir=library.parent) as scratch:
            return ctypes.PyDLL(str(shutil.copy(library, scratch)))
    except OSError as error:
        raise FatFsUnavailable(f"the FatFs that was built does not load: {error}") from None


class _BuiltFatFs(FatFs):
    """A library from `fatfs_source.shared_library`. Its C side is glue/fatfs_calls.c."""

    def __init__(self, disk: Disk, library: Path) -> None:
        self._disk = disk
        self._idle = _idle_copies[library]
        self._c = self._idle.pop() if self._idle else _load_copy(library)
        self.has_exfat = bool(ctypes.c_int.in_dll(self._c, "sim_has_exfat").value)
        self._file_size = ctypes.c_int.in_dll(self._c, "sim_file_size").value
        self._transfer_failed = ctypes.c_int.in_dll(self._c, "sim_transfer_failed")
        self._transfer_call = _TRANSFER_CALL(self._transfer)
        self._exceptions: list[BaseException] = []
        self._moved = ctypes.c_uint()
        self._zeros = ctypes.create_string_buffer(0)  # the buffer of hollow calls

    def _transfer(self, writing: int, sector: int, count: int, address: int | None) -> None:
        if address is None:
            self._disk.count(bool(writing), sector, count)
        elif writing:
            self._disk.write(sector, ctypes.string_at(address, count * SECTOR))
        else:
            ctypes.memmove(address, self._disk.read(sector, count), count * SECTOR)
        self._transfer_failed.value = 0

    def _keep_exception(self, unraisable: Any) -> None:
        self._exceptions.append(unraisable.exc_value)

    def _call(self, name: str, *arguments: object) -> int:
        # ctypes gives a callback's exception to this hook. A `try` inside the callback would
        # miss a Ctrl-C, which is raised as the callback is entered.
        hook, sys.unraisablehook = sys.unraisablehook, self._keep_exception
        try:
            result: int = getattr(self._c, f"sim_{name}")(*arguments)
        finally:
            sys.unraisablehook = hook
        if self._exceptions:
            raise self._exceptions.pop()
        return result

    def mount(self) -> int:
        return self._call("mount", self._transfer_call, ctypes.c_uint64(self._disk.sector_count))

    def unmount(self) -> None:
        self._call("unmount")
        self._idle.append(self._c)
        del self._c  # a file that is still open must not reach the copy's next disk

    def open(self, path: str, flags: int) -> tuple[int, object]:
        file = ctypes.create_string_buffer(self._file_size)
        return self._call("open", file, _encode_path(path), flags), file

    def _move(
        self, file: object, writing: bool, buffer: object | None, size: int
    ) -> tuple[int, int]:
        """With no buffer, the call is hollow."""
        hollow = buffer is None
        if hollow:
            if size > len(self._zeros):
                self._zeros = ctypes.create_string_buffer(size + size // 4)
            buffer = self._zeros
        result = self._call("move", file, writing, hollow, buffer, size, ctypes.byref(self._moved))
        return result, self._moved.value

    def read(self, file: object, size: int) -> tuple[int, bytes]:
        buffer = ctypes.create_string_buffer(size)
        result, count = self._move(file, False, buffer, size)
        return result, ctypes.string_at(buffer, count)

    def read_hollow(self, file: object, size: int) -> tuple[int, int]:
        return self._move(file, False, None, size)

    def write(self, file: object, data: bytes | HollowBytes) -> tuple[int, int]:
        buffer = None if isinstance(data, HollowBytes) else bytes(data)
        return self._move(file, True, buffer, len(data))

    def call(self, name: str, target: object, *offset: int) -> int:
        target = _encode_path(target) if isinstance(target, str) else target
        return self._call(name, target, *map(ctypes.c_uint64, offset))

    def entries(self, folder: str) -> tuple[int, list[FileInfo]]:
        found: list[FileInfo] = []

        def add(name: bytes, size: int, is_folder: int) -> None:
            found.append(FileInfo(name.decode(), size, bool(is_folder)))

        return self._call("list", _encode_path(folder), _ENTRY_CALL(add)), found


def _encode_path(path: str) -> bytes:
    return b"/" + path.encode("ascii", "replace")


@contextmanager
def attach(disk: Disk, is_exfat: bool, source: Path | None) -> Iterator[FatFs]:
    """`source` is the folder of a FatFs to build and use. Without it, only exFAT needs a compiler.

    Leaving the block is like pulling the card out: nothing more is written.
    """
    fatfs = _BuiltFatFs(disk, shared_library(source)) if source or is_exfat else _WheelFatFs(disk)
    try:
        yield fatfs
    except SystemError as error:
        # This is how Ctrl-C, or a lack of memory, comes back out of the wheel.
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause from None
    finally:
        fatfs.unmount()
