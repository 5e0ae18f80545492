"""What the loops round a model need of a coder, whichever way it turns values into bytes."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Final

from mypy_extensions import i64

ONE: Final = 1 << 16  # probabilities are in 65536ths
RAW_CONTEXT: Final = -1  # in a trace: bits that no model weighs


class LayerCoder:
    """One layer's coder for one strip. With a `source` of payloads it decodes; else it encodes.

    One class works in both directions, so a model is written once: each operation takes the value
    to encode, which a decoder ignores, and returns the value that was coded. An operation's
    `place` and `context` say where the model stands, and serve traces alone.

    It is no ABC, because mypyc would then test at every use that a coder's attributes are set.
    """

    def __init__(self, source: Callable[[], bytes] | None = None) -> None:
        self.decoding = source is not None
        self.source = source  # gives b"" after the last payload
        self.starved = False  # a byte beyond the last payload was needed
        self.refused = False  # something was decoded that no encoder writes
        self.events: list[tuple[int, int, int, int]] = []

    @abstractmethod
    def start(self) -> None:
        """Make a decoder ready for its first operation."""

    @abstractmethod
    def trace(self, on: bool) -> None:
        """Log a decoder's operations in `events`, as (place, context, probability, value)."""

    @abstractmethod
    def finish(self) -> None:
        """Write out an encoder's state."""

    @abstractmethod
    def bytes_ready(self) -> i64:
        """Count the bytes that `take` would give."""

    @abstractmethod
    def take(self) -> bytes:
        """Hand over the bytes that an encoder has written since the last call."""

    @abstractmethod
    def bytes_read(self) -> i64:
        """Count the bytes of its payload that a decoder has needed."""

    @abstractmethod
    def has_surplus(self) -> bool:
        """Tell whether a decoder has data left, which after a layer's last row it must not."""

    def ended_cleanly(self) -> bool:
        """Tell whether a decoder stands just where an encoder would have finished."""
        return not (self.starved or self.refused or self.has_surplus())
