import json

import pytest

import lecstream
from firmware_sim.cli import main

SMALL = ["demo", "--width", "48", "--height", "32"]


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([*SMALL, *arguments])
    return stop.value.code, *capsys.readouterr()


def test_each_cut_is_smaller_and_keeps_its_promise(capsys):
    code, out, _ = run(capsys, "--levels", "3,5", "--json")
    cuts = json.loads(out)["cuts"]
    assert code == 0
    assert [(cut["promised_error"], cut["measured_error"]) for cut in cuts] == [
        (0, 0),
        (1, 1),
        (7, 7),
    ]
    assert cuts[0]["size"] > cuts[1]["size"] > cuts[2]["size"]
    # Errors of -1, 0 and 1 alike have a mean square of 2/3.
    assert cuts[1]["psnr"] == pytest.approx(74.0, abs=0.2)


def test_the_table_has_a_line_for_each_layer(capsys):
    code, out, _ = run(capsys)
    assert (code, out.count("lossless"), out.count(" dB")) == (0, 1, 5)
    assert "profile live" in out


def test_live_stays_under_the_noise_where_fixed_planes_do_not(capsys):
    live, fast = (json.loads(run(capsys, "--json", *flags)[1]) for flags in ([], ["--planes=4"]))
    assert (live["profile"], fast["profile"]) == ("live", "fast")
    assert 0.3 < live["cuts"][-1]["error_over_noise"] < 0.7 < fast["cuts"][-1]["error_over_noise"]


def test_a_sensor_that_memory_cannot_hold_is_refused(capsys, monkeypatch):
    monkeypatch.setattr("firmware_sim.memory._usable_memory", lambda: 1000)
    code, _, err = run(capsys)
    assert code == 2 and "too large to simulate" in err and "--width" in err


def test_a_broken_promise_fails_the_demo(capsys, monkeypatch):
    decode = lecstream.decode
    monkeypatch.setattr(lecstream, "decode", lambda stream: decode(stream) + 1)
    code, _, err = run(capsys)
    assert code == 1
    assert "further from the truth" in err
