"""A table that describes inputs one by one, where flags would describe them all alike."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

from lecstream.cli.sources import Description
from lecstream.errors import InputError

_PATTERN = "file"
_TEXTS = ("cfa", "pixel_format")
_NUMBERS = ("depth", "shift", "width", "height", "stride", "offset", "channels")
_BLANKS = ("", "-")


class Manifest:
    """Comma- or tab-separated, under a line of column names. Other columns are ignored."""

    def __init__(self, path: Path) -> None:
        try:
            lines = path.read_text("utf-8-sig").splitlines()
            table = csv.DictReader(lines, delimiter="\t" if "\t" in "".join(lines[:1]) else ",")
            table.fieldnames = [name.strip().replace("-", "_") for name in table.fieldnames or ()]
            if _PATTERN not in table.fieldnames or not {*_TEXTS, *_NUMBERS} & {*table.fieldnames}:
                raise ValueError(f"the first line must name columns, as in {_PATTERN},depth,cfa")
            self._rows = [_parsed(row, table.line_num) for row in table]
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from None

    def describe(self, image: Path, flags: Description) -> Description | None:
        """Overrule `flags` with the first row that matches the end of the path, if any does."""
        matches = (given for pattern, given in self._rows if _matches(image.absolute(), pattern))
        return next((replace(flags, **given) for given in matches), None)


def _matches(path: Path, pattern: Path) -> bool:
    """A name is itself first, even if it holds brackets."""
    return path.parts[-len(pattern.parts) :] == pattern.parts or path.match(str(pattern))


def _parsed(row: dict[str, str | None], line: int) -> tuple[Path, dict[str, Any]]:
    cells = {name: (row.get(name) or "").strip() for name in (_PATTERN, *_TEXTS, *_NUMBERS)}
    pattern = Path(cells.pop(_PATTERN))
    if not pattern.parts:
        raise ValueError(f"line {line} names no file")
    given: dict[str, Any] = {name: cell for name, cell in cells.items() if cell not in _BLANKS}
    for name in given.keys() & _NUMBERS:
        if not given[name].isdecimal():
            raise ValueError(f"line {line}: {name} must be a whole number, not {given[name]!r}")
        given[name] = int(given[name])
    return pattern, given
