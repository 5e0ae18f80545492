from firmware_sim.card.camera.baselines import DeleteOldest
from firmware_sim.card.filesystem.geometry import format_card
from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.frames.layouts import LAYOUTS
from firmware_sim.card.scenario.shots import Shots
from tests.firmware_sim.card.support import bounds, fsck, run, scenario
from tests.support import needs


def test_the_baselines_take_the_same_shots_and_pay_their_own_prices():
    done = run({"policy.name": "oldest"}, baselines=True)
    ours, stop, delete, again = (strategy.camera for strategy in done.strategies.values())
    held = len(stop.frames)
    assert list(stop.frames) == list(range(1, held + 1)) and held < len(ours.frames)
    assert set(bounds(stop) + bounds(delete)) == {0}
    assert stop.costs.making_room.total == 0
    assert not delete.full and 1 not in delete.frames
    assert {8, len(ours.frames)} <= delete.frames.keys()  # 8 is protected
    assert max(bounds(again)) == 8
    assert again.costs.making_room.total > 2 * again.costs.freed / 512


def test_the_baselines_of_tiny_do_what_they_did_in_release_1():
    _, stop, _, again = (strategy.camera for strategy in run(baselines=True).strategies.values())
    assert (stop.costs.capture.writes, again.costs.cuts) == (143, 43)


def test_encoding_again_leaves_frames_within_their_bounds():
    done = run(baselines=True)
    camera = done.strategies["encode again"].camera
    with mount(camera.volume.device, done.scenario.geometry) as volume:
        streams = dict(sorted(done.checker.read_frames(volume).items())).values()
    assert [done.checker.judge(stream).measured_error for stream in streams] == bounds(camera)


@needs("fsck.fat")
def test_deleting_the_oldest_also_deletes_its_folders(tmp_path):
    setting = scenario({"camera.protect_every": 0, "sensor.height": 8, "card.free": "12KiB"})
    shots, free = Shots(setting), []
    with mount(format_card(setting.geometry, setting.free), setting.geometry) as volume:
        camera = DeleteOldest(volume, LAYOUTS["frame"], setting)
        for number in range(1, 200):
            camera.shoot(shots.shot(number, camera.layered))
            free.append(
                volume.free_clusters + sum(map(camera.space, camera.frames.values())) // 512
            )
    assert free[20] == free[20 + 5 * 32]
    assert fsck(volume.device, tmp_path) == []
