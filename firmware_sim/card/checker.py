"""Judge a card by decoding its files and comparing the samples with what the camera saw."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import NamedTuple

import numpy as np

import lecstream
from firmware_sim.card.camera import Camera, Event
from firmware_sim.card.index import Tag, unpack_tag
from firmware_sim.card.layouts import Layout
from firmware_sim.card.shots import Shots
from firmware_sim.card.volume import Volume
from lecstream import LecError, State
from lecstream.frame import MAX_LAYERS


class Promise(NamedTuple):
    """The bound that a finished frame must meet."""

    max_error: int
    injured: bool = False  # a fault struck its bytes, so no policy answers for the bound


def promises_after(events: Iterable[Event], before: Mapping[int, Promise]) -> dict[int, Promise]:
    promises = dict(before)
    for event in events:
        if event.finished:
            promises[event.number] = Promise(event.max_error)
        elif old := promises.get(event.number):
            promises[event.number] = old._replace(max_error=max(old.max_error, event.max_error))
    return promises


class Verdict(NamedTuple):
    """What a reader makes of a stream."""

    tag: Tag | None = None
    state: State | None = None  # None unless it decodes without salvage
    max_error: int = 0
    measured_error: int = 0
    depth: int | None = None  # the bits left of each sample
    lie: str | None = None  # a sample that is further from the truth than the reader said


class Checker:
    def __init__(self, shots: Shots, layout: Layout, ceiling: int) -> None:
        self._shots = shots
        self._layout = layout
        self._ceiling = ceiling
        self._verdicts: dict[bytes, Verdict] = {}  # the same bytes decode alike every time

    def judge(self, stream: bytes) -> Verdict:
        key = sha256(stream).digest()
        if key not in self._verdicts:
            self._verdicts[key] = self._decode(stream)
        return self._verdicts[key]

    def _decode(self, stream: bytes) -> Verdict:
        try:
            info = lecstream.inspect(stream)
            try:
                image, state = lecstream.decode(stream), info.state
                bounds = np.full(len(image), info.max_error)
            except LecError:
                (image, row_errors), state = lecstream.decode(stream, salvage=True), None
                bounds = np.minimum(row_errors, info.max_error)
        except LecError:
            return Verdict()
        tag = unpack_tag(info.metadata)
        differences = np.abs(image.astype(np.int32) - self._shots.truth(tag.number))
        errors = differences.reshape(len(image), -1).max(axis=1)
        row = int(np.argmax(errors - bounds))
        lie = f"row {row} is wrong by {errors[row]}, but its bound is {bounds[row]}"
        verdict = Verdict(tag, state, info.max_error, int(errors.max()), info.layers[-1].depth)
        return verdict._replace(lie=lie) if errors[row] > bounds[row] else verdict

    def read_frames(self, volume: Volume) -> dict[Tag, bytes]:
        """Join each frame's files, in the order of their names."""
        streams: dict[Tag, bytes] = defaultdict(bytes)
        for path in sorted(volume.walk()):
            if parsed := self._layout.parse(path):
                streams[parsed[0]] += volume.read_file(path)
        return streams

    def check_unmended(self, volume: Volume, tags: Iterable[Tag]) -> list[str]:
        """Read frames as a computer would, with no recovery: it must not be lied to."""
        problems = []
        for tag in tags:
            paths = dict.fromkeys(self._layout.path(tag, part) for part in range(MAX_LAYERS))
            stream = b"".join(map(volume.read_remains, paths))
            if lie := self.judge(stream).lie:
                problems.append(f"frame {tag.number}, before recovery: {lie}")
        return problems

    def check(self, camera: Camera, promises: Mapping[int, Promise]) -> list[str]:
        """Return all that is wrong with a camera's card."""
        streams = self.read_frames(camera.volume)
        missing = (promises.keys() | camera.frames.keys()) - {tag.number for tag in streams}
        problems = [f"frame {number} is missing" for number in sorted(missing)]
        for tag, stream in streams.items():
            problem = self._find_fault(tag, self.judge(stream), promises.get(tag.number))
            known = camera.frames.get(tag.number)
            if not problem and known and sum(known.sizes) != len(stream):
                problem = f"it has {len(stream)} bytes, but the camera counts {sum(known.sizes)}"
            if problem:
                problems.append(f"frame {tag.number}: {problem}")
        return problems

    def _find_fault(self, tag: Tag, verdict: Verdict, promise: Promise | None) -> str | None:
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
