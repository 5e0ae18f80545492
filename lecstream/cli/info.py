"""`lecstream info`."""

from pathlib import Path

from lecstream.cli.console import say
from lecstream.cli.files import open_stream
from lecstream.container.info import inspect


def command(file: Path) -> None:
    """Describe a stream and its layers, without decoding it."""
    with open_stream(file) as stream:
        say(str(inspect(stream)))
