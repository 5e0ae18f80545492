"""Find a TIFF's directories, trusting none of its offsets.

This is ours because tifffile follows a loop until memory runs out, passes over a broken link or tag
in silence, and cannot tell where a file ends on a pipe.
"""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lecstream.container.source import FileSlice
from lecstream.errors import InputError
from lecstream.formats.reader import Reader
from lecstream.formats.tiff.codes import UNCOMPRESSED, Photometric, TiffTag
from lecstream.formats.tiff.fields import FIELD_TYPES, Field, FieldType

HEADER_BYTES = 8
_BIG_VERSION = 43
_MOST_ENTRIES = 4096  # tifffile reads no more
#: In the order in which tifffile looks for them.
_PART_TAGS = (
    (TiffTag.TileOffsets, TiffTag.TileByteCounts),
    (TiffTag.StripOffsets, TiffTag.StripByteCounts),
    (TiffTag.JPEGInterchangeFormat, TiffTag.JPEGInterchangeFormatLength),
)
_METADATA_LINKS = (TiffTag.ExifIFD, TiffTag.GPSIFD, TiffTag.InteroperabilityIFD)
# Bits of NewSubfileType, and the value of the older SubfileType.
_REDUCED, _MASK, _DEPTH_MAP = 1, 4, 8
_OLD_REDUCED = 2


class _ValueLocation(NamedTuple):
    type: FieldType
    offset: int
    size: int


@dataclass
class Directory:
    """Values are read when they are asked for: many directories may share a long one."""

    file: "TiffStructure"
    offset: int
    entries: dict[int, _ValueLocation] = field(default_factory=dict)
    unreadable: set[int] = field(default_factory=set)  # no known type, out of the file, or twice
    linked: dict[int, "Directory"] = field(default_factory=dict)  # Exif and its kin, by tag

    def __contains__(self, code: int) -> bool:
        return code in self.entries

    def __getitem__(self, code: int) -> Field:
        kind, offset, size = self.entries[code]
        data = self.file.bytes_at(offset, size)
        if self.file.order == ">":
            data = np.frombuffer(data, kind.word).byteswap().tobytes()
        return Field(kind, data)

    def integers(self, code: int) -> list[int]:
        return self[code].integers if code in self else []

    def integer(self, code: int, default: int) -> int:
        return next(iter(self.integers(code)), default)

    def text(self, code: int) -> str:
        return self[code].text if code in self else ""

    @property
    def pixels(self) -> int:
        return self.integer(TiffTag.ImageWidth, 0) * self.integer(TiffTag.ImageLength, 0)

    @property
    def is_reduced(self) -> bool:
        old = self.integer(TiffTag.SubfileType, 0)
        return bool(self.integer(TiffTag.NewSubfileType, 0) & _REDUCED) or old == _OLD_REDUCED

    @property
    def is_raw(self) -> bool:
        photometric = self.integer(TiffTag.PhotometricInterpretation, 0)
        return photometric in (Photometric.CFA, Photometric.LINEAR_RAW)

    @property
    def compression(self) -> int:
        return self.integer(TiffTag.Compression, UNCOMPRESSED)

    @property
    def is_mask(self) -> bool:
        return bool(self.integer(TiffTag.NewSubfileType, 0) & (_MASK | _DEPTH_MAP))


class BrokenLink(NamedTuple):
    problem: str
    harmless: bool  # it leads to bytes that have another use, so no image can be lost with it


