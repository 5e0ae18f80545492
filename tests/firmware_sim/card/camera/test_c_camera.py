"""The C recorder, under ASan and UBSan, beside the Python camera."""

import struct
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from firmware_sim.card.camera.c_build import build_recorder
from firmware_sim.card.camera.c_camera import CARD_FULL, IO_FAILED, OK
from firmware_sim.card.camera.c_process import HostCall, ReportKind
from firmware_sim.card.filesystem.device import SECTOR, BlockDevice
from firmware_sim.card.frames.index import Tag
from firmware_sim.card.power_cuts.campaign import plan_faults, run_faults
from firmware_sim.card.power_cuts.trials import TrialRunner
from firmware_sim.card.recovery.mending import Repairs
from firmware_sim.card.simulation.checker import promises_after
from firmware_sim.card.simulation.run import simulate
from lecstream import SettingsError
from tests.firmware_sim.card.camera.test_firmware import noise
from tests.firmware_sim.card.support import (
    CARDS,
    EXFAT,
    FAT32,
    LAYOUTS,
    bounds,
    fsck,
    loaded,
    run,
    running,
    shoot_on,
    switched_on,
)
from tests.firmware_sim.card.test_policies import NEWEST_FIRST
from tests.support import needs

pytestmark = needs("cc")

LITTLE_RAM = {"camera.ram": "26KiB"}  # the finer layers are staged
BAD_ARGUMENT = 1


def assert_alike(python, c):
    assert c.problems == python.problems == []
    assert c.camera.frames == python.camera.frames
    assert c.checker.read_frames(c.camera.volume) == c.checker.read_frames(python.camera.volume)
    assert c.camera.full == python.camera.full


def test_it_is_built_with_the_sanitizers():
    assert build_recorder(None, None, "fast")[1]


@pytest.mark.parametrize("name", ["tiny", "default", "layers"])
def test_both_leave_the_same_files_on_the_small_example_scenarios(name):
    with running("c", example=name) as c:
        assert_alike(simulate(c.scenario, baselines=False, shots=c.shots), c)
        assert c.camera.costs.cuts


@pytest.mark.parametrize(
    "keys",
    [
        EXFAT | {"codec.profile": "live", "policy.name": "value", "camera.layout": "layer"},
        FAT32 | {"codec.profile": "live", "policy.name": "oldest"},
        {"camera.fps": 100, "card.write_speed": "200kB", "camera.shots": 9},
    ],
    ids=["live-layers", "live", "timed"],
)
def test_both_leave_the_same_files_with_other_settings(keys):
    with running("c", keys) as c:
        assert_alike(run(keys), c)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("heights", "protect", "counter"),
    [((200, 600), [], "shed_layers"), ((300, 400), [2], "stalls"), ((100, 3000), [], "stalls")],
    ids=["sheds", "stalls", "full"],
)
def test_both_treat_a_frame_that_outgrows_its_room_alike(
    layout, heights, protect, counter, tmp_path
):
    keys = noise(tmp_path, *heights) | {"camera.layout": layout, "camera.protect": protect}
    with running("c", keys) as c:
        assert_alike(run(keys), c)
        assert getattr(c.camera.costs, counter)


def test_a_plug_in_policy_ranks_through_the_callback(tmp_path):
    keys = {"camera.shots": 13, "policy.name": f"{tmp_path}/mine.py:Newest"}
    (tmp_path / "mine.py").write_text(NEWEST_FIRST)
    with running("c", keys) as c:
        assert_alike(run(keys), c)
    (tmp_path / "mine.py").write_text(NEWEST_FIRST.replace("-cut.frame", "(1, 2)"))
    with pytest.raises(SettingsError, match="an integer of 32 bits"), running("c", keys):
        pass


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_late_frame_sheds_layers_but_never_past_the_ceiling(layout):
    with running("c", {"camera.layout": layout, "camera.shots": 1, "policy.max_error": 2}) as done:
        for number, layers in ((2, 4), (3, 1), (8, 1)):
            done.camera.shoot(done.shots.shot(number, True), layers)
        assert bounds(done.camera) == [0, 1, 2, 0]  # frame 8 is protected
        assert done.checker.check(done.camera, promises_after(done.camera.journal, {})) == []


