import json

import pytest

import lecstream
from tests.cli.helpers import IMAGE, STREAM, flipped, put

LAYERS = lecstream.inspect(STREAM).layers


def test_the_table_gives_bytes_cut_offset_depth_and_bound(run):
    lines = run("info -", stdin=STREAM).out.decode().splitlines()
    figures = [list(map(int, line.split()[-4:])) for line in lines[-5:]]
    promised = zip(LAYERS, [8, 9, 10, 11, 12], [8, 4, 2, 1, 0], strict=True)
    assert figures == [[layer.size, layer.end, depth, bound] for layer, depth, bound in promised]


def test_json_has_the_fields_of_inspect(run):
    stream = lecstream.encode(IMAGE, depth=12, metadata=b"\xff\0")
    info = json.loads(run("info - --json", stdin=stream + b"x").out)
    assert (info["state"], info["metadata"], info["levels"]) == ("complete", "ff00", [2] * 4)
    assert info["layers"][-1]["end"] == info["size"] == info["file_size"] - 1


@pytest.mark.parametrize("command", ["info", "verify"])
@pytest.mark.parametrize(
    ("stream", "words", "code"),
    [
        (STREAM, "complete, lossless", 0),
        (STREAM[: LAYERS[2].end], "cut after layer 2, error at most 2", 0),
        (STREAM[: LAYERS[2].end + 9], "cut inside layer 3, error at most 2", 0),
        (flipped(STREAM, LAYERS[2].end - 1), "damaged at byte", 4),
        (b"GIF89a", "not a lecstream stream", 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_state_is_reported_as_itself(run, command, stream, words, code):
    result = run(f"{command} -", stdin=stream, code=code)
    assert words in result.out.decode() + result.err


def test_verify_can_insist_on_a_bound_and_goes_through_every_file(run):
    put("cut.lec", STREAM[: LAYERS[2].end])
    put("whole.lec", STREAM)
    result = run("verify cut.lec whole.lec --max-error 1", code=3)
    assert "cut.lec: the stream guarantees" in result.err
    assert result.out == b"whole.lec: ok, complete, lossless\n"


@pytest.mark.parametrize("name", ["my [bold]café[red] :smile:.lec", "100%done {x}.lec"])
def test_names_are_printed_as_they_are(run, name):
    assert f"{name}: No such file" in run("info", name, code=5).err
    run("sort - -o", name, stdin=STREAM)
    assert run("info", name).out.decode().startswith(f"{name}\n")


def test_several_streams_are_described_in_turn(run):
    put("a.lec", STREAM)
    put("b.lec", STREAM[:-1])
    shown = run("info a.lec b.lec").out.decode()
    assert shown.index("a.lec") < shown.index("complete") < shown.index("b.lec")
    assert "one stream at a time" in run("info a.lec b.lec --json", code=2).err


def test_a_table_too_wide_for_the_terminal_folds_its_headings(run, monkeypatch):
    put("a.lec", STREAM)
    monkeypatch.setenv("COLUMNS", "44")
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    table = run("info a.lec").out.decode().partition("\n\n")[2]
    assert "offset" in table
    assert max(map(len, table.splitlines())) <= 44
