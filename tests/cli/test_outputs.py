"""No output harms another, or an input, and none is left half written."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import pytest

import lecstream
from lecstream.shell import this_run
from lecstream.shell.checking import write_files
from lecstream.shell.files import atomic_output
from tests.cli.helpers import FEED, IMAGE, STREAM, get, names, pgm, put

WORDS = IMAGE.astype("<u2").tobytes()
OTHER = IMAGE[::-1].astype("<u2").tobytes()


@pytest.mark.parametrize("inputs", ["a-0000.raw a.raw", "a.raw a-0000.raw"])
def test_two_outputs_never_share_a_name_even_with_force(run, inputs):
    put("a-0000.raw", WORDS)
    put("a.raw", OTHER * 2)
    assert "would both be" in run(f"encode {inputs} -o out/ {FEED} --force", code=2).err
    assert (get("out/a-0000.lec") == STREAM) == inputs.startswith("a-0000")


def test_a_link_does_not_make_two_names_of_one(run):
    put("a.lec", STREAM)
    put("b.lec", lecstream.encode(IMAGE[::-1], depth=12))
    Path("out").mkdir()
    Path("out/b.pnm").symlink_to("a.pnm")
    run("decode a.lec b.lec -o out --force", code=2)
    assert get("out/a.pnm") == pgm(IMAGE)


def test_the_looks_at_files_grow_in_step_with_their_number(run, monkeypatch):
    def looks(count):
        inputs = [f"{number}.lec" for number in range(count)]
        for name in inputs:
            put(name, STREAM)
        run("sort -o out/ --force", *inputs)
        calls, stat = [], os.stat
        with monkeypatch.context() as patch:
            patch.setattr(os, "stat", lambda *a, **k: calls.append(1) or stat(*a, **k))
            run("sort -o out/ --force", *inputs)
        return len(calls)

    assert 20 < looks(20) <= 4 * looks(5)


@pytest.mark.parametrize("force", ["", "--force"])
def test_a_file_is_synced_before_it_takes_its_name_and_its_folder_after(run, monkeypatch, force):
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file), Path("a").exists()))
    )
    run(f"sort - -o a {force}", stdin=STREAM)
    (file, named_before), (folder, named_after) = synced
    assert (file.st_ino, file.st_size, named_before) == (
        Path("a").stat().st_ino,
        len(STREAM),
        False,
    )
    assert (folder.st_ino, named_after) == (Path().stat().st_ino, True)


def test_of_two_commands_that_race_for_a_name_the_second_fails(tmp_path, monkeypatch):
    link = Path.hardlink_to

    def overtaken(target, draft):
        target.write_bytes(b"theirs")
        link(target, draft)

    monkeypatch.setattr(Path, "hardlink_to", overtaken)
    with (
        pytest.raises(lecstream.SettingsError, match="exists"),
        atomic_output(tmp_path / "a", force=False) as file,
    ):
        file.write(b"ours")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"theirs"]


def test_a_file_system_without_links_gets_a_rename(run, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links")

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    run("sort - -o a", stdin=STREAM)
    assert (names(), get("a")) == (["a"], STREAM)


def test_a_cut_in_place_waits_for_another_and_then_cuts_what_that_left(tmp_path):
    path = tmp_path / "a.lec"
    path.write_bytes(STREAM)
    command = [sys.executable, "-m", "lecstream", "truncate", path, "--drop", "1", "--in-place"]
    with path.open("r+b") as file:
        fcntl.lockf(file, fcntl.LOCK_EX)
        second = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert any("waiting" in line for line in second.stderr)
        file.truncate(len(lecstream.truncate(STREAM, drop=2)))
    second.communicate(timeout=60)
    assert path.read_bytes() == lecstream.truncate(STREAM, drop=3)


def test_standard_output_may_not_lead_to_an_input(tmp_path):
    path = tmp_path / "a.lec"
    path.write_bytes(STREAM)
    with path.open("ab") as file:
        command = [sys.executable, "-m", "lecstream", "sort", path, "-o", "-"]
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, timeout=60)
    assert (done.returncode, path.read_bytes()) == (2, STREAM)


def full_after(count, monkeypatch):
    room = iter(range(count))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)


def test_a_full_disk_leaves_no_new_folder_and_an_old_one_as_it_was(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(b"old")
    for folder in (tmp_path / "new" / "deep", tmp_path):
        full_after(2, monkeypatch)
        with pytest.raises(OSError, match="No space"), this_run.one_run():
            write_files(folder, dict.fromkeys(["a", "b/c", "d"], b"new"), force=True)
        assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_full_disk_leaves_no_layer_of_a_split_stream(run, monkeypatch):
    put("a.pgm", pgm(IMAGE))
    full_after(3, monkeypatch)
    assert "No space" in run("encode a.pgm -o out/ --split-layers", code=5).err
    assert names() == ["a.pgm"]
