from pathlib import Path

import pytest

import lecstream
from tests.cli.helpers import STREAM, flipped, get, put

BASE = lecstream.inspect(STREAM).layers[0].end


@pytest.mark.parametrize("cut", [{"drop": 2}, {"max_error": 1}, {"max_bytes": len(STREAM) - 1}])
def test_a_copy_and_the_file_itself_are_cut_where_the_library_cuts(run, cut):
    ((name, value),) = cut.items()
    flag = f"--{name.replace('_', '-')} {value}"
    put("a.lec", STREAM)
    inode = Path("a.lec").stat().st_ino
    copy = run(f"truncate a.lec {flag} -o -").out
    run(f"truncate a.lec ./a.lec {flag} --in-place")
    assert copy == get("a.lec") == lecstream.truncate(STREAM, **cut)
    assert Path("a.lec").stat().st_ino == inode


@pytest.mark.parametrize(
    ("stream", "flags", "code"),
    [
        (STREAM, "--drop 5 --in-place", 2),
        (STREAM, f"--max-bytes {BASE - 1} --in-place", 2),
        (STREAM, "--drop 1 --max-error 1 --in-place", 2),
        (STREAM, "--drop 1", 2),
        (STREAM, "--drop 1 -o a.lec --force", 2),
        (STREAM[: BASE - 1], "--drop 0 --in-place", 3),
        (flipped(STREAM, BASE - 1), "--drop 1 --in-place", 4),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_cut_changes_nothing(run, stream, flags, code):
    put("a.lec", stream)
    run(f"truncate a.lec {flags}", code=code)
    assert get("a.lec") == stream
