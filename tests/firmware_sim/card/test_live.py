"""Profile live on the card: its layers differ much in size, and may be empty."""

import numpy as np
import pytest

from firmware_sim.card.power_cuts.campaign import plan_faults, run_faults
from firmware_sim.card.report.summary import summarise
from firmware_sim.card.report.wording import describe_setting
from firmware_sim.card.scenario.keys import load_scenario
from firmware_sim.sensor import Sensor
from tests.firmware_sim.card.support import bounds, run

LIVE = {"codec.profile": "live", "codec.planes": 11, "policy.max_error": 100}


@pytest.mark.parametrize(
    ("policy", "layout"), [("oldest", "frame"), ("even", "layer"), ("value", "frame")]
)
def test_a_full_card_has_cut_all_of_the_sensors_own_noise(policy, layout):
    keys = {"sensor.width": 128, "sensor.height": 96, "card.free": "128KiB"}
    done = run(LIVE | keys | {"policy.name": policy, "camera.layout": layout}, baselines=True)
    ours, stop, _, again = (strategy.camera for strategy in done.strategies.values())
    assert done.problems == [] and ours.full and len(ours.frames) > len(stop.frames)
    assert max(bounds(ours)) == max(bounds(again)) == 16
    assert done.scenario.coding["noise"] == done.scenario.sensor.noise
    assert "under 0.62 sigma" in " ".join(describe_setting(summarise(done, None)))


def test_a_ceiling_is_still_a_hard_bound_and_says_what_it_keeps():
    done = run(LIVE | {"policy.max_error": 2}, baselines=True)
    assert (done.problems, max(bounds(done.camera))) == ([], 2)
    assert "policy.max_error of 16" in " ".join(describe_setting(summarise(done, None)))


def test_empty_layers_survive_power_cuts():
    faults = {"faults.cuts": 60, "faults.bit_rot": 5, "faults.stale_tails": 5}
    done = run(LIVE | faults | {"codec.thresholds": [0, 4095, 4095], "camera.layout": "layer"})
    assert max(done.shots.shot(1, True).sizes[1:3]) < 32
    assert done.problems == run_faults(done, plan_faults(done)).failures == []


def test_the_noise_of_images_is_measured(tmp_path):
    np.save(tmp_path / "a.npy", Sensor(384, 256, full_well=4000).image())
    keys = {"images.folder": tmp_path, "images.cfa": "RGGB", "images.depth": 12}
    done = run(LIVE | keys | {"card.free": "300KB", "camera.shots": 4})
    assert done.problems == [] and max(bounds(done.camera)) >= 8


def test_the_built_in_scenario_leaves_the_planes_and_the_ceiling_to_the_noise():
    scenario = load_scenario("default", ["codec.profile=live"])
    assert "planes" not in scenario.coding and scenario.ceiling > 1000
    assert load_scenario("default", ["codec.profile=live", "policy.max_error=2"]).ceiling == 2
