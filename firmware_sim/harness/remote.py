"""A device as a port that the conformance checks can put through a vector."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from firmware_sim.harness.errors import DeadlineError, ProtocolError
from firmware_sim.harness.link import Link
from firmware_sim.harness.messages import (
    CUT,
    CUT_LENGTH,
    CUT_RULES,
    OPERATIONS,
    STATES,
    Code,
    Done,
    Greeting,
    unpack,
)
from firmware_sim.harness.protocol import Answer, Job
from lecstream.api import decode
from lecstream.conformance.camera import AnyVector
from lecstream.conformance.cases import LIVE
from lecstream.conformance.dissect import header_fields, join_header
from lecstream.conformance.judge import judge_image
from lecstream.conformance.ports import Ending, Operation, Reply
from lecstream.conformance.trace import framing_of
from lecstream.conformance.vector import RAW_SAMPLE_BYTES, Vector, plan_vector, raw_bytes
from lecstream.container.header import pack_header
from lecstream.errors import LecError
from lecstream.frame import MAX_BITS, MOSAICS, Frame, Header

_REFUSALS = (
    Code.BAD_ARGUMENT,
    Code.BAD_SAMPLE,
    Code.BAD_HEADER,
    Code.NO_BASE,
    Code.DAMAGED,
    Code.CANNOT_CUT,
)
_SETTINGS_NAMED_AS_FIELDS = (
    *("width", "height", "channels", "depth", "shift"),
    *("layer_count", "strip_rows", "chunk_size"),
)
_OPTIONS_IN_HEADER = {"levels", "max_error"}
#: A wrong output may be this much longer than the right one, and still be compared with it.
_RUNAWAY_FACTOR, _RUNAWAY_BYTES = 4, 4096


class RemotePort:
    """Does one operation for one vector, and keeps what the device measured."""

    def __init__(
        self, link: Link, greeting: Greeting, vector: Vector, operation: Operation
    ) -> None:
        self._link, self._greeting, self._vector = link, greeting, vector
        self._operation = operation
        self._header = _header_of(vector)
        frame = self._header and self._header.frame
        self.samples = frame.row_samples * frame.height if frame else 0
        self.obstacle = find_obstacle(greeting, vector, operation, self._header)
        self.done: Done | None = None  # of the latest job that succeeded
        self.input = b""  # of the latest job

    def __call__(self, data: bytes, settings: Mapping[str, Any]) -> Reply:
        if self.obstacle:
            return Reply(Ending.UNSUPPORTED, text=self.obstacle)
        self.input = data
        try:
            return self._interpret(self._link.perform(self._job(data, settings)), data)
        except DeadlineError as error:
            return Reply(Ending.TIMED_OUT, text=str(error))
        except ProtocolError as error:
            return Reply(Ending.CRASHED, text=str(error))

    def _job(self, data: bytes, settings: Mapping[str, Any]) -> Job:
        right_size = len(self._vector.stream) + RAW_SAMPLE_BYTES * self.samples
        job = Job(OPERATIONS[self._operation], data, _RUNAWAY_FACTOR * right_size + _RUNAWAY_BYTES)
        if self._operation == "encode":
            header = pack_header(self._header) if self._header else _forbidden_header(settings)
            return job._replace(input=header + data)
        if self._operation == "truncate":
            ((rule, amount),) = settings.items()
            return job._replace(arguments=CUT.pack(CUT_RULES.index(rule), amount))
        return job

    def _interpret(self, answer: Answer, data: bytes) -> Reply:
        output, done = answer
        if done.code == Code.OK:
            self.done = done
            if self._operation == "truncate":
                (length,) = unpack(CUT_LENGTH, output, "the output of TRUNCATE")
                if length > len(data):
                    raise ProtocolError(f"it would keep {length} bytes of {len(data)}")
                output = data[:length]
            state = STATES[done.state] if done.state < len(STATES) else done.state
            return Reply(Ending.DONE, output, f"state={state} max_error={done.max_error}")
        reply = reply_to_failure(done, self._greeting)
        if reply.ending is Ending.UNSUPPORTED:
            return reply
        text = reply.text
        if self._operation == "decode" and not self._vector.refused:
            text += self._judge_first_rows(data, output)
        return Reply(reply.ending, output, text)

    def _judge_first_rows(self, stream: bytes, rows: bytes) -> str:
        """A wrong decoder soon takes its stream for damaged, but went wrong before that."""
        cut = next(cut for cut in self._vector.cuts if cut.length == len(stream))
        padded = rows + raw_bytes(decode(stream))[len(rows) :]
        fault = judge_image(self._vector, cut, padded) or "all are right"
        return f"\nof the {len(rows) // RAW_SAMPLE_BYTES} samples that came before: {fault}"


def find_obstacle(
    greeting: Greeting, vector: AnyVector, operation: Operation, header: Header | None
) -> str | None:
    """Say why the greeting rules a case out, if it does."""
    if operation not in greeting.operations:
        return f"the device does not {operation}"
    if vector.profile not in greeting.profiles:
        return f"the device lacks profile {vector.profile}"
    if operation == "encode" and vector.settings and header:
        extra = plan_vector(vector.settings)[1].keys() - _OPTIONS_IN_HEADER
        if extra and vector.profile != LIVE:  # its thresholds are the header's parameters
            return f"the protocol has no field for {', '.join(sorted(extra))}"
    if header is None:
        return None
    for name, value, limit in (
        ("width", header.frame.width, greeting.max_width),
        ("depth", header.frame.depth, greeting.max_depth),
        ("channel count", header.frame.channels, greeting.max_channels),
        ("layer count", header.layer_count, greeting.max_layers),
    ):
        if value > limit:
            return f"the {name} is {value}, and the device's limit is {limit}"
    return None


def reply_to_failure(done: Done, greeting: Greeting) -> Reply:
    if done.code == Code.NO_MEMORY and done.memory > greeting.memory:
        text = f"it needs {done.memory} bytes of memory, and the device has {greeting.memory}"
        return Reply(Ending.UNSUPPORTED, text=text)
    name = next((f" ({code.name})" for code in Code if code == done.code), "")
    text = f"the device ended the job with status {done.code}{name}"
    if done.code == Code.UNSUPPORTED:
        return Reply(Ending.UNSUPPORTED, text=text)
    return Reply(Ending.REFUSED if done.code in _REFUSALS else Ending.CRASHED, text=text)


def _header_of(vector: Vector) -> Header | None:
    """A faulty vector may have none."""
    with suppress(LecError):
        if vector.settings:
            return plan_vector(vector.settings)[0]
        return framing_of(vector.stream).header
    return None


def _forbidden_header(settings: Mapping[str, Any]) -> bytes:
    """Spell out settings that an encoder must refuse, and that no `Header` will hold."""
    signed, levels = settings["signed"], settings["levels"]
    plain = Frame(1, 1, 1, MAX_BITS, maxval=1, signed=signed)
    metadata = bytes.fromhex(settings["metadata"])
    fields = header_fields(pack_header(Header(plain, settings["profile"], 1, metadata=metadata)))
    fields |= {name: settings[name] for name in _SETTINGS_NAMED_AS_FIELDS}
    span = 1 << (settings["depth"] + settings["shift"])
    minval = -(span // 2) if signed else 0
    thresholds = settings.get("thresholds", ())
    fields |= {
        "parameters length": 2 * len(thresholds),
        "parameters": struct.pack(f"<{len(thresholds)}H", *thresholds),
        "maxval - minval": settings["maxval"] - minval,
        "mosaic": (None, *MOSAICS).index(settings["cfa"]),
        "number of levels": len(levels),
        "levels": struct.pack(f"<{len(levels)}H", *levels),
    }
    return join_header(fields)
