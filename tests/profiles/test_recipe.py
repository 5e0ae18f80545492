"""The recipe of docs/extending.md adds a profile, in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.support import peak_error, scene

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/extending.md").read_text()


def test_the_toy_profile_works_wherever_a_profile_does(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    profiles = (
        shutil.copytree(ROOT / "lecstream", tmp_path / "lecstream", ignore=built) / "profiles"
    )
    (profiles / "toy.py").write_text(re.search(r"# toy.py\n(.*?)```", PAGE, re.DOTALL)[1])
    entry = re.search(r'(?m)^"toy": .*', PAGE)[0]
    registry = (profiles / "__init__.py").read_text()
    registry = registry.replace("import celik", "import celik, toy").replace(
        "\n}", f"\n{entry}\n}}"
    )
    (profiles / "__init__.py").write_text(registry)
    image = scene(12, 16, 3)
    np.save(tmp_path / "a.npy", image)
    lines = [
        "encode a.npy -o a.lec --profile toy --levels 3,5",
        "decode a.lec -o whole.npy",
        "truncate a.lec --drop 1 -o cut.lec",
        "decode cut.lec -o cut.npy",
        "trace a.lec",
        "vectors generate own a.npy --profile toy",
        "bench a.npy --profile toy --peer none --repeats 0 --json",
    ]
    script = f"""
from lecstream.cli import main
for line in {lines}:
    try:
        main(line.split())
    except SystemExit as end:
        assert not end.code, line
"""
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(np.load(tmp_path / "whole.npy"), image)
    assert peak_error(np.load(tmp_path / "cut.npy"), image) == 1
    assert "toy" in json.loads(done.stdout[done.stdout.index("{\n") :])["settings"]
    assert list((tmp_path / "own").rglob("*.lec"))
