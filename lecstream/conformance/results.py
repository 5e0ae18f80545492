"""What came of testing a port, and the JUnit report of it."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple
from xml.etree import ElementTree


class Status(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNSUPPORTED = "unsupported"
    TIMEOUT = "timeout"


class Result(NamedTuple):
    vector: str
    operation: str  # "encode", "decode" or "truncate"
    status: Status
    message: str = ""
    seconds: float = 0.0


_ELEMENTS = {Status.FAIL: "failure", Status.TIMEOUT: "error", Status.UNSUPPORTED: "skipped"}
NOTHING_PASSED = "nothing passed, so nothing was shown to conform"


def tally(results: Sequence[Result]) -> dict[Status, int]:
    return {status: sum(result.status is status for result in results) for status in Status}


def succeeded(results: Sequence[Result]) -> bool:
    """A run in which nothing passed is no success."""
    counts = tally(results)
    return bool(counts[Status.PASS]) and not counts[Status.FAIL] and not counts[Status.TIMEOUT]


def printable(text: str) -> str:
    """Spell out whatever a terminal would obey, or XML cannot hold. Lines and tabs stay."""
    return "".join(
        letter if letter.isprintable() or letter in "\n\t" else ascii(letter)[1:-1]
        for letter in text
    )


def junit_xml(suite: str, results: Sequence[Result]) -> bytes:
    """A test case for each result. A timeout is an error, and what is unsupported is skipped."""
    if all(result.status is Status.UNSUPPORTED for result in results):
        results = [*results, Result("run", "summary", Status.FAIL, NOTHING_PASSED)]
    counts = tally(results)
    root = ElementTree.Element("testsuites")
    parent = ElementTree.SubElement(
        root,
        "testsuite",
        name=printable(suite),
        tests=str(len(results)),
        failures=str(counts[Status.FAIL]),
        errors=str(counts[Status.TIMEOUT]),
        skipped=str(counts[Status.UNSUPPORTED]),
        time=f"{sum(result.seconds for result in results):.3f}",
    )
    for result in results:
        case = ElementTree.SubElement(
            parent,
            "testcase",
            classname=printable(result.operation),
            name=printable(result.vector),
            time=f"{result.seconds:.3f}",
        )
        text = printable(result.message)
        if result.status in _ELEMENTS:
            kind, headline = result.status.value, text.partition("\n")[0]
            ElementTree.SubElement(case, _ELEMENTS[result.status], type=kind, message=headline)
            case[0].text = text
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml + b"\n"
