"""`live` cut to its base, beside lossy peers at that size: their error over the sensor's noise."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lecstream.api import decode, encode
from lecstream.bench import peers
from lecstream.bench.layouts import WHOLE, layouts
from lecstream.container.info import inspect
from lecstream.errors import InputError
from lecstream.formats import Image
from lecstream.noise.curve import fit_noise
from lecstream.profiles.live import profile as live
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings

_TAIL = 0.1  # the share of the samples that counts as shadows, and as highlights
_MOST_NEAR = 255  # JPEG-LS's largest bound
_PSNR_TENTHS = range(1200, 100, -1)  # of a decibel, best first


class NoiseCut(NamedTuple):
    """The errors are rms, over the sigma of the image's fitted curve."""

    bits_per_sample: float
    shadows: float
    highlights: float
    peak_error: int


def cut_at_noise(image: Image) -> dict[str, NoiseCut]:
    """Each peer gets its best quality that is no larger than `live`'s base."""
    frame = image.frame
    fit = fit_noise([(image.samples, frame)])
    thresholds = fit.thresholds(live.DEFAULT_NOISE_STEP)
    if not thresholds:
        raise InputError("no noise was found to cut")
    settings = image.settings | Settings(profile=live.NAME, thresholds=thresholds)
    stream = encode(image.samples, **settings)
    base = stream[: inspect(stream).layers[0].end]
    layout = "planes" if frame.cfa else WHOLE
    parts = layouts(image)[layout]
    values = _joined(parts)
    light = np.maximum(values * (1 << frame.shift) + frame.minval - fit.noise.black, 0)
    sigma = np.sqrt(fit.noise.read**2 + fit.noise.gain * light) / (1 << frame.shift)
    dark, bright = np.quantile(values, [_TAIL, 1 - _TAIL])

    def judge(size: int, decoded: Sequence[Samples]) -> NoiseCut:
        error = _joined(decoded) - values
        squares = (error / sigma) ** 2
        shadows, highlights = squares[values <= dark], squares[values >= bright]
        rate, peak = 8 * size / image.samples.size, int(np.abs(error).max()) << frame.shift
        return NoiseCut(rate, float(shadows.mean()) ** 0.5, float(highlights.mean()) ** 0.5, peak)

    def matched(choices: range, peer_for: Callable[[int], peers.Peer]) -> NoiseCut:
        def files(choice: int) -> list[bytes]:
            return [peer_for(choice).modes[""](part, frame.depth) for part in parts]

        place = bisect_left(choices, True, key=lambda c: sum(map(len, files(c))) <= len(base))
        choice = choices[min(place, len(choices) - 1)]
        coded = files(choice)
        return judge(sum(map(len, coded)), list(map(peer_for(choice).decode, coded)))

    nears = range(min(_MOST_NEAR, frame.top // 2) + 1)
    return {
        live.NAME: judge(len(base), layouts(Image(frame, decode(base)))[layout]),
        peers.JPEG_LS: matched(nears, lambda near: peers.peer(peers.JPEG_LS, near)),
        peers.JPEG_2000: matched(_PSNR_TENTHS, lambda tenths: peers.jpeg_2000(tenths / 10)),
    }


def _joined(parts: Sequence[Samples]) -> Samples:
    return np.concatenate([part.reshape(-1) for part in parts]).astype(np.int32)
