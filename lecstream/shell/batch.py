"""Many files in one call, and many frames from one file."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import typer

from lecstream.errors import SettingsError
from lecstream.shell.exits import FAILURES, report
from lecstream.shell.files import STANDARD, input_name
from lecstream.shell.this_run import make_folder

# Not before a letter, so that "100%done.lec" is only a name.
_NUMBER_FIELD = re.compile(r"%(0\d)?d(?![A-Za-z])")


class Failures(AbstractContextManager["Failures"]):
    """Reports each as it comes. At the end of its block, it exits with the highest code."""

    def __init__(self) -> None:
        self.worst = 0

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self.worst and failure is None:
            raise typer.Exit(self.worst)

    def add(self, error: BaseException, subject: str) -> None:
        self.worst = max(self.worst, report(error, subject))

    @contextmanager
    def going_on(self, subject: str) -> Iterator[None]:
        """Go on after the block, whatever befalls `subject` in it."""
        try:
            yield
        except BrokenPipeError:
            raise
        except typer.Exit as stop:
            self.worst = max(self.worst, stop.exit_code)
        except FAILURES as error:
            self.add(error, subject)


def for_each(sources: Sequence[Path], work: Callable[[Path], None]) -> None:
    """Go on after a file fails, and exit with the highest code that any file earned."""
    with Failures() as failures:
        for source in sources:
            with failures.going_on(input_name(source)):
                work(source)


def destinations(sources: Sequence[Path], output: str, suffix: str) -> dict[Path, Path]:
    """Name each source's output: `output` itself or, if that is a folder, a file in it."""
    if not output:  # an unset shell variable, likelier than a wish for the current folder
        raise SettingsError("-o is empty: name a file or a folder")
    path = Path(output)
    if not is_folder(output):
        if len(sources) == 1:
            return {sources[0]: path}
        raise SettingsError(
            f"with {len(sources)} inputs, -o names a folder: one that exists, or ends in {os.sep}"
        )
    owners: dict[Path, Path] = {}
    for source in sources:
        if source == STANDARD:
            raise SettingsError(f"standard input has no name to give a file in {output}")
        target = path / (source.stem + suffix)
        if target in owners:
            raise SettingsError(f"{owners[target]} and {source} would both become {target}")
        owners[target] = source
    make_folder(path)
    return {source: target for target, source in owners.items()}


def has_number_field(output: str) -> bool:
    """Tell whether `-o` names a file, with `%d` or `%04d`. An input's name never counts."""
    return not is_folder(output) and bool(_NUMBER_FIELD.search(Path(output).name))


def numbered(path: Path, number: int, in_field: bool) -> Path:
    """Put the number in the name's field, or else after its stem."""
    if in_field:
        return path.with_name(_NUMBER_FIELD.sub(lambda field: field[0] % number, path.name))
    return path.with_name(f"{path.stem}-{number:04d}{path.suffix}")


def is_folder(output: str) -> bool:
    return Path(output) != STANDARD and (Path(output).is_dir() or output.endswith(("/", os.sep)))
