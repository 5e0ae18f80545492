"""One codec on one image: code it, decode it, and compare."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from lecstream.api import decode, encode
from lecstream.bench.layouts import layouts
from lecstream.bench.peers import Peer
from lecstream.errors import DamageError, SettingsError
from lecstream.formats import Image
from lecstream.noise.curve import fit_noise, with_fit
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings, lacks_curve


class Refusal(SettingsError):
    """A codec cannot take an image, or gave another one back."""


@dataclass(frozen=True)
class OwnCodec:
    """A profile and its settings, under the name that reports give them."""

    name: str
    settings: Settings


class Distortion(NamedTuple):
    peak: int
    mean_square: float


class SelfTimed(partial[float]):
    """A call that runs in another process, and returns the CPU seconds that its work took there."""


@dataclass(frozen=True)
class Trial:
    """An image as one codec coded it, and the two calls that do so again."""

    files: list[bytes]
    distortion: Distortion  # in coded values
    encode: Callable[[], object]
    decode: Callable[[], object]
    layout: str | None = None
    mode: str | None = None

    @property
    def size(self) -> int:
        return sum(map(len, self.files))


def distortion(originals: Sequence[Samples], copies: Sequence[Samples], shift: int) -> Distortion:
    peak, squares = 0, 0.0
    for original, copy in zip(originals, copies, strict=True):
        errors = np.abs(copy.reshape(original.shape).astype(np.int32) - original) >> shift
        peak = max(peak, int(errors.max()))
        squares += float(np.square(errors, dtype=np.float64).sum())
    return Distortion(peak, squares / sum(original.size for original in originals))


def fitted(settings: Settings, image: Image) -> Settings:
    """All the settings for an image. A camera knows its noise beforehand, so no fit is timed."""
    settings = image.settings | settings
    if lacks_curve(settings):
        return with_fit(fit_noise([(image.samples, image.frame)]), settings, lambda _: None)
    return settings


def try_ours(settings: Settings, image: Image) -> Trial:
    """A wrong image is a fault here and no mere refusal, so it ends the run."""
    try:
        settings = fitted(settings, image)
        stream = encode(image.samples, **settings)
    except SettingsError as error:
        raise Refusal(str(error)) from None
    found = check_ours(stream, image, settings.get("max_error") or 0)
    return Trial([stream], found, lambda: encode(image.samples, **settings), lambda: decode(stream))


def check_ours(stream: bytes, image: Image, max_error: int) -> Distortion:
    found = distortion([image.samples], [decode(stream)], image.frame.shift)
    if (peak := found.peak << image.frame.shift) > max_error:
        raise DamageError(f"lecstream decoded a sample {peak} off, where {max_error} is the bound")
    return found


def try_peer(
    peer: Peer, image: Image, max_error: int | None = 0, layout: str | None = None
) -> Trial:
    """Return the smallest of a peer's layouts and modes that decodes to within `max_error`.

    That bound is in coded values, and None accepts any error. `layout` skips the search.
    """
    depth, arranged = image.frame.depth, layouts(image)
    candidates, reasons = [], []
    for name in [layout] if layout else arranged:
        for mode, write in peer.modes.items():
            try:
                candidates.append(([write(part, depth) for part in arranged[name]], name, mode))
            except Exception as error:  # each library has its own
                reasons.append(str(error))
    for files, name, mode in sorted(candidates, key=lambda found: sum(map(len, found[0]))):
        try:
            trial = _decoded(peer, arranged[name], depth, files, name, mode)
        except Exception as error:
            reasons.append(f"it cannot decode its own file: {error}")
            continue
        if max_error is None or trial.distortion.peak <= max_error:
            return trial
        reasons.append(f"it decodes a sample {trial.distortion.peak} off")
    raise Refusal(reasons[-1])


def _decoded(
    peer: Peer, parts: list[Samples], depth: int, files: list[bytes], layout: str, mode: str
) -> Trial:
    def read() -> list[Samples]:
        return [peer.decode(file) for file in files]

    def write() -> list[bytes]:
        return [peer.modes[mode](part, depth) for part in parts]

    return Trial(files, distortion(parts, read(), 0), write, read, layout, mode or None)
