"""Find the frames of a card that has left the camera: in a folder, or in an image of its volume."""

import os
import re
import struct
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from firmware_sim.card.device import SECTOR
from firmware_sim.card.fatfs import RESULTS, BuiltFatFs, FatFs, WheelFatFs
from firmware_sim.card.fatfs_source import shared_library
from firmware_sim.card.volume import CardError, File
from lecstream.errors import InputError

Remark = Callable[[str], None]

#: The camera's names. A computer may show them in either case.
_CAMERAS_NAME = re.compile(r"[FP]([0-9]{7})\.(?:LEC|L([0-9]{2}))", re.I)
_DEEPEST = 16  # levels of folders; the camera makes two
_PIECE = 1 << 18
_EXFAT_MARK = slice(3, 11), b"EXFAT   "  # in a boot sector
_PARTITION_STARTS = struct.Struct("<446x" + 4 * "8xI4x")  # in a master boot record


class SavedFrame(NamedTuple):
    paths: list[PurePosixPath]  # joined in this order, they are its stream
    number: int | None  # as its name has it; None for a `.lec` file of another name


class SavedCard(ABC):
    """Hidden folders are passed over: a computer keeps its deleted files there."""

    @abstractmethod
    def paths(self) -> Iterator[PurePosixPath]: ...

    @abstractmethod
    def read(self, path: PurePosixPath) -> bytes: ...

    def frames(self) -> list[SavedFrame]:
        """List them in the order of their numbers."""
        found = []
        layers: dict[tuple[PurePosixPath, int], list[PurePosixPath]] = defaultdict(list)
        for path in self.paths():
            match = _CAMERAS_NAME.fullmatch(path.name)
            if match and match[2]:
                layers[path.parent, int(match[1])].append(path)
            elif path.suffix.lower() == ".lec" and not path.name.startswith("."):
                found.append(SavedFrame([path], int(match[1]) if match else None))
        for (_, number), paths in layers.items():
            found.append(SavedFrame(sorted(paths, key=lambda path: path.suffix.upper()), number))
        return sorted(found, key=lambda frame: (frame.number or 0, frame.paths))


class _Folder(SavedCard):
    def __init__(self, root: Path, remark: Remark) -> None:
        self._root = root
        self._remark = remark

    def paths(self) -> Iterator[PurePosixPath]:
        def pass_over(error: OSError) -> None:
            self._remark(f"{error.filename} is passed over: {error.strerror}")

        for parent, folders, names in os.walk(self._root, onerror=pass_over):
            folders[:] = [name for name in folders if not name.startswith(".")]
            inside = PurePosixPath(Path(parent).relative_to(self._root))
            yield from (inside / name for name in names if Path(parent, name).is_file())

    def read(self, path: PurePosixPath) -> bytes:
        return (self._root / path).read_bytes()


class _ImageDisk:
    """The sectors of an image file. Those that it lacks, or that cannot be read, are blank."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.sector_count = file.seek(0, os.SEEK_END) // SECTOR
        self.lacks_sectors = False

    def read(self, first: int, count: int) -> bytes:
        data = b""
        with suppress(OSError):
            self._file.seek(first * SECTOR)
            data = self._file.read(count * SECTOR)
        self.lacks_sectors |= len(data) < count * SECTOR
        return data.ljust(count * SECTOR, b"\0")

    def write(self, first: int, data: bytes) -> None:
        raise CardError("a saved card is only read")

    def count_hollow(self, writing: bool, first: int, count: int) -> None:
        """Nothing is counted here."""

    def holds_exfat(self) -> bool:
        """Look where FatFs does: at the start, and then in each partition."""
        place, mark = _EXFAT_MARK
        starts = (0, *_PARTITION_STARTS.unpack_from(self.read(0, 1)))
        inside = (start for start in starts if start < self.sector_count)
        return any(self.read(start, 1)[place] == mark for start in inside)


class _Image(SavedCard):
    def __init__(self, fatfs: FatFs, capacity: int, remark: Remark) -> None:
        self._fatfs = fatfs
        self._capacity = capacity
        self._remark = remark

    def paths(self) -> Iterator[PurePosixPath]:
        return self._walk(PurePosixPath())

    def _walk(self, folder: PurePosixPath) -> Iterator[PurePosixPath]:
        if len(folder.parts) > _DEEPEST:
            raise InputError(f"its folder {folder} holds itself: repair a copy with fsck")
        result, entries = self._fatfs.entries("/".join(folder.parts))
        if result:
            self._remark(f"FatFs cannot list all of {folder}: {RESULTS[result]}")
        for entry in entries:
            if not entry.is_folder:
                yield folder / entry.name
            elif not entry.name.startswith("."):
                yield from self._walk(folder / entry.name)

    def read(self, path: PurePosixPath) -> bytes:
        """After a power cut, a file's size may reach beyond its clusters. Read what is there."""
        data = bytearray()
        for piece_size in (_PIECE, SECTOR):
            with closing(File(self._fatfs, str(path), "read")) as file, suppress(CardError):
                file.seek(len(data))
                while len(data) < self._capacity and (piece := file.read(piece_size)):
                    data += piece
                break
        return bytes(data)


@contextmanager
def open_saved_card(path: Path, fatfs_source: Path | None, remark: Remark) -> Iterator[SavedCard]:
    """An image is a bare FAT or exFAT volume, or a whole card with its partition table."""
    if path.is_dir():
        yield _Folder(path, remark)
        return
    with path.open("rb") as file:
        if not file.seekable():
            raise InputError(f"{path} is a pipe: save the card's image in a file first")
        disk = _ImageDisk(file)
        is_built = fatfs_source is not None or disk.holds_exfat()
        fatfs = BuiltFatFs(disk, shared_library(fatfs_source)) if is_built else WheelFatFs(disk)
        try:
            if result := fatfs.mount():
                raise InputError(
                    f"{path} is neither a folder nor a FAT or exFAT volume ({RESULTS[result]})"
                )
            yield _Image(fatfs, disk.sector_count * SECTOR, remark)
        finally:
            fatfs.unmount()
            if disk.lacks_sectors and not result:
                remark(f"{path} lacks some of its volume's sectors: was it copied whole?")
