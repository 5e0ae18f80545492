"""Frames on a line that loses, changes and invents bytes (docs/serial.md, "Frames"). No I/O."""

import struct
from typing import NamedTuple
from zlib import crc32

from lecstream.runtime.extras import require

MIN_WINDOW = 64
MAX_WINDOW = 4096

_DELIMITER = b"\0"
_HEAD = struct.Struct("<BH")
_CHECK = struct.Struct("<I")
_COBS_BLOCK = 254  # stuffing adds a byte, and one more for each block of this size
_NOISE_KEPT = 1024  # bytes: the end of a boot log or a crash dump


class SerialFrame(NamedTuple):
    kind: int
    sequence: int
    body: bytes = b""


def capacity(window: int) -> int:
    """The longest body whose frame, with both delimiters, is sure to fit `window` bytes."""
    return window - 2 * len(_DELIMITER) - _HEAD.size - _CHECK.size - 1 - window // _COBS_BLOCK


class Framer:
    """Packs frames, and finds them in bytes that arrive in pieces of any size."""

    def __init__(self, window: int = MAX_WINDOW) -> None:
        self._cobs = require("cobs.cobs", "serial", "the serial harness")
        self._longest = window - 2 * len(_DELIMITER)
        self._pending = b""
        self._noise = b""

    def pack(self, frame: SerialFrame) -> bytes:
        checked = _HEAD.pack(frame.kind, frame.sequence) + frame.body
        stuffed: bytes = self._cobs.encode(checked + _CHECK.pack(crc32(checked)))
        # The first delimiter ends whatever came before, so noise costs no frame.
        return _DELIMITER + stuffed + _DELIMITER

    def feed(self, data: bytes) -> list[SerialFrame]:
        """Return the sound frames that `data` completes."""
        *pieces, rest = (self._pending + data).split(_DELIMITER)
        self._pending = rest[-self._longest - 1 :]  # enough to know that it is too long
        frames = []
        for piece in filter(None, pieces):
            if frame := self._unpack(piece):
                frames.append(frame)
            else:
                self._noise = (self._noise + piece)[-_NOISE_KEPT:]
        return frames

    @property
    def noise(self) -> bytes:
        """The latest bytes that were no frame: a boot log, a crash dump, a wrong baud rate."""
        return (self._noise + self._pending)[-_NOISE_KEPT:]

    def forget_noise(self) -> None:
        self._noise = b""

    def _unpack(self, piece: bytes) -> SerialFrame | None:
        try:
            plain: bytes = self._cobs.decode(piece)
        except self._cobs.DecodeError:
            return None
        checked, check = plain[: -_CHECK.size], plain[-_CHECK.size :]
        fits = len(checked) >= _HEAD.size and len(piece) <= self._longest
        if not fits or check != _CHECK.pack(crc32(checked)):
            return None
        kind, sequence = _HEAD.unpack_from(checked)
        return SerialFrame(kind, sequence, checked[_HEAD.size :])
