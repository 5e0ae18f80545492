import subprocess
from pathlib import Path

import pytest

import lecstream
from firmware_sim.cli import main
from tests.support import needs, scene


def export(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["export-port", *map(str, arguments)])
    return stop.value.code


def make(folder, *arguments):
    command = ["make", "--silent", "-C", folder, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout


@needs("make", "cc")
def test_the_exported_sources_build_a_tool_that_decodes(tmp_path):
    folder = tmp_path / "new" / "port"
    assert not export(folder)
    make(folder, "lec", "liblec.a", "CFLAGS=-O0")
    image = scene(6, 7)
    (folder / "in.lec").write_bytes(lecstream.encode(image))
    subprocess.run([folder / "lec", "decode", "in.lec", "out.raw"], cwd=folder, check=True)
    assert (folder / "out.raw").read_bytes() == image.astype("<u2").tobytes()


@needs("make", "arm-none-eabi-gcc")
def test_the_fast_encoder_fits_its_budget_on_a_cortex_m4(tmp_path):
    assert not export(tmp_path)
    _, sizes, stack = make(tmp_path, "footprint").splitlines()
    assert int(sizes.split()[0]) <= 16 * 1024
    # The arena is at most this formula's result, as test_codec.py checks.
    arena = lecstream.working_memory(4096, 3072, depth=12, cfa="RGGB", planes=4, profile="fast")
    assert arena + int(stack.split()[-1]) + 2 * 4096 <= 96 * 1024


def test_a_changed_file_is_replaced_only_with_force(tmp_path, capsys):
    header = tmp_path / "codec" / "lec.h"
    header.parent.mkdir()
    header.write_text("ours")
    assert export(tmp_path) == 2
    assert "--force" in capsys.readouterr().err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [header]
    assert header.read_text() == "ours"
    assert not export(tmp_path, "--force")
    assert "lec_encoder_push" in header.read_text()


def test_every_header_on_the_include_path_is_named_for_the_codec(tmp_path):
    assert not export(tmp_path)
    names = {path.name for path in tmp_path.rglob("*.h") if path.parent.name != "host"}
    assert "lec.h" in names
    assert not [name for name in names if not name.startswith(("lec.", "lec_"))]


def test_the_licence_is_the_projects(tmp_path):
    assert not export(tmp_path)
    licence = (Path(__file__).parents[3] / "LICENSE").read_text()
    assert (tmp_path / "LICENSE").read_text() == licence
    assert licence.splitlines()[-1] in (tmp_path / "single" / "lec.c").read_text()


def test_what_an_older_export_left_is_named_and_kept(tmp_path, capsys):
    (tmp_path / "codec").mkdir()
    (tmp_path / "codec" / "header.h").touch()
    assert not export(tmp_path)
    assert "not this release's: header.h" in capsys.readouterr().err
    assert (tmp_path / "codec" / "header.h").exists()


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert export(tmp_path / "file") == 2
    assert "not a folder" in capsys.readouterr().err
