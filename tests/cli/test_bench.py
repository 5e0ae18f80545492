import json
import sys
from pathlib import Path

import numpy as np
import pytest

import lecstream
from lecstream.cli import bench_scaling
from lecstream.profiles import PROFILES
from lecstream.shell.exits import ExitCode
from tests.cli.helpers import FEED, IMAGE, STREAM, get, names, pgm, put
from tests.support import build_tool, needs

SIZES = "bench --repeats 0 --profile fast"


@pytest.fixture(autouse=True)
def images(run):
    Path("set").mkdir()
    put("set/a.pgm", pgm(IMAGE))
    put("set/b[1].pgm", pgm(IMAGE >> 2, 65535))


def report(run, line, **options):
    return json.loads(run(f"{line} --json", **options).out)


def test_the_table_has_sizes_speeds_and_layouts(run):
    text = run("bench set/a.pgm --cfa rggb --repeats 1").out.decode()
    size = len(lecstream.encode(IMAGE, depth=12, cfa="RGGB"))
    for part in (f"{8 * size / IMAGE.size:.3f}", "jpeg-xl", "decode x", "predictor", "RGGB"):
        assert part in text


def test_every_profile_is_crossed_with_the_layers_that_it_can_have(run):
    found = report(run, "bench set/a.pgm --repeats 0 --profile all --planes 0,4 --levels 3,5")
    results = found["images"][0]["results"]
    assert {name.split()[0] for name in found["settings"]} == PROFILES.keys()
    assert {"celik levels=3,5", "avcibas planes=0", "lar-plain"} <= results.keys()
    assert results["fast planes=4"]["size"] == len(STREAM)
    ratio = len(STREAM) / results["jpeg-xl"]["size"]
    assert found["means"]["fast planes=4"]["over"]["jpeg-xl"]["size"] == pytest.approx(ratio)


def test_a_bound_is_compared_with_near_lossless_jpeg_ls(run):
    exact = report(run, f"{SIZES} set/a.pgm")["means"]
    near = report(run, f"{SIZES} set/a.pgm --max-error 7")["means"]
    assert [*near] == ["fast", "jpeg-ls"]
    assert all(near[name]["bits_per_sample"] < exact[name]["bits_per_sample"] - 2 for name in near)


@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_manifest_describes_each_input(run, separator):
    put("dump.raw", IMAGE.astype("<u2").tobytes())
    rows = [
        "file,depth,cfa,width,height,pixel-format,remark",
        "set/b[1].pgm,10,BGGR",
        "*.raw,12,-,30,24,u16le,a feed",
    ]
    put("list", "\n".join(rows).replace(",", separator).encode())
    result = run(f"{SIZES} set dump.raw --manifest list --json")
    found = json.loads(result.out)["images"]
    assert [(i["depth"], i["cfa"]) for i in found] == [(12, None), (10, "BGGR"), (12, None)]
    assert found[0]["results"] == found[2]["results"]
    assert "a.pgm: the manifest has no row" in result.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"", "first line"),
        (b"file,bits\na.pgm,12", "first line"),
        (b"file,depth\na.pgm,twelve", "line 2: depth"),
        (b"file,depth\n,12", "line 2 names no file"),
        (b"\xff\xfe\0", "decode"),
    ],
)
def test_a_bad_manifest_is_refused(run, text, cause):
    put("list", text)
    assert cause in run(f"{SIZES} set --manifest list", code=3).err


def test_a_sensor_dump_is_described_by_flags(run):
    put("dump.raw", IMAGE.astype("<u2").tobytes())
    results = report(run, f"{SIZES} dump.raw {FEED} --peer none")["images"][0]["results"]
    assert [result["size"] for result in results.values()] == [len(STREAM)]


def test_a_peer_that_cannot_take_an_image_is_named_and_the_means_stay_fair(run):
    put("wide.pgm", pgm(np.zeros((1, 70000)), 255))
    text = run(f"{SIZES} set wide.pgm --peer lossless-jpeg").out.decode()
    assert "lossless-jpeg cannot take wide.pgm" in text
    assert "2 of 3 images" in text


def test_a_bad_file_does_not_cost_the_other_results(run):
    put("set/0.pgm", pgm(IMAGE)[:-9])
    assert len(report(run, f"{SIZES} set", code=3)["images"]) == 2


