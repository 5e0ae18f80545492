"""Open inputs and outputs. `-` is standard input or output, and no output is left half written."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO

from lecstream.errors import SettingsError
from lecstream.shell import this_run
from lecstream.shell.console import note, one_line

STANDARD = Path("-")
_WRITE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF)
_PLOT_FORMATS = ("png", "svg", "pdf")
_SPOOL_BUFFER = 1 << 16  # with the default, every chunk costs a system call


def input_name(path: Path) -> str:
    return "standard input" if path == STANDARD else one_line(str(path))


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
            _lock(file, path, exclusive=False)
            yield file
        else:
            with spool() as copy:
                shutil.copyfileobj(file, copy)
                yield copy


@contextmanager
def open_in_place(path: Path) -> Iterator[IO[bytes]]:
    """Open a stream to change it, once no other command is reading or changing it."""
    if is_pipe(path):
        raise SettingsError("--in-place needs a regular file")
    with path.open("r+b", buffering=0) as file:
        _lock(file, path, exclusive=True)
        yield file
        _sync(file.fileno())


def _lock(file: IO[bytes], path: Path, exclusive: bool) -> None:
    """Take a POSIX lock, where there are such. With `flock`, we might wait for our own caller."""
    if sys.platform == "win32":
        return
    import fcntl

    kind = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
    try:
        fcntl.lockf(file, kind | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            note(f"{input_name(path)}: waiting for another command to finish with it")
            fcntl.lockf(file, kind)


def spool(near: Path = STANDARD) -> IO[bytes]:
    """Open a nameless file: beside the output `near` if possible, since /tmp may be in RAM."""
    from tempfile import TemporaryFile

    if not is_pipe(near):
        with suppress(OSError):
            return TemporaryFile(buffering=_SPOOL_BUFFER, dir=near.parent)
    return TemporaryFile(buffering=_SPOOL_BUFFER)


def protect(inputs: Iterable[Path]) -> None:
    """Let no output of this run replace any of these, not even with `--force`."""
    for path in inputs:
        with suppress(OSError):  # standard input may have no descriptor
            this_run.inputs.add(sys.stdin.fileno() if path == STANDARD else path)


def check_output(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise if `atomic_output` would. Call it before long work whose result is written last.

    With many outputs, `protect` the inputs once, in place of giving them each time.
    """
    protect(inputs)
    if path == STANDARD:
        if sys.stdout.isatty() and not force:
            raise SettingsError("standard output is a terminal: redirect it, or give --force")
        if _stdout_is_an_input():
            raise SettingsError("standard output leads to an input: choose another name")
    elif path.is_dir():
        raise SettingsError(f"{path} is a folder, not a file")
    elif not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    elif _exists(path) and path.is_file():
        if path in this_run.inputs:
            raise SettingsError(f"{path} is both input and output: choose another name")
        if path in this_run.outputs:
            raise _named_twice(path)
        if not force:
            raise _in_the_way(path)


def plot_format(path: Path, force: bool, inputs: Iterable[Path]) -> str:
    """Check the file that `--plot` names, and return its format."""
    file_format = path.suffix[1:].lower()
    if file_format not in _PLOT_FORMATS:
        raise SettingsError(f"--plot names a file that ends in .{', .'.join(_PLOT_FORMATS)}")
    check_output(path, force, inputs)
    return file_format


def _stdout_is_an_input() -> bool:
    try:
        descriptor = sys.stdout.fileno()
        return stat.S_ISREG(os.fstat(descriptor).st_mode) and descriptor in this_run.inputs
    except OSError:
        return False


def _named_twice(path: Path) -> SettingsError:
    return SettingsError(f"two outputs of this run would both be {path}: choose other names")


def _in_the_way(path: Path) -> SettingsError:
    return SettingsError(f"{path} exists: give --force to replace it")


@contextmanager
def atomic_output(path: Path, force: bool, inputs: Iterable[Path] = ()) -> Iterator[IO[bytes]]:
    """Yield a file that takes the name `path` only if the block ends well.

    Not even `force` replaces one of `inputs`. A pipe or a device is written directly.
    """
    protect(inputs)
    with Drafts(force) as drafts, drafts.open(path) as file:
        yield file


class Drafts(AbstractContextManager["Drafts"]):
    """Outputs that belong together. None takes its name until all are whole, and on the disk."""

    def __init__(self, force: bool) -> None:
        self._force = force
        self._drafts: dict[Path, tuple[Path, Path]] = {}  # by target: the name given, the draft

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._publish()
        finally:
            for _name, draft in self._drafts.values():
                with suppress(OSError):
                    draft.unlink()

    @contextmanager
    def open(self, path: Path) -> Iterator[IO[bytes]]:
        check_output(path, self._force)
        with naming_output(path):
            if path == STANDARD:
                yield sys.stdout.buffer
                sys.stdout.buffer.flush()
            elif is_pipe(path):
                with path.open("wb") as file:
                    yield file
            else:
                target = path.resolve()  # a symbolic link stays one
                if target in self._drafts:
                    raise _named_twice(path)
                draft = target.with_name(f".lecstream-{os.urandom(6).hex()}.part")
                self._drafts[target] = path, draft
                with naming_output(path, draft), draft.open("x+b") as file:
                    yield file

    def _publish(self) -> None:
        # Synced only now: one commit of the file system's journal then serves many files.
        for path, draft in self._drafts.values():
            with naming_output(path, draft), draft.open("r+b") as file:
                _sync(file.fileno())
            check_output(path, self._force)  # it may have appeared meanwhile
        for target, (path, draft) in self._drafts.items():
            check_output(path, self._force)  # where letter case is ignored, two names may be one
            with naming_output(path, draft):
                self._rename(draft, target)
            this_run.outputs.add(target)
        for folder in {target.parent for target in self._drafts}:
            _sync_folder(folder)

    def _rename(self, draft: Path, target: Path) -> None:
        if self._force:
            with suppress(OSError):
                shutil.copymode(target, draft)
        else:
            try:
                target.hardlink_to(draft)  # of two commands that race for a name, one fails
                return
            except FileExistsError:
                raise _in_the_way(target) from None
            except OSError:
                pass  # FAT has no links
        draft.replace(target)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # the file system has no such thing
            raise


def _sync_folder(folder: Path) -> None:
    """Make new names last. Windows cannot open a folder, and nobody can without leave to read."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def naming_output(path: Path, draft: Path | None = None) -> Iterator[None]:
    """A failed write names no file, and would be reported against the input; or names the draft."""
    try:
        yield
    except OSError as error:
        nameless = error.errno in _WRITE_FAULTS and error.filename is None
        if nameless or (draft and error.filename == str(draft)):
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
