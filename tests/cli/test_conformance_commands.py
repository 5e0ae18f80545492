import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import lecstream
from lecstream.conformance.folder import load_vectors
from lecstream.conformance.trace import trace
from tests.cli.helpers import IMAGE, STREAM, get, names, put
from tests.support import needs, noisy_bands

GENERATE = "vectors generate v --only core/fast-rgb8 --only fast-tail-zeros"


@pytest.fixture(autouse=True)
def stream_file(run):
    put("a.lec", STREAM)


def test_generated_vectors_pass_their_check(run):
    run(f"{GENERATE} --c-header")
    assert b"LEC_VECTOR_COUNT 2u" in get("v/vectors.h")
    run("vectors check v --junit out.xml")
    suite = ElementTree.parse("out.xml").getroot()[0]
    assert (suite.get("tests"), suite.get("failures")) == ("5", "0")


def test_a_set_is_replaced_only_with_force_and_then_wholly(run):
    run(GENERATE)
    put("v/notes.txt", b"mine")
    assert "--force" in run("vectors generate v --only core/fast-grey8", code=2).err
    run("vectors generate v --only core/fast-grey8 --force")
    left = {path.name for path in Path("v").rglob("*.*")}
    assert left == {"manifest.json", "grey8.raw", "fast-grey8.lec", "notes.txt"}


def test_live_s_curve_comes_from_a_flag_a_stream_or_a_fit(run):
    def thresholds(arguments):
        run(f"vectors generate v --force {arguments}")
        return [vector.settings.get("thresholds") for vector in load_vectors(Path("v"))]

    image = noisy_bands(10, 64, 1.2, 0.25)[0]
    put("b.lec", lecstream.encode(image, depth=10, profile="live", thresholds=(5, 6, 7)))
    put("c.lec", lecstream.encode(image, depth=10, planes=9))
    assert thresholds("b.lec") == [[5, 6, 7]]
    assert thresholds("b.lec --thresholds 1,2,3,4 --profile live --profile fast") == [
        [1, 2, 3, 4],
        None,
    ]
    (given,) = thresholds("b.lec --noise 64,1.2,0.25")
    (fitted,) = thresholds("c.lec --profile live")
    assert given[-1] == pytest.approx(fitted[len(given) - 1], rel=0.2)
    assert "--profile live" in run("vectors generate w c.lec --thresholds 1", code=2).err


def test_a_team_s_images_become_vectors(run):
    for folder, image in (("day", IMAGE), ("night", IMAGE // 2)):
        Path(folder).mkdir()
        np.save(f"{folder}/Shot 1.npy", image)
    run("vectors generate new/v day night --depth 12 --cfa RGGB --levels 3,2 --strip-rows 4")
    day, night = load_vectors(Path("new/v"))
    assert (day.name, night.name) == ("own/fast-shot_1", "own/fast-shot_1-2")
    assert day.stream == lecstream.encode(IMAGE, depth=12, cfa="RGGB", levels=(3, 2), strip_rows=4)
    assert np.array_equal(night.image(), IMAGE // 2)
    run("vectors check new/v")


def test_a_stream_brings_all_its_settings(run):
    settings = {"depth": 12, "shift": 2, "planes": 3, "max_error": 4, "metadata": b"lens"}
    put("b.lec", lecstream.encode(IMAGE << 2, chunk_size=32, profile="celik", **settings))
    run("vectors generate v b.lec")
    assert load_vectors(Path("v"))[0].stream == get("b.lec")


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("vectors generate v --planes 3", 2, "name images"),
        ("vectors generate v --only nothing", 2, "no vector matches"),
        ("vectors generate v --profile slow", 2, "profile must be"),
        ("vectors generate v a.lec --depth 4 --planes 1", 3, "a.lec: the sample"),
        ("vectors check v", 3, "manifest.json"),
        ("vectors check v --decoder no-such-program", 2, "executable"),
        ("trace a.lec --rows x", 2, "--rows"),
        ("trace a.lec --rows 24", 2, "rows 24 to 25"),
        ("trace a.lec --layer 5", 2, "from 0 to 4"),
        ("diff - a.lec", 3, "standard input: not a lecstream stream"),
        ("diff a.lec b.lec", 5, "b.lec"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(run, line, code, words):
    result = run(line, code=code)
    assert words in result.err
    assert (result.out, names()) == (b"", ["a.lec"])


@needs("sh", "cp")
def test_a_wrong_command_fails_and_its_output_is_kept(run):
    run(GENERATE)
    wrong = ("--encoder", "cp a.lec {output}", "--decoder", "sh -c 'printf \"\\033[2J\"; exit 9'")
    out = run("vectors check v --save kept", *wrong, code=1).out.decode()
    assert "FAIL encode core/fast-rgb8\n    The headers differ" in out
    assert "exit code 9" in out
    assert "\\x1b[2J" in out
    assert get("kept/core/fast-rgb8.lec") == STREAM


@needs("sh")
@pytest.mark.parametrize(("only", "words"), [("rgb8", b"all were declined"), ("zeros", b"nothing")])
def test_a_run_in_which_nothing_passed_fails(run, only, words):
    run(GENERATE)
    assert words in run(f"vectors check v --only {only} --decoder", "sh -c 'exit 77'", code=1).out


def test_trace_prints_bare_numbers_for_printf_to_match(run):
    out = run("trace a.lec --csv --layer 0 --layer 2 --rows 3:5").out.decode()
    expected = trace(STREAM, [0, 2], range(3, 5))
    assert out == "".join("{},{},{},{},{},{},{}\n".format(*each) for each in expected)
    table = run("trace - --rows 9", stdin=STREAM).out.decode().splitlines()
    assert table[0].split()[:3] == ["layer", "row", "column"]
    assert {line.split()[1] for line in table[1:]} == {"9"}


def test_diff_names_the_sample_and_exits_with_one(run):
    other = IMAGE.copy()
    other[6, 2] ^= 1
    put("b.lec", lecstream.encode(other, depth=12))
    assert run("diff a.lec a.lec").out == b"The streams are the same.\n"
    assert b"layer 4, row 6, column 2, channel 0: context" in run("diff a.lec b.lec", code=1).out
    found = json.loads(run("diff a.lec b.lec --json", code=1).out)
    assert [found[key] for key in ("kind", "layer", "row", "column")] == ["payload", 4, 6, 2]
    assert found["suspects"][-1]["probability"] == found["probability"]
