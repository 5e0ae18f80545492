"""What one run of a command has read and written, so that it overwrites none of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

#: A device and an inode. Links and letter case can give one file many names.
FileId = tuple[int, int]

_inputs: set[FileId] = set()
_outputs: set[FileId] = set()
_new_folders: list[Path] = []


@contextmanager
def one_run() -> Iterator[None]:
    """At its end, folders that were made for outputs and got none are removed."""
    try:
        yield
    finally:
        for folder in reversed(_new_folders):
            with suppress(OSError):
                folder.rmdir()
        _inputs.clear()
        _outputs.clear()
        _new_folders.clear()


def file_id(file: Path | int) -> FileId | None:
    """Identify a path or a descriptor."""
    try:
        status = os.fstat(file) if isinstance(file, int) else file.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def record_input(file: Path | int) -> None:
    _inputs.update(filter(None, [file_id(file)]))


def record_output(path: Path) -> None:
    _outputs.update(filter(None, [file_id(path)]))


def is_input(file: Path | int) -> bool:
    return file_id(file) in _inputs


def is_output(path: Path) -> bool:
    return file_id(path) in _outputs


def make_folder(folder: Path) -> None:
    if folder.is_dir():
        return
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    _new_folders.extend(reversed(missing))
    folder.mkdir(parents=True, exist_ok=True)
