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


@dataclass
class CardWork:
    """All that has taken the card's time, whichever account it was charged to."""

    sectors: int = 0  # read and written
    scattered_writes: int = 0  # those that did not follow on from the write before


class Write(NamedTuple):
    sector: int
    data: bytes


class BlockDevice:
    """Sectors that hold only zeros take no memory."""

    def __init__(self, sector_count: int) -> None:
        self.sector_count = sector_count
        self.sectors: dict[int, bytes] = {}
        self.traffic = Traffic()
        self.log: list[Write] | None = None  # set it to a list to record each write
        self.busy = CardWork()
        self._following = 0  # the sector after the last that was written

    def peek(self, sector: int) -> bytes:
        """Look at a sector as the simulator, which costs the camera nothing."""
        return self.sectors.get(sector, BLANK)

    def count(self, writing: bool, first: int, count: int) -> None:
        """Count a transfer, and move no data."""
        self.busy.sectors += count
        if writing:
            self.traffic.writes += count
            self.busy.scattered_writes += first != self._following
            self._following = first + count
        else:
            self.traffic.reads += count

    def read(self, first: int, count: int = 1) -> bytes:
        self.count(False, first, count)
        stored = self.sectors.get
        if count == 1:
            return stored(first, BLANK)
        return b"".join([stored(sector, BLANK) for sector in range(first, first + count)])

    def write(self, first: int, data: bytes) -> None:
        self.count(True, first, len(data) // SECTOR)
        for sector, start in enumerate(range(0, len(data), SECTOR), first):
            piece = data[start : start + SECTOR]
            if piece == BLANK:
                self.sectors.pop(sector, None)
            else:
                self.sectors[sector] = piece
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
