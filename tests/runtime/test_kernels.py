"""Compiled and uncompiled kernels: that they agree, and which of them runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lecstream
from lecstream.runtime import kernels
from tests.support import needs

ROOT = Path(__file__).parents[2]
SAY_REASON = "import lecstream; print(lecstream.runtime.kernels.UNCOMPILED_REASON)"
DIGESTS = """
import hashlib, lecstream
from lecstream.profiles import PROFILES
from tests.streams import content
print(lecstream.runtime.kernels.UNCOMPILED_REASON)
for profile in PROFILES:
    for kind, shape, depth, cfa in [
        ("swing", (6, 9), 16, None),
        ("noise", (7, 35), 16, "GRBG"),
        ("smooth", (8, 18, 3), 10, None),
    ]:
        image = content(kind, shape, (1 << depth) - 1)
        stream = lecstream.encode(image, depth=depth, cfa=cfa, profile=profile)
        print(hashlib.sha256(stream).hexdigest(), (lecstream.decode(stream) == image).all())
"""


def python(code, folder, **variables):
    environment = {**os.environ, "LECSTREAM_UNCOMPILED": "", "PYTHONPATH": "", **variables}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@needs("cc")
def test_compiled_and_uncompiled_kernels_give_identical_bytes():
    compiled = python(DIGESTS, ROOT)
    uncompiled = python(DIGESTS, ROOT, LECSTREAM_UNCOMPILED="1")
    assert (compiled[0], uncompiled[0]) == ("None", "LECSTREAM_UNCOMPILED is set")
    assert compiled[1:] == uncompiled[1:]
    assert all(line.endswith("True") for line in compiled[1:])


@needs("cc")
@pytest.mark.parametrize("edited", [False, True])
def test_a_build_runs_only_until_its_source_is_edited(edited, tmp_path):
    package = shutil.copytree(Path(lecstream.__file__).parent, tmp_path / "lecstream")
    if edited:
        with (package / "entropy" / "coder.py").open("a") as source:
            source.write("EDITED = True\n")
    code = f"{SAY_REASON}; print(lecstream.entropy.coder.__file__)"
    reason, path = python(code, tmp_path)
    assert Path(path).is_relative_to(package)
    assert ("edited" in reason, path.endswith(".py")) == (edited, edited)


def test_without_a_compiler_the_build_succeeds_and_the_package_says_so(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__", kernels.STAMP)
    shutil.copytree(ROOT / "lecstream", tmp_path / "lecstream", ignore=built)
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "import sys; sys.argv[1:] = ['build_ext', '--inplace']; exec(open('setup.py').read())"
    python(build, tmp_path, CC=str(tmp_path / "no-compiler"))
    use = f"{SAY_REASON}; print(lecstream.decode(lecstream.encode([[7]], depth=4)))"
    assert python(use, tmp_path) == [
        "no kernels were built; they need a C compiler, and `pip install -v` says more",
        "[[7]]",
    ]
