"""What planes cost, and what is left after a cut: Figures 4 to 6 of Celik, Sharma and Tekalp."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import log10
from statistics import fmean
from typing import NamedTuple

from lecstream.bench import peers
from lecstream.bench.measure import ImageResults
from lecstream.bench.trials import Distortion, OwnCodec, Refusal, check_ours, try_ours, try_peer
from lecstream.container.edit import truncate
from lecstream.container.info import inspect
from lecstream.formats import Image
from lecstream.profiles import PROFILES
from lecstream.streaming.settings import Settings

MOST_PLANES = 7  # as in the paper
CUT_PLANES = 5  # in the stream that is cut, where the user chose no layers


class RatePoint(NamedTuple):
    bits_per_sample: float
    peak_error: float
    noise: float  # the mean square error, over the square of the range

    @property
    def psnr(self) -> float | None:
        return -10 * log10(self.noise) if self.noise else None


@dataclass(frozen=True)
class Curves:
    planes: dict[str, list[float]]  # by profile, the bits per sample at 0, 1, ... planes
    cuts: dict[str, list[RatePoint]]  # by codec, from lossless down


def has_levels(profile: str) -> bool:
    return "levels" in PROFILES[profile].options


def trace(image: Image, ours: Sequence[OwnCodec], entry: ImageResults) -> Curves:
    """Each peer keeps the layout that was its best in `entry`."""
    most = min(MOST_PLANES, image.frame.top.bit_length() - 1)
    curves = Curves({}, {})
    for codec in ours:
        profile = codec.settings["profile"]
        if profile is None or not has_levels(profile) or codec.name not in entry.results:
            continue
        if profile not in curves.planes:
            sweep = (codec.settings | Settings(levels=None, planes=n) for n in range(most + 1))
            curves.planes[profile] = [_rate(try_ours(s, image).size, image) for s in sweep]
        settings = codec.settings.copy()
        if settings.get("planes") is None and settings.get("levels") is None:
            settings["planes"] = min(CUT_PLANES, most)
        curves.cuts[codec.name] = list(_cuts(try_ours(settings, image).files[0], image))
    steps = range(1, min(max([CUT_PLANES + 1, *map(len, curves.cuts.values())]), most + 1))
    for name in (peers.JPEG_LS, peers.JPEG_2000):
        if name in entry.results:
            with suppress(Refusal):
                curves.cuts[name] = list(_lossy(name, image, entry, steps))
    return curves


def _rate(size: int, image: Image) -> float:
    return 8 * size / image.samples.size


def _point(size: int, found: Distortion, image: Image) -> RatePoint:
    frame = image.frame
    return RatePoint(
        _rate(size, image), found.peak << frame.shift, found.mean_square / frame.top**2
    )


def _cuts(stream: bytes, image: Image) -> Iterator[RatePoint]:
    for drop, layer in enumerate(reversed(inspect(stream).layers)):
        cut = truncate(stream, drop=drop)
        yield _point(len(cut), check_ours(cut, image, layer.max_error), image)


def _lossy(name: str, image: Image, entry: ImageResults, dropped: range) -> Iterator[RatePoint]:
    """Match the loss of each number of planes: JPEG-LS in its bound, JPEG 2000 in its PSNR."""
    lossless = entry.results[name]
    yield RatePoint(lossless.bits_per_sample, 0, 0)
    for planes in dropped:
        step = 1 << planes
        if name == peers.JPEG_LS:
            trial = try_peer(peers.peer(name, step // 2), image, step // 2, lossless.layout)
        else:
            mean_square = (step * step + 2) / 12  # of errors spread evenly over a step
            psnr = round(10 * log10((1 << image.frame.depth) ** 2 / mean_square))
            trial = try_peer(peers.jpeg_2000(psnr), image, None, lossless.layout)
        yield _point(trial.size, trial.distortion, image)


def average(traced: Sequence[Curves]) -> Curves:
    """Keep the curves that every image has, as far as they reach in all."""
    mean = Curves({}, {})
    for name in traced[0].planes:
        if all(name in curves.planes for curves in traced):
            rates = zip(*(curves.planes[name] for curves in traced), strict=False)
            mean.planes[name] = list(map(fmean, rates))
    for name in traced[0].cuts:
        if all(name in curves.cuts for curves in traced):
            points = zip(*(curves.cuts[name] for curves in traced), strict=False)
            mean.cuts[name] = [RatePoint(*map(fmean, zip(*same, strict=True))) for same in points]
    return mean
