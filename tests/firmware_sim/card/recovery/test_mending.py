"""Recovery on cards that a computer has used too, and on cards larger than its RAM."""

from zlib import crc32

import pytest

from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.frames.index import INDEX_PATH, RECORD_SIZE
from firmware_sim.card.power_cuts.faults import PowerCut, Schedule
from firmware_sim.card.power_cuts.trials import TrialRunner
from firmware_sim.card.recovery.mending import Repairs
from firmware_sim.card.recovery.tables import Tables
from tests.firmware_sim.card.support import (
    CARDS,
    EXFAT,
    FAT32,
    FIRMWARES,
    LAYOUTS,
    find_entry,
    fsck,
    running,
    shoot_on,
    switched_on,
)
from tests.support import needs

pytestmark = pytest.mark.parametrize("firmware", FIRMWARES)

FOREIGN = {
    "README.TXT": b"r" * 700,
    "A long name, with spaces.jpeg": b"l" * 1500,
    "EMPTY": b"",
    "DCIM/100CANON/IMG_0001.JPG": b"j" * 2000,
    "DCIM/F0000001.LEC": b"not in the camera's folders",
    "STAGE/NOTES.TXT": b"n",
    "000/THUMBS.DB": b"t" * 513,
    "000/00/F0000001.XMP": b"x" * 100,
    "000/00/F0000030.LEC": b"named like a frame, but none" * 40,
}


def add_files(device, geometry, files):
    with mount(device, geometry) as volume:
        for path, data in files.items():
            names = path.split("/")
            for depth in range(1, len(names)):
                volume.make_folder("/".join(names[:depth]))
            file = volume.open(path, "create")
            file.write(data)
            file.close()


def read_files(device, geometry, paths):
    with mount(device, geometry) as volume:
        return {path: volume.read_file(path) for path in paths}


def leak_clusters(device, geometry):
    """Lose power after a file's clusters are taken, and before its entry says so."""
    with mount(device, geometry) as volume:
        volume.open("STAGE/1.TMP", "create").write(bytes(3 * geometry.cluster_size))
        volume.open("STAGE/2.TMP", "create").close()


@needs("fsck.fat", "fsck.exfat")
@pytest.mark.parametrize("card", CARDS)
def test_unknown_files_outlast_recovery_and_a_full_card(firmware, card, tmp_path):
    with running(firmware, card | {"camera.shots": 3}) as done:
        device, geometry = done.camera.volume.device.copy(), done.scenario.geometry
        add_files(device, geometry, FOREIGN)
        leak_clusters(device, geometry)
        with switched_on(done, device) as (camera, recovery):
            assert (recovery.repairs.files_removed, recovery.repairs.leaked_clusters) == (2, 3)
            assert (len(recovery.frames), recovery.last_number) == (3, 30)
            assert shoot_on(done, camera, recovery) == []
            assert camera.full and camera.costs.cuts
    assert read_files(device, geometry, FOREIGN) == FOREIGN
    assert fsck(device, tmp_path) == []


def test_nothing_is_freed_if_some_folders_are_too_deep_to_walk(firmware):
    deep = {"/".join("D" * 20) + "/FILE": b"d" * 1000}
    with running(firmware, {"camera.shots": 1}) as done:
        device, geometry = done.camera.volume.device.copy(), done.scenario.geometry
        add_files(device, geometry, deep)
        with switched_on(done, device) as (camera, recovery):
            assert recovery.traffic.writes == 0
            camera.shoot(done.shots.shot(2, True))
    assert read_files(device, geometry, deep) == deep


def test_a_computer_may_take_the_clusters_that_exfat_freed_under_an_old_size(firmware):
    with running(firmware, EXFAT | {"policy.name": "oldest"}) as done:
        cut = next(event for event in done.camera.journal if not event.finished)
        device, geometry = (
            TrialRunner(done).card_after(cut.writes + 1).copy(),
            done.scenario.geometry,
        )
        tables = Tables(device, geometry)
        old = set(tables.needed(find_entry(tables, "000/00/F0000001.LEC").chain))
        add_files(device, geometry, {"NEW.BIN": b"n" * 1024})
        tables = Tables(device, geometry)
        assert old & set(tables.needed(find_entry(tables, "NEW.BIN").chain))
        with switched_on(done, device) as (camera, recovery):
            assert recovery.frames[0].max_error > 0
            assert shoot_on(done, camera, recovery) == []
    assert read_files(device, geometry, ["NEW.BIN"]) == {"NEW.BIN": b"n" * 1024}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_frames_that_a_computer_deleted_stay_gone_and_keep_their_numbers(firmware, layout):
    with running(firmware, {"camera.shots": 4, "camera.layout": layout}) as done:
        device = done.camera.volume.device.copy()
        with mount(device, done.scenario.geometry) as volume:
            for number in (2, 4):
                for path in done.camera.layout.paths(done.camera.frames[number]):
                    volume.unlink(path)
        with switched_on(done, device) as (camera, recovery):
            assert (list(camera.frames), recovery.last_number) == ([1, 3], 4)
            assert shoot_on(done, camera, recovery) == []


def test_a_frame_whose_record_is_of_a_later_version_is_left_alone(firmware):
    with running(firmware, {"camera.shots": 2}) as done:
        device, geometry = done.camera.volume.device.copy(), done.scenario.geometry
        with mount(device, geometry) as volume:
            body = bytearray(volume.read_file(INDEX_PATH)[: RECORD_SIZE - 4])
            body[102] = 1
            file = volume.open(INDEX_PATH, "update")
            file.write(body + crc32(body).to_bytes(4, "little"))
            file.close()
        before = read_files(device, geometry, ["000/00/F0000001.LEC"])
        with switched_on(done, device) as (camera, recovery):
            assert (list(camera.frames), recovery.repairs) == ([2], Repairs())
            assert shoot_on(done, camera, recovery) == []
    assert read_files(device, geometry, before) == before


@pytest.mark.parametrize("card", [FAT32, EXFAT], ids=["fat32", "exfat"])
def test_a_card_with_more_clusters_than_ram_has_bits_is_mended_in_several_walks(firmware, card):
    keys = {"card.capacity": "120MB", "card.free": "120MB", "camera.ram": "26KiB"}
    with running(firmware, card | keys | {"camera.shots": 2}) as done:
        device, geometry = done.camera.volume.device.copy(), done.scenario.geometry
        assert geometry.cluster_count > 8 * done.scenario.ram
        with mount(device, geometry) as volume:
            file = volume.open("VIDEO.MP4", "create")
            file.seek(115_000_000)  # past the end, which allocates
            file.close()
        free = geometry.count_free(device)
        leak_clusters(device, geometry)
        with switched_on(done, device) as (camera, recovery):
            assert (recovery.repairs.leaked_clusters, camera.volume.free_clusters) == (3, free)
            assert recovery.ram <= done.scenario.ram
            assert len(recovery.frames) == 2


def test_a_folder_that_grows_into_old_bytes_is_cleared_of_them(firmware):
    keys = {"camera.layout": "layer", "policy.name": "oldest", "card.free": "40KiB"}
    with running(firmware, keys) as done:
        runner, geometry = TrialRunner(done), done.scenario.geometry
        cleared = [
            number
            for number, write in enumerate(runner.log)
            if write.sector >= geometry.data_start
            and not any(write.data)
            and any(runner.card_after(number).peek(write.sector))
        ]
        assert cleared
        for number in cleared:
            for torn in (0, 1, 33, 74):
                assert runner.try_out(Schedule(PowerCut(number, torn))).problems == []
