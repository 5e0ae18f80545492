import json
import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import lecstream
from firmware_sim.cli import main
from tests.support import needs, scene

PYTHON = ("--device", "python", "--timeout", "120")


@pytest.fixture
def run(capsys):
    def run(*arguments, command="serial"):
        with pytest.raises(SystemExit) as end:
            main([command, *map(str, arguments)])
        return end.value.code, *capsys.readouterr()

    return run


def test_a_good_device_gets_a_table_its_speed_and_a_junit_report(run, tmp_path):
    filters = ("--only", "core/*grey8", "--only", "sensor/", "--profile", "fast", "--no-cuts")
    code, out, _ = run(*PYTHON, *filters, "--junit", tmp_path / "report.xml")
    assert code == 0
    lines = [line.split() for line in out.splitlines()]
    assert ["decode", "2", "0", "0", "0"] in lines
    assert ["sensor/fast-bayer12", "encode", "8192"] in [line[:3] for line in lines]
    suite = ElementTree.parse(tmp_path / "report.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("6", "0")


def test_own_images_are_cropped_coded_as_asked_and_reported_in_json(run, tmp_path):
    (tmp_path / "shot.pgm").write_bytes(b"P5 40 30 255\n" + scene(30, 40).tobytes())
    settings = ("--crop", "16x8", "--levels", "3,5", "--operation", "encode")
    code, out, _ = run(tmp_path / "shot.pgm", *PYTHON, *settings, "--json")
    report = json.loads(out)
    (case,) = report["cases"]
    assert (code, report["success"], report["device"]["protocol_version"]) == (0, True, 1)
    assert (case["vector"], case["status"], case["samples"]) == ("own/fast-shot", "pass", 128)


def test_line_faults_are_counted(run):
    code, out, _ = run(*PYTHON, "--only", "core/fast-bayer12", "--line-faults", "1", "--json")
    line = json.loads(out)["line"]
    assert (code, line["reboots"], line["restarts"]) == (0, 1, 1)


def test_a_silent_port_is_an_error_in_every_report(run, tmp_path):
    far, near = os.openpty()
    arguments = ("--port", os.ttyname(near), "--timeout", "0.2", "--only", "core/fast-grey8")
    code, out, err = run(*arguments, "--json", "--junit", tmp_path / "report.xml")
    os.close(far)
    os.close(near)
    assert code == 5
    assert "error: the device does not greet: no reply within 0.3 s" in err
    assert json.loads(out)["success"] is False
    assert ElementTree.parse(tmp_path / "report.xml").find(".//failure") is not None


@needs("cc")
def test_an_exported_port_with_a_mistake_fails_and_both_streams_are_saved(run, tmp_path):
    assert run(tmp_path / "port", command="export-port")[0] == 0
    shutil.copy(Path(__file__).parents[1] / "harness/wrong_port.c", tmp_path / "port/codec")
    names = ("encoder_size", "decoder_size", "encoder_push", "decoder_pull")
    flags = "-O0 " + " ".join(f"-Wl,--wrap=lec_{name}" for name in names)
    code, out, _ = run(
        *("--device", "host", "--sources", tmp_path / "port", "--cflags", flags),
        *("--timeout", "120", "--only", "core/fast-bayer12", "--save", tmp_path / "saved"),
    )
    assert code == 1
    assert "layer 4, row 5, column 7" in out
    expected, made = (
        lecstream.decode((tmp_path / f"saved/core/fast-bayer12.{side}.lec").read_bytes())
        for side in ("expected", "device")
    )
    assert [axis.tolist() for axis in (expected != made).nonzero()] == [[5], [7]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give either --port"),
        ((*PYTHON, "--port", "loop://"), "give either --port"),
        ((*PYTHON, "--cflags", "-Os"), "are for --device host"),
        ((*PYTHON, "--only", "nothing-has-this-name", "--profile", "fast"), "no vector matches"),
        ((*PYTHON, "--profile", "slow"), "profile must be one of"),
        ((*PYTHON, "--crop", "0x4"), "such as 256x32"),
        ((*PYTHON, "--junit", __file__), "give --force"),
        ((*PYTHON, "--vectors", ".", "--planes", "2"), "have their own settings"),
    ],
)
def test_misuse_is_explained(run, arguments, message):
    code, _, err = run(*arguments)
    assert code == 2
    assert message in err


def test_a_missing_extra_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cobs.cobs", None)
    code, _, err = run(*PYTHON, "--only", "core/fast-grey8")
    assert code == 2
    assert 'pip install ".[serial]"' in err


def test_ports_are_listed_as_text(run, monkeypatch):
    from serial.tools import list_ports, list_ports_common

    port = list_ports_common.ListPortInfo("COM3", skip_link_detection=True)
    port.description = "[bold]cam\x1b[2J"
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    code, out, _ = run("--list-ports")
    assert (code, out.splitlines()[-1].split()) == (0, ["COM3", r"[bold]cam\x1b[2J", "n/a"])
