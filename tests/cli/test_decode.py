import io

import numpy as np
import pytest

import lecstream
from tests.cli.helpers import IMAGE, STREAM, flipped, get, names, pgm, put
from tests.support import peak_error


def array(result):
    return np.load(io.BytesIO(result.out))


def test_a_pgm_with_maxval_1000_comes_back_byte_for_byte(run):
    original = pgm(IMAGE % 1001, 1000)
    stream = run("encode - -o -", stdin=original).out
    assert run("decode - -o -", stdin=stream) == (0, original, "")


@pytest.mark.parametrize("name", ["x.pgm", "x.pam", "x.PNG", "x.tif", "x.npy"])
def test_the_extension_picks_the_format_and_the_samples_keep_their_values(run, name):
    run(f"decode - -o {name}", stdin=STREAM)
    assert run(f"encode {name} -o - --depth 12").out == STREAM


def test_an_unknown_extension_is_not_guessed_at(run):
    assert "--pixel-format" in run("decode - -o x.raw", stdin=STREAM, code=2).err
    assert names() == []


def test_depth_widens_the_file_and_not_the_samples(run):
    assert run("decode - -o - --depth 16", stdin=STREAM).out == pgm(IMAGE, 65535)


@pytest.mark.parametrize(("text", "rows"), [("3:9", slice(3, 9)), ("20:", slice(20, None))])
def test_rows_decodes_a_range(run, text, rows):
    assert run(f"decode - -o - --rows {text}", stdin=STREAM).out == pgm(IMAGE[rows])


def test_an_inexact_image_comes_with_its_bound(run):
    result = run("decode - -o - --format npy --max-error 2", stdin=STREAM)
    assert peak_error(array(result), IMAGE) == 2
    assert "error at most 2" in result.err
    cut = lecstream.truncate(STREAM, drop=1)
    assert "at most 1, not 0" in run("decode - -o - --max-error 0", stdin=cut, code=3).err


def test_damage_is_refused_unless_salvaged_with_a_bound_for_each_run_of_rows(run):
    stream = lecstream.encode(IMAGE, depth=12, strip_rows=8)
    finest = lecstream.inspect(stream).layers[-1]
    damaged = flipped(stream, finest.end - finest.size // 2)
    assert "--salvage" in run("decode - -o x.pgm", stdin=damaged, code=4).err
    assert names() == []
    result = run("decode - -o - --format npy --salvage --jobs 2", stdin=damaged)
    runs = [line.partition("rows ")[2] for line in result.err.splitlines()[1:]]
    assert runs == ["0:8: lossless", "8:16: error at most 1", "16:24: lossless"]
    assert np.array_equal(array(result)[16:], IMAGE[16:])


def test_reduce_writes_a_preview_and_claims_no_bound_for_it(run):
    stream = lecstream.encode(IMAGE, depth=12, profile="lar-plain")
    result = run("decode - -o - --reduce 2 --rows 1:", stdin=stream)
    assert result == (0, pgm(lecstream.decode(stream, reduce=2)[1:]), "")


def test_limits_can_be_changed(run):
    assert "--limit" in run("decode - -o - --limit samples=719", stdin=STREAM, code=3).err
    assert run("decode - -o - --limit samples=720", stdin=STREAM).out == pgm(IMAGE)
    run("decode - -o - --limit pixels=1", stdin=STREAM, code=2)


def test_bytes_after_a_complete_stream_earn_a_warning(run):
    assert "5 bytes after" in run("decode - -o -", stdin=STREAM + bytes(5)).err


def test_a_sensor_layout_is_written_back_or_refused_whole(run):
    stream = lecstream.encode([[2748, 291], [1, 4095]], depth=12, cfa="RGGB")
    written = run("decode - -o - --pixel-format raw12 --stride 4", stdin=stream).out
    assert written == bytes.fromhex("AB 12 3C 00 00 FF F1 00")
    assert "holds 10 bits" in run("decode - -o x --pixel-format raw10", stdin=stream, code=2).err
    assert "is BGGR" in run("decode - -o x --pixel-format pBCC", stdin=stream, code=2).err
    assert names() == []


def test_many_streams_decode_into_a_folder(run):
    put("a.lec", STREAM)
    put("b.lec", STREAM)
    run("decode a.lec b.lec -o out/ --format pgm")
    assert get("out/a.pgm") == get("out/b.pgm") == pgm(IMAGE)
