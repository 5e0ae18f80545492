"""All that the commands print. Text is never markup, and a terminal never gets to obey it."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TextIO, TypeVar

Rows = TypeVar("Rows", bound=Sized)

_QUIET_SECONDS = 0.5  # shorter work shows no progress bar
_REFRESH_SECONDS = 0.1
_UNLIMITED_WIDTH = 1 << 16  # wider than any table
_STYLE = re.compile("\x1b\\[[0-9;]*m")
_CLEAR_LINE = "\r\x1b[K"
_CONTROLS = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f"  # all but the tab and the line feed
    "\udc80-\udc9f"  # the same bytes, in a name that is not valid text
    "\u2028-\u202e\u2066-\u2069]"  # Unicode's line breaks, and changes of direction
)


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def one_line(text: str) -> str:
    """Spell out every control character of a name or the like, tabs and line feeds too."""
    return _spelled_out(text).replace("\n", "\\n").replace("\t", "\\t")


def _spelled_out(text: str) -> str:
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1].replace("udc", "x"), text)


def say(text: str = "") -> None:
    """Print a result, on standard output."""
    _say_as_is(_spelled_out(text))


def _say_as_is(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except OSError as error:
        error.filename = "standard output"
        raise


def note(text: str) -> None:
    """Print a remark, on standard error, in place of any progress bar."""
    start = _CLEAR_LINE if _shows_progress() else ""
    with suppress(OSError):
        _write(sys.stderr, start + _spelled_out(text))


def warn(text: str) -> None:
    note(f"warning: {one_line(text)}")


def complain(text: str) -> None:
    note(f"error: {text}")


def say_json(value: object) -> None:
    say(json.dumps(value, indent=2))


def say_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    left: Sequence[int] = (0,),
) -> None:
    """Print a table, with the columns numbered in `left` aligned left and the others right."""
    from shutil import get_terminal_size

    columns = [_spelled_out(column) for column in columns]
    cells = [[one_line(str(cell)) for cell in row] for row in rows]
    lines = _table_lines(columns, cells, left, tight=False)
    if (
        sys.stdout.isatty()
        and max(len(_STYLE.sub("", line)) for line in lines) > get_terminal_size().columns
    ):
        lines = _table_lines(columns, cells, left, tight=True)
    if title:
        say(title)
    _say_as_is("\n".join(lines))  # with the headings' own styles


def _table_lines(
    columns: Sequence[str], rows: list[list[str]], left: Sequence[int], tight: bool
) -> list[str]:
    """A tight table has a line for each word of its headings, and narrower gaps."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=tight)
    for number, column in enumerate(columns):
        heading = column.replace(" ", "\n") if tight and number not in left else column
        table.add_column(Text(heading), justify="left" if number in left else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    # A line that is still too long wraps; rich would cut figures and names short.
    console = Console(width=_UNLIMITED_WIDTH)
    with console.capture() as capture:
        console.print(table)
    return [line.rstrip() for line in capture.get().splitlines()]


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yield `advance(steps)`. A bar appears on a terminal only, once the work proves long."""
    if not _shows_progress():
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        *Progress.get_default_columns()[1:],
        console=Console(stderr=True),
        auto_refresh=False,  # a thread of its own would forbid forking workers
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task, due = bar.add_task(one_line(label), total=total), monotonic() + _QUIET_SECONDS

    def advance(steps: int) -> None:
        nonlocal due
        bar.advance(task, steps)
        if monotonic() >= due:
            bar.start()
            bar.refresh()
            due = monotonic() + _REFRESH_SECONDS

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def counted(label: str, rows: int, blocks: Iterable[Rows]) -> Iterator[Iterator[Rows]]:
    """Yield `blocks`, which add up to `rows`, in a form that shows progress as it is used."""

    def counting() -> Iterator[Rows]:
        for block in blocks:
            yield block
            advance(len(block))

    with progress(label, rows) as advance:
        yield counting()


def _shows_progress() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _write(stream: TextIO, text: str) -> None:
    """A name that is not valid text goes out as the bytes that it came as."""
    encoding = stream.encoding or "utf-8"
    try:
        data = f"{text}\n".encode(encoding, "surrogateescape")
    except UnicodeEncodeError:
        data = f"{text}\n".encode(encoding, "backslashreplace")
    stream.flush()
    stream.buffer.write(data)
    stream.buffer.flush()
