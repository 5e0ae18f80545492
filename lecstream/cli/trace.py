"""`lecstream trace`."""

from itertools import islice
from math import log2
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lecstream.conformance.trace import Operation, trace
from lecstream.container.info import State, inspect
from lecstream.entropy.layer_coder import ONE
from lecstream.errors import SettingsError
from lecstream.shell.console import say, warn
from lecstream.shell.files import open_input

_LINES_AT_ONCE = 4096
_COLUMNS = "{:>5} {:>7} {:>7} {:>7} {:>8} {:>11} {:>6} {:>7}"


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A stream, or - for standard input.")],
    layer: Annotated[
        list[int] | None, Option(metavar="K", help="Only this layer; 0 is the base. Repeatable.")
    ] = None,
    rows: Annotated[
        str | None, Option(metavar="A[:B]", help="Only row A, or rows A up to but not B.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Print bare numbers with commas between.")] = False,
) -> None:
    """List each operation of the layers' coders: its place, context, probability and value."""
    with open_input(file) as source:
        stream = source.read()
    info = inspect(stream)
    operations = trace(stream, layer or (), _row_range(rows, info.height), warn)
    if info.damage:
        warn(f"the stream is {info.damage}; its chunks are traced as they lie")
    elif info.state is State.COMPLETE and info.size < len(stream):
        warn(f"{len(stream) - info.size} bytes after the end of the stream are not traced")
    if not csv:
        say(_COLUMNS.format(*Operation._fields, "bits"))
    lines = (",".join(map(str, each)) if csv else _table_line(each) for each in operations)
    while batch := list(islice(lines, _LINES_AT_ONCE)):
        say("\n".join(batch))


def _table_line(operation: Operation) -> str:
    return _COLUMNS.format(*operation, f"{log2(ONE / operation.probability):.3f}")


def _row_range(text: str | None, height: int) -> range:
    if text is None:
        return range(height)
    first, colon, stop = text.partition(":")
    try:
        return range(int(first or 0), int(stop or height) if colon else int(first) + 1)
    except ValueError:
        raise SettingsError(f"--rows takes a row or FIRST:END, not {text!r}") from None
