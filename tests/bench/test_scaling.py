import sys

import pytest

from lecstream import LecError
from lecstream.bench.scaling import peak_memory


def test_a_peak_is_the_commands_own_and_not_its_parents():
    def peak(mebibytes):
        program = f"held = b'x' * ({mebibytes} << 20); print(input())"
        output, found = peak_memory([sys.executable, "-S", "-c", program], b"through\n")
        assert output == b"through\n"
        return found

    assert peak(30) - peak(10) == pytest.approx(20, abs=3)


def test_a_command_that_fails_gives_no_figure():
    with pytest.raises(LecError, match="no luck"):
        peak_memory([sys.executable, "-c", "raise SystemExit('no luck')"], b"")
