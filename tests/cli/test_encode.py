import os
from pathlib import Path

import numpy as np
import pytest

import lecstream
from lecstream.formats.packing import MIPI
from tests.cli.helpers import FEED, IMAGE, STREAM, get, names, pgm, put
from tests.support import peak_error, scene

WORDS = IMAGE.astype("<u2").tobytes()


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("", {}),
        ("--planes 2 --cfa grbg", {"planes": 2, "cfa": "GRBG"}),
        ("--levels 3,5 --chunk-size 32", {"levels": (3, 5), "chunk_size": 32}),
        ("--max-error 3 --metadata é", {"max_error": 3, "metadata": "é".encode()}),
        ("--strip-rows 8 --jobs 2", {"strip_rows": 8}),
    ],
)
def test_a_file_and_a_pipe_get_the_bytes_that_the_library_gives(run, flags, settings):
    expected = lecstream.encode(IMAGE, depth=12, **settings)
    put("in.pgm", pgm(IMAGE))
    run(f"encode in.pgm -o out.lec {flags}")
    assert get("out.lec") == expected
    assert run(f"encode - -o - {FEED} {flags}", stdin=WORDS).out == expected


def test_feed_order_sorts_into_stored_order_and_layer_files_join_into_it(run):
    stored = lecstream.encode(IMAGE, depth=12, chunk_size=16)
    feed = run(f"encode - -o - {FEED} --chunk-size 16 --order feed", stdin=WORDS).out
    assert lecstream.inspect(feed).order == "feed"
    assert run("sort - -o -", stdin=feed).out == stored
    run(f"encode - -o a.lec {FEED} --chunk-size 16 --split-layers", stdin=WORDS)
    assert names() == [f"a.lec.0{layer}" for layer in range(5)]
    assert b"".join(map(get, names())) == stored


@pytest.mark.parametrize(
    ("output", "expected"),
    [("f.lec", ["f-0000.lec", "f-0001.lec"]), ("f%02d.lec", ["f00.lec", "f01.lec"])],
)
def test_frames_back_to_back_become_numbered_files(run, output, expected):
    run(f"encode - -o {output} {FEED}", stdin=WORDS + IMAGE[::-1].astype("<u2").tobytes())
    assert names() == expected
    assert [get(name) for name in expected] == [STREAM, lecstream.encode(IMAGE[::-1], depth=12)]


def test_frames_in_one_pipe_are_split_by_sort_and_guarded_from_truncate(run):
    put("all", run("encode - -o - --order feed", stdin=pgm(IMAGE) * 3).out)
    assert "frames after the first" in run("truncate all --drop 1 --in-place", code=3).err
    run("sort all -o f.lec")
    assert [get(name) for name in names()[1:]] == [STREAM] * 3


def test_frames_stops_a_feed(run):
    run(f"encode - -o f.lec {FEED} --frames 1", stdin=WORDS * 2 + b"x")
    assert names() == ["f.lec"]


@pytest.mark.parametrize(("frames", "left"), [(0, []), (1, ["f-0000.lec"])])
@pytest.mark.parametrize("order", ["stored", "feed"])
def test_a_feed_that_ends_mid_frame_leaves_only_whole_frames(run, frames, left, order):
    result = run(
        f"encode - -o f.lec {FEED} --order {order}", stdin=WORDS * frames + WORDS[:999], code=3
    )
    assert f"after {1440 * frames + 999} bytes" in result.err
    assert names() == left


def test_padded_rows_without_a_stride_are_refused_from_a_file_and_from_a_pipe(run):
    padded = np.pad(IMAGE, ((0, 0), (0, 2))).astype("<u2").tobytes()
    put("in.raw", padded)
    for source in ("in.raw", "-"):
        error = run(f"encode {source} -o f.lec {FEED}", stdin=padded, code=3).err
        assert all(part in error for part in ("1536 bytes", "takes 1440", "--stride 64"))
    assert names() == ["in.raw"]
    assert run(f"encode in.raw -o - {FEED} --stride 64").out == STREAM


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        ((IMAGE << 4).astype("<u2"), "--shift 4"),
        ((IMAGE << 2).astype("<u2"), "--shift 2"),
        (IMAGE.astype(">u2"), "--pixel-format u16be"),
        ((IMAGE << 4).astype(">u2"), "--pixel-format u16be --shift 4"),
        ((IMAGE * 2 + 1).astype("<u2"), "--depth 13"),
    ],
)
def test_misdescribed_words_are_answered_with_the_flags_that_fit(run, words, fix):
    error = run(f"encode - -o f.lec {FEED}", stdin=words.tobytes(), code=3).err
    assert "row 0, column" in error
    assert error.endswith(f"; {fix} would fit\n")
    stream = run(f"encode - -o - {FEED} {fix}", stdin=words.tobytes()).out
    assert np.array_equal(lecstream.decode(stream), words)


