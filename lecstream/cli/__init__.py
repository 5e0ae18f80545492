"""The `lecstream` command. Each subcommand is a module here, with a `command` in it."""

from collections.abc import Sequence
from typing import NoReturn

from lecstream.shell.runner import run

COMMANDS = [
    "encode",
    "decode",
    "truncate",
    "info",
    "verify",
    "sort",
    "fit",
    "bench",
    "vectors",
    "trace",
    "diff",
]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    summary = "Lossless image streams that can be cut short, with a guaranteed error bound."
    run("lecstream", summary, __name__, COMMANDS, arguments)
