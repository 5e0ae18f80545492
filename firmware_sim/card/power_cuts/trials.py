"""One trial: strike a copy of the card, recover it, check it, shoot on, and check it again."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import accumulate
from operator import attrgetter

import numpy as np

import lecstream
from firmware_sim.card.filesystem.device import SECTOR, BlockDevice, Write
from firmware_sim.card.filesystem.volume import CardError, mount
from firmware_sim.card.frames.index import INDEX_PATH, RECORD_SIZE, Tag
from firmware_sim.card.power_cuts.faults import BitRot, PowerCut, Schedule, StaleTail
from firmware_sim.card.recovery.power_on import Recovery, recover
from firmware_sim.card.simulation.checker import PromisedBound, promises_after
from firmware_sim.card.simulation.memo import CardMemo
from firmware_sim.card.simulation.run import CardRun
from lecstream.errors import SettingsError

_WRITES = attrgetter("writes")


@dataclass
class FaultTrial:
    schedule: Schedule
    device: BlockDevice
    promises: dict[int, PromisedBound]
    problems: list[str] = field(default_factory=list)
    being_cut: int | None = None  # the frame that was losing layers when the power failed
    unreadable: set[int] = field(default_factory=set)  # finished frames, before recovery
    recovery: Recovery = field(default_factory=Recovery)
    recovery_writes: list[Write] = field(default_factory=list)


class TrialRunner:
    """Runs trials on a logged run. Power cuts are quickest in the order of the log."""

    def __init__(self, run: CardRun) -> None:
        self._run = run
        self._geometry = run.scenario.geometry
        self._layout = run.camera.layout
        self.log = run.camera.volume.device.log or []
        self._card, self._replayed = run.blank.copy(), 0
        self._audits: CardMemo[Recovery] = CardMemo()

    def card_after(self, writes: int) -> BlockDevice:
        """Return the card as it was then. It is good until the next call."""
        if writes < self._replayed:
            self._card, self._replayed = self._run.blank.copy(), 0
        self._card.sectors.update(self.log[self._replayed : writes])
        self._replayed = writes
        return self._card

    def try_out(self, schedule: Schedule) -> FaultTrial:
        if isinstance(schedule.fault, PowerCut):
            trial, struck = self._cut_power(schedule, schedule.fault)
        else:
            trial, struck = self._injure(schedule, schedule.fault)
        self._read_unmended(trial, struck)
        scrub = not isinstance(schedule.fault, PowerCut)
        step = "in recovery"
        try:
            if schedule.again:
                self._recover(trial.device.copy(), trial, scrub)
                writes = trial.recovery_writes
                trial.device.sectors.update(writes[: schedule.again.writes])
                _tear(trial.device, schedule.again, writes, "the recovery")
            self._recover(trial.device, trial, scrub)
            step = "after recovery"
            self._go_on(trial)
        except CardError as error:
            trial.problems.append(f"{step}, {error}")
        return trial

    def _read_unmended(self, trial: FaultTrial, struck: list[Tag]) -> None:
        """People pull the card and put it in a computer. It must not be lied to."""
        fault, protects = trial.schedule.fault, self._run.scenario.protects
        finished = [Tag(number, protects(number)) for number in trial.promises]
        tags = frozenset(struck + finished if isinstance(fault, PowerCut) else struck)
        found = self._run.checker.read_unmended(trial.device, tags)
        trial.problems += found.lies
        if not isinstance(fault, PowerCut):
            return
        trial.unreadable = found.unreadable & trial.promises.keys()
        if found.records is not None and not fault.torn:
            # The write order: a finished frame has a record, and a frame with one is finished.
            unrecorded = sorted(trial.promises.keys() - found.records.keys())
            trial.problems += [f"frame {n} was finished, but has no record" for n in unrecorded]
            for number, record in found.records.items():
                trial.promises.setdefault(number, PromisedBound(record.max_error))

    def _recover(self, device: BlockDevice, trial: FaultTrial, scrub: bool) -> None:
        device.log = trial.recovery_writes = []
        trial.recovery = self._run.camera.recover(device, scrub)
        device.log = None

    def _go_on(self, trial: FaultTrial) -> None:
        run, scenario, recovery = self._run, self._run.scenario, trial.recovery
        with mount(trial.device, self._geometry, scenario.fatfs) as volume:
            camera = run.camera.restart(volume, recovery)
            found = run.checker.check(camera, trial.promises)
            trial.problems += [f"after recovery, {problem}" for problem in found]
            if trial.problems:
                return
            for count in range(scenario.shots_after):
                if not camera.full:
                    camera.shoot(run.shots.shot(recovery.last_number + count + 1, camera.layered))
            found = run.checker.check(camera, promises_after(camera.journal, trial.promises))
            trial.problems += [f"after more shots, {problem}" for problem in found]
        audit = self._audits.get(trial.device, self._audit)
        if audit.traffic.writes or audit.unrecorded:
            trial.problems.append(f"the card still needs repairs: {audit.repairs}")

    def _audit(self, device: BlockDevice) -> Recovery:
        """Whichever firmware recovered the card, the reference must find nothing left to do."""
        return recover(device, self._geometry, self._layout, False, fatfs=self._run.scenario.fatfs)

    def _cut_power(self, schedule: Schedule, cut: PowerCut) -> tuple[FaultTrial, list[Tag]]:
        device = self.card_after(cut.writes).copy()
        _tear(device, cut, self.log, "the run")
        journal = self._run.camera.journal
        # A frame is finished once its last write is done; a cut counts once its first has begun.
        past = journal[: bisect_left(journal, cut.writes, key=_WRITES)]
        now = journal[len(past) : bisect_right(journal, cut.writes, key=_WRITES)]
        events = past + [event for event in now if event.finished or cut.torn]
        trial = FaultTrial(schedule, device, promises_after(events, {}))
        if events and cut.writes < events[-1].last_write:
            trial.being_cut = events[-1].number
        later = (event.number for event in journal[len(past) :] if event.finished)
        unfinished = next((n for n in later if n not in trial.promises), None)
        number = unfinished or max(trial.promises, default=0) + 1
        return trial, [Tag(number, self._run.scenario.protects(number))]

    def _injure(
        self, schedule: Schedule, fault: BitRot | StaleTail
    ) -> tuple[FaultTrial, list[Tag]]:
        camera = self._run.camera
        trial = FaultTrial(
            schedule, camera.volume.device.copy(), promises_after(camera.journal, {})
        )
        frame = camera.frames.get(fault.frame)
        if frame is not None:
            sizes, paths = self._layout.file_sizes(frame.sizes), self._layout.paths(frame)
        elif isinstance(fault, BitRot) and not fault.frame:
            sizes, paths = [max(camera.frames, default=0) * RECORD_SIZE], [INDEX_PATH]
        else:
            raise SettingsError(f"{fault}: the card holds frames 1 to {len(camera.frames)}")
        offset = fault.bit // 8 if isinstance(fault, BitRot) else fault.offset
        if offset >= sum(sizes) or (isinstance(fault, StaleTail) and not offset):
            raise SettingsError(f"{fault}: that is not inside the stream's {sum(sizes)} bytes")

        with mount(trial.device, self._geometry, self._run.scenario.fatfs) as volume:
            data = bytearray().join(map(volume.read_file, paths))
            if isinstance(fault, BitRot):
                data[offset] ^= 1 << (fault.bit % 8)
            elif frame is not None:
                tail = self._stale_bytes(frame.tag, bytes(data[:offset]), fault.tail)
                data[offset:] = tail.ljust(len(data), b"\xff" if fault.tail == "ones" else b"\0")
            for path, size, end in zip(paths, sizes, accumulate(sizes), strict=True):
                volume.rewrite(path, 0, bytes(data[end - size : end]))
        if frame is None:
            return trial, []
        del trial.promises[fault.frame]
        if unhurt := bisect_right(list(accumulate(frame.sizes)), offset):
            trial.promises[fault.frame] = PromisedBound(frame.errors[unhurt - 1], injured=True)
        return trial, [frame.tag]

    def _stale_bytes(self, tag: Tag, head: bytes, tail: str) -> bytes:
        """Return the start of what follows `head`; the rest is filling."""
        if tail != "frame":
            return b""
        # The hardest case: the very same header, and samples that differ only in their lowest bit.
        shots = self._run.shots
        frame, truth = shots.shot(tag.number, True).header.frame, shots.truth(tag.number)
        twin = truth.astype(np.int32) ^ (1 << frame.shift)
        twin, settings = np.where(twin > frame.maxval, truth, twin), shots.settings(tag)
        stream = lecstream.encode(twin, **settings)
        if not stream.startswith(head):
            return stream[len(head) :]
        # This file would be the twin, with no fault: that is why no number is used twice.
        settings["metadata"] = tag._replace(number=tag.number + 1).pack()
        return lecstream.encode(twin, **settings)


def _tear(device: BlockDevice, cut: PowerCut, log: list[Write], what: str) -> None:
    begun = cut.writes + 1 if cut.torn else cut.writes
    if begun > len(log) or cut.torn >= SECTOR:
        raise SettingsError(f"{cut}: {what} makes {len(log)} writes, of {SECTOR} bytes each")
    if cut.torn:
        device.tear(log[cut.writes], cut.torn)
