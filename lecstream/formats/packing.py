"""How a sensor lays a row's samples out in bytes."""

import re
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lecstream.container.metadata import Components
from lecstream.streaming.samples import Samples

Bytes = NDArray[np.uint8]


class _BitField(NamedTuple):
    """Some bits of one of a group's samples, which lie together in one of its bytes."""

    sample: int
    sample_shift: int
    byte: int
    byte_shift: int
    mask: int


@dataclass(frozen=True)
class Packing:
    """Whole words or, with a `diagram`, groups of samples that share some bytes.

    A diagram has the bytes of a group, with `|` between them, and each from its top bit down.
    `b9:2` is bits 9 to 2 of the group's second sample.
    """

    name: str
    bits: int
    diagram: str = ""
    order: str = "<"  # of a word's bytes
    runs_on: bool = False  # without a stride, a row may start inside a group
    colour: bool = False  # a group is a pixel of the stream, and its samples are the channels
    components: Components | None = None

    @cached_property
    def _fields(self) -> list[_BitField]:
        fields = []
        for byte, text in enumerate(self.diagram.split("|")):
            shift = 8
            for letter, high, low in re.findall(r"(\w)(\d+):(\d+)", text):
                width = int(high) - int(low) + 1
                shift -= width
                sample = ord(letter) - ord("a")
                fields.append(_BitField(sample, int(low), byte, shift, (1 << width) - 1))
        return fields

    @cached_property
    def tops(self) -> tuple[int, ...]:
        """The largest value of each of a group's samples."""
        tops: dict[int, int] = {}
        for field in self._fields:
            tops[field.sample] = tops.get(field.sample, 0) | (field.mask << field.sample_shift)
        return tuple(tops[sample] for sample in sorted(tops)) or ((1 << self.bits) - 1,)

    @property
    def group(self) -> int:
        return len(self.tops)

    @property
    def group_bytes(self) -> int:
        return self.diagram.count("|") + 1 if self.diagram else self.bits // 8

    @property
    def pixels_per_column(self) -> int:
        """Two pixels that share their chroma are one column of the stream."""
        return 2 if self.components is Components.YCBCR_422 else 1

    def row_bytes(self, samples: int) -> int:
        """Samples that end inside a group take all of it or, if rows run on, only their bytes."""
        if self.runs_on:
            return -(-samples * self.group_bytes // self.group)
        return -(-samples // self.group) * self.group_bytes

    def unpack(self, rows: Bytes, samples: int, signed: bool = False) -> Samples:
        """Return the first `samples` samples of each row of bytes."""
        rows = rows[:, : self.row_bytes(samples)]
        if not self.diagram:
            return rows.view(self._word(signed))
        if missing := -rows.shape[1] % self.group_bytes:
            rows = np.pad(rows, ((0, 0), (0, missing)))
        groups = rows.reshape(len(rows), -1, self.group_bytes)
        # A byte of all groups at a time: numpy is slow along an axis as short as a group.
        kind: np.dtype[np.integer[Any]] = np.dtype("u1" if self.bits <= 8 else "u2")
        columns = [groups[..., byte].astype(kind) for byte in range(self.group_bytes)]
        places = np.zeros((self.group, *groups.shape[:2]), kind)
        for sample, sample_shift, byte, byte_shift, mask in self._fields:
            bits = columns[byte] if mask == 0xFF else (columns[byte] >> byte_shift) & mask
            places[sample] |= bits << sample_shift
        values: Samples = np.stack(list(places), axis=-1).reshape(len(rows), -1)
        return values[:, :samples]

    def pack(self, rows: Samples) -> Bytes:
        """Return the bytes of flat rows. The spare samples of a last group are zero."""
        if not self.diagram:
            return rows.astype(self._word(rows.dtype.kind == "i"), order="C").view(np.uint8)
        padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % self.group)))
        values = padded.reshape(len(rows), -1, self.group)
        places = [values[..., sample].astype(np.uint16) for sample in range(self.group)]
        columns = np.zeros((self.group_bytes, *values.shape[:2]), np.uint16)
        for sample, sample_shift, byte, byte_shift, mask in self._fields:
            columns[byte] |= ((places[sample] >> sample_shift) & mask) << byte_shift
        groups = np.stack(list(columns.astype(np.uint8)), axis=-1)
        return groups.reshape(len(rows), -1)[:, : self.row_bytes(rows.shape[1])]

    def _word(self, signed: bool) -> str:
        return f"{self.order}{'i' if signed else 'u'}{self.group_bytes}"


#: The channels are Y0, Cb, Y1 and Cr, whatever the order of their bytes.
_yuv = partial(Packing, colour=True, components=Components.YCBCR_422)
_rgb565 = partial(Packing, colour=True, components=Components.RGB_565)

U8 = Packing("u8", 8)
U16LE = Packing("u16le", 16)
U16BE = Packing("u16be", 16, order=">")
MIPI = {
    10: Packing("raw10", 10, "a9:2 | b9:2 | c9:2 | d9:2 | d1:0 c1:0 b1:0 a1:0"),
    12: Packing("raw12", 12, "a11:4 | b11:4 | b3:0 a3:0"),
    14: Packing("raw14", 14, "a13:6 | b13:6 | c13:6 | d13:6 | b1:0 a5:0 | c3:0 b5:2 | d5:0 c5:4"),
}
#: GenICam's `p` formats: a stream of bits, the least significant first.
LOW_BITS_FIRST = {
    10: Packing("Mono10p", 10, "a7:0 | b5:0 a9:8 | c3:0 b9:6 | d1:0 c9:4 | d9:2", runs_on=True),
    12: Packing("Mono12p", 12, "a7:0 | b3:0 a11:8 | b11:4", runs_on=True),
}
GIGE_12 = Packing("Mono12Packed", 12, "a11:4 | b3:0 a3:0 | b11:4", runs_on=True)
Y10B = Packing("Y10B", 10, "a9:2 | a1:0 b9:4 | b3:0 c9:6 | c5:0 d9:8 | d7:0", runs_on=True)
COLOUR_PACKINGS = (
    _yuv("YUYV", 8, "a7:0 | b7:0 | c7:0 | d7:0"),
    _yuv("UYVY", 8, "b7:0 | a7:0 | d7:0 | c7:0"),
    _rgb565("RGB565", 6, "b2:0 c4:0 | a4:0 b5:3"),
    _rgb565("RGB565X", 6, "a4:0 b5:3 | b2:0 c4:0"),
    Packing("RGB24", 8, "a7:0 | b7:0 | c7:0", colour=True),
    Packing("BGR24", 8, "c7:0 | b7:0 | a7:0", colour=True),
)
#: Their names say nothing of the samples but where they lie.
PLAIN_PACKINGS = (U8, U16LE, U16BE, *MIPI.values())
PACKINGS = (*PLAIN_PACKINGS, *LOW_BITS_FIRST.values(), GIGE_12, Y10B, *COLOUR_PACKINGS)