@pytest.mark.parametrize(("name", "mark"), [("p.png", b"\x89PNG"), ("p.svg", b"jpeg-2000")])
def test_a_plot_is_written_once(run, name, mark):
    found = report(run, f"{SIZES} set/a.pgm --profile lar-plain --plot {name}")
    assert mark in get(name)
    assert [point["peak_error"] for point in found["cuts"]["fast"]] == [0, 1, 2, 4, 8, 16]
    assert len(found["planes"]["fast"]) == 8
    assert "--force" in run(f"{SIZES} set --plot {name}", code=2).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "name some images"),
        ("set --profile quick", "profile must be"),
        ("set --peer gif", "a peer is one of"),
        ("set --planes 16", "planes"),
        ("set/a.pgm --planes 12", "none of the images"),
        ("set --chunk-size 3", "chunk_size"),
        ("set --max-error 1 --peer jpeg-xl", "cannot bound"),
        ("set --plot p.txt", ".png"),
        ("set --plot p.png --max-error 1", "--max-error"),
        ("set --scaling", "takes no images"),
    ],
)
def test_impossible_flags_are_refused(run, flags, cause):
    assert cause in run(f"{SIZES} {flags}", code=2).err
    assert names() == ["set"]


def test_without_the_extra_only_the_peers_are_missing(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    assert '".[bench]"' in run(f"{SIZES} set", code=2).err
    assert [*report(run, f"{SIZES} set --peer none")["means"]] == ["fast"]


def test_scaling_reports_each_pair(run, monkeypatch):
    monkeypatch.setattr(bench_scaling, "CAMERA_FRAME", (32, 40))
    monkeypatch.setattr(bench_scaling, "PIPED_FRAME", (32, 40))
    monkeypatch.setattr(bench_scaling, "DNG_FRAME", (32, 40))
    text = run("bench --scaling --repeats 1 --strip-rows 10 --levels 3,5").out.decode()
    assert (text.count(" x\n"), text.count(" MiB\n")) == (8, 2)


@needs("cc")
def test_the_c_port_is_timed_beside_each_profile_that_it_has(run):
    live_alone = [f"-DLEC_WITH_{name}=0" for name in ("FAST", "DENSE", "CELIK")]
    build_tool(Path("lec"), flags=live_alone)
    found = report(run, "bench set/a.pgm --profile live,fast --peer none --repeats 1 --port lec")
    results, refusals = found["images"][0]["results"], found["images"][0]["refusals"]
    assert results["live in C"]["size"] == results["live"]["size"]
    assert results["live in C"]["encode_seconds"] > 0 < results["live in C"]["decode_seconds"]
    assert refusals == {"fast in C": "lec: this build lacks that profile or format version"}


def fake_port(script):
    Path("lec").write_text(f"#!/bin/sh\n{script}\n")
    Path("lec").chmod(0o755)


def test_the_port_s_own_seconds_are_reported(run):
    put("right.lec", STREAM)
    fake_port('cp right.lec "$3"; echo encode_seconds=7.5 decode_seconds=9.25')
    line = "bench set/a.pgm --profile fast --peer none --repeats 1 --port lec"
    result = report(run, line)["images"][0]["results"]["fast in C"]
    assert (result["encode_seconds"], result["decode_seconds"]) == (7.5, 9.25)


@pytest.mark.parametrize(
    ("script", "code", "message"),
    [
        (None, ExitCode.USAGE, "lec is no program"),
        ("echo usage: lec encode; exit 64", ExitCode.USAGE, "`time` command failed: exit code 64"),
        ('cp "$2" "$3"; echo encode_seconds=1.0', ExitCode.DAMAGE, "another stream"),
    ],
)
def test_a_port_that_is_missing_old_or_wrong_is_named(run, script, code, message):
    if script:
        fake_port(script)
    assert message in run(f"{SIZES} set/a.pgm --peer none --port lec", code=code).err


def test_a_stream_in_a_folder_stands_for_its_image(run):
    put("set/c.lec", STREAM)
    first, _, last = report(run, f"{SIZES} --peer none set")["images"]
    assert (last["file"], last["results"]) == (str(Path("set/c.lec")), first["results"])
