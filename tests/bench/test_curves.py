import numpy as np
import pytest

import lecstream
from lecstream.bench.curves import Curves, RatePoint, average, trace
from lecstream.bench.measure import measure
from lecstream.bench.peers import peer
from lecstream.bench.trials import OwnCodec
from tests.bench.helpers import image_of
from tests.support import scene

SAMPLES = scene(48, 48, noise=8)


def traced(samples, depth=8, **settings):
    image, ours = (
        image_of(samples, depth=depth),
        [OwnCodec("ours", {"profile": "celik", **settings})],
    )
    return trace(image, ours, measure("", image, [*ours, peer("jpeg-ls"), peer("jpeg-2000")], 0))


def test_the_points_are_those_of_real_streams_and_real_cuts():
    curves = traced(SAMPLES, levels=(3, 5))
    stream = lecstream.encode(SAMPLES, profile="celik", planes=7)
    assert curves.planes["celik"][7] == 8 * len(stream) / SAMPLES.size
    cut = lecstream.truncate(lecstream.encode(SAMPLES, profile="celik", levels=(3, 5)), drop=2)
    errors = lecstream.decode(cut) - SAMPLES.astype(float)
    points = curves.cuts["ours"]
    assert [point.peak_error for point in points] == [0, 1, 7]
    assert points[0].psnr is None
    assert points[2].bits_per_sample == 8 * len(cut) / SAMPLES.size
    assert points[2].psnr == pytest.approx(10 * np.log10(255**2 / np.mean(errors**2)))


def test_the_peers_lose_as_much_as_the_cuts_do():
    cuts = traced(SAMPLES).cuts
    assert [point.peak_error for point in cuts["jpeg-ls"]] == [0, 1, 2, 4, 8, 16]
    assert cuts["jpeg-2000"][3].psnr == pytest.approx(cuts["ours"][3].psnr, abs=2)


def test_a_bilevel_image_has_only_its_lossless_points():
    curves = traced(SAMPLES >> 7, depth=1)
    assert {len(points) for points in [*curves.planes.values(), *curves.cuts.values()]} == {1}


def test_an_average_keeps_only_what_every_image_has():
    first = Curves({"a": [1, 2, 3]}, {"a": [RatePoint(1, 2, 0.02)], "b": [RatePoint(1, 1, 1)]})
    second = Curves({"a": [3, 4]}, {"a": [RatePoint(3, 4, 0)]})
    assert average([first, second]) == Curves({"a": [2, 3]}, {"a": [RatePoint(2, 3, 0.01)]})
