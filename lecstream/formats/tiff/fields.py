"""The typed values that TIFF, Exif and DNG directories hold, and their bytes in a new file."""

import struct
from collections.abc import Iterable, Mapping
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class FieldType(IntEnum):
    word: np.dtype[Any]  # a value is one little-endian word, or two if it is a ratio

    BYTE = 1, "u1"
    ASCII = 2, "u1"
    SHORT = 3, "u2"
    LONG = 4, "u4"
    RATIONAL = 5, "u4"
    SBYTE = 6, "i1"
    UNDEFINED = 7, "u1"
    SSHORT = 8, "i2"
    SLONG = 9, "i4"
    SRATIONAL = 10, "i4"
    FLOAT = 11, "f4"
    DOUBLE = 12, "f8"
    IFD = 13, "u4"
    LONG8 = 16, "u8"
    SLONG8 = 17, "i8"
    IFD8 = 18, "u8"

    def __new__(cls, number: int, word: str) -> "FieldType":
        member = int.__new__(cls, number)
        member._value_, member.word = number, np.dtype(f"<{word}")
        return member

    @property
    def is_ratio(self) -> bool:
        return self in (FieldType.RATIONAL, FieldType.SRATIONAL)

    @property
    def size(self) -> int:
        return 2 * self.word.itemsize if self.is_ratio else self.word.itemsize


#: By number. A reader passes over a field of any other type.
FIELD_TYPES = {int(kind): kind for kind in FieldType}

_LARGEST_TERM = (1 << 31) - 1  # of a ratio, signed or not
_ENTRY = struct.Struct("<HHI4s")  # tag, type, count, and the value or its offset
_INLINE_BYTES = 4


class Field(NamedTuple):
    """One tag's values, little-endian whatever file they came from."""

    type: FieldType
    data: bytes

    @classmethod
    def of(cls, kind: FieldType, values: Iterable[float]) -> "Field":
        if kind.is_ratio:
            values = [term for value in values for term in _ratio(float(value))]
        return cls(kind, np.array(list(values), kind.word).tobytes())

    @classmethod
    def of_text(cls, text: str) -> "Field":
        return cls(FieldType.ASCII, text.encode() + b"\0")

    @property
    def length(self) -> int:
        """The number of values."""
        return len(self.data) // self.type.size

    @property
    def numbers(self) -> NDArray[np.float64]:
        """A ratio over zero is infinite, or not a number."""
        with np.errstate(all="ignore"):
            words = np.frombuffer(self.data, self.type.word).astype(np.float64)
            return words[::2] / words[1::2] if self.type.is_ratio else words

    @property
    def integers(self) -> list[int]:
        """Empty, unless the type is one of whole numbers."""
        if self.type.is_ratio or self.type.word.kind == "f":
            return []
        values: list[int] = np.frombuffer(self.data, self.type.word).tolist()
        return values

    @property
    def text(self) -> str:
        return self.data.partition(b"\0")[0].decode(errors="replace").strip()


def _ratio(value: float) -> tuple[int, int]:
    largest_denominator = max(_LARGEST_TERM // (int(abs(value)) + 1), 1)
    return Fraction(value).limit_denominator(largest_denominator).as_integer_ratio()


def pack_directory(fields: Mapping[int, Field], offset: int) -> bytes:
    """Return the last directory of a chain, then its long values, for an even `offset`."""
    table, values = bytearray(len(fields).to_bytes(2, "little")), bytearray()
    values_offset = offset + len(table) + (_ENTRY.size * len(fields)) + _INLINE_BYTES
    for code, field in sorted(fields.items()):
        inline = field.data
        if len(inline) > _INLINE_BYTES:
            inline = (values_offset + len(values)).to_bytes(_INLINE_BYTES, "little")
            values += field.data + bytes(len(field.data) % 2)  # TIFF wants even offsets
        table += _ENTRY.pack(code, field.type, field.length, inline)
    return bytes(table + bytes(_INLINE_BYTES) + values)
