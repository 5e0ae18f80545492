"""What frames say (docs/serial.md, "Messages"). Every number here is fixed for ever."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

from firmware_sim.harness.errors import ProtocolError
from firmware_sim.harness.framing import MAX_WINDOW, MIN_WINDOW
from lecstream.conformance.results import printable
from lecstream.container.info import State

PROTOCOL_VERSION = 1
REPLY = 0x80  # set in the kind of every reply, so that an echo is never taken for one

INPUT = struct.Struct("<II")  # its size and tag start the body of each job's request
CUT = struct.Struct("<BI")
CUT_LENGTH = struct.Struct("<I")
PAUSE_ROWS = struct.Struct("<I")  # in SELF_CHECK, before the recipe
DIGEST = struct.Struct("<II")  # a size and a CRC-32, in its output
NEED = struct.Struct("<IH")  # starts the body of PROGRESS

#: By their numbers on the line.
CUT_RULES = ("drop", "max_error", "max_bytes")
STATES = (State.COMPLETE, State.CUT_AT_LAYER, State.CUT_INSIDE_LAYER)
UNITS = ("ticks", "cycles", "instructions", "nanoseconds")

_GREETING = struct.Struct("<BBHBBIIBBB")
_DONE = struct.Struct("<BBHQII")


class MessageKind(IntEnum):
    HELLO = 0x01
    ENCODE = 0x02
    DECODE = 0x03
    TRUNCATE = 0x04
    DATA = 0x05
    SELF_CHECK = 0x06
    GREETING = 0x81
    PROGRESS = 0x82
    DONE = 0x83
    IDLE = 0x84


#: By their bits in the greeting.
OPERATIONS = {
    "encode": MessageKind.ENCODE,
    "decode": MessageKind.DECODE,
    "truncate": MessageKind.TRUNCATE,
}


class Code(IntEnum):
    """How a job ended: `lec_status` in the C port."""

    OK = 0
    BAD_ARGUMENT = 1
    NO_MEMORY = 2
    BAD_SAMPLE = 3
    IO_FAILED = 4
    BAD_HEADER = 5
    UNSUPPORTED = 6
    NO_BASE = 7
    DAMAGED = 8
    CANNOT_CUT = 9


def unpack(layout: struct.Struct, body: bytes, what: str) -> tuple[Any, ...]:
    """Read the start of a body. What follows is left for later versions."""
    if len(body) < layout.size:
        raise ProtocolError(f"{what} has {len(body)} bytes, but needs {layout.size}")
    return layout.unpack_from(body)


def device_text(data: bytes) -> str:
    """Whatever a device sent, as text that neither a terminal nor XML takes for anything else."""
    return printable(data.decode("utf-8", "backslashreplace").replace("\r\n", "\n"))


@dataclass(frozen=True, kw_only=True)
class Greeting:
    name: str
    format_version: int
    window: int
    operations: tuple[str, ...]
    profiles: tuple[str, ...]
    unit: str  # what the device's counter counts
    memory: int  # bytes for a job, or 0 if the device does not say
    max_width: int
    max_depth: int
    max_channels: int
    max_layers: int

    def pack(self) -> bytes:
        fixed = _GREETING.pack(
            PROTOCOL_VERSION,
            self.format_version,
            self.window,
            sum(1 << bit for bit, name in enumerate(OPERATIONS) if name in self.operations),
            UNITS.index(self.unit),
            self.memory,
            self.max_width,
            self.max_depth,
            self.max_channels,
            self.max_layers,
        )
        return fixed + f"{','.join(self.profiles)}\0{self.name}\0".encode()

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        if body and body[0] != PROTOCOL_VERSION:
            raise ProtocolError(
                f"the device speaks protocol version {body[0]}; this release speaks "
                f"{PROTOCOL_VERSION}"
            )
        fields = unpack(_GREETING, body, "the greeting")
        _, format_version, window, operations, unit, memory, width, depth, channels, layers = fields
        if not MIN_WINDOW <= window <= MAX_WINDOW:
            raise ProtocolError(
                f"the device's window is {window}, not from {MIN_WINDOW} to {MAX_WINDOW}"
            )
        texts = [*body[_GREETING.size :].split(b"\0"), b""]
        profiles, name = (" ".join(device_text(text).split()) for text in texts[:2])
        return cls(
            name=name,
            format_version=format_version,
            window=window,
            operations=tuple(
                word for bit, word in enumerate(OPERATIONS) if (operations >> bit) & 1
            ),
            profiles=tuple(filter(None, profiles.split(","))),
            unit=UNITS[unit if unit < len(UNITS) else 0],
            memory=memory,
            max_width=width,
            max_depth=depth,
            max_channels=channels,
            max_layers=layers,
        )


class Done(NamedTuple):
    """The end of a job. Of the last three, 0 means that the device does not measure it."""

    code: int
    state: int = 0  # of the stream that was read, as an index of `STATES`
    max_error: int = 0  # likewise
    ticks: int = 0
    memory: int = 0  # the bytes that the job took, or would have taken, besides its stack
    stack: int = 0

    def pack(self) -> bytes:
        return _DONE.pack(*self)

    @classmethod
    def unpack(cls, body: bytes) -> Self:
        return cls(*unpack(_DONE, body, "the device's DONE"))
