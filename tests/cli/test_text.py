"""Names and metadata on their way to a terminal, and manifests on their way from a spreadsheet."""

import os
from pathlib import Path

import pytest

import lecstream
from lecstream.cli.manifest import Manifest
from lecstream.cli.sources import InputFlags
from lecstream.shell.console import say_table
from tests.cli.helpers import FEED, IMAGE, STREAM, put

NASTY = "a\x1b]0;x\x07\r\n\t\x7f\x9b\u202e" + os.fsdecode(b"\x9b") + "é"
SHOWN = r"a\x1b]0;x\x07\r\n\t\x7f\x9b\u202e\x9bé"


@pytest.mark.parametrize(
    ("line", "data", "code"),
    [
        ("verify", STREAM, 0),
        ("verify", STREAM * 2, 0),
        ("info", STREAM + b"x", 0),
        ("info", b"junk", 3),
        ("info", None, 5),
        ("truncate --drop 1 --in-place", STREAM, 0),
        ("decode --max-error 1 -o out/", STREAM, 0),
        ("sort - -o", STREAM, 2),
        (f"encode {FEED} -o out/", IMAGE.astype("<u2").tobytes() * 2, 0),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_name_is_spelled_out(run, line, data, code):
    if data:
        put(NASTY, data)
    result = run(line, NASTY, stdin=STREAM, code=code)
    said = result.out.decode() + result.err
    assert SHOWN in said
    assert said.replace("\n", "").isprintable()


def test_metadata_and_cells_are_spelled_out(run, capsysbinary):
    stream = lecstream.encode(IMAGE, depth=12, metadata=b"\x1b[2J\n\xc2\x9b")
    assert rb"\x1b[2J\n\x9b" in run("info -", stdin=stream).out
    say_table(["name"], [[NASTY]])
    assert SHOWN in capsysbinary.readouterr().out.decode()


FLAGS = InputFlags(
    **dict.fromkeys(["width", "height", "pixel_format", "stride", "offset", "channels"]),
    **dict.fromkeys(["frames", "depth", "shift", "cfa"]),
    signed=False,
)
PLAIN = "file,width,height,pixel_format,depth\nset/café.raw,1296,972,u16le,12\n"


@pytest.mark.parametrize(
    "data",
    [
        *(
            PLAIN.encode(name)
            for name in (
                "utf-8-sig",
                "utf-16",
                "utf-16-be",
                "utf-16-le",
                "utf-32",
                "cp1252",
                "mac-roman",
                "cp850",
            )
        ),
        *(PLAIN.replace(",", separator).encode() for separator in (";", "\t", "|", ", ")),
        *(PLAIN.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n,,,,\n\n")),
        PLAIN.upper().replace("U16LE", "u16le").replace("_", " ").encode(),
        f"Shots, December;;\n\n{PLAIN}".encode(),
        f"sep=;\n{PLAIN.replace(',', ';')}".encode(),
        PLAIN.replace("1296", '"1,296"').replace(",12\n", ",12.0\n").encode(),
        PLAIN.replace("/", "\\").replace("é", "e\u0301").encode(),
    ],
    ids=lambda _: "",
)
def test_a_manifest_reads_as_spreadsheets_save_it(tmp_path, data):
    (tmp_path / "list").write_bytes(data)
    found = Manifest(tmp_path / "list").describe(Path("set/café.raw"), FLAGS)
    assert (found.width, found.height, found.pixel_format, found.depth) == (1296, 972, "u16le", 12)


def test_a_name_in_its_own_letter_case_comes_first(tmp_path):
    (tmp_path / "list").write_text("file,depth\nA.pgm,10\na.pgm,12\n")
    assert Manifest(tmp_path / "list").describe(Path("a.pgm"), FLAGS).depth == 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [("file,depth,Depth\na,1,2", "depth twice"), ("Title\nfile;depth\na;12,5", "line 3: depth")],
)
def test_an_ambiguous_manifest_is_refused(tmp_path, text, cause):
    (tmp_path / "list").write_text(text)
    with pytest.raises(lecstream.InputError, match=cause):
        Manifest(tmp_path / "list")
