"""Drive a level profile's kernel directly, with no container and, by default, no budget."""

from math import prod

import numpy as np
from hypothesis import strategies as st
from librt.vecs import vec
from mypy_extensions import i32

from lecstream.entropy.coder import Coder
from lecstream.profiles.levels import Layout
from lecstream.profiles.strip import StripDecoder, StripEncoder
from tests.support import scene

UNLIMITED = 1 << 50


def layout_for(image, top, levels, cfa=""):
    """`levels` are finest first, as in a header."""
    steps = [prod(levels[: len(levels) - k]) for k in range(len(levels) + 1)]
    channels = image.shape[2] if image.ndim == 3 else 1
    return Layout(image.shape[1], channels, cfa, top, steps, [top // steps[0] + 1, *levels[::-1]])


def _model(kernel, layout, rows, coders, credit):
    model = kernel(layout, rows, coders)
    for budget in model.budgets:
        budget.granted = credit
    return model


def encode_layers(kernel, layout, image, credit=UNLIMITED):
    """Return the finished coders, which hold each layer's bytes and its traced operations."""
    coders = [Coder() for _ in layout.steps]
    for coder in coders:
        coder.trace(True)
    model = _model(kernel, layout, len(image), coders, credit)
    encoder = StripEncoder(model, layout.row_samples, lambda _: [UNLIMITED] * len(coders))
    encoder.push(vec[i32](image.astype(np.int32).ravel()))
    for coder in coders:
        coder.finish()
    return coders


def decode_layers(kernel, layout, rows, payloads, credit=UNLIMITED):
    """Return the rows and the coders."""
    coders = [Coder(lambda rest=[payload]: rest.pop() if rest else b"") for payload in payloads]
    decoder = StripDecoder(_model(kernel, layout, rows, coders, credit), layout.row_samples, 0)
    samples, _ = decoder.pull(rows)
    return np.array(memoryview(samples)).reshape(rows, -1), coders


def assert_layers_decode(kernel, layout, image, coders):
    decoded, _ = decode_layers(kernel, layout, len(image), [coder.take() for coder in coders])
    assert np.array_equal(decoded.ravel(), image.ravel())


def assert_garbage_stays_in_range(kernel, image, layout, seed, sound_layers):
    payloads = [coder.take() for coder in encode_layers(kernel, layout, image)]
    random = np.random.default_rng(seed)
    payloads[sound_layers:] = [random.bytes(4000) for _ in payloads[sound_layers:]]
    decoded, _ = decode_layers(kernel, layout, len(image), payloads)
    assert 0 <= decoded.min() <= decoded.max() <= layout.top


def most_operations(coder):
    """The longest run of operations on one sample, in an image with several samples a row."""
    places = np.array([-1] + [event[0] for event in coder.events] + [-1])
    return int(np.diff(np.flatnonzero(np.diff(places))).max())


@st.composite
def cases(draw, largest=14):
    """An image and its layout: any depth, geometry and levels, and hostile contents."""
    depth = draw(st.integers(1, 16))
    top = draw(st.sampled_from([(1 << depth) - 1, (3 << depth) // 4]))
    height, width = draw(st.integers(1, largest)), draw(st.integers(1, largest))
    channels, cfa = draw(st.sampled_from([(1, ""), (1, "RGGB"), (2, ""), (3, ""), (4, "")]))
    levels = []
    while top // prod(levels) >= 2 and draw(st.integers(0, 2)):
        most = top // prod(levels)
        levels.append(draw(st.integers(2, min(most, draw(st.sampled_from([2, 5, 40, most]))))))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    shape = (height, width, channels)
    image = {
        "scene": np.minimum(scene(*shape, depth=depth), top),
        "noise": random.integers(0, top + 1, shape),
        "swing": random.integers(0, 2, shape) * top,
        "specks": (random.random(shape) < 0.15) * random.integers(0, top + 1, shape),
    }[draw(st.sampled_from(["scene", "noise", "swing", "specks"]))]
    return image.astype(np.int64), layout_for(image, top, levels, cfa)
