"""Run a command whose subcommands are modules. Both `lecstream` and `firmware-sim` are such."""

import atexit
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from lecstream import __version__
from lecstream.runtime.kernels import UNCOMPILED_REASON
from lecstream.shell.console import say, warn
from lecstream.shell.exits import ExitCode, clean_exit, settle_stdout
from lecstream.shell.this_run import one_run


def run(
    program: str,
    summary: str,
    package: str,
    commands: Sequence[str],
    arguments: Sequence[str] | None = None,
) -> NoReturn:
    """Run one of `commands`, and exit.

    Subcommand `a-b` is `command` in the module `a_b` of `package`: a function or a `typer.Typer`.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    _stand_in_for_closed_streams()
    logging.getLogger("lecstream").handlers = [_WarningHandler()]
    # Only the module that will run is imported: start-up is most of a small image's time.
    chosen = [name for name in commands if name in arguments[:1]] or commands
    # For the same reason: a last collection, of all that was imported, is slow and frees nothing.
    atexit.register(gc.freeze)
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        with one_run(), clean_exit():
            app = _application(program, summary)
            for name in chosen:
                _add(app, name, import_module(f"{package}.{name.replace('-', '_')}").command)
            app(list(arguments), prog_name=program)
    finally:
        signal.signal(signal.SIGTERM, previous)
        settle_stdout()
    sys.exit(ExitCode.OK)


class _WarningHandler(logging.Handler):
    """Prints what the library logs as one of the command's own warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def _stand_in_for_closed_streams() -> None:
    """A daemon may start with these closed. Input is then empty, and writing output fails."""
    for name, mode, access in (
        ("stdin", "r", os.O_RDONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    ):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode))


def _terminate(*_: object) -> NoReturn:
    """Unwind, so that temporary files are removed."""
    sys.exit(ExitCode.TERMINATED)


def _application(program: str, summary: str) -> typer.Typer:
    def show_version(wanted: bool) -> None:
        if wanted:
            build = f"uncompiled: {UNCOMPILED_REASON}" if UNCOMPILED_REASON else "compiled"
            with clean_exit():
                say(f"{program} {__version__} ({build})")
            raise typer.Exit

    version = typer.Option(
        "--version",
        callback=show_version,
        is_eager=True,
        help="Show the version, and whether the kernels are compiled.",
    )

    def start(_: Annotated[bool, version] = False) -> None:
        if UNCOMPILED_REASON:
            warn(f"running uncompiled, and far slower: {UNCOMPILED_REASON}")

    return typer.Typer(
        callback=start,
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # so that brackets in a file's name are never markup
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def _add(app: typer.Typer, name: str, command: typer.Typer | Callable[..., None]) -> None:
    if isinstance(command, typer.Typer):
        group = typer.Typer(help=command.info.help, no_args_is_help=True, rich_markup_mode=None)
        for member in command.registered_commands:
            assert member.callback is not None
            group.command(member.name)(_guarded(member.callback))
        app.add_typer(group, name=name)
    else:
        app.command(name)(_guarded(command))


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Catch failures before typer does: it has its own ideas of Ctrl-C and closed pipes."""

    @wraps(command)
    def guarded(**options: Any) -> None:
        with clean_exit():
            command(**options)

    return guarded
