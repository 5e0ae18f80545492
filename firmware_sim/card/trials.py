"""One trial: strike a copy of the card, recover it, check it, shoot on, and check it again."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import accumulate
from operator import attrgetter

import numpy as np

import lecstream
from firmware_sim.card.camera import Camera, Event
from firmware_sim.card.checker import Promise, promises_after
from firmware_sim.card.device import SECTOR, BlockDevice, Write
from firmware_sim.card.faults import BitRot, PowerCut, Schedule, StaleTail
from firmware_sim.card.index import INDEX_PATH, RECORD_SIZE, Tag
from firmware_sim.card.recovery import Recovery, recover
from firmware_sim.card.run import Run
from firmware_sim.card.volume import CardError, Volume, mount
from lecstream.errors import SettingsError

_WRITES = attrgetter("writes")


@dataclass
class Trial:
    schedule: Schedule
    device: BlockDevice
    promises: dict[int, Promise]
    problems: list[str] = field(default_factory=list)
    recovery: Recovery = field(default_factory=Recovery)
    recovery_writes: list[Write] = field(default_factory=list)


class Bench:
    """Runs trials on a logged run. Power cuts are quickest in the order of the log."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._geometry = run.scenario.geometry
        self._layout = run.camera.layout
        self.log = run.camera.volume.device.log or []
        self._card, self._replayed = run.blank.copy(), 0

    def card_after(self, writes: int) -> BlockDevice:
        """Return the card as it was then. It is good until the next call."""
        if writes < self._replayed:
            self._card, self._replayed = self._run.blank.copy(), 0
        self._card.sectors.update(self.log[self._replayed : writes])
        self._replayed = writes
        return self._card

    def try_out(self, schedule: Schedule) -> Trial:
        if isinstance(schedule.fault, PowerCut):
            trial, struck = self._cut_power(schedule, schedule.fault)
        else:
            trial, struck = self._injure(schedule, schedule.fault)
        with mount(trial.device, self._geometry) as volume:
            trial.problems += self._run.checker.check_unmended(volume, struck)
        scrub = not isinstance(schedule.fault, PowerCut)
        if schedule.again:
            dying = trial.device.copy()
            self._recover(dying, trial, scrub)
            _check_range(schedule.again, trial.recovery_writes, "the recovery")
            trial.device.sectors.update(trial.recovery_writes[: schedule.again.writes])
            _tear(trial.device, schedule.again, trial.recovery_writes)
        self._recover(trial.device, trial, scrub)
        try:
            self._go_on(trial)
        except CardError as error:
            trial.problems.append(f"after recovery, {error}")
        return trial

    def _recover(self, device: BlockDevice, trial: Trial, scrub: bool) -> None:
        device.log = trial.recovery_writes = []
        trial.recovery = recover(device, self._geometry, self._layout, scrub)
        device.log = None

    def _go_on(self, trial: Trial) -> None:
        run, scenario, recovery = self._run, self._run.scenario, trial.recovery
        with mount(trial.device, self._geometry) as volume:
            camera = Camera(volume, self._layout, scenario.policy, scenario.ram, recovery.frames)
            for frame in recovery.unrecorded:
                camera.record(frame)
            trial.problems += run.checker.check(camera, trial.promises)
            for count in range(scenario.shots_after):
                if not camera.full:
                    camera.shoot(run.shots.shot(recovery.last_number + count + 1, camera.layered))
            if not trial.problems:
                found = run.checker.check(camera, promises_after(camera.journal, trial.promises))
                trial.problems += [f"after more shots, {problem}" for problem in found]
        audit = recover(trial.device.copy(), self._geometry, self._layout, scrub=False)
        if audit.traffic.writes:
            trial.problems.append(f"the card still needs repairs: {audit.repairs}")

    def _cut_power(self, schedule: Schedule, cut: PowerCut) -> tuple[Trial, list[Tag]]:
        _check_range(cut, self.log, "the run")
        device = self.card_after(cut.writes).copy()
        _tear(device, cut, self.log)
        journal = self._run.camera.journal
        # A frame is finished once its last write is done; a cut counts once its first has begun.
        past = journal[: bisect_left(journal, cut.writes, key=_WRITES)]
        now = journal[len(past) : bisect_right(journal, cut.writes, key=_WRITES)]
        events = past + [event for event in now if event.finished or cut.torn]
        return Trial(schedule, device, promises_after(events, {})), self._in_hand(events)

    def _in_hand(self, events: list[Event]) -> list[Tag]:
        """Name the frames that the camera may have been changing after these events."""
        last = next((event.number for event in reversed(events) if event.finished), 0)
        numbers = {last + 1, *(event.number for event in events[-1:])}
        return [Tag(number, self._run.scenario.protects(number)) for number in numbers]

    def _injure(self, schedule: Schedule, fault: BitRot | StaleTail) -> tuple[Trial, list[Tag]]:
        camera = self._run.camera
        trial = Trial(schedule, camera.volume.device.copy(), promises_after(camera.journal, {}))
        frame = camera.frames.get(fault.frame)
        if frame is not None:
            sizes, paths = self._layout.file_sizes(frame.sizes), self._layout.paths(frame)
        elif isinstance(fault, BitRot) and not fault.frame:
            sizes, paths = [len(camera.frames) * RECORD_SIZE], [INDEX_PATH]
        else:
            raise SettingsError(f"{fault}: the card holds frames 1 to {len(camera.frames)}")
        offset = fault.bit // 8 if isinstance(fault, BitRot) else fault.offset
        if offset >= sum(sizes) or (isinstance(fault, StaleTail) and not offset):
            raise SettingsError(f"{fault}: that is not inside the stream's {sum(sizes)} bytes")

        with mount(trial.device, self._geometry) as volume:
            data = bytearray().join(map(volume.read_file, paths))
            if isinstance(fault, BitRot):
                data[offset] ^= 1 << fault.bit % 8
            elif frame is not None:
                tail = self._stale_bytes(frame.tag, bytes(data[:offset]), fault.tail)
                data[offset:] = tail.ljust(len(data), b"\xff" if fault.tail == "ones" else b"\0")
            _overwrite(volume, paths, sizes, data)
        if frame is None:
            return trial, []
        del trial.promises[fault.frame]
        if unhurt := bisect_right(list(accumulate(frame.sizes)), offset):
            trial.promises[fault.frame] = Promise(frame.errors[unhurt - 1], injured=True)
        return trial, [frame.tag]

    def _stale_bytes(self, tag: Tag, head: bytes, tail: str) -> bytes:
        """Return the start of what follows `head`; the rest is filling."""
        if tail != "frame":
            return b""
        # The hardest case: the very same header, and samples that differ only in their lowest bit.
        shots = self._run.shots
        frame, truth = shots.shot(tag.number, True).header.frame, shots.truth(tag.number)
        twin = truth.astype(np.int32) ^ 1 << frame.shift
        stream = lecstream.encode(np.where(twin > frame.maxval, truth, twin), **shots.settings(tag))
        # If the two begin alike, going on in step would make this file the twin, with no fault.
        return stream if stream.startswith(head) else stream[len(head) :]


def _check_range(cut: PowerCut, log: list[Write], what: str) -> None:
    if cut.writes + bool(cut.torn) > len(log) or cut.torn >= SECTOR:
        raise SettingsError(f"{cut}: {what} makes {len(log)} writes, of {SECTOR} bytes each")


def _tear(device: BlockDevice, cut: PowerCut, log: list[Write]) -> None:
    if cut.torn:
        device.tear(log[cut.writes], cut.torn)


def _overwrite(volume: Volume, paths: list[str], sizes: list[int], data: bytearray) -> None:
    for path, size, end in zip(paths, sizes, accumulate(sizes), strict=True):
        file = volume.open(path, "update")
        file.write(bytes(data[end - size : end]))
        file.close()
