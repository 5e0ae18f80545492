import numpy as np
import pytest

from firmware_sim.card.report.summary import summarise
from firmware_sim.card.scenario.estimate import EstimatedShots
from firmware_sim.card.scenario.planning import expected_shots
from firmware_sim.card.simulation.run import simulate
from tests.firmware_sim.card.support import EXFAT, scarce_ram, scenario
from tests.support import scene

ROOMY = {"card.free": "128KiB", "camera.protect_every": 0}


def estimate(keys):
    shots = EstimatedShots(scenario(keys))
    shots.encode_samples(expected_shots(shots), lambda steps: None)
    return summarise(simulate(shots.scenario, shots=shots), None)


@pytest.mark.parametrize("keys", [{"camera.layout": "layer"}, EXFAT | scarce_ram(3000)], ids=str)
def test_an_estimate_is_within_2_percent_of_the_full_run(keys, monkeypatch):
    monkeypatch.setattr(
        "firmware_sim.card.scenario.estimate._MOST_FRAMES", 16
    )  # or it would encode all
    guessed, real = estimate(ROOMY | keys), summarise(simulate(scenario(ROOMY | keys)), None)
    assert guessed["estimate"]["frames_encoded"] < real["strategies"]["truncate"]["frames"] / 2
    for name, figures in real["strategies"].items():
        guess = guessed["strategies"][name]
        for key in ("frames", "used", "max_error"):
            assert guess[key] == pytest.approx(figures[key], rel=0.02), (name, key)
    writes = [summary["strategies"]["truncate"]["capture"]["writes"] for summary in (guessed, real)]
    assert writes[0] == pytest.approx(writes[1], rel=0.02)


def test_each_of_a_few_images_stands_for_itself(tmp_path):
    for name, side in (("a", 30), ("b", 90), ("c", 50)):
        np.save(tmp_path / f"{name}.npy", scene(side, side))
    keys = {"images.folder": tmp_path, "camera.shots": 8}
    guessed, real = estimate(keys), summarise(simulate(scenario(keys)), None)
    for key in ("source", "depth", "max_error"):
        assert [f[key] for f in guessed["frames"]] == [f[key] for f in real["frames"]]
    sizes = [[frame["size"] for frame in summary["frames"]] for summary in (guessed, real)]
    assert sizes[0] == sizes[1]


def test_an_estimate_keeps_no_payload():
    shots = EstimatedShots(
        scenario(
            EXFAT
            | {"card.capacity": "64MB", "card.cluster_size": "4KiB"}
            | {"card.free": "8MB", "sensor.width": 256, "sensor.height": 192}
        )
    )
    shots.encode_samples(4, lambda steps: None)
    done = simulate(shots.scenario, shots=shots, baselines=False)
    assert done.camera.full and len(done.camera.volume.device.sectors) * 512 < 8_000_000 / 20
