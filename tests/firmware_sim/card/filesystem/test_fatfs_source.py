import re
import shutil

import pytest

from firmware_sim.card.filesystem import fatfs_source
from firmware_sim.card.filesystem.fatfs_source import FatFsUnavailable, find_source, shared_library
from firmware_sim.card.scenario.keys import load_scenario
from firmware_sim.card.simulation.run import simulate
from lecstream import SettingsError
from tests.firmware_sim.card.support import EXFAT, run, scenario


def own_copy(folder, **options):
    copy = shutil.copytree(find_source(None), folder / "fatfs")
    text = (copy / "ffconf.h").read_text("latin-1")
    for name, value in options.items():
        text = re.sub(rf"(#define {name}\s+)\d+", rf"\g<1>{value}", text)
    (copy / "ffconf.h").write_text(text, "latin-1")
    return copy


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    find_source(None)
    shared_library.cache_clear()
    yield lambda: monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    shared_library.cache_clear()


def test_the_built_fatfs_writes_just_what_the_wheel_does():
    built = simulate(load_scenario("tiny", fatfs=find_source(None)), baselines=False, log=True)
    assert built.camera.volume.device.log == run().camera.volume.device.log


def test_a_users_configuration_is_the_one_that_runs(tmp_path):
    options = {"FF_FS_TINY": 1, "FF_USE_LFN": 3, "FF_LFN_UNICODE": 1, "FF_FS_REENTRANT": 1}
    copy = own_copy(tmp_path, FF_FS_EXFAT=0, FF_FS_LOCK=8, FF_MULTI_PARTITION=1, **options)
    done = simulate(load_scenario("tiny", fatfs=copy))
    assert done.problems == []
    assert done.camera.frames == run().camera.frames
    assert done.camera.costs.capture.total > run().camera.costs.capture.total  # one buffer
    with pytest.raises(SettingsError, match="FF_FS_EXFAT is 0"):
        simulate(load_scenario("tiny", ["card.filesystem=exfat"], copy))


def test_a_copy_that_cannot_serve_says_why(tmp_path):
    with pytest.raises(SettingsError, match=r"--fatfs: .* has no ff\.c"):
        find_source(tmp_path)
    copy = own_copy(tmp_path)
    (copy / "ffconf.h").write_text('#include "board.h"\n')
    with pytest.raises(FatFsUnavailable, match=r"does not build: .*board\.h"):
        shared_library(copy)


def test_without_a_compiler_exfat_says_so_and_fat_still_runs(empty_cache, monkeypatch):
    empty_cache()
    monkeypatch.setenv("CC", "no-such-cc")
    with pytest.raises(FatFsUnavailable, match="C compiler"):
        run(EXFAT)
    large = scenario({"card.capacity": "64GB"})
    assert large.geometry.filesystem == "fat32"
    assert "no-such-cc is not installed" in large.notes[0]
    assert run({"camera.shots": 2}).problems == []


def test_a_blank_cc_means_the_usual_compiler_and_a_garbled_one_is_named(monkeypatch):
    build = shared_library.__wrapped__
    monkeypatch.delenv("CC", raising=False)
    usual = build(None)
    monkeypatch.setenv("CC", " ")
    assert build(None) == usual
    monkeypatch.setenv("CC", "'cc")
    with pytest.raises(FatFsUnavailable, match="variable CC"):
        build(None)


def test_a_package_with_another_hash_is_refused_and_not_kept(empty_cache, tmp_path, monkeypatch):
    empty_cache()
    (tmp_path / "fatfs_ng-0.1.16.tar.gz").write_bytes(b"something else")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    with pytest.raises(FatFsUnavailable, match=r"HASHES.*--fatfs DIR"):
        find_source(None)
    assert list((tmp_path / "cache" / "lecstream").iterdir()) == []
    with pytest.raises(FatFsUnavailable, match="SHA-256"):
        fatfs_source._unpack(tmp_path / "fatfs_ng-0.1.16.tar.gz", tmp_path / "out")
