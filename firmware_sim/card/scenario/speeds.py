"""How fast the camera shoots and encodes, and how fast the card writes."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Speeds:
    """The scenario's keys of the same names. Times are in seconds."""

    fps: float
    burst: int | None = None  # shots; without it there is no pause
    pause: float = 5.0  # added between two bursts
    encoder_speed: float | None = None  # samples a second; without it, just enough for `fps`
    write_speed: float = 30_000_000  # bytes a second, as a card of class U3 promises
    small_write: float = 0.001  # between the 500 and 2,000 a second of classes A1 and A2
    stall: float = 0.25  # the longest
    stall_every: float = 4.0  # seconds of writing, on average

    def starts_burst(self, number: int) -> bool:
        return self.burst is not None and (number - 1) % self.burst == 0

    def time_of(self, number: int) -> float:
        """Shot 1 is taken at time 0."""
        pauses = (number - 1) // self.burst if self.burst else 0
        return (number - 1) / self.fps + pauses * self.pause

    def frames_encoded_a_second(self, samples: int) -> float:
        return self.encoder_speed / samples if self.encoder_speed else self.fps

    def card_seconds(self, size: int, scattered_writes: int) -> float:
        return size / self.write_speed + scattered_writes * self.small_write