def test_at_sixteen_bits_where_all_is_valid_the_hints_are_warnings(run):
    line = "encode - -o - --width 30 --height 24 --pixel-format u16le"
    assert "u16be" in run(line, stdin=IMAGE.astype(">u2").tobytes()).err
    assert "--shift 4" in run(line, stdin=(IMAGE << 4).astype("<u2").tobytes()).err
    assert run(line, stdin=WORDS).err == ""
    left = run(f"{line} --shift 8", stdin=(IMAGE >> 4 << 8).astype("<u2").tobytes())
    assert left.err == ""


def test_shift_implies_the_depth_and_is_restored(run):
    words = (IMAGE << 4).astype("<u2").tobytes()
    line = "encode - -o - --width 30 --height 24 --pixel-format u16le --shift 4"
    stream = run(line, stdin=words).out
    assert (lecstream.inspect(stream).depth, lecstream.inspect(stream).shift) == (12, 4)
    assert run("decode - -o - --pixel-format u16le", stdin=stream).out == words
    assert run("decode - -o - --pixel-format u16le --shift 0", stdin=stream).out == WORDS


def test_a_fourcc_sets_packing_depth_and_mosaic(run):
    line = "encode - -o - --width 4 --height 1 --pixel-format pBAA"
    stream = run(line, stdin=bytes.fromhex("FF 00 80 55 27")).out
    info = lecstream.inspect(stream)
    assert (info.depth, info.cfa) == (10, "BGGR")
    assert lecstream.decode(stream).tolist() == [[1023, 1, 514, 340]]
    assert "--cfa says RGGB" in run(f"{line} --cfa RGGB", code=2).err


def test_the_bound_on_signed_samples_holds_across_zero(run):
    image = (scene(20, 20, noise=9).astype(np.int16) - 120).astype("<i2")
    line = "encode - -o s.lec --width 20 --height 20 --pixel-format u16le --signed --depth 9"
    run(line, stdin=image.tobytes())
    assert run("decode s.lec -o - --pixel-format u16le").out == image.tobytes()
    run("truncate s.lec --drop 3 --in-place")
    run("decode s.lec -o s.npy")
    assert image.min() < 0 < image.max()
    assert 0 < peak_error(np.load("s.npy"), image) <= 4


def test_rectangles_and_masks_add_up_to_the_lossless_region(run):
    mask = np.zeros(IMAGE.shape, bool)
    mask[2:5, 3:9] = True
    put("mask.pgm", pgm(mask * 255, 255))
    mask[10:14, 20:30] = True
    expected = lecstream.encode(IMAGE, depth=12, profile="lar-plain", roi=mask)
    line = "encode - -o - --profile lar-plain --roi 20,10,10,4 --roi"
    assert run(f"{line} mask.pgm", stdin=pgm(IMAGE)).out == expected
    assert run(f"{line} 3,2,6,3", stdin=pgm(IMAGE)).out == expected
    assert "not a part" in run(f"{line} mask.pgm --roi 29,0,2,2", stdin=pgm(IMAGE), code=2).err


def test_thresholds_travel_in_the_stream(run):
    settings = {"profile": "lar-activity", "thresholds": (9, 99, 999, 3, 30, 300)}
    line = "encode - -o - --profile lar-activity --thresholds 9,99,999,3,30,300"
    assert run(line, stdin=pgm(IMAGE)).out == lecstream.encode(IMAGE, depth=12, **settings)