@pytest.mark.parametrize(
    ("keys", "cuts"),
    [
        ({}, 500),
        (FAT32 | LITTLE_RAM | {"camera.layout": "layer", "policy.name": "oldest"}, 150),
        (EXFAT | LITTLE_RAM | {"policy.name": "oldest"}, 200),
        (EXFAT | {"camera.layout": "layer", "codec.profile": "live"}, 150),
    ],
    ids=["tiny", "fat32-layer", "exfat", "exfat-layer-live"],
)
def test_every_promise_survives_power_cuts(keys, cuts):
    few = {"faults.cuts": cuts, "faults.bit_rot": 10, "faults.stale_tails": 10}
    with running("c", keys | few) as done:
        campaign = run_faults(done, plan_faults(done))
    assert (campaign.failures, campaign.cut_points) == ([], cuts)
    assert campaign.exhaustive or keys
    assert min(campaign.torn_sectors, campaign.cuts_in_recovery) > 5


@needs("fsck.fat", "fsck.exfat")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("card", CARDS)
def test_each_recovers_the_cards_of_the_other_to_the_same_frames(card, layout, tmp_path):
    keys = card | LITTLE_RAM | {"camera.layout": layout, "card.free": "32KiB"}
    with running("c", keys) as c:
        python = run(keys)
        for writer in (python, c):
            runner = TrialRunner(writer)
            for writes in range(11, len(runner.log), len(runner.log) // 5):
                dead = runner.card_after(writes).copy()
                dead.tear(runner.log[writes], 100)
                found = []
                for reader in (python, c):
                    device = dead.copy()
                    with switched_on(reader, device) as (camera, recovery):
                        found.append(recovery.frames)
                        assert shoot_on(reader, camera, recovery, 1) == []
                assert found[0] == found[1]
            assert fsck(device, tmp_path) == []


@pytest.mark.parametrize("is_pulled", [False, True], ids=["write-error", "pulled"])
@pytest.mark.parametrize(
    "keys", [EXFAT | LITTLE_RAM, {"camera.layout": "layer"}], ids=["exfat-frame", "fat16-layer"]
)
def test_a_card_that_fails_at_any_write_gives_a_status_and_loses_no_frame(keys, is_pulled):
    with running("c", keys | {"camera.shots": 11}) as done:
        recorder, shot, failures = done.camera.recorder, done.shots.shot(12, True), 0
        for failing_write in range(1, 100):
            device = done.camera.volume.device.copy()
            with switched_on(done, device) as (camera, _):
                recorder.call(HostCall.BREAK_CARD, [failing_write, is_pulled], camera.listen)
                status = recorder.shoot(shot, 5, camera.listen).status
                if status != OK:
                    failures, before = failures + 1, device.sectors.copy()
                    assert status == recorder.shoot(shot, 5, camera.listen).status == IO_FAILED
                    assert device.sectors == before
                recorder.call(HostCall.BREAK_CARD, [0, False], camera.listen)
                promises = promises_after(done.camera.journal + camera.journal, {})
            with switched_on(done, device) as (again, _):
                assert done.checker.check(again, promises) == []
            if status == OK and failing_write > failures + 10:
                break
        assert failures > 10 and camera.costs.cuts


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_frame_protected_afterwards_is_cut_by_neither_firmware(layout):
    keys = {"camera.layout": layout, "camera.shots": 3, "camera.protect_every": 0}
    with running("c", keys) as done:
        camera, call = done.camera, done.camera.recorder.call
        statuses = [call(HostCall.PROTECT, [n], camera.listen).status for n in (2, 0, 4)]
        assert statuses == [OK, BAD_ARGUMENT, BAD_ARGUMENT]
        protected = camera.volume.device.copy()
        assert call(HostCall.MAKE_ROOM, [10**6], camera.listen).status == CARD_FULL
        assert bounds(camera) == [8, 0, 8]
        for reader in (done, run(keys)):
            with switched_on(reader, protected.copy()) as (later, recovery):
                assert shoot_on(reader, later, recovery) == []
                assert bounds(later)[:3] == [8, 0, 8]


def test_making_room_stops_once_there_is_enough():
    with running("c", {"camera.shots": 9}) as done:
        camera = done.camera
        wanted = camera.volume.free_clusters + 4
        state = camera.recorder.call(HostCall.MAKE_ROOM, [(wanted - 8) * SECTOR], camera.listen)
        assert state.status == OK
        assert wanted <= camera.volume.free_clusters <= wanted + 1


def test_a_queue_with_room_for_two_frames_still_cuts_them_all():
    with running("c", {"camera.shots": 1}) as done:
        done.camera.recorder.max_frames = 2
        with switched_on(done, done.blank.copy()) as (camera, recovery):
            assert shoot_on(done, camera, recovery) == []
            assert bounds(camera) == bounds(run().camera)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_frames_leave_in_whole_blocks_and_are_cut_unread(layout):
    card = {"card.capacity": "256MiB", "card.cluster_size": "16KiB", "card.free": "8MiB"}
    keys = {"sensor.width": 512, "sensor.height": 384, "codec.chunk_size": 4096}
    settings = {"camera.layout": layout, "camera.ram": "160KiB", "camera.shots": 1}
    with running("c", card | keys | settings) as done:
        recorder, camera, reports = done.camera.recorder, done.camera, []
        recorder.shoot(done.shots.shot(2, True), 5, reports.append)
        whole = [
            r for r in reports if r.kind == ReportKind.WRITE and len(r.data) == recorder.write_size
        ]
        sectors = recorder.write_size // SECTOR
        assert sectors >= 8
        assert {(r.value - done.scenario.geometry.data_start) % sectors for r in whole} == {0}
        assert len(whole) >= sum(camera.frames[1].sizes) // recorder.write_size - 5
        recorder.call(HostCall.MAKE_ROOM, [1 << 30], camera.listen)
        assert camera.costs.making_room.reads < 10 * camera.costs.cuts  # a frame has 400 sectors


def test_a_cut_costs_the_same_among_10000_frames_as_among_1000(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).integers(0, 256, (1, 600), np.uint8))
    keys = {"images.folder": tmp_path, "codec.profile": "live", "codec.thresholds": [0, 0]}
    card = {"card.capacity": "16MB", "card.free": "16MB", "camera.protect_every": 0}
    with running("c", keys | card | {"camera.shots": 1}) as done:
        recorder, shot, costs = done.camera.recorder, done.shots.shot(1, True), []
        recorder.max_frames = 10_000
        device = done.blank.copy()
        for first, last in ((1, 1000), (1001, 10_000)):
            with switched_on(done, device) as (camera, _):
                for number in range(first, last + 1):
                    camera.shoot(replace(shot, tag=Tag(number, False)))
            with switched_on(done, device.copy()) as (camera, _):
                recorder.call(HostCall.MAKE_ROOM, [1 << 30], camera.listen)
                assert len(camera.frames) == last <= camera.costs.cuts
                costs.append(camera.costs.making_room.total / camera.costs.cuts)
        assert costs[1] < 2 * costs[0]


