"""The walk-through in docs/conformance.md does what it shows."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import needs

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/conformance.md").read_text().partition("## The standard set")[0]
COMMANDS = "".join(
    f'{name}() {{ {shlex.quote(sys.executable)} -m {name.replace("-", "_")} "$@"; }}\n'
    for name in ("lecstream", "firmware-sim")
)


@needs("bash", "cc")
@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.long)])
def test_the_walk_through_passes_then_fails_where_it_says(tmp_path, whole):
    def run(script, *flags):
        if not whole:
            script = script.replace("generate my-vectors", "generate my-vectors --only core/fast")
            script = script.replace("cc -O2", "cc -O0")
        return subprocess.run(
            ["bash", *flags, "-c", COMMANDS + script],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
            check=False,
        )

    passing, failing, tracing = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    (shown,) = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)
    assert run(passing, "-e").returncode == 0
    failed = run(failing)
    assert failed.returncode == 1
    assert f"\n{shown}" in failed.stdout
    assert run(tracing).returncode == 0
    assert "\n0,1,0,0,23,11207,2\n" in (tmp_path / "expected.csv").read_text()
