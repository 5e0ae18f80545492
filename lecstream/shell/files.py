"""Open inputs and outputs. `-` is standard input or output, and no output is left half written."""

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from lecstream.errors import SettingsError

STANDARD = Path("-")
_WRITE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF)
_SPOOL_BUFFER = 1 << 16  # with the default, every chunk costs a system call


def input_name(path: Path) -> str:
    return "standard input" if path == STANDARD else str(path)


@contextmanager
def open_input(path: Path) -> Iterator[IO[bytes]]:
    if path != STANDARD:
        with path.open("rb") as file:
            yield file
    elif sys.stdin.isatty():
        raise SettingsError("it is a terminal: name a file, or pipe one in")
    else:
        yield sys.stdin.buffer


@contextmanager
def open_stream(path: Path) -> Iterator[IO[bytes]]:
    """Open an input for random access. A pipe is copied to a temporary file."""
    with open_input(path) as file:
        if file.seekable() and file.tell() == 0:
            yield file
        else:
            with spool() as copy:
                shutil.copyfileobj(file, copy)
                yield copy


def spool(near: Path = STANDARD) -> IO[bytes]:
    """Open a nameless file: beside the output `near` if possible, since /tmp may be in RAM."""
    from tempfile import TemporaryFile

    if not is_pipe(near):
        with suppress(OSError):
            return TemporaryFile(buffering=_SPOOL_BUFFER, dir=near.parent)
    return TemporaryFile(buffering=_SPOOL_BUFFER)


def check_output(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise if `atomic_output` would. Call it before long work whose result is written last."""
    if path == STANDARD:
        if sys.stdout.isatty() and not force:
            raise SettingsError("standard output is a terminal: redirect it, or give --force")
    elif path.is_dir():
        raise SettingsError(f"{path} is a folder, not a file")
    elif not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    elif _exists(path) and path.is_file():
        if any(_is_same(source, path) for source in inputs):
            raise SettingsError(f"{path} is both input and output: choose another name")
        if not force:
            raise SettingsError(f"{path} exists: give --force to replace it")


@contextmanager
def atomic_output(path: Path, force: bool, inputs: Iterable[Path] = ()) -> Iterator[IO[bytes]]:
    """Yield a file that takes the name `path` only if the block ends well.

    Not even `force` replaces one of `inputs`. A pipe or a device is written directly.
    """
    check_output(path, force, inputs)
    with naming_output(path):
        if path == STANDARD:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif is_pipe(path):
            with path.open("wb") as file:
                yield file
        else:
            with _draft(path) as file:
                yield file
                check_output(path, force)  # it may have appeared meanwhile


@contextmanager
def _draft(path: Path) -> Iterator[IO[bytes]]:
    target = path.resolve()  # a symbolic link stays one
    draft = target.with_name(f".lecstream-{os.urandom(6).hex()}.part")
    try:
        with draft.open("x+b") as file:
            yield file
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def naming_output(path: Path) -> Iterator[None]:
    """A failed write names no file, and would be reported against the input."""
    try:
        yield
    except OSError as error:
        if error.errno in _WRITE_FAULTS and error.filename is None:
            error.filename = "standard output" if path == STANDARD else str(path)
        raise


def is_pipe(path: Path) -> bool:
    """Tell whether bytes pass through: standard input or output, a FIFO or a device."""
    return path == STANDARD or (path.exists() and not path.is_file() and not path.is_dir())


def _exists(path: Path) -> bool:
    """Unlike `Path.exists`, raise for a loop of symbolic links."""
    try:
        path.stat()
    except FileNotFoundError:
        return False
    return True


def _is_same(source: Path, output: Path) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == STANDARD else source.stat()
    except OSError:
        return False
    return os.path.samestat(status, output.stat())
