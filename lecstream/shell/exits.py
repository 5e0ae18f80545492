"""Exit codes (docs/cli.md), and the one that each kind of failure gets."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

from lecstream.errors import DamageError, LecError, SettingsError
from lecstream.shell.console import complain, one_line


class ExitCode(IntEnum):
    OK = 0
    CHECK_FAILED = 1
    USAGE = 2
    BAD_INPUT = 3
    DAMAGE = 4
    SYSTEM = 5  # a file could not be read or written, or memory ran out
    INTERRUPTED = 130  # 128 and the signal's number, as shells report it
    PIPE_CLOSED = 141
    TERMINATED = 143


#: What ends one piece of work with a message. Anything else is a bug, and shows its traceback.
FAILURES = (LecError, OSError, MemoryError)


def report(error: BaseException, subject: object = None) -> ExitCode:
    """Print one of `FAILURES`, which befell `subject` (a file), and return its exit code."""
    if isinstance(error, SettingsError):
        code, message = ExitCode.USAGE, str(error)
    elif isinstance(error, DamageError):
        code, message = ExitCode.DAMAGE, str(error)
    elif isinstance(error, LecError):
        code, message = ExitCode.BAD_INPUT, str(error)
    elif isinstance(error, OSError):
        code, message = ExitCode.SYSTEM, error.strerror or str(error)
        subject = error.filename or subject
    else:
        code, message = ExitCode.SYSTEM, "out of memory"
    if not isinstance(error, OSError):  # which may quote a compiler's or a device's lines
        message = one_line(message)
    complain(message if subject is None else f"{one_line(str(subject))}: {message}")
    return code


@contextmanager
def clean_exit() -> Iterator[None]:
    """Turn a failure, a closed pipe or Ctrl-C into a message and an exit code."""
    try:
        yield
        sys.stdout.flush()
        return
    except BrokenPipeError:
        code = ExitCode.PIPE_CLOSED  # in silence: the reader has had all that it wanted
    except KeyboardInterrupt:
        complain("interrupted")
        code = ExitCode.INTERRUPTED
    except FAILURES as error:
        code = report(error)
    sys.exit(code)


def settle_stdout() -> None:
    """Drop output that cannot be written, or Python would report it again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
