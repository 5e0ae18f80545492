"""The host's side of the protocol. No I/O and no clock: bytes and times come in as arguments."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from firmware_sim.harness.errors import DeadlineError, ProtocolError
from firmware_sim.harness.framing import Framer, SerialFrame, capacity
from firmware_sim.harness.messages import (
    INPUT,
    NEED,
    PROTOCOL_VERSION,
    REPLY,
    Done,
    Greeting,
    MessageKind,
    device_text,
    unpack,
)

MAX_RESTARTS = 3  # in one job; more mean that the job is what brings the device down

_SEQUENCES = 1 << 16  # a frame's field has 16 bits
_BITS_PER_BYTE = 10  # with start and stop bits
_GREETING_BYTES = 256  # a reply may be this long whatever the window
_LATENCY = 0.05  # seconds; a USB adapter alone may hold bytes back for 16 ms each way
_LONGEST_WAIT = 1.0  # seconds between tries, unless the line is slower than that
_FEWEST_TRIES = 8  # before the deadline, where the line is quick enough
_RECOVERY = 0.98  # each reply takes a little off a wait that had to be lengthened
_NOISE_SHOWN = 300  # bytes: a few lines of a crash dump
#: A reader goes over the chunk heads three times for each layer, and a chunk may be 12 bytes long.
#: With more reads than this for each byte of input, it is in a loop.
_READS_PER_BYTE = 16
_SPARE_READS = 256

T = TypeVar("T")
#: Yields each request's kind and body, and is sent the reply.
Dialogue = Generator[tuple[MessageKind, bytes], SerialFrame, T]


class Caller:
    """Has one request out at a time, and repeats it until its reply comes or time is up."""

    def __init__(self, baud: int, timeout: float) -> None:
        self.window = _GREETING_BYTES
        self.retries = 0
        self.due = 0.0  # when to call `outgoing` next
        self._baud, self._timeout = baud, timeout
        self._framer = Framer()
        self._sequence = 0
        self._request = b""
        self._greeting = False
        self._tries = 0
        self._deadline = 0.0
        self._patience = 0.0  # the first wait, where the device has proved slower than the line
        self._echoed = False

    def ask(self, kind: MessageKind, body: bytes, now: float) -> None:
        self._sequence = (self._sequence + 1) % _SEQUENCES
        self._request = self._framer.pack(SerialFrame(kind, self._sequence, body))
        self._greeting = kind is MessageKind.HELLO
        self._tries, self.due, self._deadline = 0, now, now + self._allowed

    def outgoing(self, now: float) -> bytes:
        """Return what to send now, if anything. Raise once the deadline has passed."""
        if now < self.due:
            return b""
        if self._tries and now >= self._deadline:
            raise DeadlineError(f"no reply within {self._allowed:.1f} s: {self.heard()}")
        wait = min(self._first_wait * 2 ** min(self._tries, _FEWEST_TRIES), self._longest_wait)
        self.due = min(now + wait, self._deadline)
        if self._tries:
            self.retries += 1
        self._tries += 1
        return self._request

    def receive(self, data: bytes) -> SerialFrame | None:
        """Return the reply, if `data` completes it."""
        reply = None
        for frame in self._framer.feed(data):
            if not frame.kind & REPLY:
                self._echoed = True
            elif self._greeting and frame.kind != MessageKind.GREETING:
                continue  # left from an earlier run, whose numbers may be ours
            elif frame.sequence == self._sequence and reply is None:
                reply = frame
                self._patience *= _RECOVERY
            else:
                # A second reply: the repeat was needless, so the device was slow and not deaf.
                self._patience = min(2 * self._first_wait, self._longest_wait)
        return reply

    def heard(self) -> str:
        """Say what has come besides replies since `forget_noise`."""
        if self._echoed:
            return "the line echoes what is sent, as a loopback or a console does"
        if noise := self._framer.noise[-_NOISE_SHOWN:]:
            return f"besides frames, the line carried:\n{device_text(noise).strip()}"
        return "the line carried nothing else"

    def forget_noise(self) -> None:
        self._framer.forget_noise()

    @property
    def _transit(self) -> float:
        """The seconds for which the longest request and reply hold the line."""
        return (self.window + max(self.window, _GREETING_BYTES)) * _BITS_PER_BYTE / self._baud

    @property
    def _allowed(self) -> float:
        return self._timeout + 2 * self._transit

    @property
    def _first_wait(self) -> float:
        return max(self._transit + _LATENCY, self._patience)

    @property
    def _longest_wait(self) -> float:
        return max(self._transit + _LATENCY, min(_LONGEST_WAIT, self._timeout / _FEWEST_TRIES))


class Job(NamedTuple):
    kind: MessageKind
    input: bytes
    max_output: int  # more than this is a runaway
    arguments: bytes = b""


class Tagger:
    """Gives the cuts of one stream one tag, so that a device may keep what it has read of them."""

    def __init__(self) -> None:
        self._tag = 0
        self._longest = b""

    def tag(self, data: bytes) -> int:
        if not self._longest.startswith(data):
            if not data.startswith(self._longest):
                self._tag += 1
            self._longest = data
        return self._tag


class Answer(NamedTuple):
    output: bytes
    done: Done


class RestartError(ProtocolError):
    """The device has forgotten its job, so it must have restarted."""


def greet() -> Dialogue[Greeting]:
    reply = yield MessageKind.HELLO, bytes([PROTOCOL_VERSION])
    return Greeting.unpack(reply.body)


def perform(job: Job, tag: int, window: int) -> Dialogue[Answer]:
    """Start a job, serve the device what it asks of the input, and gather its output."""
    output = bytearray()
    size = len(job.input)
    reads, most_reads = 0, _READS_PER_BYTE * size + _SPARE_READS
    reply = yield job.kind, INPUT.pack(size, tag) + job.arguments
    while reply.kind == MessageKind.PROGRESS:
        offset, count = unpack(NEED, reply.body, "the device's PROGRESS")
        if count > capacity(window) or offset + count > size:
            raise ProtocolError(
                f"the device asked for {count} bytes at offset {offset}, but the input has "
                f"{size} and a frame holds {capacity(window)}"
            )
        output += reply.body[NEED.size :]
        if len(output) > job.max_output:
            raise ProtocolError(f"the device's output goes on beyond {job.max_output} bytes")
        if len(reply.body) == NEED.size:  # output has a limit of its own
            reads += 1
        if reads > most_reads:
            raise DeadlineError(f"the device has read {most_reads} times, and goes on")
        reply = yield MessageKind.DATA, job.input[offset : offset + count]
    if reply.kind == MessageKind.IDLE:
        raise RestartError
    if reply.kind != MessageKind.DONE:
        raise ProtocolError(f"the device answered with kind {reply.kind:#04x} during a job")
    return Answer(bytes(output), Done.unpack(reply.body))
