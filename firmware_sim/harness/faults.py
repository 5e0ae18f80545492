"""A line that misbehaves, the same way for the same seed."""

from collections import Counter
from collections.abc import Callable
from math import log
from random import Random

from firmware_sim.harness.framing import Framer
from firmware_sim.harness.line import SerialLine
from firmware_sim.harness.messages import MessageKind

#: The share of bytes, in each direction, that suffers each of the three faults.
FAULT_RATE = 1 / 10_000

_BYTE_FAULTS = ("dropped", "flipped", "doubled")
_REBOOT_WITHIN = 40  # requests in the middle of a job
_BOOT_LOG = b"\x1b[0;32mboot:\x1b[0m clock 168 MHz <ok> & [bold]\r\n"
_GARBAGE_BYTES = 300  # more than a small receive buffer holds


class _ByteSpoiler:
    """A fault's place depends only on how many bytes came before it, not on their pieces."""

    def __init__(self, seed: str, rate: float, counts: Counter[str]) -> None:
        self._random, self._counts = Random(seed), counts
        self._log_intact = log(1 - rate * len(_BYTE_FAULTS))
        self._intact = self._draw_gap()

    def _draw_gap(self) -> int:
        return int(log(1 - self._random.random()) / self._log_intact)

    def spoil(self, data: bytes) -> bytes:
        result = bytearray()
        while self._intact < len(data):
            byte = data[self._intact]
            fault = self._random.choice(_BYTE_FAULTS)
            flipped = byte ^ (1 << self._random.randrange(8))
            result += data[: self._intact]
            result.extend({"dropped": [], "flipped": [flipped], "doubled": [byte, byte]}[fault])
            self._counts[fault] += 1
            data, self._intact = data[self._intact + 1 :], self._draw_gap()
        self._intact -= len(data)
        return bytes(result + data)


class FaultyLine:
    """Spoils bytes both ways, adds boot noise, and calls `reboot` once in the middle of a job."""

    def __init__(
        self,
        line: SerialLine,
        seed: int,
        reboot: Callable[[], None] | None,
        rate: float = FAULT_RATE,
    ) -> None:
        self.counts = Counter(dict.fromkeys((*_BYTE_FAULTS, "reboots"), 0))
        self._line, self._reboot = line, reboot
        self._random = Random(seed)
        self._sent = _ByteSpoiler(f"{seed} sent", rate, self.counts)
        self._received = _ByteSpoiler(f"{seed} received", rate, self.counts)
        self._framer = Framer()
        self._mid_job: set[int] = set()  # by number, since repeats depend on timing
        self._reboot_at = self._random.randint(1, _REBOOT_WITHIN)
        self._noise = b""
        self._make_boot_noise()

    def write(self, data: bytes) -> None:
        if self._reboot:
            for frame in self._framer.feed(data):
                if frame.kind == MessageKind.DATA:
                    self._mid_job.add(frame.sequence)
            if len(self._mid_job) >= self._reboot_at:
                self._reboot()
                self._reboot = None
                self.counts["reboots"] += 1
                self._make_boot_noise()
        self._line.write(self._sent.spoil(data))

    def read(self, seconds: float) -> bytes:
        noise, self._noise = self._noise, b""
        return noise or self._received.spoil(self._line.read(seconds))

    def _make_boot_noise(self) -> None:
        self._noise = self._random.randbytes(_GARBAGE_BYTES) + _BOOT_LOG
        self._line.write(self._random.randbytes(_GARBAGE_BYTES))
