import subprocess
from pathlib import Path

import numpy as np
import pytest

import lecstream
from firmware_sim.card.frames import layouts
from firmware_sim.card.frames.index import Tag
from firmware_sim.card.recovery.folders import read_entries
from firmware_sim.card.recovery.tables import Tables
from tests.firmware_sim.card.support import FAT32, LAYOUTS, find_entry, fsck, run, saved, scarce_ram
from tests.support import needs, peak_error


@needs("fsck.fat", "mcopy")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("card", [{}, FAT32], ids=["fat16", "fat32"])
def test_other_tools_find_the_card_clean_and_its_files_decode(layout, card, tmp_path):
    done = run({"camera.layout": layout, "card.free": "128KiB"} | card | scarce_ram(2000))
    device = done.camera.volume.device
    assert fsck(device, tmp_path) == []
    subprocess.run(["mcopy", "-s", "-i", saved(device, tmp_path), "::000", tmp_path], check=True)
    assert len(done.camera.frames) > 32  # so there are several folders, and they have grown
    for number, frame in done.camera.frames.items():
        stream = b"".join(map(Path.read_bytes, sorted(tmp_path.rglob(f"?{number:07}.L*"))))
        assert lecstream.inspect(stream).max_error == frame.max_error
        assert peak_error(lecstream.decode(stream), done.shots.truth(number)) == frame.max_error


def test_staging_costs_a_second_write_and_a_read_unless_ram_holds_the_layers():
    big = {"sensor.width": 64, "sensor.height": 2000, "card.free": "1MB", "camera.shots": 1}
    roomy, staged = run(big).camera, run(big | scarce_ram()).camera
    assert roomy.frames == staged.frames
    finer = sum(roomy.frames[1].sizes[1:]) // 512
    assert finer <= staged.costs.capture.writes - roomy.costs.capture.writes
    assert finer * 0.9 <= staged.costs.capture.reads - roomy.costs.capture.reads


@pytest.mark.parametrize("ram", [{}, scarce_ram()], ids=["waiting", "allocated"])
def test_each_layer_has_its_clusters_together(ram):
    done = run(
        {"camera.layout": "layer", "sensor.height": 600, "card.free": "1MB", "camera.shots": 2}
        | ram
    )
    tables = Tables(done.camera.volume.device, done.scenario.geometry)
    files = read_entries(tables, find_entry(tables, "000/00").chain)
    chains = [list(tables.follow(file.chain)) for file in files if "F0000002" in file.name]
    assert len(chains) == 5 and min(map(len, chains)) > 5
    # The base may have begun, or end, apart from the rest of it.
    assert max(np.count_nonzero(np.diff(chain) != 1) for chain in chains) <= 2


def test_a_file_per_layer_pays_for_a_partial_cluster_in_each():
    keys = {
        "card.capacity": "64MiB",
        "card.cluster_size": 8192,
        "card.free": "1MB",
        "camera.shots": 1,
    }
    cameras = [run(keys | {"camera.layout": layout}).camera for layout in LAYOUTS]
    assert [camera.space(camera.frames[1]) for camera in cameras] == [8192, 5 * 8192]


@pytest.mark.parametrize("layout", layouts.LAYOUTS.values())
def test_a_path_names_its_frame_only_in_its_own_folder(layout):
    path = layout.path(Tag(123456, True))
    assert layout.tag_at(path) == Tag(123456, True)
    assert layout.tag_at(path.replace("0123456", "0000001")) is None
    assert layout.tag_at("INDEX.DAT") is None
