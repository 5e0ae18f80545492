"""A table that describes inputs one by one, where flags would describe them all alike."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any
from unicodedata import normalize

from lecstream.cli.sources import InputFlags
from lecstream.errors import InputError

_PATTERN = "file"
_TEXTS = ("cfa", "pixel_format")
_NUMBERS = ("depth", "shift", "width", "height", "stride", "frame_bytes", "offset", "channels")
_COLUMNS = (_PATTERN, *_TEXTS, *_NUMBERS)
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "#n/a", "none", "null")
_SEPARATORS = ",;\t|"
#: UTF-32 first: its little-endian mark starts as UTF-16's does.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: Nothing marks these. Only names can differ between them, and the images' own names decide.
_CODE_PAGES = ("cp1252", "mac-roman", "cp850", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950")
#: A whole number, perhaps with its thousands set apart, or with zeros after the point. Three zeros
#: there are taken for thousands: no column's value is written as 1.000 for 1.
_WHOLE = re.compile(r"\+?(\d{1,3}(?:[,.'\s]\d{3})+|\d+)(?:[.,]0+)?", re.ASCII)

_Row = tuple[str, dict[str, Any]]


class Manifest:
    """Rows under a line of column names, as a spreadsheet saves them. Other columns are ignored."""

    def __init__(self, path: Path) -> None:
        try:
            self._readings = [list(_rows(text)) for text in _texts(path.read_bytes())]
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from None

    def describe(self, image: Path, flags: InputFlags) -> InputFlags | None:
        """Overrule `flags` with the first row that matches the end of the path, if any does.

        Letter case is ignored if no row matches otherwise.
        """
        path = normalize("NFC", os.fsencode(image.absolute()).decode(errors="surrogateescape"))
        for fold in (str, str.casefold):
            for rows in zip(*self._readings, strict=False):
                if any(_matches(fold(path), fold(pattern)) for pattern, _ in rows):
                    return replace(flags, **rows[0][1])
        return None


def _texts(data: bytes) -> list[str]:
    """Return the file's text or, if nothing tells its encoding, each text that it may be."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and 4 * data.count(0) > len(data):  # UTF-16 without its mark
        marked = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if marked:
        return [data.decode(marked)]
    with suppress(UnicodeDecodeError):
        return [data.decode("utf-8-sig")]
    texts = []
    for code_page in _CODE_PAGES:
        with suppress(ValueError, csv.Error):
            list(_rows(text := data.decode(code_page)))
            texts.append(text)
    return texts or [data.decode("latin-1")]  # whose fault is then reported


def _rows(text: str) -> Iterator[_Row]:
    text = normalize("NFC", text).replace("\ufeff", "").rstrip("\x1a")  # DOS ended files with that
    for separator in _SEPARATORS:
        table = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
        for cells in table:
            names = [re.sub(r"[\s-]+", "_", cell.strip().lower().lstrip("-")) for cell in cells]
            if _PATTERN in names and len({*_COLUMNS} & {*names}) > 1:
                if twice := [name for name in _COLUMNS if names.count(name) > 1]:
                    raise ValueError(f"line {table.line_num} names the column {twice[0]} twice")
                for row in table:
                    if any(cell.strip() for cell in row):
                        yield _parsed(dict(zip(names, row, strict=False)), table.line_num)
                return
    raise ValueError(f"no line names the columns: make the first line like {_PATTERN},depth,cfa")


def _matches(path: str, pattern: str) -> bool:
    """A name is itself first, even if it holds brackets or a backslash."""
    whole = PurePath(path)
    for ending in map(PurePath, (pattern, pattern.replace("\\", "/"))):
        if ending.parts and (
            whole.parts[-len(ending.parts) :] == ending.parts or whole.match(str(ending))
        ):
            return True
    return False


def _parsed(row: dict[str, str], line: int) -> _Row:
    cells = {name: row.get(name, "").strip() for name in _COLUMNS}
    pattern = cells.pop(_PATTERN)
    if not PurePath(pattern).parts:
        raise ValueError(f"line {line} names no file")
    given: dict[str, Any] = {n: cell for n, cell in cells.items() if cell.lower() not in _BLANKS}
    for name in _NUMBERS:
        if name in given:
            whole = _WHOLE.fullmatch(normalize("NFKC", given[name]))
            if whole is None:
                raise ValueError(f"line {line}: {name} must be a whole number, not {given[name]!r}")
            given[name] = int(re.sub(r"\D", "", whole[1]))
    return pattern, given
