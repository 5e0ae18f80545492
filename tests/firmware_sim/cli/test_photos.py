import json
import lzma
import struct
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lecstream
from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.frames import saved_card
from firmware_sim.cli import main
from lecstream.formats import read_image
from tests.firmware_sim.card.support import EXFAT, FAT32, run, saved

RELEASED = Path(__file__).parents[1] / "card/released"
CARDS = {"fat16": {}, "fat32": FAT32 | {"camera.layout": "layer"}, "exfat": EXFAT}


@cache
def filled(kind):
    return run(CARDS[kind] | {"camera.shots": 12})


@pytest.fixture
def photos(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def photos(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["photos", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return photos


@pytest.fixture
def folder(tmp_path):
    """A card with a file for each layer, as Linux shows it: in lower case."""
    done = filled("fat32")
    with mount(done.camera.volume.device.copy(), done.scenario.geometry) as volume:
        for path in volume.walk():
            (tmp_path / "card" / path.lower()).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "card" / path.lower()).write_bytes(volume.read_file(path))
    return tmp_path / "card"


def error_of(path, number, kind="fat32"):
    samples = read_image(path, warn=lambda text: None).samples.reshape(48, 64)
    return np.abs(samples.astype(int) - filled(kind).shots.truth(number)).max()


@pytest.mark.parametrize(
    ("kind", "suffix"), [("fat16", "dng"), ("fat32", "tiff"), ("exfat", "dng")]
)
def test_a_saved_volume_gives_every_frame_within_its_listed_bound(photos, tmp_path, kind, suffix):
    camera = filled(kind).camera
    image = saved(camera.volume.device, tmp_path)
    code, out, err = photos(image, "-o", "out", "--format", suffix, "--json")
    listed = json.loads(out)["frames"]
    bounds = {frame["number"]: frame["max_error"] for frame in listed}
    assert (code, bounds) == (0, {n: frame.max_error for n, frame in camera.frames.items()})
    assert len(set(bounds.values())) > 1 and err.count("warning") <= 1
    for frame in listed:
        assert error_of(tmp_path / frame["output"], frame["number"], kind) == frame["max_error"]


@pytest.mark.parametrize("kind", ["fat16", "exfat"])
def test_a_whole_card_is_found_behind_its_partition_table(photos, tmp_path, kind):
    volume = saved(filled(kind).camera.volume.device, tmp_path).read_bytes()
    table = struct.pack("<446x4xB3xII48x2s", 7, 64, len(volume) // 512, b"\x55\xaa")
    (tmp_path / "whole.img").write_bytes(table.ljust(64 * 512, b"\0") + volume)
    code, out, _ = photos("whole.img")
    assert code == 0 and "000/00/P0000008.LEC: lossless" in out and "Frames: 12." in out


def test_a_folder_gives_the_chosen_frames_and_nothing_from_the_bin(photos, folder, tmp_path):
    (folder / ".Trashes").mkdir()
    (folder / ".Trashes/F0000008.LEC").write_bytes(b"deleted")
    (folder / "._F0000008.LEC").write_bytes(b"a Mac's own")
    assert photos(folder, "-o", "out", "--frames", "7-8")[0] == 0
    assert sorted(path.name for path in tmp_path.glob("out/*")) == ["f0000007.dng", "p0000008.dng"]
    assert error_of(tmp_path / "out/p0000008.dng", 8) == 0
    code, _, err = photos(folder, "-o", "out")
    assert (code, len(list(tmp_path.glob("out/*")))) == (2, 2) and "--force" in err


@pytest.mark.parametrize(
    "harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"x" * 99)]
)
def test_a_lost_layer_leaves_the_bound_of_those_before_it(photos, folder, tmp_path, harm):
    harm(next(folder.rglob("p0000008.l02")))
    code, out, err = photos(folder, "-o", "out", "--format", "tif")
    assert (code, len(list(tmp_path.glob("out/*")))) == (4, 12)
    assert "p0000008.l00: error at most 4, after damage" in out and "p0000008.l00: damaged" in err
    assert error_of(tmp_path / "out/p0000008.tif", 8) == 4


def test_a_frame_that_lost_rows_is_written_only_on_request(photos, folder, tmp_path):
    base, *finer = sorted(folder.rglob("p0000008.*"))
    base.write_bytes(base.read_bytes()[:-300])
    for path in finer:
        path.unlink()
    code, out, err = photos(folder, "-o", "out", "--frames", "8")
    assert (code, list(tmp_path.glob("out/*"))) == (4, [])
    assert "unreadable" in out and "--salvage" in err
    code, out, _ = photos(folder, "-o", "out", "--frames", "8", "--salvage")
    assert code == 4 and "some rows lost" in out and (tmp_path / "out/p0000008.dng").exists()


def test_another_frame_under_this_ones_name_is_not_written(photos, folder, tmp_path):
    whole = b"".join(path.read_bytes() for path in sorted(folder.rglob("p0000008.*")))
    (folder / "F0000099.LEC").write_bytes(whole)
    (folder / "holiday.lec").write_bytes(lecstream.truncate(whole, drop=1))
    code, out, err = photos(folder, "-o", "out")
    assert code == 4 and "it is frame 8" in err and "holiday.lec: error at most 1" in out
    assert not (tmp_path / "out/F0000099.dng").exists()


def test_an_image_that_was_not_copied_whole_says_so(photos, tmp_path):
    done = filled("fat16")
    image = saved(done.camera.volume.device, tmp_path)
    image.write_bytes(image.read_bytes()[: (done.scenario.geometry.data_start + 40) * 512])
    code, _, err = photos(image)
    assert code and "copied whole" in err


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["absent"], 5, "No such file"),
        (["card/index.dat"], 3, "neither a folder nor a FAT or exFAT volume"),
        (["card/stage"], 3, "holds no frames"),
        (["card", "--format", "gif"], 2, "--format takes"),
        (["card", "--frames", "last"], 2, "--frames takes"),
        (["card", "--frames", "13-"], 2, "the last frame is 12"),
        (["card", "--format", "tif", "--black-level", "3"], 2, "need --format dng"),
    ],
)
def test_bad_input_names_its_cause(photos, folder, arguments, code, words):
    (folder / "stage").mkdir(exist_ok=True)
    result = photos(*arguments)
    assert result[0] == code and words in result[2]


@pytest.mark.parametrize("name", ["1.0-frame-fat16", "1.0-layer-fat32"])
def test_a_card_that_release_1_saved_gives_all_its_frames(photos, tmp_path, name):
    (tmp_path / "old.img").write_bytes(lzma.decompress((RELEASED / f"{name}.img.xz").read_bytes()))
    code, out, _ = photos("old.img", "-o", "out", "--json")
    listed = [frame["max_error"] for frame in json.loads(out)["frames"]]
    stored = json.loads((RELEASED / "frames.json").read_text())[name]
    assert (code, listed) == (0, [bound for bound, _ in stored])
    assert len(list(tmp_path.glob("out/*.dng"))) == len(stored)


def test_ctrl_c_while_fatfs_reads_an_image_is_no_traceback(photos, tmp_path, monkeypatch):
    image, read = saved(filled("fat16").camera.volume.device, tmp_path), saved_card._ImageDisk.read

    def interrupt(disk, first, count):
        if first > filled("fat16").scenario.geometry.data_start:
            raise KeyboardInterrupt
        return read(disk, first, count)

    monkeypatch.setattr(saved_card._ImageDisk, "read", interrupt)
    code, _, err = photos(image)
    assert (code, err) == (130, "error: interrupted\n")
