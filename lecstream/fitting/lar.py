"""Fit the class thresholds of `lar-context` and `lar-activity` to a user's images.

A coefficient's error and neighbours do not depend on the thresholds. So one pass over the images
counts them, and the search runs on the counts alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64
from numpy.typing import NDArray

from lecstream.api import encode, plan_array
from lecstream.entropy.coder import Coder
from lecstream.errors import SettingsError
from lecstream.frame import MAX_BITS, Header
from lecstream.profiles import PROFILES
from lecstream.profiles.lar.classes import FINEST_RANKS, MAX_MARK, NEIGHBOUR_CLASSES, grade
from lecstream.profiles.lar.geometry import FLAT, SUMMIT, TEXTURE
from lecstream.profiles.lar.passes import Expansion
from lecstream.profiles.lar.profile import LarProfile, Parameters
from lecstream.profiles.lar.track import COEFFICIENTS
from lecstream.profiles.profile import Options
from lecstream.profiles.strip import StripEncoder
from lecstream.streaming.samples import Samples, block_rows, check_rows, to_coded
from lecstream.streaming.settings import Settings

DEFAULT_PROFILE = "lar-context"

#: The thresholds that are tried: 0, then about three to an octave.
_CANDIDATES = sorted({0, *(min(round(2 ** (third / 3)), MAX_MARK) for third in range(49))})
_ERROR_LENGTHS = MAX_BITS + 2
_NEVER_FULL = 1 << 62

#: By level, coefficient, rank, the neighbours' two candidates, and the error's bit length.
Counts = NDArray[np.int64]


class ClassFit(NamedTuple):
    thresholds: tuple[int, ...]
    size: int  # of all the images' streams, with those thresholds
    size_before: int


def fit_classes(images: Sequence[tuple[Samples, Settings]]) -> ClassFit:
    """Fit to images that each have their own settings, but share a profile."""
    name = images[0][1].get("profile") or DEFAULT_PROFILE
    images = [(samples, {**settings, "profile": name}) for samples, settings in images]
    plans = [plan_array(samples, settings) for samples, settings in images]
    profile = PROFILES[name]
    if not isinstance(profile, LarProfile) or not profile.default_thresholds:
        raise SettingsError(
            f"profile {name} has no thresholds: fit live, lar-context or lar-activity"
        )
    shape = (SUMMIT, COEFFICIENTS, FINEST_RANKS, len(_CANDIDATES), len(_CANDIDATES), _ERROR_LENGTHS)
    counts = {kind: np.zeros(shape, np.int64) for kind in (FLAT, TEXTURE)}
    for (samples, _), (header, options) in zip(images, plans, strict=True):
        for strip in range(header.strip_count):
            _count(profile, header, options, strip, samples, counts)

    def size(thresholds: tuple[int, ...]) -> int:
        return sum(
            len(encode(samples, **(settings | {"thresholds": thresholds})))
            for samples, settings in images
        )

    before = Parameters.unpack(plans[0][0].parameters).thresholds
    half = len(before) // 2
    found = _search(profile.method, counts[FLAT], before[:half])
    found += _search(profile.method, counts[TEXTURE], before[half:])
    # The counts know nothing of how the coder adapts, so real bytes have the last word.
    size_before, size_found = size(before), size(found)
    return ClassFit(
        found if size_found < size_before else before, min(size_found, size_before), size_before
    )


def _count(
    profile: LarProfile,
    header: Header,
    options: Options,
    strip: int,
    samples: Samples,
    counts: dict[int, Counts],
) -> None:
    frame, rows = header.frame, header.rows_of(strip)
    coders = [Coder() for _ in range(header.layer_count)]
    model = profile.model(header, strip, coders, options)
    tallies = [
        (track.classifier, counts[layer.kind][layer.level, track.coefficient])
        for layer in model.passes
        if isinstance(layer, Expansion)
        for track in layer.tracks
    ]
    for classifier, _ in tallies:
        classifier.logging = True
    steps = StripEncoder(model, frame.row_samples, lambda _: [_NEVER_FULL] * len(coders))
    for first in rows[:: block_rows(frame)]:
        block = samples[first : min(first + block_rows(frame), rows.stop)]
        check_rows(frame, block.reshape(len(block), -1), first)
        steps.push(to_coded(frame, block))
        for classifier, tally in tallies:
            log = np.frombuffer(memoryview(classifier.take_log()), np.int32).reshape(-1, 4)
            near, far = np.searchsorted(_CANDIDATES, log[:, 1:3].T, side="right") - 1
            np.add.at(tally, (log[:, 0], near, far, log[:, 3]), 1)


def _search(method: int, counts: Counts, start: tuple[int, ...]) -> tuple[int, ...]:
    """Move one threshold at a time to its best value, from `start` and from an even split."""
    cells = counts.reshape(-1, len(_CANDIDATES) ** 2, _ERROR_LENGTHS)
    used = np.flatnonzero(cells.any(axis=(0, 2)))
    if not len(used):
        return start
    cells = cells[cells.any(axis=(1, 2))][:, used]
    marks = [
        (_CANDIDATES[cell // len(_CANDIDATES)], _CANDIDATES[cell % len(_CANDIDATES)])
        for cell in used
    ]

    def cost(thresholds: tuple[int, ...]) -> float:
        limits = vec[i64](list(thresholds))
        grades = np.array([grade(method, limits, near, far) for near, far in marks])
        return sum(_entropy(cells[:, grades == k].sum(axis=1)) for k in range(NEIGHBOUR_CLASSES))

    def descend(best: tuple[int, ...]) -> tuple[int, ...]:
        while True:
            previous = best
            for k in range(len(best)):
                moves = [(*best[:k], value, *best[k + 1 :]) for value in _CANDIDATES]
                best = min([best, *moves], key=cost)
            if best == previous:
                return best

    shares = np.cumsum(cells.sum(axis=(0, 2))) * (len(start) + 1) / cells.sum()
    even = tuple(marks[int(np.searchsorted(shares, k + 1))][0] for k in range(len(start)))
    return min(descend(start), descend(even), key=cost)


def _entropy(counts: Counts) -> float:
    """The bits that each row of counts takes with a code of its own, all added up.

    Learning a probability from n uses costs about log2(n) / 2 bits, which counts against classes
    that tell too little apart.
    """
    totals = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    learning = (counts > 0) * np.log2(totals) / 2
    return float((counts * np.log2(totals / np.maximum(counts, 1)) + learning).sum())
