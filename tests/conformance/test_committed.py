"""The vectors in vectors/ are those that this code makes, and it still reads them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lecstream.cli import main

ROOT = Path(__file__).parents[2]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    "uncompiled",
    [
        pytest.param("0", id="as-installed"),
        pytest.param("1", id="uncompiled", marks=pytest.mark.long),  # test_kernels.py has a sample
    ],
)
def test_generating_again_gives_the_committed_files(tmp_path, uncompiled):
    """If this fails, either the format has changed, which it must not, or the set has grown.

    For the latter, run `make vectors`.
    """
    subprocess.run(
        [sys.executable, "-m", "lecstream", "vectors", "generate", tmp_path],
        env=os.environ | {"LECSTREAM_UNCOMPILED": uncompiled},
        cwd=ROOT,
        check=True,
    )
    made, committed = contents(tmp_path), contents(ROOT / "vectors")
    assert [name for name in made | committed if made.get(name) != committed.get(name)] == []


def test_the_reference_meets_every_committed_vector():
    """Of the group camera only one frame, in each profile: `make conformance` takes them all."""
    groups = ("core/", "uncommon/", "faulty/", "camera/*-clipped", "camera/*-raw-tall")
    with pytest.raises(SystemExit) as stop:
        main(["vectors", "check", str(ROOT / "vectors"), *(f"--only={each}" for each in groups)])
    assert stop.value.code == 0


def test_the_committed_set_is_under_ten_megabytes():
    assert sum(map(len, contents(ROOT / "vectors").values())) < 10_000_000
