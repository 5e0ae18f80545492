"""A run as JSON, as JUnit XML, and as the rows of tables."""

import re
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmware_sim.harness.messages import PROTOCOL_VERSION, Greeting
from firmware_sim.harness.runner import DeviceCase, DeviceRun
from lecstream.conformance.results import Result, Status, junit_xml, tally

#: The vectors whose images are large enough for the cost of starting not to hide the speed.
_TIMED = re.compile(r"own/|sensor/|camera/.*-12mp$")


def as_json(run: DeviceRun, saved: Path | None) -> dict[str, Any]:
    """`saved` is the folder that has the cases' evidence."""
    greeting = run.greeting and {"protocol_version": PROTOCOL_VERSION, **asdict(run.greeting)}
    cases = [*run.cases, *(DeviceCase(result, 0, None, {}) for result in run.objections)]
    return {
        "success": run.succeeded,
        "error": run.error,
        "device": greeting,
        "counts": tally(run.results),
        "line": run.line,
        "cases": [
            case.result._asdict()
            | {"samples": case.samples}
            | case.measured
            | {"files": [str(saved / name) for name in case.evidence] if saved else []}
            for case in cases
        ],
    }


def as_junit(run: DeviceRun) -> bytes:
    """A run that ended early must not look green, whatever had passed until then."""
    ending = [Result("run", "device", Status.FAIL, run.error)] if run.error else []
    suite = "firmware-sim serial" + (f": {run.greeting.name}" if run.greeting else "")
    return junit_xml(suite, run.results + ending)


def describe_device(greeting: Greeting) -> str:
    memory = f", {greeting.memory} bytes of memory" if greeting.memory else ""
    return f"{greeting.name}: {', '.join(greeting.profiles)}; window {greeting.window}{memory}"


def unsupported_reasons(run: DeviceRun) -> Counter[str]:
    return Counter(
        result.message.splitlines()[-1]
        for result in run.results
        if result.status is Status.UNSUPPORTED
    )


def speed_rows(run: DeviceRun) -> list[tuple[object, ...]]:
    """Vector, operation, samples, ticks for each sample, memory and stack."""
    return [
        (
            result.vector,
            result.operation,
            samples,
            f"{done.ticks / samples:.1f}" if done.ticks else "-",
            done.memory or "-",
            done.stack or "-",
        )
        for result, samples, done, _ in run.cases
        if done and _TIMED.match(result.vector)
    ]
