"""Where a frame's samples lie among a feed's bytes."""

from dataclasses import dataclass
from math import gcd

import numpy as np

from lecstream.errors import SettingsError
from lecstream.formats.packing import Packing
from lecstream.frame import Frame
from lecstream.streaming.samples import Samples

_MAX_STRIDE = 1 << 27  # the widest row that a stream can have


@dataclass(frozen=True)
class FeedLayout:
    """A *line* is the fewest rows that end with a byte: one, unless the packing's rows run on."""

    frame: Frame
    packing: Packing
    stride: int | None = None  # from the start of a row to that of the next
    offset: int = 0  # before the first frame
    frame_stride: int | None = None  # from the start of a frame to that of the next

    def __post_init__(self) -> None:
        if self.stride is not None and not self.row_bytes <= self.stride <= _MAX_STRIDE:
            raise SettingsError(
                f"--stride cannot be {self.stride}: it counts bytes, and a row of "
                f"{self.frame.row_samples} {self.packing.name} samples takes {self.row_bytes}"
            )
        if self.frame_bytes < self.sample_bytes:
            raise SettingsError(
                f"--frame-bytes cannot be {self.frame_stride}: {self} takes {self.image_bytes}"
            )
        if self.frame.signed and self.packing.diagram:
            raise SettingsError(f"{self.packing.name} cannot hold signed samples")

    def __str__(self) -> str:
        stride = f" with stride {self.line_bytes}" if self.line_rows == 1 else ""
        return f"a {self.width} x {self.frame.height} {self.packing.name} frame{stride}"

    @property
    def width(self) -> int:
        """In the feed's pixels."""
        return self.frame.width * self.packing.pixels_per_column

    @property
    def row_bytes(self) -> int:
        return self.packing.row_bytes(self.frame.row_samples)

    @property
    def row_padding(self) -> int:
        return 0 if self.stride is None else self.stride - self.row_bytes

    @property
    def line_rows(self) -> int:
        if self.stride is not None or not self.packing.runs_on:
            return 1
        return self.packing.group // gcd(self.packing.group, self.frame.row_samples)

    @property
    def line_bytes(self) -> int:
        return self.bytes_in(self.line_rows)

    @property
    def image_bytes(self) -> int:
        return self.bytes_in(self.frame.height)

    @property
    def sample_bytes(self) -> int:
        """From a frame's first sample to its last."""
        return self.image_bytes - self.row_padding

    @property
    def frame_bytes(self) -> int:
        return self.frame_stride or self.image_bytes

    def bytes_in(self, rows: int) -> int:
        if self.line_rows > 1:
            return self.packing.row_bytes(rows * self.frame.row_samples)
        return rows * (self.row_bytes + self.row_padding)

    def frames_in(self, size: int) -> int:
        """Count the whole frames in a feed of `size` bytes. The last may lack its padding."""
        return max((size - self.offset - self.sample_bytes) // self.frame_bytes + 1, 0)

    def fits(self, size: int) -> bool:
        return 0 < size - self.offset <= self.frames_in(size) * self.frame_bytes

    def unpack(self, data: bytes, rows: int) -> Samples:
        """Return rows as a block. `data` starts with a line, and may lack the last padding."""
        lines, frame = -(-rows // self.line_rows), self.frame
        padded = np.frombuffer(data.ljust(lines * self.line_bytes), np.uint8).reshape(lines, -1)
        samples = self.packing.unpack(padded, self.line_rows * frame.row_samples, frame.signed)
        return samples.reshape(-1, *frame.shape[1:])[:rows]

    def pack(self, rows: Samples) -> bytes:
        """Return the bytes of rows that start with a line, with zeros for padding."""
        packed = self.packing.pack(rows.reshape(1 if self.line_rows > 1 else len(rows), -1))
        return np.pad(packed, ((0, 0), (0, self.row_padding))).tobytes()
