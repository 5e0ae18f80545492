"""The C recorder in the place of the Python camera: `--firmware c`."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache, partial
from operator import index
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_sim.card.camera.c_build import build_recorder
from firmware_sim.card.camera.c_process import (
    HostCall,
    RecorderProcess,
    Report,
    ReportKind,
    pack_words,
)
from firmware_sim.card.camera.firmware import Camera, JournalEvent, MakeCamera, Ram
from firmware_sim.card.filesystem.device import SECTOR, BlockDevice
from firmware_sim.card.filesystem.volume import CardError, Volume
from firmware_sim.card.frames.index import StoredFrame
from firmware_sim.card.frames.layouts import FileLayout
from firmware_sim.card.policies import POLICIES, Cut, CutQueue
from firmware_sim.card.recovery.mending import Repairs
from firmware_sim.card.recovery.power_on import Recovery, recovery_ram
from firmware_sim.card.scenario.keys import Scenario
from firmware_sim.card.scenario.shots import Shot, Shots
from lecstream.container.header import pack_header
from lecstream.errors import SettingsError
from lecstream.frame import Header

OK, BAD_ARENA, IO_FAILED, CARD_FULL, BAD_CARD = 0, 2, 4, 10, 11  # of lec_status
_STATUS_NAMES = {1: "LEC_BAD_ARGUMENT", IO_FAILED: "LEC_IO_FAILED", BAD_CARD: "LEC_BAD_CARD"}
_MAKING_ROOM, _INDEXING = 2, 3  # of lec_activity
_QUEUED_FRAME_BYTES = 12  # sizeof(lec_queued_cut)
_LARGEST_WRITE = 32 << 10  # larger ones gain little on an SD card
_SHARE_FOR_WRITES = 4  # the least blocks take at most one part in so many of the spare RAM
_RANKS = range(-(1 << 31), 1 << 31)  # an int32_t

Listener = Callable[[Report], None]


class RecorderState(NamedTuple):
    """A call's status, and lec_recorder_state."""

    status: int
    activity: int
    next_number: int
    shed_layers: int
    late_layers: int
    stalls: int
    repairs: Repairs


