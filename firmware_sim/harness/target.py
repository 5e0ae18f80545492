"""A port under test, whichever way it is reached, one vector at a time."""

import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, TypeVar

from firmware_sim.harness import devices
from firmware_sim.harness.devices import BuiltIn, Device
from firmware_sim.harness.errors import DeviceError as DeviceError
from firmware_sim.harness.line import DEFAULT_BAUD, DEFAULT_TIMEOUT, Flow, LineSettings, open_line
from firmware_sim.harness.link import Link
from firmware_sim.harness.runner import ALL_OPERATIONS, MAX_TIMEOUTS, DeviceCase, run_vectors
from firmware_sim.harness.selection import choose_vectors
from lecstream.conformance.camera import AnyVector
from lecstream.conformance.check import check_vector, unproven
from lecstream.conformance.ports import SUFFIXES, Command, Operation
from lecstream.conformance.results import NOTHING_PASSED, Result, Status, printable
from lecstream.errors import SettingsError
from lecstream.shell import checking

_Choice = TypeVar("_Choice", bound=StrEnum)


class CaseReport(NamedTuple):
    """What came of one operation on one vector. What was not measured is None."""

    vector: str
    operation: str
    status: Status  # equal to "pass", "fail", "unsupported" or "timeout"
    message: str
    seconds: float
    samples: int | None
    ticks: int | None
    memory: int | None
    stack: int | None
    files: dict[str, bytes]  # the evidence of a mismatch, by file name


class Target(ABC):
    """Comes from `open_command`, `open_serial` or `open_device`."""

    def __init__(self, operations: Sequence[Operation]) -> None:
        self.operations = tuple(operations)  # those that it offers
        self._vectors: list[AnyVector] = []
        self._results: list[Result] = []

    def check(self, vector: AnyVector, operations: str | Sequence[str] = ()) -> list[CaseReport]:
        """Report on each of these operations, or of all, that it offers and the vector tests."""
        wanted = _listed(operations) or ALL_OPERATIONS
        if unknown := set(wanted) - set(ALL_OPERATIONS):
            known = ", ".join(ALL_OPERATIONS)
            raise SettingsError(f"operation must be one of {known}, not {min(unknown)!r}")
        cases = self._run(vector, [name for name in self.operations if name in wanted])
        self._vectors.append(vector)
        self._results += (case.result for case in cases)
        return [_report(case) for case in cases]

    def objections(self) -> list[str]:
        """Say why the checks so far prove nothing, though none of them may have failed."""
        if all(result.status is Status.UNSUPPORTED for result in self._results):
            return [NOTHING_PASSED]
        return [
            f"{result.operation} of {result.vector}: {result.message}"
            for result in unproven(self._vectors, self._results)
        ]

    @abstractmethod
    def _run(self, vector: AnyVector, operations: Sequence[Operation]) -> list[DeviceCase]: ...


class _CommandTarget(Target):
    def __init__(self, commands: Mapping[Operation, Command]) -> None:
        super().__init__(list(commands))
        self._commands = commands

    def _run(self, vector: AnyVector, operations: Sequence[Operation]) -> list[DeviceCase]:
        cases = []
        for operation in operations:
            if verdict := check_vector(vector, operation, self._commands[operation]):
                name = vector.name + SUFFIXES[operation][1]
                evidence = {name: verdict.output} if verdict.output else {}
                cases.append(DeviceCase(verdict.result, 0, None, evidence))
        return cases


class _DeviceTarget(Target):
    def __init__(self, link: Link, device: Device) -> None:
        self._link, self._device = link, device
        self._loss: str | None = None  # final, so that no later vector waits for a dead board
        run = run_vectors(link, [])
        if run.error or run.greeting is None:
            raise DeviceError(printable(device.explain(run.error or "")))
        super().__init__([name for name in ALL_OPERATIONS if name in run.greeting.operations])

    def _run(self, vector: AnyVector, operations: Sequence[Operation]) -> list[DeviceCase]:
        if sum(result.status is Status.TIMEOUT for result in self._results) >= MAX_TIMEOUTS:
            self._loss = f"the device has timed out {MAX_TIMEOUTS} times"
        if self._loss is None:
            run = run_vectors(self._link, [vector], operations, reboot=self._device.reboot)
            if run.error is None:
                return run.cases
            self._loss = printable(self._device.explain(run.error))
        raise DeviceError(self._loss)


def select_vectors(
    only: str | Sequence[str] = (),
    profiles: str | Sequence[str] = (),
    folder: str | os.PathLike[str] | None = None,
) -> list[AnyVector]:
    """Return the vectors that `firmware-sim serial` takes with these filters. None is an error."""
    known = checking.known_profiles(_listed(profiles))
    return checking.some(choose_vectors((), _path(folder), {}, _listed(only), known, None))


@contextmanager
def open_command(
    command: str | os.PathLike[str] | None = None,
    *,
    encoder: str | None = None,
    decoder: str | None = None,
    truncator: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Target]:
    """Take command lines as `lecstream vectors check` does.

    `command` stands for those not given: like the port's `lec`, it takes the operation first.
    """
    if isinstance(command, os.PathLike):
        command = shlex.quote(str(Path(command).absolute()))
    commands: dict[Operation, Command] = {}
    for operation, line in zip(ALL_OPERATIONS, (encoder, decoder, truncator), strict=True):
        if line or command:
            commands[operation] = Command(operation, line or f"{command} {operation}", timeout)
    if not commands:
        raise SettingsError("give a command, or an encoder, a decoder or a truncator")
    yield _CommandTarget(commands)


@contextmanager
def open_serial(
    url: str,
    *,
    baud: int = DEFAULT_BAUD,
    flow: str = Flow.NONE,
    dtr: bool = True,
    rts: bool = True,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Target]:
    """Open and greet a board. The arguments are the options of `firmware-sim serial`."""
    settings = LineSettings(baud, _choice("flow", Flow, flow), dtr, rts, timeout, may_return=True)
    with open_line(url, settings) as line:
        yield _DeviceTarget(Link(line, settings), Device(url))


@contextmanager
def open_device(
    kind: str,
    *,
    sources: str | os.PathLike[str] | None = None,
    cflags: str | Sequence[str] = (),
    firmware: str | os.PathLike[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Target]:
    """Start the built-in device "python", "host" or "qemu", as `firmware-sim serial` does."""
    built_in = _choice("device", BuiltIn, kind)
    flags = devices.split_flags(cflags) if isinstance(cflags, str) else cflags
    devices.check_build_options(built_in, _path(sources), flags, _path(firmware))
    settings = LineSettings(devices.BUILT_IN_BAUD, timeout=timeout)
    with (
        devices.start_device(built_in, _path(sources), flags, timeout, _path(firmware)) as device,
        open_line(device.url, settings) as line,
    ):
        yield _DeviceTarget(Link(line, settings), device)


def _report(case: DeviceCase) -> CaseReport:
    ticks, memory, stack = case.measured.values()
    result = case.result._replace(message=printable(case.result.message))
    return CaseReport(*result, case.samples or None, ticks, memory, stack, case.evidence)


def _listed(names: str | Sequence[str]) -> Sequence[str]:
    """A lone string is one name, not a name for each letter."""
    return [names] if isinstance(names, str) else names


def _path(name: str | os.PathLike[str] | None) -> Path | None:
    return None if name is None else Path(name)


def _choice(what: str, choices: type[_Choice], name: str) -> _Choice:
    try:
        return choices(name)
    except ValueError:
        raise SettingsError(f"{what} must be one of {', '.join(choices)}, not {name!r}") from None
