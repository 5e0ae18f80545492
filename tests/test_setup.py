"""setup.py's hints: which compilers get them, and that none of them can cost the compiled build."""

import platform
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest

from tests.support import needs

ROOT = Path(__file__).parent.parent
FOR_X86 = {"-msse4.1", "AVX2 copies", "BMI2 copies"}
EVERYWHERE = {"-fno-semantic-interposition", "always_inline", "noinline"}
TOY_KERNEL = """
from mypy_extensions import i64

def divide(a: i64, b: i64) -> i64:
    return a // b
"""


@pytest.fixture(scope="module")
def setup():
    with chdir(ROOT):
        return runpy.run_path("setup.py")


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


@needs("gcc")
def test_gcc_takes_every_hint_for_its_processor(setup):
    on_x86 = (platform.machine(), platform.libc_ver()[0]) == ("x86_64", "glibc")
    assert set(setup["usable_hints"](["gcc"])) >= EVERYWHERE | (FOR_X86 if on_x86 else set())


@needs("clang", "aarch64-linux-gnu-gcc")
def test_a_build_for_two_processors_gets_no_x86_hint(setup, tmp_path):
    """Like Apple's, this runs clang for each, and clang 14 only warns of a foreign flag."""
    both = script(tmp_path / "cc", 'clang "$@" && clang --target=aarch64-linux-gnu "$@"')
    assert set(setup["usable_hints"]([both])) == EVERYWHERE


@needs("gcc")
def test_no_function_is_cloned_for_a_loader_that_cannot_choose(setup, tmp_path):
    (tmp_path / "limits.h").touch()  # another C library's
    hints = set(setup["usable_hints"](["gcc", f"-I{tmp_path}"]))
    assert hints >= EVERYWHERE
    assert not hints & {"AVX2 copies", "BMI2 copies"}


@needs("cc", "nm")
def test_every_hint_still_names_a_function(setup):
    (library,) = ROOT.glob(f"lecstream/compiled__mypyc.{sys.implementation.cache_tag}*")
    symbols = subprocess.run(["nm", library], capture_output=True, text=True, check=True).stdout
    patterns = " ".join(hint.functions for hint in setup["ATTRIBUTES"].values()).split()
    assert not [name for name in patterns if not re.search(rf"CPyDef_\w+___({name})\b", symbols)]


@needs("cc")
def test_a_compiler_that_passes_the_probes_and_then_fails_builds_without_hints(tmp_path):
    for folder in ("entropy", "runtime"):
        (tmp_path / "lecstream" / folder).mkdir(parents=True)
    for name in ("setup.py", "lecstream/runtime/kernels.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    for name in ("__init__.py", "entropy/__init__.py", "entropy/toy.py"):
        (tmp_path / "lecstream" / name).write_text(TOY_KERNEL if "toy" in name else "")
    picky = script(tmp_path / "cc", 'case "$*" in *kernels.c*) exit 1; esac; exec cc "$@" -O0')
    build = ["env", f"CC={picky}", sys.executable, "setup.py", "build_ext", "--inplace"]
    done = subprocess.run(build, cwd=tmp_path, capture_output=True, text=True)
    assert "trying again without hints" in done.stderr
    use = "from lecstream.entropy.toy import divide; from lecstream.runtime import kernels; "
    use += "print(divide(7, 2), type(divide).__name__, kernels.UNCOMPILED_REASON)"
    done = subprocess.run([sys.executable, "-c", use], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["3", "builtin_function_or_method", "None"], done.stderr
