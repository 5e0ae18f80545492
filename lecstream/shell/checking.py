"""What `lecstream vectors` and `firmware-sim serial` share: options, files and the results."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import indent
from typing import Annotated

from typer import Argument, Option

from lecstream.conformance.camera import AnyVector
from lecstream.conformance.results import NOTHING_PASSED, Result, Status, succeeded, tally
from lecstream.errors import SettingsError
from lecstream.profiles import PROFILES
from lecstream.shell.console import one_line, say, say_table
from lecstream.shell.files import Drafts, check_output
from lecstream.shell.this_run import make_folder

_EXPLAINED_FAILURES = 5  # one mistake fails many vectors

Images = Annotated[
    list[Path] | None,
    Argument(metavar="[IMAGE]...", help="Your own images, folders of them, or .lec files."),
]
Only = Annotated[
    list[str] | None,
    Option(metavar="PATTERN", help="Only vectors with this in their name; * is any. Repeatable."),
]
Profiles = Annotated[
    list[str] | None, Option(metavar="P", help=f"Only for this: {', '.join(PROFILES)}. Repeatable.")
]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Write a JUnit report.")]


def known_profiles(profiles: Sequence[str] | None) -> Sequence[str]:
    for name in profiles or ():
        if name not in PROFILES:
            raise SettingsError(f"profile must be one of {', '.join(PROFILES)}, not {name!r}")
    return profiles or ()


def some(vectors: list[AnyVector]) -> list[AnyVector]:
    if not vectors:
        raise SettingsError("no vector matches the filters")
    return vectors


def check_save(folder: Path | None, force: bool) -> None:
    """Raise now, and not after a long run, if `--save` could not write to this folder."""
    if folder and folder.exists() and any(folder.iterdir()) and not force:
        raise SettingsError(f"{folder} is not empty: give --force to write into it")


def write_files(folder: Path, files: dict[str, bytes], force: bool) -> None:
    """Write all, or none."""
    for name in files:
        if (folder / name).exists():
            check_output(folder / name, force)
    with Drafts(force) as drafts:
        for name, data in files.items():
            make_folder((folder / name).parent)
            with drafts.open(folder / name) as file:
                file.write(data)


def say_results(results: Sequence[Result]) -> None:
    failures = [result for result in results if result.status in (Status.FAIL, Status.TIMEOUT)]
    for number, result in enumerate(failures):
        heading = f"{result.status.upper()} {result.operation} {result.vector}"
        say(one_line(heading))
        if number < _EXPLAINED_FAILURES:
            say(indent(result.message, "    "))
    if failures:
        say()
    rows = [
        (name, *tally([result for result in results if result.operation == name]).values())
        for name in dict.fromkeys(result.operation for result in results)
    ]
    say_table(("operation", *Status), rows)
    if not failures and not succeeded(results):
        say(NOTHING_PASSED)
