"""Sizes and speeds: of every codec on one image, and their means over many."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

from lecstream.bench.peers import Peer, peer
from lecstream.bench.port import PortedCodec, try_port
from lecstream.bench.trials import OwnCodec, Refusal, SelfTimed, Trial, try_ours, try_peer
from lecstream.formats import Image

Key = TypeVar("Key")

#: A quicker call is repeated within one timing: some systems count CPU time in coarse ticks.
LEAST_SECONDS = 0.02


@dataclass(frozen=True)
class CodecResult:
    size: int
    bits_per_sample: float
    layout: str | None  # a peer's best
    mode: str | None
    encode_seconds: float | None
    decode_seconds: float | None


@dataclass(frozen=True)
class ImageResults:
    """What each codec made of one image."""

    file: str
    width: int
    height: int
    channels: int
    depth: int
    cfa: str | None
    results: dict[str, CodecResult]
    refusals: dict[str, str]

    @property
    def samples(self) -> int:
        return self.width * self.height * self.channels


@dataclass(frozen=True)
class Mean:
    """Each image counts once in the size. A speed is all the samples over all the time."""

    bits_per_sample: float
    encode_samples_per_second: float | None
    decode_samples_per_second: float | None
    layouts: dict[str, int]  # how often each was best


@dataclass(frozen=True)
class Ratios:
    """One codec's figures over another's. Below 1 is smaller, and slower."""

    size: float
    encode_speed: float | None
    decode_speed: float | None


def race(
    jobs: Mapping[Key, Callable[[], object]],
    repeats: int,
    clock: Callable[[], float] = time.process_time,
) -> dict[Key, float]:
    """Return each job's best seconds. They run in turn, so that a busy spell slows all alike."""
    best: dict[Key, float] = {}
    for _ in range(repeats):
        for key, job in jobs.items():
            seconds = job() if isinstance(job, SelfTimed) else _seconds(job, clock)
            best[key] = min(seconds, best.get(key, seconds))
    return best


def _seconds(job: Callable[[], object], clock: Callable[[], float]) -> float:
    start, calls, seconds = clock(), 0, 0.0
    while seconds < LEAST_SECONDS:
        job()
        calls, seconds = calls + 1, clock() - start
    return seconds / calls


def measure(
    file: str, image: Image, codecs: Sequence[OwnCodec | Peer], repeats: int, max_error: int = 0
) -> ImageResults:
    frame = image.frame
    trials: dict[str, Trial] = {}
    refusals: dict[str, str] = {}
    for codec in codecs:
        try:
            trials[codec.name] = _try(codec, image, max_error, trials)
        except Refusal as refusal:
            refusals[codec.name] = str(refusal)
    timed = [c.name for c in codecs if c.name in trials and (isinstance(c, OwnCodec) or c.timed)]
    encoding = race({name: trials[name].encode for name in timed}, repeats)
    decoding = race({name: trials[name].decode for name in timed}, repeats)
    results = {
        name: CodecResult(
            trial.size,
            8 * trial.size / image.samples.size,
            trial.layout,
            trial.mode,
            encoding.get(name),
            decoding.get(name),
        )
        for name, trial in trials.items()
    }
    return ImageResults(
        file, frame.width, frame.height, frame.channels, frame.depth, frame.cfa, results, refusals
    )


def _try(
    codec: OwnCodec | Peer, image: Image, max_error: int, earlier: Mapping[str, Trial]
) -> Trial:
    if isinstance(codec, OwnCodec):
        settings = codec.settings | {"max_error": max_error or None}
        if not isinstance(codec, PortedCodec):
            return try_ours(settings, image)
        original = earlier.get(codec.original) or try_ours(settings, image)
        return try_port(codec.command, settings, image, original)
    bound = max_error >> image.frame.shift  # a peer sees coded values
    return try_peer(peer(codec.name, bound) if bound else codec, image, bound)


def comparable(entries: Sequence[ImageResults]) -> list[ImageResults]:
    """Keep the images that all codecs took. A codec that took none has no say."""
    active = {name for entry in entries for name in entry.results}
    return [entry for entry in entries if entry.results and entry.results.keys() == active]


def means(entries: Sequence[ImageResults]) -> dict[str, Mean]:
    shared = comparable(entries)
    samples = sum(entry.samples for entry in shared)

    def speed(seconds: list[float | None]) -> float | None:
        return samples / sum(filter(None, seconds)) if all(seconds) else None

    found = {}
    for name in shared[0].results if shared else ():
        results = [entry.results[name] for entry in shared]
        forms = (", ".join(filter(None, [result.layout, result.mode])) for result in results)
        found[name] = Mean(
            fmean(result.bits_per_sample for result in results),
            speed([result.encode_seconds for result in results]),
            speed([result.decode_seconds for result in results]),
            dict(Counter(filter(None, forms)).most_common()),
        )
    return found


def ratios(mean: Mean, reference: Mean) -> Ratios:
    def over(speed: float | None, other: float | None) -> float | None:
        return speed / other if speed and other else None

    return Ratios(
        mean.bits_per_sample / reference.bits_per_sample,
        over(mean.encode_samples_per_second, reference.encode_samples_per_second),
        over(mean.decode_samples_per_second, reference.decode_samples_per_second),
    )
