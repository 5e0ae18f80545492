"""Judge a card by decoding its files and comparing the samples with what the camera saw."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from hashlib import sha256
from typing import NamedTuple

import numpy as np

import lecstream
from firmware_sim.card.camera.firmware import Camera, JournalEvent
from firmware_sim.card.filesystem.device import BlockDevice
from firmware_sim.card.filesystem.volume import CardError, Volume, mount
from firmware_sim.card.frames.index import INDEX_PATH, StoredFrame, Tag, unpack_index, unpack_tag
from firmware_sim.card.frames.layouts import LAYOUTS
from firmware_sim.card.scenario.shots import Shots
from firmware_sim.card.simulation.memo import CardMemo
from lecstream import LecError, State
from lecstream.frame import MAX_LAYERS


class PromisedBound(NamedTuple):
    """The bound that a finished frame must meet."""

    max_error: int
    injured: bool = False  # a fault struck its bytes, so no policy answers for the bound


def promises_after(
    events: Iterable[JournalEvent], before: Mapping[int, PromisedBound]
) -> dict[int, PromisedBound]:
    promises = dict(before)
    for event in events:
        if event.finished:
            promises[event.number] = PromisedBound(event.max_error)
        elif old := promises.get(event.number):
            promises[event.number] = old._replace(max_error=max(old.max_error, event.max_error))
    return promises


class StreamVerdict(NamedTuple):
    """What a reader makes of a stream."""

    tag: Tag | None = None
    state: State | None = None  # None unless it decodes without salvage
    max_error: int = 0
    measured_error: int = 0
    depth: int | None = None  # the bits left of each sample
    lie: str | None = None  # a sample that is further from the truth than the reader said


class UnmendedCard(NamedTuple):
    """What FatFs makes of a card that has not been recovered."""

    lies: list[str]
    unreadable: set[int]  # frames that it cannot copy to their end, or that then do not decode
    records: dict[int, StoredFrame] | None  # None if it cannot read the index


class Checker:
    def __init__(self, shots: Shots) -> None:
        self._shots = shots
        self._layout = LAYOUTS[shots.scenario.layout]
        self._ceiling = shots.scenario.ceiling
        self._verdicts: dict[bytes, StreamVerdict] = {}  # the same bytes decode alike every time
        self._mended: CardMemo[dict[Tag, tuple[StreamVerdict, int]]] = CardMemo()
        self._unmended: CardMemo[UnmendedCard] = CardMemo()

    def judge(self, stream: bytes) -> StreamVerdict:
        key = sha256(stream).digest()
        if key not in self._verdicts:
            self._verdicts[key] = self._decode(stream)
        return self._verdicts[key]

    def _decode(self, stream: bytes) -> StreamVerdict:
        try:
            info = lecstream.inspect(stream)
            try:
                image, state = lecstream.decode(stream), info.state
                bounds = np.full(len(image), info.max_error)
            except LecError:
                (image, row_errors), state = lecstream.decode(stream, salvage=True), None
                bounds = np.minimum(row_errors, info.max_error)
        except LecError:
            return StreamVerdict()
        tag = unpack_tag(info.metadata)
        differences = np.abs(image.astype(np.int32) - self._shots.truth(tag.number))
        errors = differences.reshape(len(image), -1).max(axis=1)
        row = int(np.argmax(errors - bounds))
        lie = f"row {row} is wrong by {errors[row]}, but its bound is {bounds[row]}"
        verdict = StreamVerdict(
            tag, state, info.max_error, int(errors.max()), info.layers[-1].depth
        )
        return verdict._replace(lie=lie) if errors[row] > bounds[row] else verdict

    def read_frames(self, volume: Volume) -> dict[Tag, bytes]:
        """Join each frame's files, in the order of their names. If FatFs fails, `check` says so."""
        # The firmware's FatFs may not be `volume`'s.
        with suppress(CardError), self._mount(volume.device) as fresh:
            return self._join_files(fresh)
        return {}

    def _mount(self, device: BlockDevice) -> AbstractContextManager[Volume]:
        return mount(device, self._shots.scenario.geometry, self._shots.scenario.fatfs)

    def _join_files(self, volume: Volume) -> dict[Tag, bytes]:
        streams: dict[Tag, bytes] = defaultdict(bytes)
        for path in sorted(volume.walk()):
            if tag := self._layout.tag_at(path):
                streams[tag] += volume.read_file(path)
        return streams

    def _judge_all(self, device: BlockDevice) -> dict[Tag, tuple[StreamVerdict, int]]:
        with self._mount(device) as volume:
            streams = self._join_files(volume)
        return {tag: (self.judge(stream), len(stream)) for tag, stream in streams.items()}

    def read_unmended(self, device: BlockDevice, tags: frozenset[Tag]) -> UnmendedCard:
        """Read frames as a computer would, with no recovery."""
        return self._unmended.get(device, lambda copy: self._read_unmended(copy, tags), tags)

    def _read_unmended(self, device: BlockDevice, tags: frozenset[Tag]) -> UnmendedCard:
        lies, unreadable, records = [], set(), None
        with self._mount(device) as volume:
            for tag in sorted(tags):
                stream, has_failed = self._copy_frame(volume, tag)
                verdict = self.judge(stream)
                if verdict.lie:
                    lies.append(f"frame {tag.number}, before recovery: {verdict.lie}")
                if has_failed or verdict.state is None:
                    unreadable.add(tag.number)
            with suppress(CardError):
                records = unpack_index(volume.read_file(INDEX_PATH))
        return UnmendedCard(lies, unreadable, records)

    def _copy_frame(self, volume: Volume, tag: Tag) -> tuple[bytes, bool]:
        """Return as much as FatFs gives, and whether it failed before the end."""
        stream = b""
        for path in dict.fromkeys(self._layout.path(tag, part) for part in range(MAX_LAYERS)):
            try:
                stream += volume.read_file(path)
            except CardError as error:
                with suppress(CardError):
                    stream += volume.read_remains(path)
                return stream, not str(error).endswith("FR_NO_FILE")
        return stream, False

    def check(self, camera: Camera, promises: Mapping[int, PromisedBound]) -> list[str]:
        """Return all that is wrong with a camera's card."""
        if camera.failure:
            return [camera.failure]
        try:
            found = self._mended.get(camera.volume.device, self._judge_all)
        except CardError as error:
            return [str(error)]
        missing = (promises.keys() | camera.frames.keys()) - {tag.number for tag in found}
        problems = [f"frame {number} is missing" for number in sorted(missing)]
        for tag, (verdict, size) in found.items():
            problem = self._find_fault(tag, verdict, promises.get(tag.number))
            known = camera.frames.get(tag.number)
            if not problem and known and sum(known.sizes) != size:
                problem = f"it has {size} bytes, but the camera counts {sum(known.sizes)}"
            if problem:
                problems.append(f"frame {tag.number}: {problem}")
        return problems

    def _find_fault(
        self, tag: Tag, verdict: StreamVerdict, promise: PromisedBound | None
    ) -> str | None:
        if verdict.lie:
            return verdict.lie
        if verdict.tag not in (None, tag):
            return "its file holds another frame"
        if promise is None:
            return None
        if verdict.state not in (State.COMPLETE, State.CUT_AT_LAYER):
            return "it does not decode as whole layers"
        bound = f"its bound is {verdict.max_error}"
        if verdict.max_error > promise.max_error:
            return f"{bound}, but the policy had chosen {promise.max_error}"
        if promise.injured:
            return None
        if tag.protected and verdict.max_error:
            return f"it is protected, but {bound}"
        if verdict.max_error > self._ceiling:
            return f"{bound}, above the ceiling of {self._ceiling}"
        return None
