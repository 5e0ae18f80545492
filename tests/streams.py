"""Images and settings for the properties that every profile must have."""

import numpy as np
import pytest
from hypothesis import strategies as st

import lecstream
from lecstream.profiles import PROFILES
from lecstream.profiles.profile import LevelProfile
from tests.support import scene

LEVEL_PROFILES = [name for name, profile in PROFILES.items() if isinstance(profile, LevelProfile)]
every_profile = pytest.mark.parametrize("profile", PROFILES)
every_level_profile = pytest.mark.parametrize("profile", LEVEL_PROFILES)

KINDS = ("noise", "swing", "smooth", "flat", "sparse")


def settings_of(profile):
    """Small images have too little noise to measure, so `live` is told of some."""
    return {"profile": profile, "thresholds": (0, 30) if profile == "live" else None}


def content(kind, shape, top, seed=0):
    """Values from 0 to `top`."""
    random = np.random.default_rng(seed)
    if kind == "noise":
        return random.integers(0, top + 1, shape)
    if kind == "swing":
        return random.integers(0, 2, shape) * top
    if kind == "smooth":
        return scene(*shape, depth=top.bit_length(), seed=seed).astype(int).clip(0, top)
    if kind == "flat":
        return np.full(shape, random.choice([0, top // 2, top]))
    return content("smooth", shape, top, seed) // 5 * 5


@st.composite
def levels(draw, top):
    chosen = []
    while top >= 2 and draw(st.integers(0, 4)):
        chosen.append(min(draw(st.sampled_from([2, 2, 2, 3, 4, 5, 7, 16, 1000, 65535])), top))
        top //= chosen[-1]
    return tuple(chosen)


@st.composite
def cases(draw, profile):
    """An image, and settings that fit it."""
    depth = draw(st.integers(1, 16))
    shift = draw(st.sampled_from([0, 0, 0, 16 - depth]))
    signed = draw(st.booleans())
    top = draw(st.just((1 << depth) - 1) | st.integers(1, (1 << depth) - 1))
    axis, cfa = draw(
        st.sampled_from([((), None), ((1,), None), ((2,), None), ((3,), None), ((4,), None)])
        | st.tuples(st.just(()), st.sampled_from(["RGGB", "GRBG", "GBRG", "BGGR"]))
    )
    sizes = st.integers(1, 4) | st.integers(1, 40)
    shape = (draw(sizes), draw(sizes | st.sampled_from([256, 257, 513])), *axis)
    values = content(draw(st.sampled_from(KINDS)), shape, top, draw(st.integers(0, 99)))
    minval = -signed << depth + shift - 1
    settings = {
        "profile": profile,
        "depth": depth,
        "shift": shift,
        "signed": signed,
        "maxval": (top << shift) + minval,
        "cfa": cfa,
        "strip_rows": draw(st.sampled_from([0, 0, 2, 6, 32])),
        "chunk_size": draw(st.sampled_from([16, 17, 100, None])),
    }
    if profile in LEVEL_PROFILES:
        settings["levels"] = draw(levels(top))
    if profile == "live":
        values_from = st.sampled_from([0, top // 3, top // 2]) | st.integers(0, top)
        settings["thresholds"] = sorted(draw(st.lists(values_from, max_size=top.bit_length() - 1)))
    return (values << shift) + minval, settings


def row_arguments(image):
    """The geometry of an image, as `Encoder` and the formulas take it."""
    channels = image.shape[2] if image.ndim == 3 else 1
    return {"width": image.shape[1], "height": image.shape[0], "channels": channels}


def feed(image, **settings):
    """An image's chunks, in feed order."""
    encoder = lecstream.Encoder(**row_arguments(image), **settings)
    return [chunk for row in image for chunk in encoder.push(row)] + encoder.finish()


def row_peaks(a, b):
    return np.abs(a.astype(int) - b.astype(int)).reshape(len(a), -1).max(axis=1)


def assert_no_wrong_sample_passes(stream, image):
    """Whatever a reader gives, by default or as salvage, is within the bound that it states."""
    try:
        info = lecstream.inspect(stream)
        salvage = lecstream.decode(stream, salvage=True)
    except lecstream.LecError:
        with pytest.raises(lecstream.LecError):
            lecstream.decode(stream)
        return None
    assert (row_peaks(salvage.image, image) <= salvage.row_errors).all()
    if info.layers[0].whole:
        assert row_peaks(salvage.image, image).max() <= info.max_error
    if info.state == "damaged" or not info.layers[0].whole:
        with pytest.raises(lecstream.LecError):
            lecstream.decode(stream)
    else:
        assert np.array_equal(lecstream.decode(stream), salvage.image)
    return salvage
