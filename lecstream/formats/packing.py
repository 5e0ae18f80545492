"""How a sensor lays a row's samples out in bytes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lecstream.samples import Samples

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Packing:
    """Whole words or, with a `group`, MIPI CSI-2 packing.

    A group holds the top 8 bits of each of its samples, then all their low bits as one
    little-endian number, with the first sample's in the lowest place.
    """

    name: str
    bits: int
    group: int = 1
    order: str = "<"

    @property
    def group_bytes(self) -> int:
        return self.group * self.bits // 8

    def row_bytes(self, samples: int) -> int:
        """A row ends with a whole group, even if its samples end inside it."""
        return -(-samples // self.group) * self.group_bytes

    def unpack(self, rows: Bytes, samples: int, signed: bool = False) -> Samples:
        """Return the first `samples` samples of each row of bytes."""
        rows = rows[:, : self.row_bytes(samples)]
        if self.group == 1:
            return rows.view(self._word(signed))
        groups, low_bits = rows.reshape(len(rows), -1, self.group_bytes), self.bits - 8
        low = np.zeros(groups.shape[:2], np.uint32)
        for byte in range(self.group_bytes - self.group):
            low |= groups[..., self.group + byte].astype(np.uint32) << 8 * byte
        # A place at a time: numpy is slow along an axis as short as a group.
        values = np.empty((*low.shape, self.group), np.uint16)
        for place in range(self.group):
            top = groups[..., place].astype(np.uint16) << low_bits
            values[..., place] = top | low >> low_bits * place & (1 << low_bits) - 1
        return values.reshape(len(rows), -1)[:, :samples]

    def pack(self, rows: Samples) -> Bytes:
        """Return the bytes of flat rows. The spare samples of a last group are zero."""
        if self.group == 1:
            return rows.astype(self._word(rows.dtype.kind == "i"), order="C").view(np.uint8)
        padded = np.pad(rows.astype(np.uint32), ((0, 0), (0, -rows.shape[1] % self.group)))
        values, low_bits = padded.reshape(len(rows), -1, self.group), self.bits - 8
        groups = np.empty((*values.shape[:2], self.group_bytes), np.uint8)
        low = np.zeros(values.shape[:2], np.uint32)
        for place in range(self.group):
            groups[..., place] = values[..., place] >> low_bits
            low |= (values[..., place] & (1 << low_bits) - 1) << low_bits * place
        for byte in range(self.group_bytes - self.group):
            groups[..., self.group + byte] = low >> 8 * byte & 0xFF
        return groups.reshape(len(rows), -1)

    def _word(self, signed: bool) -> str:
        return f"{self.order}{'i' if signed else 'u'}{self.group_bytes}"


U8 = Packing("u8", 8)
U16LE = Packing("u16le", 16)
U16BE = Packing("u16be", 16, order=">")
MIPI = {
    10: Packing("raw10", 10, group=4),
    12: Packing("raw12", 12, group=2),
    14: Packing("raw14", 14, group=4),
}
PACKINGS = (U8, U16LE, U16BE, *MIPI.values())
