"""`lecstream diff`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from lecstream.conformance.divergence import Divergence, first_divergence
from lecstream.conformance.trace import Operation
from lecstream.errors import LecError, SettingsError
from lecstream.shell.console import say, say_json, say_table
from lecstream.shell.exits import ExitCode, report
from lecstream.shell.files import STANDARD, input_name, open_input
from lecstream.shell.options import Json

_SHOWN_SUSPECTS = 24


def command(
    a: Annotated[Path, Argument(metavar="A", help="The stream that is right.")],
    b: Annotated[Path, Argument(metavar="B", help="The other; it may be damaged, or nonsense.")],
    json: Json = False,
) -> None:
    """Find where two streams first differ, down to the sample. Exit with 1 if they do."""
    if a == b == STANDARD:
        raise SettingsError("only one of the two streams can be standard input")
    with open_input(a) as first, open_input(b) as second:
        expected, actual = first.read(), second.read()
    try:
        found = first_divergence(expected, actual)
    except LecError as error:
        raise Exit(report(error, input_name(a))) from None
    if json:
        say_json({"kind": "same"} if found is None else _as_json(found))
    elif found is None:
        say("The streams are the same.")
    else:
        say(str(found))
        if shown := found.suspects[-_SHOWN_SUSPECTS:]:
            say_table(Operation._fields, shown, title="\nA's last operations:", left=())
    if found is not None:
        raise Exit(ExitCode.CHECK_FAILED)


def _as_json(found: Divergence) -> dict[str, object]:
    return asdict(found) | {"suspects": [each._asdict() for each in found.suspects]}
