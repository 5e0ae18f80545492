import pytest

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.frames.index import INDEX_PATH, RECORD_SIZE
from firmware_sim.card.power_cuts.faults import BitRot, PowerCut, Schedule, StaleTail
from firmware_sim.card.power_cuts.trials import TrialRunner
from firmware_sim.card.recovery.mending import Repairs
from firmware_sim.card.recovery.power_on import recover
from tests.firmware_sim.card.support import EXFAT, FAT32, LAYOUTS, fsck, run, scarce_ram
from tests.support import needs


@pytest.fixture(scope="module", params=LAYOUTS)
def done(request):
    """Its shots run out first, so frames have layers left to lose."""
    return run({"camera.layout": request.param, "camera.shots": 12} | scarce_ram())


def recovered(done, device):
    return recover(device, done.scenario.geometry, done.camera.layout, scrub=False)


def test_a_sound_card_is_neither_written_nor_are_its_frames_read(done):
    recovery = recovered(done, done.camera.volume.device.copy())
    assert recovery.frames == list(done.camera.frames.values())
    assert (recovery.repairs, recovery.traffic.writes) == (Repairs(), 0)


def test_a_lost_index_is_rebuilt_from_the_frames(done):
    device = done.camera.volume.device.copy()
    with mount(device, done.scenario.geometry) as volume:
        volume.unlink(INDEX_PATH)
    recovery = recovered(done, device)
    assert recovery.frames == recovery.unrecorded == list(done.camera.frames.values())


def test_a_rotten_record_is_distrusted_and_written_again(done):
    trial = TrialRunner(done).try_out(Schedule(BitRot(0, 8 * (9 * RECORD_SIZE + 7))))
    assert trial.problems == []
    assert [frame.tag.number for frame in trial.recovery.unrecorded] == [10]


@pytest.mark.parametrize("tail", ["zeros", "ones", "frame"])
def test_a_stale_tail_is_cut_off_at_the_last_whole_layer(done, tail):
    whole = done.camera.frames[8]
    trial = TrialRunner(done).try_out(Schedule(StaleTail(8, sum(whole.sizes[:2]), tail)))
    assert trial.problems == []
    assert trial.recovery.frames[7] == whole.cut_to(2)


def test_a_frame_with_a_rotten_base_is_kept_for_salvage(done):
    trial = TrialRunner(done).try_out(Schedule(BitRot(12, 8 * 900)))
    assert trial.problems == []
    assert 12 not in [frame.tag.number for frame in trial.recovery.frames]
    assert (trial.recovery.last_number, trial.recovery.repairs.files_removed) == (12, 0)


def test_a_truncation_that_missed_the_directory_has_its_size_repaired():
    done = run({"policy.name": "oldest"})
    cut = next(event for event in done.camera.journal if not event.finished)
    trial = TrialRunner(done).try_out(Schedule(PowerCut(cut.writes + 2)))  # both FATs, no directory
    assert trial.problems == []
    assert trial.recovery.repairs == Repairs(sizes_repaired=1, frames_read=1)
    assert trial.recovery.frames[0].max_error == cut.max_error


def test_the_clusters_of_an_unfinished_frame_are_reported_as_leaked():
    done = run({"camera.shots": 2})
    log, fat = done.camera.volume.device.log, done.scenario.geometry.fats[1]
    last = max(number for number, write in enumerate(log) if write.sector in fat)
    trial = TrialRunner(done).try_out(Schedule(PowerCut(last + 1)))
    assert trial.problems == []
    assert (
        trial.recovery.repairs.leaked_clusters == done.camera.space(done.camera.frames[2]) // SECTOR
    )


def test_no_tear_in_a_slot_that_is_used_again_brings_a_deleted_layer_back():
    done = run({"camera.layout": "layer", "policy.name": "oldest", "card.free": "24KiB"})
    runner, revived = TrialRunner(done), []
    for number, write in enumerate(runner.log):
        old = runner.card_after(number).peek(write.sector)
        slots = [
            n for n in range(0, SECTOR, 32) if old[n] == 0xE5 and write.data[n : n + 2] == b"F0"
        ]
        revived += [PowerCut(number, slot + count) for slot in slots[:1] for count in range(1, 32)]
    assert len(revived) >= 62
    assert [cut for cut in revived if runner.try_out(Schedule(cut)).problems] == []


@needs("fsck.fat", "fsck.exfat")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("card", [FAT32, EXFAT], ids=["fat32", "exfat"])
def test_fsck_finds_a_card_dirty_after_a_cut_and_clean_after_recovery(layout, card, tmp_path):
    done = run({"camera.layout": layout} | card | scarce_ram())
    assert fsck(done.camera.volume.device, tmp_path) == []
    runner, dirty = TrialRunner(done), 0
    for writes in range(7, len(runner.log), len(runner.log) // 20):
        dirty += bool(fsck(runner.card_after(writes), tmp_path))
        assert fsck(runner.try_out(Schedule(PowerCut(writes, 100))).device, tmp_path) == []
    assert dirty
