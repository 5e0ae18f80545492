"""Read a scenario's TOML as people and their editors save it, and check each value's type."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from lecstream.errors import InputError, SettingsError
from lecstream.frame import whole_number

#: Takes a key's name and its value. Returns the value to use, or raises SettingsError.
Parser = Callable[[str, Any], Any]

_PREFIXES = "KMGT"
_SIZE = r"([0-9][0-9_]{0,20}(?:\.[0-9]{1,9})?)\s*(?:([KMGT])(i?)B?|B|bytes)"
_SECONDS_IN = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0}
_DECIMAL = r"([0-9]{1,20}(?:\.[0-9]{1,9})?)"
_TIME = rf"{_DECIMAL}\s*({'|'.join(_SECONDS_IN)})"
_RATE = rf"{_DECIMAL}\s*([KMG])(?:/s)?"
#: A number with a unit, whose quotes were left out.
_BARE_AMOUNT = re.compile(
    rf"^([\w. \t]+=[ \t]*)({_SIZE}(?:/s)?|{_TIME})(?=[ \t]*(#|$))", re.I | re.M
)
#: Text that is pasted from a web page has no-break spaces. Those in quotes stay.
_TEXT_OR_HARD_SPACE = re.compile("(\"[^\"\n]*\"|'[^'\n]*')|\N{NO-BREAK SPACE}")
_UNDECODABLE = "\N{REPLACEMENT CHARACTER}"


def read_values(data: bytes) -> dict[str, Any]:
    """Return the values by their dotted keys."""
    # Bytes of another code page do no harm in a comment; `text` refuses them in a value.
    source = data.decode(json.detect_encoding(data), "replace")
    source = re.sub(r"\r+\n?", "\n", source)
    source = _TEXT_OR_HARD_SPACE.sub(lambda match: match[1] or " ", source)
    source = _BARE_AMOUNT.sub(r'\1"\2"', source)
    if not source.strip():
        raise InputError("the file is empty")
    try:
        return dict(_flatten(tomllib.loads(source), ""))
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        quoted = f": {source.split(chr(10))[int(line[1]) - 1][:80]!r}" if line else ""
        raise InputError(f"not valid TOML: {error}{quoted}") from None


def read_assignment(assignment: str) -> dict[str, Any]:
    """Read `KEY=VALUE` from the command line, where a text needs no quotes."""
    key, equals, value = assignment.partition("=")
    if not equals:
        raise SettingsError(f"--set takes KEY=VALUE, not {assignment!r}")
    try:
        return {key.strip(): tomllib.loads(f"value = {value}")["value"]}
    except ValueError:
        return {key.strip(): value}


def _flatten(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def count(low: int, high: int | None = None) -> Parser:
    def parse(key: str, value: Any) -> int:
        if isinstance(value, bool):
            raise SettingsError(f"{key} must be a whole number, not {str(value).lower()}")
        return whole_number(key, _unquoted(value), low, high)

    return parse


def list_of(parse_item: Parser, length: int | None = None) -> Parser:
    def parse(key: str, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list) or length not in (None, len(value)):
            wanted = f"of {length} numbers" if length else "such as [2, 5]"
            raise SettingsError(f"{key} must be a list {wanted}, not {value!r}")
        return tuple(parse_item(f"each of {key}", item) for item in value)

    return parse


def _unquoted(value: Any) -> Any:
    """Sizes and times stand in quotes, so people put plain numbers in them too."""
    if isinstance(value, str) and re.fullmatch(_DECIMAL, value.strip()):
        return float(value) if "." in value else int(value)
    return value


def number(key: str, value: Any) -> float:
    value = _unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise SettingsError(f"{key} must be a number, not {value!r}")
    amount: float = value
    return amount


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise SettingsError(f"{key} must be true or false, not {value!r}")
    return value


def between(low: float, high: float, parse: Parser = number) -> Parser:
    def parse_between(key: str, value: Any) -> float:
        amount: float = parse(key, value)
        if not low <= amount <= high:
            limits = " to ".join(f"{limit:,f}".rstrip("0").rstrip(".") for limit in (low, high))
            raise SettingsError(f"{key} must be from {limits}, not {value!r}")
        return amount

    return parse_between


def seconds(key: str, value: Any) -> float:
    if not isinstance(_unquoted(value), str):
        return number(key, value)
    match = re.fullmatch(_TIME, value.strip(), re.I)
    if match is None:
        raise SettingsError(f'{key} must be seconds, or a time such as "250 ms", not {value!r}')
    return float(match[1]) * _SECONDS_IN[match[2].lower()]


def rate(key: str, value: Any) -> float:
    """So many a second: "120M" is 120,000,000."""
    if not isinstance(_unquoted(value), str):
        return number(key, value)
    match = re.fullmatch(_RATE, value.strip(), re.I)
    if match is None:
        raise SettingsError(f'{key} must be a number, or one such as "120M", not {value!r}')
    return float(match[1]) * 1000.0 ** (_PREFIXES.index(match[2].upper()) + 1)


def bytes_a_second(key: str, value: Any) -> int:
    """A second's worth, with or without "/s"."""
    if isinstance(value, str) and re.search(r"[KMGT]b/s|bps|bit", value):
        raise SettingsError(f'{key} counts bytes, as in "60MB", but {value!r} may mean bits')
    return size(key, value.strip().removesuffix("/s") if isinstance(value, str) else value)


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise SettingsError(f"{key} must be a text, not {value!r}")
    if _UNDECODABLE in value:
        raise SettingsError(f"{key} is {value!r}: save the file as UTF-8")
    return value.strip()


def choice(*names: str) -> Parser:
    def parse(key: str, value: Any) -> str:
        for name in names:
            if isinstance(value, str) and value.strip().lower() == name.lower():
                return name
        raise SettingsError(f"{key} must be one of {', '.join(names)}, not {value!r}")

    return parse


def size(key: str, value: Any) -> int:
    """As a card's label counts: 1 kB is 1,000 bytes, and 1 KiB is 1,024."""
    return _parse_size(key, value, 1000)


def binary_size(key: str, value: Any) -> int:
    """As RAM and clusters are counted: 1 KB is 1,024 bytes too."""
    return _parse_size(key, value, 1024)


def _parse_size(key: str, value: Any, kilo: int) -> int:
    if not isinstance(value, str):
        bytes_given: int = count(1)(key, value)
        return bytes_given
    match = re.fullmatch(f"{_SIZE}?", value.strip(), re.I)
    if match is None:
        raise SettingsError(f'{key} must be a size such as "32GB" or "64 MiB", not {value!r}')
    power = _PREFIXES.index(match[2].upper()) + 1 if match[2] else 0
    amount = Fraction(match[1].replace("_", "")) * (1024 if match[3] else kilo) ** power
    return whole_number(key, int(amount), 1)
