"""How the commands come by a noise curve for `live`."""

import json

import numpy as np
import pytest

import lecstream
from tests.formats.cameras import DOUBLE, SHORT, dng_file
from tests.support import noisy_bands

SENSOR = (12, 256, 1.5, 0.4)
IMAGE = noisy_bands(*SENSOR)[0]
SETTINGS = {"depth": 12, "cfa": "RGGB", "profile": "live"}
FLAGS = "--depth 12 --cfa RGGB --profile live"
FEED = f"encode - -o - --width 512 --height 256 --pixel-format u16le {FLAGS}"


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ([], {}),
        (["--noise-step=3"], {"noise_step": 3}),
        (["--noise=256,1.5,0.4", "--planes=3"], {"noise": SENSOR[1:], "planes": 3}),
        (["--thresholds=300,900"], {"thresholds": (300, 900)}),
        (["--thresholds="], {"thresholds": ()}),
    ],
)
def test_encode_writes_what_the_library_does(run, flags, settings):
    result = run(FEED, *flags, stdin=IMAGE.astype("<u2").tobytes())
    assert result.out == lecstream.encode(IMAGE, **SETTINGS, **settings)
    assert "warning" not in result.err


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--noise=a,b,c", "--noise takes numbers"),
        ("--noise=1,2", "three numbers"),
        ("--noise=1,2,-3", "cannot be negative"),
        ("--thresholds=9,3", "must be sorted"),
        ("--noise-step=-1", "above 0"),
    ],
)
def test_a_bad_curve_is_named_and_leaves_no_file(run, tmp_path, flag, message):
    np.save(tmp_path / "a.npy", IMAGE)
    assert message in run(f"encode a.npy -o a.lec {FLAGS}", flag, code=2).err
    assert not (tmp_path / "a.lec").exists()


def test_an_unsure_fit_is_a_warning_that_names_the_file(run, tmp_path):
    np.save(tmp_path / "a.npy", IMAGE[:4, :4])
    assert "warning: a.npy: no noise could be measured" in run(f"encode a.npy -o a.lec {FLAGS}").err


def test_fit_prints_thresholds_and_the_curve_and_plots_them(run, tmp_path):
    frames = [noisy_bands(*SENSOR, seed=seed)[0] for seed in (1, 2)]
    for name, frame in zip("ab", frames, strict=True):
        np.save(tmp_path / f"{name}.npy", frame)
    result = run(f"fit a.npy b.npy {FLAGS} --plot curve.svg")
    thresholds = lecstream.fit_thresholds(frames, **SETTINGS)
    assert result.out.decode() == ",".join(map(str, thresholds)) + "\n"
    curve = result.err.split("--noise ")[1].split(",")[:3]
    assert list(map(float, curve)) == pytest.approx(SENSOR[1:], rel=0.15)
    assert "differences of still frames" in result.err
    assert "thresholds" in (tmp_path / "curve.svg").read_text()
    assert "need --profile live" in run("fit a.npy --plot b.svg", code=2).err


def test_bench_sets_the_full_cut_beside_peers_that_are_no_larger(run, tmp_path):
    np.save(tmp_path / "a.npy", IMAGE)
    found = json.loads(run("bench a.npy --depth 12 --cfa RGGB --noise-cut --json").out)
    ours, *others = found["images"]["a.npy"].values()
    assert 0.2 < ours["shadows"] < 0.62
    assert 0.2 < ours["highlights"] < 0.62
    for other in others:
        assert 0.85 * ours["bits_per_sample"] < other["bits_per_sample"] <= ours["bits_per_sample"]
        assert other["shadows"] > 2 * ours["shadows"]


def test_a_dngs_noise_profile_is_taken_unless_a_curve_is_given(run, tmp_path):
    levels = {50714: (SHORT, [256]), 50713: None, 50717: (SHORT, [4095])}
    profile = {51041: (DOUBLE, [0.4 / 3839, (1.5 / 3839) ** 2])}
    (tmp_path / "a.dng").write_bytes(dng_file(IMAGE[:8, :8], levels | profile))
    line = "encode a.dng -o - --profile live"
    assert run(line).out == run(line, "--noise=256,1.5,0.4").out != run(line, "--noise=0,9,0").out


def test_fit_takes_a_dump_and_pairs_its_first_two_frames(run, tmp_path):
    frames = [noisy_bands(*SENSOR, seed=seed)[0] for seed in (1, 2, 3)]
    (tmp_path / "dump.raw").write_bytes(np.array(frames, "<u2").tobytes())
    result = run(f"fit dump.raw --width 512 --height 256 --pixel-format u16le {FLAGS}")
    thresholds = lecstream.fit_thresholds(frames[:2], **SETTINGS)
    assert result.out.decode() == ",".join(map(str, thresholds)) + "\n"
    assert "differences of still frames" in result.err


def test_a_curve_in_electrons_draws_a_warning(run):
    result = run(FEED, "--noise=256,6,40000", stdin=IMAGE.astype("<u2").tobytes())
    assert "is it in counts?" in result.err
