"""Carry the protocol's dialogues over a line."""

from collections.abc import Callable
from time import monotonic

from firmware_sim.harness.errors import DeadlineError, PortReturnedError, ProtocolError
from firmware_sim.harness.framing import SerialFrame
from firmware_sim.harness.line import LineSettings, SerialLine
from firmware_sim.harness.messages import Greeting, MessageKind
from firmware_sim.harness.protocol import (
    MAX_RESTARTS,
    Answer,
    Caller,
    Dialogue,
    Job,
    RestartError,
    T,
    Tagger,
    greet,
    perform,
)


class Link:
    def __init__(
        self, line: SerialLine, settings: LineSettings, clock: Callable[[], float] = monotonic
    ) -> None:
        self.restarts = 0
        self.on_exchange: Callable[[], None] = lambda: None
        self._line, self._clock = line, clock
        self._caller = Caller(settings.baud, settings.timeout)
        self._timeout = settings.timeout
        self._tagger = Tagger()

    @property
    def retries(self) -> int:
        return self._caller.retries

    def greet(self) -> Greeting:
        """Also ends any job that the device has."""
        greeting = self._follow(greet())
        self._caller.window = greeting.window
        return greeting

    def perform(self, job: Job) -> Answer:
        """A job changes nothing on the device, so after a restart it simply begins again."""
        self._caller.forget_noise()
        tag = self._tagger.tag(job.input)
        for _ in range(MAX_RESTARTS):
            try:
                return self._follow(perform(job, tag, self._caller.window))
            except RestartError:
                self.restarts += 1
        raise ProtocolError(
            f"the device restarted in each of {MAX_RESTARTS} attempts; {self._caller.heard()}"
        )

    def _follow(self, dialogue: Dialogue[T]) -> T:
        request = next(dialogue)
        try:
            while True:
                request = dialogue.send(self._exchange(*request))
                self.on_exchange()
        except StopIteration as end:
            result: T = end.value
            return result

    def _exchange(self, kind: MessageKind, body: bytes) -> SerialFrame:
        """Any request but DATA stands alone, so it is asked again on a port that has returned."""
        deadline = None
        while True:
            try:
                return self._ask(kind, body)
            except PortReturnedError:
                if kind is MessageKind.DATA:
                    raise RestartError from None
                self.restarts += 1
            if deadline is None:
                deadline = self._clock() + self._timeout
            elif self._clock() > deadline:
                raise DeadlineError("the port keeps vanishing before the device has replied")

    def _ask(self, kind: MessageKind, body: bytes) -> SerialFrame:
        self._caller.ask(kind, body, self._clock())
        while True:
            if request := self._caller.outgoing(self._clock()):
                self._line.write(request)
            if reply := self._caller.receive(self._line.read(self._caller.due - self._clock())):
                return reply
