"""Random access to a stream's bytes, wherever the caller keeps them."""

import io
import mmap
from typing import IO

from lecstream.errors import InputError

#: A stream: its bytes, or a seekable binary file that holds it from offset 0.
Stream = bytes | bytearray | memoryview | mmap.mmap | IO[bytes]


class Source:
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
        if isinstance(self._stream, bytes | bytearray | memoryview | mmap.mmap):
            return bytes(self._stream[offset : offset + count])
        self._stream.seek(offset)
        return self._stream.read(count)
