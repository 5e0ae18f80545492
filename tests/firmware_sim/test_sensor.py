from dataclasses import replace

import numpy as np
import pytest

from firmware_sim.sensor import Sensor, develop
from lecstream import SettingsError


def test_a_seed_and_a_frame_number_fix_the_samples():
    sensor = Sensor(40, 30, seed=3)
    assert np.array_equal(sensor.image(2), Sensor(40, 30, seed=3).image(2))
    assert not np.array_equal(sensor.image(2), sensor.image(3))
    assert not np.array_equal(sensor.image(2), Sensor(40, 30, seed=4).image(2))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (7, 5), (3, 40001)])
@pytest.mark.parametrize("depth", [1, 8, 16])
def test_any_size_and_depth_gives_rows_in_range(shape, depth):
    image = Sensor(shape[1], shape[0], depth).image()
    assert image.shape == shape
    assert image.dtype == (np.uint8 if depth <= 8 else np.uint16)
    assert image.max() < 1 << depth


def test_noise_is_shot_noise_plus_read_noise():
    def electrons(full_well, read_noise):
        sensor = Sensor(160, 120, 16, full_well=full_well, read_noise=read_noise)
        return sensor.image() / sensor.maxval

    light = electrons(10**12, 0) * 4000
    unclipped = (light > 100) & (light < 3500)
    error = electrons(4000, 20) * 4000 - light
    assert np.mean((error**2 / (light + 20**2))[unclipped]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("cfa", ["RGGB", "GRBG", "GBRG", "BGGR"])
def test_the_sky_develops_blue_under_every_mosaic(cfa):
    sensor = Sensor(64, 48, cfa=cfa)
    red, green, blue = np.median(develop(sensor.image(), cfa, sensor.maxval)[:4], axis=(0, 1))
    assert red < green < blue


@pytest.mark.parametrize(
    "setting",
    [{"width": 0}, {"depth": 17}, {"cfa": "RGB"}, {"seed": -1}, {"read_noise": float("nan")}],
)
def test_an_impossible_sensor_is_refused_by_name(setting):
    with pytest.raises(SettingsError, match=next(iter(setting))):
        Sensor(**setting)


def test_a_small_sensor_gives_the_samples_that_it_always_has():
    assert Sensor(64, 48).image(3).sum() == pytest.approx(2293031, rel=1e-3)


@pytest.mark.parametrize("cfa", ["RGGB", "GBRG"])
def test_a_large_sensor_sees_the_same_scene_with_the_noise_of_its_curve(cfa):
    sensor = Sensor(1281, 961, cfa=cfa)
    light = replace(sensor, depth=16, full_well=10**12).image(2) * (4095 / 65535)
    small = Sensor(641, 481, cfa=cfa, full_well=10**12).image(2)
    for row, column in np.ndindex(2, 2):
        difference = light[row::2, column::2][:480:2, :640:2] - small[row::2, column::2][:240, :320]
        assert np.median(np.abs(difference)) < 8
    _, read, gain = sensor.noise
    scaled = (sensor.image(2) - light) / np.sqrt(read**2 + gain * light + 1 / 12)
    assert scaled.mean() == pytest.approx(0, abs=0.01)
    assert scaled.std() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("shape", [(2, 600_000), (600_000, 2)])
def test_a_large_sensor_of_any_shape_gives_every_row(shape):
    assert Sensor(shape[1], shape[0]).image().shape == shape


@pytest.mark.parametrize("shape", [(100_000, 100_000), (1, 1 << 24), ((1 << 31) - 1, 1)])
def test_a_sensor_too_large_to_simulate_is_refused(shape):
    with pytest.raises(SettingsError, match="too large to simulate"):
        Sensor(shape[1], shape[0])
