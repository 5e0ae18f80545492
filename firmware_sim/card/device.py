"""A sparse block device that counts and logs its sector I/O."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, NamedTuple

SECTOR = 512
BLANK = bytes(SECTOR)


@dataclass
class Traffic:
    """Sectors read and written."""

    reads: int = 0
    writes: int = 0

    @property
    def total(self) -> int:
        return self.reads + self.writes


class Write(NamedTuple):
    sector: int
    data: bytes


class BlockDevice:
    """Only written sectors take memory. The others read as zeros."""

    def __init__(self, sector_count: int) -> None:
        self.sector_count = sector_count
        self.sectors: dict[int, bytes] = {}
        self.traffic = Traffic()
        self.log: list[Write] | None = None  # set it to a list to record each write

    def peek(self, sector: int) -> bytes:
        """Look at a sector as the simulator, which costs the camera nothing."""
        return self.sectors.get(sector, BLANK)

    def read(self, first: int, count: int = 1) -> bytes:
        self.traffic.reads += count
        stored = self.sectors.get
        return b"".join([stored(sector, BLANK) for sector in range(first, first + count)])

    def write(self, first: int, data: bytes) -> None:
        for sector, start in enumerate(range(0, len(data), SECTOR), first):
            self.sectors[sector] = piece = data[start : start + SECTOR]
            self.traffic.writes += 1
            if self.log is not None:
                self.log.append(Write(sector, piece))

    def tear(self, write: Write, count: int) -> None:
        """Lose power when only the first `count` bytes of a write have reached the sector."""
        self.sectors[write.sector] = write.data[:count] + self.peek(write.sector)[count:]

    def copy(self) -> "BlockDevice":
        """Return another card with the same contents, and no history."""
        twin = BlockDevice(self.sector_count)
        twin.sectors = self.sectors.copy()
        return twin

    @contextmanager
    def charging(self, account: Traffic) -> Iterator[None]:
        """Count the I/O of a block in `account`, and in no other."""
        outer, self.traffic = self.traffic, account
        try:
            yield
        finally:
            self.traffic = outer

    def save(self, file: IO[bytes], sparse: bool = True) -> None:
        """Write an image of the card. A sparse one skips the blank sectors, if `file` can seek."""
        if not (sparse and file.seekable()):
            file.writelines(map(self.peek, range(self.sector_count)))
            return
        following = 0
        for sector in sorted({*self.sectors, self.sector_count - 1}):
            if sector != following:
                file.seek(sector * SECTOR)
            file.write(self.peek(sector))
            following = sector + 1