@needs("mkfs.fat", "mkfs.exfat", "fsck.fat", "fsck.exfat")
@pytest.mark.parametrize(
    ("mkfs", "megabytes"),
    [
        (["mkfs.fat", "-F16", "-f1", "-nLABEL"], 16),
        (["mkfs.fat", "-F32", "-nLABEL"], 40),
        (["mkfs.exfat", "-LLabel"], 16),
    ],
    ids=["fat16-one-fat", "fat32", "exfat"],
)
def test_it_records_on_a_partition_that_a_computer_formatted(mkfs, megabytes, tmp_path):
    image, first = tmp_path / "volume.img", 8192
    image.write_bytes(bytes(megabytes << 20))
    subprocess.run([*mkfs, image], check=True, capture_output=True)
    volume = loaded(image.read_bytes())
    card = BlockDevice(first + volume.sector_count)
    card.sectors = {first + number: data for number, data in volume.sectors.items()}
    partition = struct.pack("<4xB3xII", 0x07, first, volume.sector_count)
    card.sectors[0] = (bytes(446) + partition).ljust(SECTOR - 2, b"\0") + b"\x55\xaa"
    card.log = []

    def listen(report):
        if report.kind == ReportKind.WRITE:
            card.write(report.value, report.data)

    with running("c", LITTLE_RAM | {"camera.shots": 1}) as done:
        recorder = done.camera.recorder
        assert recorder.mount(card, False, listen).repairs == Repairs()
        assert recorder.shoot(done.shots.shot(1, True), 5, listen).status == OK
        dead, start = card.copy(), len(card.log)
        assert recorder.shoot(done.shots.shot(2, True), 5, listen).status == OK
        dead.sectors.update(card.log[start:-8])
        assert min(write.sector for write in card.log) >= first
        card = dead
        state = recorder.mount(card, False, listen)
    assert state.status == OK and state.next_number >= 2
    assert state.repairs != Repairs()
    volume.sectors = {number - first: data for number, data in card.sectors.items() if number}
    assert fsck(volume, tmp_path) == []
