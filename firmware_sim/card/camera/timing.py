"""Time: shots come at a frame rate, wait in RAM, and leave as fast as the card takes them.

Bytes flow into the queue as the encoder makes them, and out as the card writes them, so a frame
need not fit in RAM. Between two events both rates are steady. When a frame's last byte has left,
the camera stores it under FatFs, and the card stays busy for whatever else that cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf
from random import Random
from typing import NamedTuple

from firmware_sim.card.camera.firmware import Camera
from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.frames.index import StoredFrame
from firmware_sim.card.scenario.shots import Shot
from firmware_sim.card.scenario.speeds import Speeds

_SHORTEST_STALL = 0.1  # as a share of the longest
#: Less than this is a rounding error.
_SOME_BYTES, _SOME_FRAME = 0.01, 1e-9


class TimedShot(NamedTuple):
    """One shot, and the time from it to the next."""

    time: float
    peak_queue: int  # bytes
    max_error: int | None  # as it was first stored; None if it never was
    dropped: bool


@dataclass(eq=False)
class _WaitingFrame:
    shot: Shot
    sizes: list[int]  # of the layers that it still has
    fewest_layers: int  # that the policy allows
    raw_size: int = 0  # what it took in RAM if it had to wait for the encoder
    encoded: float = 0.0  # 0 to 1
    written: list[float] = field(default_factory=list)  # of each layer

    def unwritten(self, layers: int | None = None) -> float:
        """Count the bytes of its first layers that are encoded and not yet on the card."""
        return sum(self.sizes[:layers]) * self.encoded - sum(self.written[:layers])

    @property
    def can_shed(self) -> bool:
        """Layers are written coarsest first, and one that is on the card takes no RAM."""
        is_written = self.written[-1] > max(self.sizes[-1] - _SOME_BYTES, 0)
        return len(self.sizes) > self.fewest_layers and not is_written

    @property
    def error_after_shedding(self) -> int:
        return self.shot.errors[len(self.sizes) - 2]


class Timeline:
    """One camera's queue. Give it each shot in turn, and then call `finish`."""

    def __init__(
        self, camera: Camera, speeds: Speeds, seed: int, *, sheds: bool, joins_layers: bool
    ) -> None:
        """With `joins_layers`, a frame's layers follow one another in one file."""
        self.timed_shots: list[TimedShot] = []  # one for each shot
        self.capacity = 0  # the RAM that is left for the queue
        self.now = 0.0
        self._camera = camera
        self._speeds = speeds
        self._sheds = sheds
        self._joins_layers = joins_layers
        self._queue: list[_WaitingFrame] = []
        self._to_encode: list[_WaitingFrame] = []  # the last few of the queue
        self._queued = 0.0  # bytes
        self._peak = 0.0  # since the last shot
        self._busy_until = 0.0  # the card is stalled, or writing what is not a frame's bytes
        self._stalls = _draw_stalls(speeds, seed)
        self._bytes_to_stall, self._stall_seconds = next(self._stalls)

    def offer(self, shot: Shot) -> None:
        self._run_until(self._speeds.time_of(shot.tag.number))
        if self._camera.full:
            return
        self.capacity = self._camera.spare_ram(shot)
        self.timed_shots.append(TimedShot(self.now, 0, None, dropped=False))
        sizes = list(shot.sizes)
        frame = _WaitingFrame(shot, sizes, self._fewest_layers(shot), written=[0.0] * len(sizes))
        if self._to_encode:
            frame.raw_size = shot.raw_size
            if not self._shed_for(frame.raw_size):
                self._note_dropped(frame)
                return
        self._queued += frame.raw_size
        self._peak = max(self._peak, self._queued)
        self._queue.append(frame)
        self._to_encode.append(frame)

    def finish(self) -> None:
        """Write all that still waits."""
        self._run_until(inf)

    @property
    def dropped_frames(self) -> int:
        return sum(timed.dropped for timed in self.timed_shots)

    @property
    def stored_lossless(self) -> int:
        return sum(timed.max_error == 0 for timed in self.timed_shots)

    @property
    def peak_queue(self) -> int:
        return max((timed.peak_queue for timed in self.timed_shots), default=0)

    @property
    def longest_lossless_burst(self) -> int:
        """The most shots in a row, with no pause between them, that were stored whole."""
        longest = run = 0
        for number, timed in enumerate(self.timed_shots, 1):
            if self._speeds.starts_burst(number):
                run = 0
            run = run + 1 if timed.max_error == 0 else 0
            longest = max(longest, run)
        return longest

    def _fewest_layers(self, shot: Shot) -> int:
        if not self._sheds:
            return len(shot.sizes)
        return self._camera.fewest_layers(StoredFrame(shot.tag, shot.sizes, shot.errors))

    def _run_until(self, end: float) -> None:
        while self._queue and not self._camera.full and self._step(end):
            pass
        if end < inf:
            self.now = max(self.now, end)
        if self.timed_shots:
            peak = max(self.timed_shots[-1].peak_queue, round(self._peak))
            self.timed_shots[-1] = self.timed_shots[-1]._replace(peak_queue=peak)
        self._peak = self._queued

    def _step(self, end: float) -> bool:
        """Go on to the next event, and deal with it. Return False if there is none before `end`."""
        head, is_busy = self._queue[0], self.now < self._busy_until
        if not is_busy and head.encoded == 1 and head.unwritten() < _SOME_BYTES:
            self._store_head()
            return True
        if self.now >= end:
            return False

        waits = [end - self.now]
        frames_a_second = inflow = outflow = 0.0
        if self._to_encode:
            encoding = self._to_encode[0]
            frames_a_second = self._speeds.frames_encoded_a_second(encoding.shot.samples)
            inflow = (sum(encoding.sizes) - encoding.raw_size) * frames_a_second
            waits.append((1 - encoding.encoded) / frames_a_second)
        layers = self._writable_layers(head)
        if is_busy:
            waits.append(self._busy_until - self.now)
        else:
            supply = sum(head.sizes[:layers]) * frames_a_second if head.encoded < 1 else 0.0
            outflow, backlog = self._speeds.write_speed, head.unwritten(layers)
            if backlog < _SOME_BYTES:
                outflow = min(outflow, supply)
            elif outflow > supply:
                waits.append(backlog / (outflow - supply))
            if outflow:
                waits.append(self._bytes_to_stall / outflow)
        if inflow > outflow:
            room = self.capacity - self._queued
            if room < _SOME_BYTES:
                if not self._shed_layer():
                    self._drop_newest()
                return True
            waits.append(room / (inflow - outflow))

        seconds = min(waits)
        self.now += seconds
        self._queued += (inflow - outflow) * seconds
        self._peak = max(self._peak, self._queued)
        self._encode(frames_a_second * seconds)
        self._write(head, layers, outflow * seconds)
        return True

    def _writable_layers(self, head: _WaitingFrame) -> int:
        """In one file, finer layers wait for the base's end, unless they must be staged."""
        must_wait = self._joins_layers and sum(head.sizes[1:]) <= self.capacity
        return 1 if must_wait and head.encoded < 1 else len(head.sizes)

    def _encode(self, share: float) -> None:
        if self._to_encode:
            frame = self._to_encode[0]
            frame.encoded += share
            if frame.encoded > 1 - _SOME_FRAME:
                frame.encoded = 1
                del self._to_encode[0]

    def _write(self, head: _WaitingFrame, layers: int, size: float) -> None:
        self._bytes_to_stall -= size
        for layer in range(layers):
            part = min(size, head.sizes[layer] * head.encoded - head.written[layer])
            head.written[layer] += part
            size -= part
        self._stall_if_due()

    def _stall_if_due(self) -> None:
        while self._bytes_to_stall < _SOME_BYTES:
            self._busy_until = max(self._busy_until, self.now) + self._stall_seconds
            gap, self._stall_seconds = next(self._stalls)
            self._bytes_to_stall += gap

    def _store_head(self) -> None:
        camera, head = self._camera, self._queue.pop(0)
        work = camera.volume.device.busy
        before = replace(work)
        camera.shoot(head.shot, len(head.sizes))
        number = head.shot.tag.number
        if number in camera.frames:
            error = camera.frames[number].max_error
            self.timed_shots[number - 1] = self.timed_shots[number - 1]._replace(max_error=error)
        other_bytes = max((work.sectors - before.sectors) * SECTOR - sum(head.sizes), 0)
        scattered = work.scattered_writes - before.scattered_writes
        self._busy_until = self.now + self._speeds.card_seconds(other_bytes, scattered)
        self._bytes_to_stall -= other_bytes
        self._stall_if_due()

    def _can_shed(self) -> list[_WaitingFrame]:
        """A frame that still waits for the encoder has no layers yet."""
        started = len(self._queue) - max(len(self._to_encode) - 1, 0)
        return [frame for frame in self._queue[:started] if frame.can_shed]

    def _shed_layer(self) -> bool:
        """Shed the layer that leaves the least error, and of equals the newest frame's."""
        frames = self._can_shed()
        if frames:
            frame = min(reversed(frames), key=lambda frame: frame.error_after_shedding)
            self._queued -= frame.sizes.pop() * frame.encoded - frame.written.pop()
        return bool(frames)

    def _shed_for(self, size: int) -> bool:
        """Make room for so many bytes. Shed nothing if all that may go would not be enough."""
        spare = sum(f.unwritten() - f.unwritten(f.fewest_layers) for f in self._can_shed())
        if self._queued - spare + size > self.capacity:
            return False
        while self._queued + size > self.capacity and self._shed_layer():
            pass
        return True

    def _drop_newest(self) -> None:
        frame = self._queue.pop()
        self._to_encode.pop()
        self._queued -= frame.unwritten() + frame.raw_size * (1 - frame.encoded)
        self._note_dropped(frame)

    def _note_dropped(self, frame: _WaitingFrame) -> None:
        place = frame.shot.tag.number - 1
        self.timed_shots[place] = self.timed_shots[place]._replace(dropped=True)


def _draw_stalls(speeds: Speeds, seed: int) -> Iterator[tuple[float, float]]:
    """Yield the bytes written before each stall, and its seconds. Every card stalls alike."""
    random = Random(f"stalls {seed}")
    while True:
        gap = random.expovariate(1 / (speeds.stall_every * speeds.write_speed))
        yield gap if speeds.stall else inf, speeds.stall * random.uniform(_SHORTEST_STALL, 1)
