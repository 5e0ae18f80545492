"""Faults, and schedules: the short texts that name them, so that a failure can be replayed."""

import re
from dataclasses import dataclass

from lecstream.errors import SettingsError

TAILS = ("zeros", "ones", "frame")


@dataclass(frozen=True)
class PowerCut:
    """Power fails after so many sector writes, and `torn` bytes of the next."""

    writes: int
    torn: int = 0

    def __str__(self) -> str:
        return f"cut:{self.writes}+{self.torn}" if self.torn else f"cut:{self.writes}"


@dataclass(frozen=True)
class BitRot:
    """One bit of a frame's stream flips, after the run. Frame 0 is the index."""

    frame: int
    bit: int

    def __str__(self) -> str:
        return f"rot:{self.frame}@{self.bit}"


@dataclass(frozen=True)
class StaleTail:
    """From `offset` on, a frame's stream holds one of `TAILS` in place of its own bytes."""

    frame: int
    offset: int
    tail: str

    def __str__(self) -> str:
        return f"tail:{self.frame}@{self.offset}={self.tail}"


Fault = PowerCut | BitRot | StaleTail


@dataclass(frozen=True)
class Schedule:
    fault: Fault
    again: PowerCut | None = None  # in the recovery that follows

    def __str__(self) -> str:
        return f"{self.fault},{self.again}" if self.again else str(self.fault)


_NUMBER = "([0-9]{1,15})"


def parse_schedule(text: str) -> Schedule:
    first, *rest = (_parse_fault(part.strip()) for part in text.split(",", 1))
    again = rest[0] if rest else None
    if again is not None and not isinstance(again, PowerCut):
        raise SettingsError(f"only a cut can come second in a schedule, not {again}")
    return Schedule(first, again)


def _parse_fault(text: str) -> Fault:
    if match := re.fullmatch(rf"cut:{_NUMBER}(?:\+{_NUMBER})?", text):
        return PowerCut(int(match[1]), int(match[2] or 0))
    if match := re.fullmatch(f"rot:{_NUMBER}@{_NUMBER}", text):
        return BitRot(int(match[1]), int(match[2]))
    if match := re.fullmatch(f"tail:{_NUMBER}@{_NUMBER}=({'|'.join(TAILS)})", text):
        return StaleTail(int(match[1]), int(match[2]), match[3])
    raise SettingsError(
        f"{text!r} is not a fault: write cut:WRITES[+BYTES], rot:FRAME@BIT "
        f"or tail:FRAME@OFFSET={'|'.join(TAILS)}"
    )