class RecorderCalls:
    """The C recorder's calls, with the settings that suit a scenario."""

    def __init__(self, process: RecorderProcess, shots: Shots) -> None:
        self.process = process
        self._shots = shots
        self._scenario = scenario = shots.scenario
        self._queue = CutQueue(scenario.policy)
        self._measure = cache(self._measure_arena)
        self.write_size, self.max_frames = SECTOR, 0
        first = shots.shot(1, True)
        spare = scenario.ram - sum(self.ram_for(first))
        blocks = _SHARE_FOR_WRITES * (first.header.layer_count + 1)
        while self.write_size < _LARGEST_WRITE and 2 * self.write_size * blocks <= spare:
            self.write_size *= 2
        frames = min(scenario.shots + scenario.shots_after, scenario.geometry.cluster_count)
        self.max_frames = max(1, min(frames, spare // (4 * _QUEUED_FRAME_BYTES)))

    def ram_for(self, shot: Shot) -> Ram:
        """Return the parts of LEC_RECORDER_ARENA_SIZE."""
        untagged = replace(shot.header, metadata=bytes(len(shot.header.metadata)))
        encoder, least = self._measure(untagged, self.write_size)
        return Ram(encoder, least - encoder, _QUEUED_FRAME_BYTES * self.max_frames)

    def _measure_arena(self, header: Header, write_size: int) -> tuple[int, ...]:
        sizes, _ = self.process.command(HostCall.MEASURE, [write_size], _pack_settings(header))
        return sizes.words

    def mount(self, device: BlockDevice, scrub: bool, listen: Listener) -> RecorderState:
        scenario, kinds = self._scenario, list(POLICIES.values())
        kind = type(scenario.policy)
        self.process.load(device)
        words = [
            *(scenario.ram, device.sector_count, self.write_size, self.max_frames),
            *(scenario.ceiling, kinds.index(kind) if kind in kinds else len(kinds)),
            *(scenario.layout == "layer", scrub),
        ]
        return self.call(HostCall.MOUNT, words, listen, work=len(device.sectors) * SECTOR // 8)

    def shoot(self, shot: Shot, layers: int, listen: Listener) -> RecorderState:
        samples = self._shots.truth(shot.tag.number).astype(np.uint16).tobytes()
        data = _pack_settings(shot.header) + samples
        return self.call(HostCall.SHOOT, [*shot.tag, layers], listen, data, len(samples))

    def call(
        self,
        command: HostCall,
        words: list[int],
        listen: Listener,
        data: bytes = b"",
        work: int = 0,
    ) -> RecorderState:
        for report in self.process.command(command, words, data, work):
            if report.kind == ReportKind.RANK:
                self.process.send(self._rank(report.frame, frees=report.value))
            else:
                listen(report)
        activity, next_number, shed, late, stalls, *repairs = report.words[:10]
        return RecorderState(
            report.value, activity, next_number, shed, late, stalls, Repairs(*repairs)
        )

    def _rank(self, frame: StoredFrame, frees: int) -> bytes:
        """Ask a policy that is a plug-in."""
        cut = Cut.of(frame, frame.tag.protected, frees)
        if not self._queue.allows(cut):
            return pack_words(False, 0)
        rank = self._queue.rank(cut)
        if not hasattr(rank, "__index__") or index(rank) not in _RANKS:
            raise SettingsError(
                f"policy {self._scenario.policy_name}: with --firmware c a rank must be an "
                f"integer of 32 bits, not {rank!r}"
            )
        return pack_words(True, index(rank) % len(_RANKS))


def _pack_settings(header: Header) -> bytes:
    packed = pack_header(header)
    return pack_words(len(packed)) + packed


def _refusal(call: str, status: int) -> str:
    return f"the recorder's {call} gave {_STATUS_NAMES.get(status, f'status {status}')}"


class CCamera(Camera):
    """It keeps the same accounts as the Python camera, from what the recorder reports."""

    firmware = "c"

    def __init__(
        self,
        recorder: RecorderCalls,
        volume: Volume,
        layout: FileLayout,
        scenario: Scenario,
        recovery: Recovery | None = None,
    ) -> None:
        self.recorder = recorder
        self._is_mounted = recovery is not None
        self._cut: int | None = None  # the place in the journal of a cut that is under way
        super().__init__(volume, layout, scenario, recovery)

    def _start(self) -> None:
        if not self._is_mounted:
            self._attempt("mount", partial(self.recorder.mount, self.volume.device, False))

    def _offer(self, frame: StoredFrame) -> None:
        """The recorder has its own queue."""

    def recover(self, device: BlockDevice, scrub: bool) -> Recovery:
        recovery = Recovery(ram=recovery_ram(self.volume.geometry, self._ram))

        def listen(report: Report) -> None:
            if report.kind == ReportKind.FRAME:
                recovery.frames.append(report.frame)
            elif report.kind == ReportKind.WRITE:
                device.write(report.value, report.data)
            elif report.kind == ReportKind.READ:
                device.count(False, 0, report.value)

        with device.charging(recovery.traffic):
            state = self.recorder.mount(device, scrub, listen)
        if state.status != OK:
            raise CardError(_refusal("mount", state.status))
        recovery.frames.sort(key=lambda frame: frame.tag)
        return replace(recovery, last_number=state.next_number - 1, repairs=state.repairs)

    def restart(self, volume: Volume, recovery: Recovery) -> Camera:
        return CCamera(self.recorder, volume, self.layout, self._scenario, recovery)

    def _ram_for(self, shot: Shot) -> Ram:
        return self.recorder.ram_for(shot)

    def shoot(self, shot: Shot, layers: int | None = None) -> None:
        self.spare_ram(shot)
        self._attempt("capture", partial(self.recorder.shoot, shot, layers or len(shot.sizes)))

    def _attempt(self, name: str, call: Callable[[Listener], RecorderState]) -> None:
        try:
            state = call(self.listen)
        except CardError as error:
            self.full, self.failure = True, str(error)
            return
        self.full = state.status != OK
        if state.status == BAD_ARENA:
            raise SettingsError(f"camera.ram is {self._ram:,} bytes: too few for the C recorder")
        if state.status not in (OK, CARD_FULL):
            self.failure = _refusal(name, state.status)
        self.costs.shed_layers, self.costs.stalls = state.shed_layers, state.stalls

    def listen(self, report: Report) -> None:
        costs, is_making_room = self.costs, report.activity == _MAKING_ROOM
        if self._cut is not None and (report.kind == ReportKind.FRAME or not is_making_room):
            self.journal[self._cut] = self.journal[self._cut]._replace(last_write=self._writes)
            self._cut = None
        if report.kind == ReportKind.FRAME:
            self._note(report.frame, is_making_room)
        elif report.kind in (ReportKind.READ, ReportKind.WRITE):
            accounts = (costs.index, costs.capture, costs.making_room, costs.index)
            with self.volume.device.charging(accounts[min(report.activity, _INDEXING)]):
                if report.kind == ReportKind.WRITE:
                    self.volume.disk.write(report.value, report.data)
                else:
                    self.volume.device.count(False, 0, report.value)

    def _note(self, frame: StoredFrame, is_cut: bool) -> None:
        number, bound = frame.tag.number, frame.errors[-1] if frame.layers else 0
        if is_cut:
            self._cut = len(self.journal)
            self.costs.cuts += 1
            self.costs.freed += self.space(self.frames.get(number, frame)) - self.space(frame)
        else:
            self.costs.shots += 1
        self.journal.append(JournalEvent(self._writes, number, bound, finished=not is_cut))
        self.frames[number] = frame


@contextmanager
def c_firmware(
    shots: Shots, sources: Path | None = None, remark: Callable[[str], None] = lambda text: None
) -> Iterator[MakeCamera]:
    """Build the recorder. Yield the `camera` for `simulate`; its faults need this block too."""
    if shots.is_estimate:
        raise SettingsError("--firmware c encodes every frame, so it cannot make an estimate")
    profile = shots.shot(1, True).header.profile
    program, is_sanitized = build_recorder(sources, shots.scenario.fatfs, profile)
    if not is_sanitized:
        remark("the C compiler has no ASan and UBSan here, so the recorder runs without them")
    with closing(RecorderProcess(program)) as process:
        yield partial(CCamera, RecorderCalls(process, shots))
