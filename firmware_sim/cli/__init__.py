"""The `firmware-sim` command. Each subcommand is a module here, with a `command` in it."""

from collections.abc import Sequence
from typing import NoReturn

from lecstream.shell.runner import run

COMMANDS = ["demo", "card", "photos", "serial", "export-port"]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    summary = "Try lecstream as camera firmware would use it."
    run("firmware-sim", summary, __name__, COMMANDS, arguments)
