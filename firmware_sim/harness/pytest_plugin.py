"""The pytest plugin: a test case for each vector (docs/testing.md).

Every run of pytest loads this, so it imports the codec only once a test asks for it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import pytest

from firmware_sim import harness

if TYPE_CHECKING:
    from lecstream.conformance.camera import AnyVector

_SELECTIONS = pytest.StashKey[dict[str, "list[AnyVector]"]]()
_SHARED_OBJECTIONS = pytest.StashKey[list[str]]()  # those that every pytest-xdist worker has
_OBJECTIONS_KEY = "lec_objections"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("lecstream", "checking a lecstream port").addoption
    add("--lec-command", metavar="CMD", help="Run as CMD encode|decode|truncate IN OUT ...")
    add("--lec-port", metavar="URL", help="A board: /dev/ttyACM0, COM3, socket://HOST:PORT")
    add("--lec-device", metavar="KIND", help="A built-in device: python, host or qemu")
    add("--lec-baud", metavar="N", type=int, help="For --lec-port; 115200 by default")
    add("--lec-firmware", metavar="FILE", help="Your own build, for --lec-device host or qemu")
    add("--lec-timeout", metavar="SECONDS", type=float, help="For each reply; 10 by default")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "lec_vectors(only=(), profiles=(), folder=None): which vectors lec_vector takes"
    )
    config.stash[_SELECTIONS] = {}


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "lec_vector" not in metafunc.fixturenames:
        return
    marker = metafunc.definition.get_closest_marker("lec_vectors")
    arguments, keywords = (marker.args, marker.kwargs) if marker else ((), {})
    made, key = metafunc.config.stash[_SELECTIONS], repr((arguments, keywords))
    if key not in made:
        with _plain_errors():
            made[key] = harness.select_vectors(*arguments, **keywords)
    metafunc.parametrize("lec_vector", made[key], ids=[vector.name for vector in made[key]])


@pytest.fixture(scope="session")
def lec_target(pytestconfig: pytest.Config) -> Iterator[harness.Target]:
    """The port that the --lec-* options name. Override this fixture to choose it in code."""
    with ExitStack() as stack:
        with _plain_errors():
            target = stack.enter_context(_named_target(pytestconfig))
        yield target


@pytest.fixture
def lec_check(
    lec_target: harness.Target,
    _lec_checked: set[harness.Target],
    tmp_path_factory: pytest.TempPathFactory,
) -> Callable[..., list[harness.CaseReport]]:
    """A function that puts lec_target through a vector, and fails or skips the test accordingly."""

    def check(vector: AnyVector, operations: str | Sequence[str] = ()) -> list[harness.CaseReport]:
        _lec_checked.add(lec_target)
        with _plain_errors():
            reports = lec_target.check(vector, operations)
        if wrong := [report for report in reports if report.status in ("fail", "timeout")]:
            pytest.fail(_explain(wrong, tmp_path_factory), pytrace=False)
        if not any(report.status == "pass" for report in reports):
            reasons = dict.fromkeys(report.message.splitlines()[-1] for report in reports)
            pytest.skip("; ".join(reasons) or "the vector is for another operation")
        return reports

    return check


@pytest.fixture(scope="session")
def _lec_checked(pytestconfig: pytest.Config) -> Iterator[set[harness.Target]]:
    """A port that declines everything has only skips, and must not end green."""
    targets: set[harness.Target] = set()
    yield targets
    objections = [text for target in targets for text in target.objections()]
    if hasattr(pytestconfig, "workeroutput"):  # one worker's share of the tests may be all skips
        pytestconfig.workeroutput[_OBJECTIONS_KEY] = objections
    elif objections:
        pytest.fail("\n".join(objections), pytrace=False)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node: Any) -> None:
    objections = getattr(node, "workeroutput", {}).get(_OBJECTIONS_KEY)
    if objections is not None:
        so_far = node.config.stash.get(_SHARED_OBJECTIONS, objections)
        node.config.stash[_SHARED_OBJECTIONS] = [text for text in so_far if text in objections]


def pytest_sessionfinish(session: pytest.Session) -> None:
    if session.config.stash.get(_SHARED_OBJECTIONS, None):
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    for text in config.stash.get(_SHARED_OBJECTIONS, []):
        terminalreporter.write_line(f"FAILED: {text}", red=True)


def _named_target(config: pytest.Config) -> AbstractContextManager[harness.Target]:
    def given(*names: str) -> dict[str, Any]:
        values = {name: config.getoption(f"--lec-{name}") for name in names}
        return {name: value for name, value in values.items() if value is not None}

    match list(given("command", "port", "device").items()), list(given("baud", "firmware")):
        case [("command", command)], []:
            return harness.open_command(command, **given("timeout"))
        case [("port", url)], [] | ["baud"]:
            return harness.open_serial(url, **given("baud", "timeout"))
        case [("device", kind)], [] | ["firmware"]:
            return harness.open_device(kind, **given("firmware", "timeout"))
        case [_], _:
            problem = "--lec-baud is for --lec-port, and --lec-firmware for --lec-device"
        case _:
            problem = "give one of --lec-command, --lec-port and --lec-device, or define lec_target"
    pytest.fail(problem, pytrace=False)


def _explain(wrong: Sequence[harness.CaseReport], folders: pytest.TempPathFactory) -> str:
    lines = [f"{report.operation}: {report.status}: {report.message}" for report in wrong]
    if files := {name: data for report in wrong for name, data in report.files.items()}:
        folder = folders.mktemp("lec-mismatch")
        for name, data in files.items():
            (folder / name.rpartition("/")[2]).write_bytes(data)
        lines.append(f"The evidence is in {folder}")
    return "\n".join(lines)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Our errors name their cause, and a traceback would bury it."""
    from lecstream import LecError

    try:
        yield
    except LecError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
