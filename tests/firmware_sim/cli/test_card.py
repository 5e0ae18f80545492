import json
import shlex
import sys

import pytest

from firmware_sim.cli import main

RECKLESS = """
from firmware_sim.card import Policy

class Reckless(Policy):
    def allows(self, cut):
        return True

    def rank(self, cut):
        return -cut.protected
"""


@pytest.fixture
def card(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def card(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["card", *arguments])
        return stop.value.code, *capsys.readouterr()

    return card


def test_the_default_scenario_fills_the_card_with_twice_the_frames(card):
    code, out, _ = card("default", "--json")
    summary = json.loads(out)
    ours, stop = summary["strategies"]["truncate"], summary["strategies"]["stop when full"]
    assert (code, summary["passed"], summary["faults"], ours["full"]) == (0, True, None, True)
    assert len(summary["frames"]) == ours["frames"] >= 2 * stop["frames"]
    assert [frame["depth"] for frame in summary["frames"][1:4]] == [6, 10, 6]
    assert all(frame["measured_error"] == frame["max_error"] for frame in summary["frames"])


def test_outputs_are_the_same_every_time_and_replaced_only_with_force(card, tmp_path):
    arguments = ["tiny", "--save-image", "card.img", "--report", "card.html"]
    code, out, _ = card(*arguments)
    first = [(tmp_path / name).read_bytes() for name in ("card.img", "card.html")]
    assert (code, len(first[0])) == (0, 3_000_000 // 512 * 512)
    assert "stop when full" in out
    code, out, err = card(*arguments)
    assert (code, out) == (2, "") and "--force" in err
    assert card(*arguments, "--force", "--power-cuts", "--set", "faults.cuts=10")[0] == 0
    assert (tmp_path / "card.img").read_bytes() == first[0]
    assert b"Leaked clusters" in (tmp_path / "card.html").read_bytes()


def test_a_failure_prints_a_command_that_replays_it(card, tmp_path):
    (tmp_path / "my policy.py").write_text(RECKLESS)
    keys = ["policy.name=my policy.py:Reckless", "faults.cuts=20", "faults.bit_rot=0"]
    code, _, err = card("tiny", "--power-cuts", *(f"--set={key}" for key in keys))
    lines = err.splitlines()
    number = next(n for n, line in enumerate(lines) if line.startswith("  replay: "))
    assert code == 1 and "it is protected" in lines[number - 1]
    code, _, again = card(*shlex.split(lines[number])[3:])
    assert code == 1
    assert again.splitlines()[-2:] == lines[number - 1 : number + 1]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["absent.toml"], 5, "absent.toml: No such file"),
        (["tiny", "--set", "camera.shots"], 2, "KEY=VALUE"),
        (["tiny", "--set", "images.folder=."], 3, "holds no"),
        (["tiny", "--set", "codec.planes=12"], 2, "planes must be"),
        (["tiny", "--set", "card.free=1KB"], 2, "card.free makes 1 clusters"),
        (["tiny", "--estimate", "--power-cuts"], 2, "leave out --estimate"),
        (["burst", "--save-image", "a"], 2, "--set estimate=false"),
        (["tiny", "--set", "sensor.width=10000000"], 2, "sensor.width x sensor.height"),
        (["tiny", "--set", "sensor.width=100000"], 2, "camera.ram is 1,048,576 bytes"),
        (["tiny", "--report", "a", "--save-image", "./a"], 2, "the same file"),
        (["tiny", "--report", "-", "--json"], 2, "standard output"),
    ],
)
def test_bad_input_names_its_cause(card, arguments, code, words):
    result = card(*arguments)
    assert result[0] == code and words in result[2]


def test_without_fatfs_it_says_what_to_install(card, monkeypatch):
    monkeypatch.setitem(sys.modules, "fatfs.wrapper", None)
    code, _, err = card("tiny")
    assert code == 2 and 'pip install ".[card]"' in err


def test_an_estimate_says_that_it_is_one_and_claims_no_check(card, tmp_path):
    keys = ["--set", "camera.fps=50", "--set", "card.write_speed=100kB"]
    code, out, _ = card("tiny", "--estimate", *keys, "--report", "card.html")
    assert code == 0 and "This is an estimate" in out and "Longest lossless burst" in out
    assert "read back" not in out
    page = (tmp_path / "card.html").read_text()
    assert '"verdict estimate"' in page and "The queue in RAM" in page


@pytest.mark.parametrize("table", ["", "[card]", "[sensor]\nwidth = 32", "[policy]\nmax_error = 1"])
def test_a_scenario_may_leave_out_any_table(card, tmp_path, table):
    (tmp_path / "bare.toml").write_text(f"camera.shots = 2\n{table}\n")
    code, out, _ = card("bare.toml", "--json")
    assert (code, len(json.loads(out)["frames"])) == (0, 2)


def test_what_the_computer_cannot_hold_is_refused(card, monkeypatch):
    monkeypatch.setattr("firmware_sim.memory._usable_memory", lambda: 1 << 20)
    code, _, err = card("tiny", "--set", "sensor.width=4000")
    assert code == 2 and "too large to simulate" in err and "sensor.width" in err
    code, _, err = card("tiny", "--set", "card.free=2MB")
    assert code == 2 and "add --estimate" in err
