"""Read from a file, pipe or FIFO that delivers any number of bytes at a time."""

import os
import stat
from collections.abc import Callable
from typing import IO

#: No read asks for more, so a header that lies about its size allocates nothing.
PIECE = 1 << 16
#: Takes what a user should know of a file that is read all the same.
Remark = Callable[[str], None]


class Reader:
    """It never waits for a byte that its caller has not asked for: a live feed may pause."""

    def __init__(self, file: IO[bytes], remark: Remark = lambda _: None) -> None:
        self.remark = remark
        self.position = 0
        self.size = _size_left(file)  # None for a pipe
        self._file = file
        self._read = getattr(file, "read1", file.read)
        self._held = bytearray()

    def peek(self, count: int) -> bytes:
        """Return the next `count` bytes, or as many as are left, and keep them for `read`."""
        return self.peek_at(0, count)

    def peek_at(self, offset: int, count: int) -> bytes:
        """Like `peek`, for bytes that lie `offset` further on."""
        if offset and self.size is not None and offset + count > max(len(self._held), PIECE):
            return self._fetch(offset, min(count, self.size - self.position - offset))
        self._hold(offset + count)
        return bytes(memoryview(self._held)[offset : offset + count])

    def _fetch(self, offset: int, count: int) -> bytes:
        """Go to bytes far into a file, and back, without holding those between."""
        if count <= 0:
            return b""
        here = self._file.tell()
        self._file.seek(here - len(self._held) + offset)
        data = self._file.read(count)
        self._file.seek(here)
        return data

    def holds(self, count: int) -> bool:
        """Tell whether `count` more bytes are to come. A pipe is read ahead to find out."""
        if self.size is not None:
            return self.position + count <= self.size
        self._hold(count)
        return count <= len(self._held)

    def _hold(self, count: int) -> None:
        while len(self._held) < count and (piece := self._read(PIECE)):
            self._held += piece

    def read(self, count: int) -> bytes:
        data = self.peek(count)
        del self._held[:count]
        self.position += len(data)
        return data

    def ready(self) -> int:
        """Count the bytes that have arrived, which are none only at the end."""
        self.peek(1)
        return len(self._held)

    def skip(self, count: int | None = None) -> int:
        """Pass over `count` bytes, or all, and return how many there were."""
        start = self.position
        while self.read(PIECE if count is None else min(PIECE, start + count - self.position)):
            pass
        return self.position - start

    def rest(self) -> bytes:
        return b"".join(iter(lambda: self.read(PIECE), b""))


def _size_left(file: IO[bytes]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else None
