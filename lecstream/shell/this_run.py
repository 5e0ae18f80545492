"""What one run of a command has read and written, so that it overwrites none of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

#: A device and an inode. Links and letter case can give one file many names.
FileId = tuple[int, int]


class FileSet:
    """Files, under whatever name or descriptor."""

    def __init__(self) -> None:
        self.ids: set[FileId] = set()

    def add(self, file: Path | int) -> None:
        if found := file_id(file):
            self.ids.add(found)

    def __contains__(self, file: Path | int) -> bool:
        return file_id(file) in self.ids


inputs, outputs = FileSet(), FileSet()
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
        inputs.ids.clear()
        outputs.ids.clear()
        _new_folders.clear()


def file_id(file: Path | int) -> FileId | None:
    """Identify a path or a descriptor."""
    try:
        status = os.fstat(file) if isinstance(file, int) else file.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def make_folder(folder: Path) -> None:
    if folder.is_dir():
        return
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    _new_folders.extend(reversed(missing))
    folder.mkdir(parents=True, exist_ok=True)
