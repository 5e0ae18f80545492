import io
import sys
from typing import NamedTuple

import pytest

from lecstream.cli import main


class Result(NamedTuple):
    code: int
    out: bytes
    err: str


class Trickle(io.RawIOBase):
    """A pipe that delivers a few bytes at a time."""

    def __init__(self, data):
        self._data, self._reads = io.BytesIO(data), 0

    def readable(self):
        return True

    def readinto(self, buffer):
        self._reads += 1
        return self._data.readinto(memoryview(buffer)[: 1 + self._reads * 7 % 61])


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    """Run `lecstream` in an empty folder. Words are split at spaces, unless given separately."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words, stdin=b"", code=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Trickle(stdin))))
        with pytest.raises(SystemExit) as exit:
            main([*line.split(), *words])
        out, err = capsysbinary.readouterr()
        lines = [line for line in err.decode().splitlines(True) if "uncompiled" not in line]
        result = Result(exit.value.code, out, "".join(lines))
        assert result.code == code, result.err
        return result

    return run
