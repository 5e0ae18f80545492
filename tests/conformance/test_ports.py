import os

import pytest

from lecstream import SettingsError
from lecstream.conformance.ports import Command, Ending
from tests.support import needs

pytestmark = needs("sh")


def run(script, settings=(), timeout=10):
    return Command("encode", f"sh -c '{script}' sh", timeout)(b"in", dict(settings))


def test_files_and_settings_follow_the_command():
    settings = {"signed": True, "cfa": None, "levels": [3, 5], "metadata": ""}
    reply = run('cat "$1" > "$2"; shift 2; echo "$@"', settings)
    assert reply == (Ending.DONE, b"in", "signed=1 cfa=none levels=3,5 metadata=\n")


def test_placeholders_arrange_the_arguments():
    line = "sh -c 'echo $1 > $0' {output} -w{width}x{height}"
    assert Command("encode", line)(b"", {"width": 3, "height": 2}).output == b"-w3x2\n"


def test_a_shell_s_own_braces_are_no_placeholders():
    assert run('name=$2; echo ok > "${name}"').output == b"ok\n"


def test_an_unknown_placeholder_is_named():
    with pytest.raises(SettingsError, match=r"no placeholder \{wdth\}.*\{width\}"):
        Command("encode", "sh {wdth}")(b"", {"width": 3})


@pytest.mark.parametrize("line", ["", "no-such-program x", "sh 'open"])
def test_a_command_that_cannot_run_is_refused_at_once(line):
    with pytest.raises(SettingsError, match="command"):
        Command("decode", line)


@pytest.mark.parametrize(
    ("script", "ending", "text"),
    [
        ("exit 65", Ending.REFUSED, ""),
        ("exit 77", Ending.UNSUPPORTED, ""),
        ("exit 1", Ending.CRASHED, "exit code 1"),
        ("kill -SEGV $$", Ending.CRASHED, "signal 11"),
        ("true", Ending.CRASHED, "no output file"),
        ('printf "\\377oops" >&2; exit 3', Ending.CRASHED, "\\xffoops"),
    ],
)
def test_only_the_agreed_codes_refuse_or_decline(script, ending, text):
    reply = run(script)
    assert reply.ending is ending
    assert text in reply.text


def test_a_timeout_ends_the_command_and_its_children(tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    assert run(f"sleep 600 > {fifo} & wait", timeout=0.3).ending is Ending.TIMED_OUT
    os.set_blocking(reader, True)
    assert os.read(reader, 1) == b""  # comes only once the writer is gone
    os.close(reader)
