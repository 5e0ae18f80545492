"""The command as a real process: pipes, signals, terminals and full disks."""

import os
import pty
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import lecstream
from lecstream.shell import console
from tests.cli.helpers import FEED, IMAGE, STREAM, pgm

ROOT = Path(lecstream.__file__).parent.parent
WORDS = IMAGE.astype("<u2").tobytes()


@pytest.fixture
def start(tmp_path):
    def start(line, environment=(), **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(
            [sys.executable, "-m", "lecstream", *line.split()],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(ROOT), **dict(environment)},
            **pipes | options,
        )

    return start


def ending(process, stdin=None):
    lines = process.communicate(stdin, timeout=60)[1].decode().splitlines()
    return process.returncode, [line for line in lines if "uncompiled" not in line]


@pytest.mark.parametrize("line", ["decode - -o -", "info -"])
def test_a_closed_pipe_ends_in_silence(start, line):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(line, stdout=writer)
    os.close(writer)
    assert ending(process, STREAM) == (141, [])


@pytest.mark.parametrize(("line", "data"), [("encode", pgm(IMAGE)), ("decode", STREAM)], ids=[0, 1])
def test_a_full_disk_is_one_line_and_leaves_nothing(start, tmp_path, line, data):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    (tmp_path / "in").write_bytes(data)
    process = start(
        f"{line} in -o out", {"PYTHONDONTWRITEBYTECODE": "1"}, preexec_fn=limit_file_size
    )
    assert ending(process) == (5, ["error: out: File too large"])
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("number", "expected"),
    [(signal.SIGINT, (130, ["error: interrupted"])), (signal.SIGTERM, (143, []))],
)
def test_a_signal_ends_a_live_feed_cleanly(start, tmp_path, number, expected):
    os.mkfifo(tmp_path / "fifo")
    process = start(
        f"encode fifo -o out.lec {FEED}",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with (tmp_path / "fifo").open("wb", buffering=0) as fifo:
        fifo.write(WORDS[:700])
        process.send_signal(number)
        assert ending(process) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["fifo"]


def test_feed_order_goes_out_while_the_frame_is_still_arriving(start):
    process = start(f"encode - -o - {FEED} --order feed --chunk-size 16", bufsize=0)
    process.stdin.write(WORDS[:-60])
    early = b""
    while len(early) < 200:
        early += process.stdout.read(200) or pytest.fail("the command ended")
    rest, _ = process.communicate(WORDS[-60:], timeout=60)
    assert (lecstream.decode(early + rest) == IMAGE).all()


def test_an_uncompiled_run_says_so(start):
    environment = {"LECSTREAM_UNCOMPILED": "1"}
    version = start("--version", environment).communicate()[0].decode()
    assert version.startswith(f"lecstream {lecstream.__version__} (uncompiled: ")
    out, err = start("decode - -o -", environment).communicate(STREAM)
    assert out == pgm(IMAGE)
    assert b"running uncompiled" in err


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    def work():
        with console.progress("[red]name", 2) as advance:
            advance(1)

    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    work()
    assert capsys.readouterr() == ("", "")
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stderr, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        work()
        shown = b""
        while b"50%" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert b"[red]name" in shown


@pytest.mark.parametrize(
    ("closed", "line", "expected"),
    [
        ((0, 1, 2), "decode a.lec -o a.pgm", (0, [])),
        ((0,), "info -", (3, ["error: standard input: not a lecstream stream: it is empty"])),
        ((1,), "decode a.lec -o -", (5, ["error: standard output: Bad file descriptor"])),
    ],
)
def test_closed_standard_streams_matter_only_when_used(start, tmp_path, closed, line, expected):
    (tmp_path / "a.lec").write_bytes(STREAM)
    assert ending(start(line, preexec_fn=lambda: list(map(os.close, closed)))) == expected