def test_many_files_go_into_a_folder_and_a_bad_one_stops_no_other(run):
    put("a.pgm", pgm(IMAGE))
    put("b.pgm", b"junk")
    put("c.pgm", pgm(IMAGE))
    assert "b.pgm: not a PNM" in run("encode a.pgm b.pgm c.pgm -o out/", code=3).err
    assert {p.name: get(p) for p in Path("out").iterdir()} == {"a.lec": STREAM, "c.lec": STREAM}
    assert "would both become" in run("encode a.pgm a.png -o out", code=2).err


def test_an_output_is_replaced_only_by_force_and_an_input_never(run):
    put("in.pgm", pgm(IMAGE))
    put("out.lec", b"old")
    assert "--force" in run("encode in.pgm -o out.lec", code=2).err
    run("encode in.pgm -o out.lec --force --depth 8", code=3)
    assert get("out.lec") == b"old"
    run("encode in.pgm -o out.lec --force")
    assert get("out.lec") == STREAM
    os.link("in.pgm", "hard")
    Path("soft").symlink_to("in.pgm")
    for alias in ("in.pgm", "hard", "soft"):
        assert "both input and output" in run(f"encode in.pgm -o {alias} --force", code=2).err
    assert names() == ["hard", "in.pgm", "out.lec", "soft"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--width 30", "--height and --pixel-format"),
        ("--roi 1,2,3", "X,Y,WIDTH,HEIGHT"),
        ("--roi 1,2,3,4", "does not take roi"),
        ("--levels 3,x", "--levels"),
        ("--planes 2 --levels 3", "not both"),
        ("--profile best", "must be one of"),
        ("--depth 12 --shift 6", "18 bits"),
        (f"{FEED} --stride 30", "takes 60"),
        ("--width 4 --height 1 --pixel-format raw10 --depth 12", "come in 10"),
        ("--split-layers --order feed", "--split-layers"),
        ("--no-such-flag", "--no-such-flag"),
    ],
)
def test_impossible_flags_are_usage_errors(run, flags, cause):
    assert cause in run(f"encode - -o f.lec {flags}", stdin=pgm(IMAGE), code=2).err
    assert names() == []


def test_layer_files_left_from_an_older_stream_are_pointed_out(run):
    assert run("encode - -o a --split-layers", stdin=pgm(IMAGE)).err == ""
    assert "a.02 and any" in run("encode - -o a --split-layers --planes 1 -f", stdin=pgm(IMAGE)).err


def test_an_output_that_names_nothing_is_refused(run):
    put("a.pgm", pgm(IMAGE))
    assert "-o is empty" in run("encode a.pgm -o", "", code=2).err
    Path("loop").symlink_to("loop")
    assert "symbolic links" in run("encode a.pgm -o loop --force", code=5).err
    assert names() == ["a.pgm", "loop"]


def test_any_number_of_frames_may_be_asked_for(run):
    assert run(f"encode - -o - --frames {1 << 70}", stdin=pgm(IMAGE)).out == STREAM


def test_a_percent_sign_in_an_inputs_name_is_no_number_field(run):
    put("100%d.pgm", pgm(IMAGE))
    put("1000.pgm", pgm(IMAGE[::-1]))
    run("encode 100%d.pgm 1000.pgm -o ./ --force")
    assert get("100%d.lec") == STREAM
    assert np.array_equal(lecstream.decode(get("1000.lec")), IMAGE[::-1])


def test_an_output_that_is_named_like_an_image_earns_a_warning(run):
    put("a.pgm", pgm(IMAGE))
    assert "whatever its name" in run("encode a.pgm -o a.TIF").err


def test_a_packing_that_would_fit_is_suggested_with_the_mosaic(run):
    put("a.raw", MIPI[10].pack(scene(24, 32, depth=10)).tobytes())
    line = "encode a.raw -o a.lec --width 32 --height 24 --pixel-format BG10"
    assert "--pixel-format raw10 --cfa BGGR" in run(line, code=3).err


def test_taking_one_frame_does_not_hide_a_header_that_ends_in_cr_lf(run):
    put("dos.pgm", b"P5\r\n2 2\r\n255\r\nabcd")
    assert "CR LF" in run("encode dos.pgm --frames 1 -o dos.lec", code=3).err
    piped = run("encode - --frames 1 -o dos.lec", stdin=b"P5\r\n2 2\r\n255\r\nabcd", code=3)
    assert "CR LF" in piped.err
    assert "dos.lec" not in names()
