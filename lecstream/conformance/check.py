"""Put a port through a vector, one operation at a time."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

from lecstream.conformance.camera import AnyVector, expanded
from lecstream.conformance.judge import judge_image, judge_stream
from lecstream.conformance.ports import Ending, Operation, Port, Reply
from lecstream.conformance.results import Result, Status
from lecstream.conformance.vector import Outcome, Prefix, Vector
from lecstream.container.info import State, inspect

_STATUSES = {Ending.UNSUPPORTED: Status.UNSUPPORTED, Ending.TIMED_OUT: Status.TIMEOUT}


class Request(NamedTuple):
    label: str  # tells it from the vector's other requests
    data: bytes
    settings: Mapping[str, Any]
    judge: Callable[[Reply], str | None] | None  # None where it must be refused


class Verdict(NamedTuple):
    result: Result
    output: bytes  # what the port made, if that was wrong


def requests_of(vector: Vector, operation: Operation) -> list[Request]:
    return list(_REQUESTS[operation](vector))


def check_vector(vector: AnyVector, operation: Operation, port: Port) -> Verdict | None:
    """Stop at the first request that goes wrong. Return None if the vector has none to make."""
    vector = expanded(vector)
    requests = requests_of(vector, operation)
    if not requests:
        return None
    started = monotonic()
    for request in requests:
        reply = port(request.data, request.settings)
        if fault := _fault(vector, request, reply):
            status = _STATUSES.get(reply.ending, Status.FAIL)
            message = f"{request.label}{fault}".strip()
            result = Result(vector.name, operation, status, message, monotonic() - started)
            return Verdict(result, reply.output)
    return Verdict(Result(vector.name, operation, Status.PASS, "", monotonic() - started), b"")


def unproven(vectors: Sequence[AnyVector], results: Sequence[Result]) -> list[Result]:
    """Fail each operation that was given valid vectors, and only ever declined or refused."""
    valid = {vector.name for vector in vectors if not vector.refused}
    statuses: dict[str, set[Status]] = {}
    for result in results:
        if result.vector in valid:
            statuses.setdefault(result.operation, set()).add(result.status)
    return [
        Result("any valid vector", operation, Status.FAIL, "all were declined as unsupported")
        for operation, seen in statuses.items()
        if seen == {Status.UNSUPPORTED}
    ]


def _fault(vector: Vector, request: Request, reply: Reply) -> str | None:
    if reply.ending is Ending.DONE:
        if request.judge is None:
            fault = "accepted, but must be refused"
            return f"{fault}: {vector.purpose}" if vector.refused else fault
        return request.judge(reply)
    if reply.ending is Ending.REFUSED:
        return f"refused, but is valid\n{reply.text}" if request.judge else None
    if reply.ending is Ending.UNSUPPORTED:
        return None if vector.outcome is Outcome.UNKNOWN else f"unsupported\n{reply.text}"
    return reply.text or "it ended without an answer"


def _encodings(vector: Vector) -> Iterator[Request]:
    if vector.input is not None:
        judge = None if vector.refused else lambda reply: judge_stream(vector, reply.output)
        yield Request("", vector.input, vector.settings, judge)


def _decodings(vector: Vector) -> Iterator[Request]:
    if vector.refused and vector.input is None:
        yield Request("", vector.stream, {}, None)
    for cut in vector.cuts:
        label = f"cut to {cut.length} bytes: " if cut.length < len(vector.stream) else ""
        yield Request(label, vector.stream[: cut.length], {}, partial(_judge_decoding, vector, cut))


def _judge_decoding(vector: Vector, cut: Prefix, reply: Reply) -> str | None:
    if fault := judge_image(vector, cut, reply.output):
        return fault
    for name, required in (("state", cut.state), ("max_error", cut.max_error)):
        told = re.search(rf"\b{name}=(\S+)", reply.text)
        if told and told[1] != str(required):
            return f"the samples are right, but it reports {told[0]}, not {required}"
    return None


def _truncations(vector: Vector) -> Iterator[Request]:
    def request(length: int, name: str, amount: int, kept: int | None) -> Request:
        label = f"{name}={amount} on {length} bytes: "
        judge = None if kept is None else partial(_judge_prefix, vector.stream[:kept])
        return Request(label, vector.stream[:length], {name: amount}, judge)

    whole = len(vector.stream)
    if vector.outcome in (Outcome.DAMAGED, Outcome.NO_BASE):
        yield request(whole, "drop", 0, None)
    if vector.refused:
        return
    if inspect(vector.stream).order == "feed":
        yield request(whole, "drop", 0, None)
        return
    layers = [cut for cut in vector.cuts if cut.state is not State.CUT_INSIDE_LAYER]
    for cut in vector.cuts:
        yield request(whole, "max_bytes", cut.length, cut.kept)
    if vector.input is None:
        return  # its first cut need not be its base
    base, layer_count = layers[0], vector.settings["layer_count"]
    yield request(whole, "max_bytes", base.length - 1, None)
    yield request(whole, "drop", layer_count, None)
    yield request(whole, "drop", layer_count - 1, base.length)
    if len(layers) < layer_count:
        # A camera vector does not list the end of every layer. It is there for large numbers.
        yield request(whole, "drop", 1 << 8, None)
        yield request(whole, "drop", 1 << 16, None)
        yield request(whole, "max_error", 1 << 16, base.length)
        return
    for cut in vector.cuts[1:]:
        shortest = next(layer for layer in layers if layer.max_error <= cut.max_error)
        yield request(cut.length, "max_error", cut.max_error, shortest.length)
        if cut.state is State.CUT_INSIDE_LAYER:
            before = max(layer.length for layer in layers if layer.length < cut.length)
            if cut.kept > before:  # a layer counts only once it has a whole chunk
                yield request(cut.length, "drop", 1, before)
    if base.max_error:
        yield request(base.length, "max_error", base.max_error - 1, None)


def _judge_prefix(expected: bytes, reply: Reply) -> str | None:
    if len(reply.output) != len(expected):
        return f"it kept {len(reply.output)} bytes, not {len(expected)}"
    return None if reply.output == expected else "what it kept is no prefix of the stream"


_REQUESTS = {"encode": _encodings, "decode": _decodings, "truncate": _truncations}