class TiffStructure:
    """The TIFF that starts at the reader's position. It does not move the reader."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.images: list[Directory] = []  # each is followed by its SubIFDs
        self.broken_links: list[BrokenLink] = []
        self.lacks_parts = False  # a strip or tile runs past the end of the file
        self._used: list[tuple[int, int]] = []  # offset and size
        self._seen: set[int] = set()
        self._table_bytes = 0
        self.end = 0  # of all that the directories point to, as far as the file has it

        header = reader.peek(HEADER_BYTES)
        self.order = "<" if header.startswith(b"II") else ">"
        big = header[2:4] == struct.pack(self.order + "H", _BIG_VERSION)
        self._link = struct.Struct(self.order + ("Q" if big else "I"))
        self._count = struct.Struct(self.order + ("Q" if big else "H"))
        self._entry = struct.Struct(self.order + ("HHQQ" if big else "HHII"))
        if not self.claim(0, 2 * self._link.size):
            raise InputError("the TIFF file ends early, inside its header")
        self._walk(self._number(self._link, self._link.size))

    def bytes_at(self, offset: int, size: int) -> bytes:
        return self._reader.peek_at(offset, size)

    def claim(self, offset: int, size: int) -> bool:
        """Count these bytes as part of the file, if it has them."""
        if offset < 0 or size < 0 or not self._reader.holds(offset + size):
            return False
        self._used.append((offset, size))
        self.end = max(self.end, offset + size)
        return True

    def is_free(self, offset: int, size: int) -> bool:
        """Tell whether the file has these bytes, and nothing else has a use for them."""
        overlaps = (start < offset + size and offset < start + used for start, used in self._used)
        return self._reader.holds(offset + size) and not any(overlaps)

    def window(self) -> FileSlice:
        return FileSlice(self._reader.peek_at, self.end)

    def _number(self, layout: struct.Struct, offset: int) -> int:
        return int(layout.unpack(self.bytes_at(offset, layout.size))[0])

    def _walk(self, first: int) -> None:
        due, failed = [first], []
        while due:
            offset = due.pop()
            if not offset:
                continue
            if offset in self._seen:
                self._broken("its directories form a loop", harmless=True)
                continue
            found = self._directory(offset, is_image=True)
            if found is None:
                failed.append(offset)
                continue
            directory, following = found
            self.images.append(directory)
            self._claim_parts(directory)
            self._follow_metadata(directory)
            children = directory.integers(TiffTag.SubIFDs)
            self._spend(len(children))
            due += [following, *reversed(children)]
            if TiffTag.SubIFDs in directory.unreadable:
                self._broken("its list of SubIFDs is unreadable", harmless=False)
        # The first tells the story, and each takes a search.
        for offset in failed[:1]:
            if offset >= 0 and self._reader.holds(offset + self._count.size):
                used = any(start <= offset < start + size for start, size in self._used)
                problem = f"the directory at byte {offset} is junk, or cut short"
                self._broken(problem, harmless=used and len(failed) == 1)
            else:
                self._broken(f"it ends early, before the directory at byte {offset}", False)

    def _broken(self, problem: str, harmless: bool) -> None:
        self.broken_links.append(BrokenLink(problem, harmless))

    def _directory(self, offset: int, is_image: bool) -> tuple[Directory, int] | None:
        """Return it and the offset of the next, or None if this is no directory."""
        self._seen.add(offset)
        table = offset + self._count.size
        if offset < HEADER_BYTES or not self._reader.holds(table):
            return None
        count = self._number(self._count, offset)
        link = table + (count * self._entry.size)
        if count > _MOST_ENTRIES or not self._reader.holds(link + self._link.size):
            return None
        rows = list(self._entry.iter_unpack(self.bytes_at(table, link - table)))
        self._spend(count)
        codes = {code for code, kind, _, _ in rows if kind in FIELD_TYPES}
        if is_image and self.images and not any(offsets in codes for offsets, _ in _PART_TAGS):
            return None  # the first may hold tags alone, as it does in some raw files
        self.claim(offset, link + self._link.size - offset)
        directory = Directory(self, offset)
        for number, (code, kind, length, target) in enumerate(rows, 1):
            inline = table + (number * self._entry.size) - self._link.size
            self._enter(directory, code, kind, length, target, inline)
        return directory, self._number(self._link, link)

    def _enter(
        self, directory: Directory, code: int, kind: int, length: int, target: int, inline: int
    ) -> None:
        if kind not in FIELD_TYPES:
            directory.unreadable.add(code)
            return
        size = length * FIELD_TYPES[kind].size
        if size <= self._link.size:
            target = inline
        elif target < HEADER_BYTES or not self.claim(target, size):
            directory.unreadable.add(code)
            return
        entry = _ValueLocation(FIELD_TYPES[kind], target, size)
        first = directory.entries.setdefault(code, entry)
        # tifffile itself repeats the description.
        twice = first is not entry and code != TiffTag.ImageDescription
        if twice and self.bytes_at(first.offset, first.size) != self.bytes_at(target, size):
            directory.unreadable.add(code)

    def _claim_parts(self, directory: Directory) -> None:
        for offsets, sizes in _PART_TAGS:
            starts = directory.integers(offsets)
            self._spend(len(starts))
            lengths = directory.integers(sizes)
            if len(starts) == 1 and not lengths:  # some writers leave it to be worked out
                bits = directory.integer(TiffTag.BitsPerSample, 1)
                lengths = [
                    directory.pixels * directory.integer(TiffTag.SamplesPerPixel, 1) * bits // 8
                ]
            for start, length in zip(starts, lengths, strict=False):
                if not self.claim(start, length):
                    self.lacks_parts = True

    def _follow_metadata(self, directory: Directory) -> None:
        due = [directory]
        while due:
            parent = due.pop()
            for code in _METADATA_LINKS:
                offset = parent.integer(code, 0)
                if not offset or offset in self._seen:
                    continue
                if found := self._directory(offset, is_image=False):
                    parent.linked[code] = found[0]
                    due.append(found[0])
                else:
                    parent.unreadable.add(code)

    def _spend(self, items: int) -> None:
        """Each entry, link and strip has bytes of its own, so work is linear in the file's size."""
        self._table_bytes += 2 * items
        if not self._reader.holds(self._table_bytes):
            raise InputError("the TIFF file's directories overlap: it is damaged")
