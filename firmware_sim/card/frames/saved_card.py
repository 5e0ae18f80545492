"""Find the frames of a card that has left the camera: in a folder, or in an image of its volume."""

import os
import struct
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.filesystem.fatfs import RESULTS, attach
from firmware_sim.card.filesystem.volume import CardError, FileSystem
from firmware_sim.card.frames.layouts import parse_name
from lecstream.errors import InputError

Remark = Callable[[str], None]

_EXFAT_MARK = slice(3, 11), b"EXFAT   "  # in a boot sector
_PARTITION_STARTS = struct.Struct("<446x" + 4 * "8xI4x")  # in a master boot record


class SavedFrame(NamedTuple):
    paths: list[PurePosixPath]  # joined in this order, they are its stream
    number: int | None  # as its name has it; None for a `.lec` file of another name


class SavedCard(NamedTuple):
    """It has no files from hidden folders: a computer keeps its deleted files there."""

    paths: list[PurePosixPath]
    read: Callable[[str], bytes]

    def frames(self) -> list[SavedFrame]:
        """List them in the order of their numbers."""
        found = []
        layers: dict[tuple[PurePosixPath, int], list[PurePosixPath]] = defaultdict(list)
        for path in self.paths:
            name = parse_name(path.name.upper())  # a computer may show it in either case
            if name and name.layer is not None:
                layers[path.parent, name.tag.number].append(path)
            elif path.suffix.lower() == ".lec" and not path.name.startswith("."):
                found.append(SavedFrame([path], name.tag.number if name else None))
        for (_, number), paths in layers.items():
            found.append(SavedFrame(sorted(paths, key=lambda path: path.suffix.upper()), number))
        return sorted(found, key=lambda frame: (frame.number or 0, frame.paths))


def _walk_folder(root: Path, remark: Remark) -> Iterator[PurePosixPath]:
    def pass_over(error: OSError) -> None:
        remark(f"{error.filename} is passed over: {error.strerror}")

    for parent, folders, names in os.walk(root, onerror=pass_over):
        folders[:] = [name for name in folders if not name.startswith(".")]
        inside = PurePosixPath(Path(parent).relative_to(root))
        yield from (inside / name for name in names if Path(parent, name).is_file())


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

    def count(self, writing: bool, first: int, count: int) -> None:
        """Nothing is counted here."""

    def holds_exfat(self) -> bool:
        """Look where FatFs does: at the start, and then in each partition."""
        place, mark = _EXFAT_MARK
        starts = (0, *_PARTITION_STARTS.unpack_from(self.read(0, 1)))
        inside = (start for start in starts if start < self.sector_count)
        return any(self.read(start, 1)[place] == mark for start in inside)


@contextmanager
def open_saved_card(path: Path, fatfs_source: Path | None, remark: Remark) -> Iterator[SavedCard]:
    """An image is a bare FAT or exFAT volume, or a whole card with its partition table."""
    if path.is_dir():
        yield SavedCard(list(_walk_folder(path, remark)), lambda name: (path / name).read_bytes())
        return
    with path.open("rb") as file:
        if not file.seekable():
            raise InputError(f"{path} is a pipe: save the card's image in a file first")
        disk = _ImageDisk(file)
        with attach(disk, disk.holds_exfat(), fatfs_source) as fatfs:
            if result := fatfs.mount():
                raise InputError(
                    f"{path} is neither a folder nor a FAT or exFAT volume ({RESULTS[result]})"
                )
            files = FileSystem(fatfs, disk.sector_count * SECTOR)
            try:
                paths = [PurePosixPath(name) for name in files.walk(remark=remark)]
                yield SavedCard(paths, files.read_remains)
            finally:
                if disk.lacks_sectors:
                    remark(f"{path} lacks some of its volume's sectors: was it copied whole?")
