"""Random access to a stream's bytes, wherever the caller keeps them."""

import io
import mmap
from collections.abc import Callable
from typing import IO, Any

from lecstream.errors import InputError

#: A stream: its bytes, or a seekable binary file that holds it from offset 0.
Stream = bytes | bytearray | memoryview | mmap.mmap | IO[bytes]
_PIECE = 1 << 16  # small beside an image, and large beside the cost of a call
_BUFFERS = (bytes, bytearray, memoryview, mmap.mmap)


class ByteSource:
    def __init__(self, stream: Stream) -> None:
        self._stream: Stream
        self.can_change = not isinstance(stream, bytes)
        if isinstance(stream, bytes | bytearray | mmap.mmap):
            self._stream, self.size = stream, len(stream)
        elif hasattr(stream, "seek") and not isinstance(stream, io.TextIOBase | memoryview):
            if not stream.seekable():
                raise InputError("the stream must be seekable: copy a pipe to a file first")
            self._stream, self.size = stream, stream.seek(0, io.SEEK_END)
        else:
            try:
                self._stream = memoryview(stream).cast("B")
            except (TypeError, ValueError):
                kind = type(stream).__name__
                raise InputError(f"a stream is bytes or a binary file, not {kind}") from None
            self.size = len(self._stream)

    def read(self, offset: int, count: int) -> bytes:
        """Return `count` bytes, or as many as there are."""
        if isinstance(self._stream, _BUFFERS):
            return bytes(self._stream[offset : offset + count])
        self._stream.seek(offset)
        return self._stream.read(count)


class FileSlice(io.RawIOBase):
    """`size` bytes from `start` on, as a seekable file. `read_at` takes an offset and a count."""

    def __init__(self, read_at: Callable[[int, int], bytes], size: int, start: int = 0) -> None:
        self._read_at, self._size, self._start, self._offset = read_at, size, start, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._offset, io.SEEK_END: self._size}
        self._offset = max(origins[whence] + offset, 0)
        return self._offset

    def read(self, size: int = -1) -> bytes:
        left = max(self._size - self._offset, 0)
        count = left if size < 0 else min(size, left)
        data = self._read_at(self._start + self._offset, count) if count else b""
        self._offset += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        """Fill it a piece at a time, so that an image is never held twice."""
        room, done = memoryview(buffer).cast("B"), 0
        while data := self.read(min(_PIECE, len(room) - done)):
            room[done : done + len(data)] = data
            done += len(data)
        return done
