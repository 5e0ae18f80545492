"""What the subcommands that read a stream share: limits, and words for its state."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lecstream.container.info import Info, State
from lecstream.errors import LimitError, SettingsError
from lecstream.frame import Limits
from lecstream.shell.batch import destinations
from lecstream.shell.console import warn
from lecstream.shell.files import protect

_LIMIT_NAMES = [field.name for field in fields(Limits)]

Streams = Annotated[list[Path], Argument(metavar="FILE", help="Streams; - is stdin.")]
Limit = Annotated[
    list[str] | None,
    Option(
        "--limit",
        metavar="NAME=N",
        help=f"Change a limit on headers: {', '.join(_LIMIT_NAMES)}. Repeatable.",
    ),
]


def limits_of(texts: Sequence[str] | None) -> Limits:
    values = {}
    for text in texts or ():
        name, _, value = text.replace("-", "_").partition("=")
        if name not in _LIMIT_NAMES or not value.isdecimal():
            raise SettingsError(
                f"--limit takes NAME=N, with one of {', '.join(_LIMIT_NAMES)}; not {text!r}"
            )
        values[name] = int(value)
    return Limits(**values)


@contextmanager
def naming_the_limit_flag() -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        raise LimitError(f"{error}, with --limit NAME=N") from None


def condition(info: Info) -> str:
    """Say what state a stream is in, and what bound holds."""
    whole = sum(layer.whole for layer in info.layers)
    state = {
        State.COMPLETE: "complete",
        State.CUT_AT_LAYER: f"cut after layer {whole - 1}",
        State.CUT_INSIDE_LAYER: f"cut inside layer {whole}",
        State.DAMAGED: str(info.damage),
    }[info.state]
    return f"{state}, {bound(info.max_error)}"


def bound(max_error: int) -> str:
    return f"error at most {max_error}" if max_error else "lossless"


def stream_targets(sources: Sequence[Path], output: str) -> dict[Path, Path]:
    """Name the stream that each source becomes. No output may then replace a source."""
    targets = destinations(sources, output, ".lec")
    protect(sources)
    suffix = Path(output).suffix[1:].lower()
    if suffix not in ("", "lec"):
        from lecstream.formats.detect import WRITERS  # here, since it adds to the start-up time

        if suffix in WRITERS:
            warn(
                f"{output} will hold a lecstream stream, whatever its name: `decode` writes images"
            )
    return targets
