"""Put a device through vectors. A case is one operation on one vector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import NamedTuple

from firmware_sim.harness.errors import DeadlineError, DeviceError
from firmware_sim.harness.link import Link
from firmware_sim.harness.messages import Done, Greeting
from firmware_sim.harness.remote import RemotePort
from firmware_sim.harness.self_check import self_check
from lecstream.api import decode
from lecstream.conformance.camera import AnyVector, CameraVector
from lecstream.conformance.check import check_vector, unproven
from lecstream.conformance.ports import Operation
from lecstream.conformance.results import Result, Status, succeeded
from lecstream.conformance.vector import Vector, raw_bytes
from lecstream.container.header import VERSION

ALL_OPERATIONS: tuple[Operation, ...] = ("encode", "decode", "truncate")
MAX_TIMEOUTS = 5  # each costs a whole deadline, so a device that keeps hanging ends the run


class DeviceCase(NamedTuple):
    result: Result
    samples: int
    done: Done | None  # what the device measured for the whole image, if that is right
    evidence: dict[str, bytes]  # of a mismatch: both sides, by file name

    @property
    def measured(self) -> dict[str, int | None]:
        return {name: getattr(self.done, name, 0) or None for name in ("ticks", "memory", "stack")}


@dataclass
class DeviceRun:
    greeting: Greeting | None = None
    cases: list[DeviceCase] = field(default_factory=list)
    objections: list[Result] = field(default_factory=list)  # failures that are no one case's
    error: str | None = None  # why the run ended early
    line: dict[str, int] = field(default_factory=dict)  # counts of retries, restarts and faults

    @property
    def results(self) -> list[Result]:
        return [case.result for case in self.cases] + self.objections

    @property
    def succeeded(self) -> bool:
        return self.error is None and succeeded(self.results)


def run_vectors(
    link: Link,
    vectors: Sequence[AnyVector],
    operations: Sequence[Operation] = ALL_OPERATIONS,
    *,
    cuts: bool = True,
    reboot: Callable[[], None] | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> DeviceRun:
    """Return what was found, even if the device is lost on the way. `reboot` revives a hung one."""
    run = DeviceRun()
    link.on_exchange = lambda: advance(0)
    doing = "the device does not greet"
    try:
        greeting = run.greeting = link.greet()
        if greeting.format_version != VERSION:
            raise DeviceError(f"its stream format is {greeting.format_version}, not {VERSION}")
        timeouts = 0
        for vector in vectors:
            for operation in operations:
                doing = f"stopped at {operation} {vector.name}"
                if case := _run_case(link, greeting, vector, operation, cuts):
                    run.cases.append(case)
                if case and case.result.status is Status.TIMEOUT:
                    timeouts += 1
                    if timeouts == MAX_TIMEOUTS:
                        raise DeadlineError(f"the device has timed out {timeouts} times")
                    if reboot:
                        reboot()
                    link.greet()
                advance(1)
        offered = [result for result in run.results if result.operation in greeting.operations]
        run.objections = unproven(vectors, offered)
    except DeviceError as error:
        run.error = f"{doing}: {error}"
    run.line = {"retries": link.retries, "restarts": link.restarts}
    return run


def _run_case(
    link: Link, greeting: Greeting, vector: AnyVector, operation: Operation, cuts: bool
) -> DeviceCase | None:
    if isinstance(vector, CameraVector):  # a device has no room for a stream to decode or cut
        return _run_self_check(link, greeting, vector) if operation == "encode" else None
    if operation == "decode" and not cuts:
        vector = replace(vector, cuts=vector.cuts[-1:])
    port = RemotePort(link, greeting, vector, operation)
    verdict = check_vector(vector, operation, port)
    if verdict is None:
        return None
    result = verdict.result
    if port.obstacle:  # the device was never asked, so it has not even refused anything
        result = result._replace(status=Status.UNSUPPORTED, message=port.obstacle)
    measured = result.status is Status.PASS and operation != "truncate"
    mismatch = result.status is Status.FAIL and not vector.refused
    evidence = _evidence(vector, operation, port.input, verdict.output) if mismatch else {}
    return DeviceCase(result, port.samples, port.done if measured else None, evidence)


def _run_self_check(link: Link, greeting: Greeting, vector: CameraVector) -> DeviceCase:
    started = monotonic()
    status, message, done = self_check(link, greeting, vector)
    result = Result(vector.name, "encode", status, message, monotonic() - started)
    return DeviceCase(result, vector.samples, done, {})


def _evidence(vector: Vector, operation: Operation, given: bytes, made: bytes) -> dict[str, bytes]:
    """A wrong cut needs none: its message has both lengths."""
    files = {}
    if operation == "encode" and made:
        files = {"expected.lec": vector.encode(feed=True), "device.lec": made}
    elif operation == "decode" and made:
        files = {"input.lec": given, "expected.raw": raw_bytes(decode(given)), "device.raw": made}
    return {f"{vector.name}.{name}": data for name, data in files.items()}
