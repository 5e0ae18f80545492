import numpy as np
import pytest

import lecstream


def patches(seed):
    """Quiet and noisy squares, at scales far from those that the default thresholds expect."""
    y, x = np.mgrid[:160, :160]
    noise = np.random.default_rng(seed).normal(0, np.where((x // 32 + y // 32) % 2, 0.5, 3))
    return (30000 + noise).astype(np.uint16)


@pytest.mark.parametrize("profile", ["lar-context", "lar-activity"])
def test_fitted_thresholds_shrink_another_image_of_the_same_kind(profile):
    thresholds = lecstream.fit_thresholds((patches(seed) for seed in (1, 2)), profile=profile)
    unseen = patches(3)
    fitted = lecstream.encode(unseen, profile=profile, thresholds=thresholds)
    assert len(fitted) < 0.995 * len(lecstream.encode(unseen, profile=profile))
    assert np.array_equal(lecstream.decode(fitted), unseen)


def test_thresholds_that_cannot_be_bettered_come_back():
    blank = np.zeros((20, 20), np.uint8)
    assert lecstream.fit_thresholds([blank], thresholds=range(8)) == tuple(range(8))


def test_fitting_takes_the_settings_of_encode():
    options = {"cfa": "RGGB", "strip_rows": 64, "roi": [(0, 0, 100, 150)], "profile": "lar-context"}
    image = patches(1)
    fitted = lecstream.encode(
        image, thresholds=lecstream.fit_thresholds([image], **options), **options
    )
    assert len(fitted) < len(lecstream.encode(image, **options))


@pytest.mark.parametrize(
    ("images", "options", "message"),
    [
        ([], {}, "no images"),
        (np.zeros((4, 4, 3), np.uint8), {}, r"give \[image\]"),
        ([np.zeros((4, 4))], {}, "must be integers"),
        ([np.full((4, 4), 9, np.uint8)], {"depth": 2}, "is 9"),
        ([np.zeros((4, 4), np.uint8)], {"profile": "lar-plain"}, "has no thresholds"),
        ([np.zeros((4, 4), np.uint8)], {"profile": "fast"}, "has no thresholds"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(images, options, message):
    with pytest.raises(lecstream.LecError, match=message):
        lecstream.fit_thresholds(images, **options)
