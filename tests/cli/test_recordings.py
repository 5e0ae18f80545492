"""Files of several frames, through each subcommand."""

import json
from pathlib import Path

import numpy as np
import pytest

import lecstream
from lecstream.formats import read_image
from tests.cli.helpers import FEED, flipped, get, names, pgm, put
from tests.support import scene

IMAGES = [scene(24, 30, depth=12, seed=seed) for seed in range(3)]
A, B, C = (lecstream.encode(image, depth=12, chunk_size=64) for image in IMAGES)
WORDS = [image.astype("<u2").tobytes() for image in IMAGES]
PLAY = "--pixel-format u16le"
SPOILED = {
    "chunk": flipped(B, 300),
    "header": flipped(B, 9),
    "magic": flipped(B, 0),
    "zeroed tail": B[:-50] + bytes(50),
}
spoiled = pytest.mark.parametrize("bad", SPOILED.values(), ids=SPOILED)


def test_verify_checks_each_frame_and_gives_its_own_bound(run):
    put("all", A + bytes(9) + lecstream.truncate(B, drop=2) + b"\xff" * 7 + C)
    result = run("verify all")
    states = [line.partition(": ")[2] for line in result.out.decode().splitlines()]
    whole = "ok, complete, lossless"
    assert states == [whole, "ok, cut after layer 2, error at most 2", whole]
    assert "16 bytes of padding" in result.err
    assert f"frame 1 at byte {len(A) + 9}" in run("verify all --max-error 0", code=3).err


@spoiled
@pytest.mark.parametrize("place", [0, 1, 2])
def test_verify_finds_damage_in_any_frame_and_sort_rescues_the_others(run, bad, place):
    frames = [A, C]
    frames.insert(place, bad)
    put("all", b"".join(frames))
    result = run("verify all", code=4)
    assert (result.out.count(b": ok"), result.err.count(f"frame {place} ")) == (2, 1)
    run("sort all -o f.lec", code=4)
    expected = {f"f-000{n}.lec": frame for n, frame in enumerate(frames) if n != place}
    assert {name: get(name) for name in names()[1:]} == expected


def test_bytes_between_frames_that_are_no_padding_are_damage(run):
    put("all", A + b"some junk" + B)
    assert f"9 bytes from byte {len(A)}" in run("verify all", code=4).err
    assert run("sort all -o -", code=4).out == A + B


@pytest.mark.parametrize(
    "data",
    [
        A + bytes(100) + B,
        A + b"junk" + B,
        lecstream.truncate(A, drop=1) + B,
        A + SPOILED["magic"],
        A + bytes(200) + B[200:],
        A + B[:20],
    ],
    ids=["padding", "junk", "cut", "magic", "first sector", "torn header"],
)
def test_a_cut_in_place_never_takes_anything_of_another_frame(run, data):
    put("all", data)
    assert "would lose" in run("truncate all --drop 1 --in-place", code=3).err
    assert get("all") == data


def test_a_cut_in_place_does_take_padding(run):
    put("a", A + bytes(100))
    run("truncate a --drop 1 --in-place")
    assert get("a") == lecstream.truncate(A, drop=1)


def test_a_recording_plays_back_as_the_feed_that_went_in(run):
    feed = b"".join(words + bytes(96) for words in WORDS)
    put("all", run(f"encode - -o - {FEED} --frame-bytes 1536 --order feed", stdin=feed).out)
    assert run(f"decode all -o - {PLAY} --frame-bytes 1536") == (0, feed, "")
    run(f"decode all -o again.raw {PLAY} --frame-bytes 1536")
    assert get("again.raw") == feed


def test_several_files_play_to_one_pipe_or_feed(run):
    put("a", A + B)
    put("b", C)
    assert run(f"decode a b -o - {PLAY}").out == b"".join(WORDS)
    assert run("decode a b -o -").out == b"".join(map(pgm, IMAGES))
    run(f"decode b a -o all.raw {PLAY}")
    assert get("all.raw") == WORDS[2] + WORDS[0] + WORDS[1]
    assert "names a folder" in run("decode a b -o - --format tiff", code=2).err


@spoiled
def test_a_pipe_gets_the_sound_frames_and_a_file_all_or_none(run, bad):
    put("all", A + bad + C)
    assert run(f"decode all -o - {PLAY}", code=4).out == WORDS[0] + WORDS[2]
    run(f"decode all -o all.raw {PLAY}", code=4)
    assert names() == ["all"]
    run(f"decode all -o all.raw {PLAY} --salvage")
    assert get("all.raw").startswith(WORDS[0])
    assert get("all.raw").endswith(WORDS[2])


def test_a_number_field_gives_each_frame_a_file(run):
    put("all", A + SPOILED["chunk"] + C)
    run("decode all -o f%d.pgm", code=4)
    assert {name: get(name) for name in names()[1:]} == {
        "f0.pgm": pgm(IMAGES[0]),
        "f2.pgm": pgm(IMAGES[2]),
    }


@pytest.mark.parametrize("line", ["decode all -o a.pgm", "info all", "truncate all --drop 1 -o b"])
def test_what_takes_one_frame_reports_the_rest(run, line):
    put("all", lecstream.truncate(A, drop=1) + B + C)
    assert f"holds 3 frames, and the {len(B + C)} bytes after" in run(line).err


def test_info_gives_the_first_frames_size_and_the_files(run):
    found = json.loads(run("info - --json", stdin=A + B).out)
    assert (found["size"], found["file_size"]) == (len(A), len(A + B))


def test_a_frame_of_another_size_in_a_feed_earns_a_warning(run):
    small = lecstream.encode(np.zeros((2, 2), np.uint8))
    assert "not that of the frame before" in run(f"decode - -o - {PLAY}", stdin=A + small).err


def test_a_recording_read_as_an_image_is_its_first_frame_and_a_warning(run):
    cut, warnings = lecstream.truncate(A, drop=1), []
    put("all", cut + B)
    assert np.array_equal(read_image(Path("all"), warnings.append).samples, lecstream.decode(cut))
    assert f"{len(B)} bytes after its first frame" in warnings[-1]


def test_trace_reports_what_follows_the_first_frame(run):
    assert f"{len(B)} bytes after" in run("trace - --rows 0", stdin=A + B).err
