import pytest

from firmware_sim.card.power_cuts.campaign import plan_faults, run_faults, run_one
from firmware_sim.card.power_cuts.faults import parse_schedule
from lecstream import SettingsError
from tests.firmware_sim.card.support import EXFAT, FAT32, run, scarce_ram


@pytest.mark.parametrize(
    "keys",
    [
        {"camera.layout": "frame", "policy.name": "oldest"} | FAT32 | scarce_ram(),
        {"camera.layout": "layer", "policy.name": "even"} | scarce_ram(0),
        {"camera.layout": "frame", "policy.name": "oldest"} | EXFAT | scarce_ram(),
        {"camera.layout": "layer", "policy.name": "even"} | EXFAT | scarce_ram(0),
    ],
    ids=["frame-fat32", "layer-fat16", "frame-exfat", "layer-exfat"],
)
@pytest.mark.parametrize("cuts", [200, pytest.param(2000, marks=pytest.mark.long)])
def test_every_promise_survives_power_cuts(keys, cuts):
    done = run(keys | {"card.free": "32KiB", "camera.protect_every": 4, "faults.cuts": cuts})
    campaign = run_faults(done, plan_faults(done))
    assert campaign.failures == []
    assert campaign.cut_points == cuts
    assert campaign.most_recovery_ram < done.scenario.ram
    if cuts < 2000:
        return  # a sample need not meet every kind of repair
    assert campaign.exhaustive
    assert min(campaign.torn_sectors, campaign.cuts_in_recovery, done.camera.costs.cuts) > 5
    assert (campaign.bit_rot, campaign.stale_tails) == (50, 50)
    if done.scenario.layout == "layer":
        del campaign.repairs["sizes_repaired"]  # only a torn size needs that there
    assert min(campaign.repairs.values()) > 0
    unreadable = campaign.unreadable_before_recovery
    assert unreadable.frame_being_cut or done.scenario.layout == "layer"
    if done.scenario.geometry.filesystem != "exfat":
        assert unreadable.other_frames == 0


def test_a_sample_of_cuts_depends_on_the_seed_alone():
    plans = [plan_faults(run({"faults.cuts": 40, "seed": seed})) for seed in (1, 1, 2)]
    assert plans[0] == plans[1] != plans[2]
    assert sum(str(schedule).startswith("cut") for schedule in plans[0]) == 40
    assert [parse_schedule(str(schedule)) for schedule in plans[0]] == plans[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a fault"),
        ("cut:-1", "not a fault"),
        ("tail:1@5=junk", "not a fault"),
        ("cut:5,rot:1@5", "only a cut"),
        ("cut:99999", "the run makes"),
        ("cut:5+512", "512 bytes each"),
        ("cut:5,cut:999", "the recovery makes"),
        ("rot:99@0", "frames 1 to 2"),
        ("tail:0@5=ones", "frames 1 to 2"),
        ("tail:1@0=ones", "not inside"),
        ("rot:1@9999999", "not inside"),
    ],
)
def test_a_schedule_that_cannot_be_replayed_says_why(text, words):
    with pytest.raises(SettingsError, match=words):
        run_one(run({"camera.shots": 2}), parse_schedule(text))
