import warnings

import numpy as np
import pytest

import lecstream
from lecstream.fitting.thresholds import fit_images
from tests.support import noisy_bands

pytestmark = pytest.mark.filterwarnings("error")
SETTINGS = {"depth": 12, "cfa": "RGGB", "profile": "live"}
SENSOR = (12, 256, 1.5, 0.4)


def fitted_over_true(images, sigma, sensor=SENSOR):
    """The fitted sigma over the true one, in the middle of each band."""
    _, black, read, gain = sensor
    noise = fit_images([(image, SETTINGS) for image in images]).noise
    true = sigma[16::32, 256]
    return np.sqrt([noise.variance(black + (s**2 - read**2) / gain) for s in true]) / true


def texture(kind, strength, seed=5):
    random = np.random.default_rng(seed)
    if kind == "shared":  # by all four colours of a mosaic's cell
        field = np.kron(random.normal(size=(128, 256)), np.ones((2, 2)))
    elif kind == "white":
        field = random.normal(size=(256, 512))
    else:  # a forest: stronger at low frequencies
        reach = np.hypot(*np.meshgrid(np.fft.rfftfreq(512), np.fft.fftfreq(256)))
        field = np.fft.irfft2(
            np.fft.rfft2(random.normal(size=(256, 512))) / np.maximum(reach, 0.03)
        )
    return np.exp(strength * field / field.std())


@pytest.mark.parametrize("sensor", [SENSOR, (12, 64, 0.9, 0.1), (12, 100, 6, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_scene_gives_the_sensors_curve_a_little_low(sensor, seed):
    image, sigma = noisy_bands(*sensor, seed=seed)
    ratios = fitted_over_true([image], sigma, sensor)
    assert 0.75 < ratios.min() <= ratios.max() < 1.05


@pytest.mark.parametrize("kind", ["shared", "white", "forest"])
@pytest.mark.parametrize("strength", [0.01, 0.05, 0.2])
def test_texture_from_edge_to_edge_is_not_taken_for_noise(kind, strength):
    image, sigma = noisy_bands(*SENSOR, texture(kind, strength))
    assert fitted_over_true([image], sigma).max() < 1.15


@pytest.mark.parametrize("kind", ["shared", "white", "forest"])
def test_two_frames_of_a_still_scene_see_through_texture(kind):
    (first, sigma), (second, _) = (
        noisy_bands(*SENSOR, texture(kind, 0.1), seed) for seed in (1, 2)
    )
    assert fit_images([(first, SETTINGS), (second, SETTINGS)]).pairs == 1
    ratios = fitted_over_true([first, second], sigma)
    assert 0.8 < ratios.min() <= ratios.max() < 1.1


def test_a_moved_or_repeated_frame_is_no_pair():
    first, _ = noisy_bands(*SENSOR, texture("forest", 0.2))
    moved, _ = noisy_bands(*SENSOR, texture("forest", 0.2, seed=6), seed=1)
    for second in (moved, first):
        assert fit_images([(first, SETTINGS), (second, SETTINGS)]).pairs == 0


@pytest.mark.parametrize("kind", ["shared", "white", "forest"])
@pytest.mark.parametrize("gradient", [1, 3])
def test_texture_without_shadows_draws_a_warning(kind, gradient):
    light = 800 * np.linspace(1, gradient, 512) * texture(kind, 0.08)
    image = np.random.default_rng(0).normal(256 + light, np.sqrt(0.4 * light)).astype(np.uint16)
    with pytest.warns(UserWarning, match="unsure.*two frames of a still scene") as caught:
        thresholds = lecstream.fit_thresholds([image], **SETTINGS)
    assert caught[0].filename == __file__
    assert 2 ** len(thresholds) <= 2 * np.sqrt(0.4 * np.quantile(light, 0.9))


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (np.full((64, 64), 9), "no noise could be measured"),
        (np.arange(16).reshape(4, 4), "no noise could be measured"),
        (np.random.default_rng(0).integers(0, 4096, (256, 256)), "too strong for noise"),
    ],
)
def test_what_cannot_be_measured_is_not_cut(image, message):
    with pytest.warns(UserWarning, match=message):
        stream = lecstream.encode(image, **SETTINGS)
    assert len(lecstream.inspect(stream).layers) == 1


def test_nothing_darker_than_what_was_measured_is_cut():
    bright = noisy_bands(*SENSOR)[0][128:]  # from 580 up
    assert min(lecstream.fit_thresholds([bright], **SETTINGS)) > 500


def test_encode_without_a_curve_fits_the_image():
    image, _ = noisy_bands(*SENSOR)
    counts = set()
    for more in ({}, {"noise_step": 4}, {"planes": 2}):
        thresholds = lecstream.fit_thresholds([image], **SETTINGS, **more)
        given = lecstream.encode(image, thresholds=thresholds, **SETTINGS)
        assert lecstream.encode(image, **SETTINGS, **more) == given
        counts.add(len(thresholds))
    assert counts == {2, 5, 6}


def test_a_bad_image_is_refused_before_it_is_measured():
    with pytest.raises(lecstream.InputError, match="is 5000"):
        lecstream.encode(np.full((4, 4), 5000), **SETTINGS)


@pytest.mark.parametrize(
    ("pattern", "cfa"),
    [
        ("01 12", None),
        ("0011 0011 1122 1122", None),
        ("0011 0011 1122 1122", "RGGB"),
        ("110112 112110 201021 112110 110112 021201", None),
        ("110112 112110 201021 112110 110112 021201", "RGGB"),
    ],
)
@pytest.mark.parametrize("sensitivity", [(0.5, 1, 0.7), (0.97, 1, 1.02)])
def test_a_mosaic_that_was_not_declared_is_not_taken_for_noise(pattern, cfa, sensitivity):
    tile = np.array([[sensitivity[int(colour)] for colour in row] for row in pattern.split()])
    image, sigma = noisy_bands(*SENSOR, np.tile(tile, (128, 256))[:256, :512])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stream = lecstream.encode(image, **SETTINGS | {"cfa": cfa})
    cut = lecstream.decode(stream[: lecstream.inspect(stream).layers[0].end]).astype(int)
    assert np.sqrt((((cut - image) / sigma) ** 2).reshape(8, -1).mean(axis=1)).max() <= 0.62
    if len(tile) == 2 and sensitivity[0] < 0.9:
        assert "look like a Bayer mosaic" in str(caught[0].message)
