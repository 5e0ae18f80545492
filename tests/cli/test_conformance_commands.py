import json
from xml.etree import ElementTree

import numpy as np
import pytest

import lecstream
from lecstream.cli import main
from lecstream.conformance.folder import load_vectors
from lecstream.conformance.trace import trace
from tests.support import needs, scene

IMAGE = scene(10, 12, depth=10)
FEW = ("--only", "core/fast-rgb8", "--only", "fast-tail-zeros")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.lec").write_bytes(lecstream.encode(IMAGE, depth=10))
    return call


def test_generated_vectors_pass_their_check(run, tmp_path):
    assert run("vectors", "generate", "new/v", "--c-header", *FEW)[0] == 0
    assert "LEC_VECTOR_COUNT 2u" in (tmp_path / "new/v/vectors.h").read_text()
    assert run("vectors", "check", "new/v", "--junit", "out.xml")[0] == 0
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()[0]
    assert (suite.get("tests"), suite.get("failures")) == ("5", "0")


def test_a_set_is_replaced_only_with_force_and_then_wholly(run, tmp_path):
    run("vectors", "generate", "v", *FEW)
    (tmp_path / "v/notes.txt").write_text("mine")
    code, _, error = run("vectors", "generate", "v", "--only", "core/fast-grey8")
    assert (code, "--force" in error) == (2, True)
    assert run("vectors", "generate", "v", "--only", "core/fast-grey8", "--force")[0] == 0
    names = {path.name for path in (tmp_path / "v").rglob("*.*")}
    assert names == {"manifest.json", "grey8.raw", "fast-grey8.lec", "notes.txt"}


def test_a_team_s_images_become_vectors(run, tmp_path):
    for folder, image in (("day", IMAGE), ("night", IMAGE // 2)):
        (tmp_path / folder).mkdir()
        np.save(tmp_path / folder / "Shot 1.npy", image)
    settings = ("--depth", "10", "--cfa", "RGGB", "--levels", "3,2", "--strip-rows", "4")
    assert run("vectors", "generate", "v", "day", "night", *settings)[0] == 0
    day, night = load_vectors(tmp_path / "v")
    assert (day.name, night.name) == ("own/fast-shot_1", "own/fast-shot_1-2")
    assert day.stream == lecstream.encode(IMAGE, depth=10, cfa="RGGB", levels=(3, 2), strip_rows=4)
    assert np.array_equal(night.image(), IMAGE // 2)
    assert run("vectors", "check", "v")[0] == 0


def test_a_stream_brings_all_its_settings(run, tmp_path):
    settings = {"depth": 10, "shift": 2, "planes": 3, "max_error": 4, "metadata": b"lens"}
    stream = lecstream.encode(IMAGE << 2, chunk_size=32, **settings)
    (tmp_path / "b.lec").write_bytes(stream)
    assert run("vectors", "generate", "v", "b.lec")[0] == 0
    assert load_vectors(tmp_path / "v")[0].stream == stream


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("vectors", "generate", "v", "--planes", "3"), 2, "name images"),
        (("vectors", "generate", "v", "--only", "nothing"), 2, "no vector matches"),
        (("vectors", "generate", "v", "--profile", "slow"), 2, "profile must be"),
        (
            ("vectors", "generate", "v", "a.lec", "--depth", "4", "--planes", "1"),
            3,
            "a.lec: the sample",
        ),
        (("vectors", "check", "v"), 3, "manifest.json"),
        (("vectors", "check", "v", "--decoder", "no-such-program"), 2, "executable"),
        (("trace", "a.lec", "--rows", "x"), 2, "--rows"),
        (("trace", "a.lec", "--rows", "10"), 2, "rows 10 to 11"),
        (("trace", "a.lec", "--layer", "4"), 2, "from 0 to 3"),
        (("diff", __file__, "a.lec"), 3, "commands.py: not a lecstream stream"),
        (("diff", "a.lec", "b.lec"), 5, "b.lec"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(run, tmp_path, arguments, code, words):
    result = run(*arguments)
    assert (result[0], result[1]) == (code, "")
    assert words in result[2]
    assert [path.name for path in tmp_path.iterdir()] == ["a.lec"]


@needs("sh", "cp")
def test_a_wrong_command_fails_and_its_output_is_kept(run, tmp_path):
    run("vectors", "generate", "v", *FEW)
    wrong = ("--encoder", "cp a.lec {output}", "--decoder", "sh -c 'printf \"\\033[2J\"; exit 9'")
    code, out, _ = run("vectors", "check", "v", *wrong, "--save", "kept")
    assert code == 1
    assert "FAIL encode core/fast-rgb8\n    The headers differ" in out
    assert "exit code 9" in out
    assert "\\x1b[2J" in out
    assert (tmp_path / "kept/core/fast-rgb8.lec").read_bytes() == (tmp_path / "a.lec").read_bytes()


@needs("sh")
@pytest.mark.parametrize("only", ["rgb8", "zeros"])
def test_a_run_in_which_nothing_passed_fails(run, only):
    run("vectors", "generate", "v", *FEW)
    assert run("vectors", "check", "v", "--only", only, "--decoder", "sh -c 'exit 77'")[0] == 1


def test_trace_prints_bare_numbers_for_printf_to_match(run, tmp_path):
    code, out, _ = run("trace", "a.lec", "--csv", "--layer", "0", "--layer", "2", "--rows", "3:5")
    expected = trace((tmp_path / "a.lec").read_bytes(), [0, 2], range(3, 5))
    assert code == 0
    assert out == "".join("{},{},{},{},{},{},{}\n".format(*each) for each in expected)
    table = run("trace", "a.lec", "--rows", "9")[1].splitlines()
    assert table[0].split()[:3] == ["layer", "row", "column"]
    assert {line.split()[1] for line in table[1:]} == {"9"}


def test_diff_names_the_sample_and_exits_with_one(run, tmp_path):
    other = IMAGE.copy()
    other[6, 2] ^= 1
    (tmp_path / "b.lec").write_bytes(lecstream.encode(other, depth=10))
    assert run("diff", "a.lec", "a.lec")[:2] == (0, "The streams are the same.\n")
    code, out, _ = run("diff", "a.lec", "b.lec")
    assert code == 1
    assert "layer 3, row 6, column 2, channel 0: context" in out
    found = json.loads(run("diff", "a.lec", "b.lec", "--json")[1])
    assert [found[key] for key in ("kind", "layer", "row", "column")] == ["payload", 3, 6, 2]
    assert found["suspects"][-1]["probability"] == found["probability"]
