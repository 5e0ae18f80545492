"""The vectors against the C port: it passes them, they reach its branches, they catch mistakes."""

import json
import shlex
import shutil
import subprocess
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest

from firmware_sim.port.build import CODEC, HOST, build_tool
from lecstream.cli import main
from lecstream.conformance.cases import PORTED
from lecstream.conformance.check import check_vector
from lecstream.conformance.divergence import first_divergence
from lecstream.conformance.folder import load_vectors
from lecstream.conformance.judge import judge_image
from lecstream.conformance.ports import Command
from lecstream.conformance.results import Status
from tests.conformance.mistakes import MISTAKES
from tests.support import needs

pytestmark = needs("gcc", "gcov")

FOLDER = Path(__file__).parents[2] / "vectors"
OPTIONS = {"--encoder": "encode", "--decoder": "decode", "--truncator": "truncate"}


def command(tool, operation):
    return Command(operation, shlex.join([str(tool), operation]))


def counting_tool(folder, *flags):
    folder.mkdir()
    return build_tool(folder / "lec", compiler="gcc", flags=["-O0", "--coverage", *flags])


@pytest.fixture(scope="module")
def vectors():
    return load_vectors(FOLDER, profiles=PORTED)


def check_all(tool, report):
    arguments = ["vectors", "check", str(FOLDER), "--junit", str(report)]
    arguments += ["--only=core/", "--only=uncommon/", "--only=faulty/"]
    for option, operation in OPTIONS.items():
        arguments += [option, shlex.join([str(tool), operation])]
    with pytest.raises(SystemExit) as stop:
        main([*arguments, *(f"--profile={profile}" for profile in PORTED)])
    return stop.value.code, ElementTree.parse(report).getroot()[0]


def branch_counts(folder):
    """How often each branch in codec/ was taken. One in a header counts once, for all its uses."""
    counts = Counter()
    for data in folder.rglob("*.gcda"):
        report = subprocess.run(["gcov", "-bjt", data], capture_output=True, check=True, cwd=folder)
        for source in json.loads(report.stdout)["files"]:
            if Path(source["file"]).parent == CODEC:
                for line in source["lines"]:
                    for number, branch in enumerate(line["branches"]):
                        counts[Path(source["file"]).name, line["line_number"], number] += branch[
                            "count"
                        ]
    return counts


def test_the_port_passes_every_vector_and_they_take_98_percent_of_its_branches(tmp_path, vectors):
    tool = counting_tool(tmp_path / "whole")
    code, suite = check_all(tool, tmp_path / "report.xml")
    assert (code, suite.get("skipped")) == (0, "0")
    assert {case.get("name") for case in suite} == {vector.name for vector in vectors}

    # The port can also stop at a layer of a whole stream, and be built without some profiles.
    lone = counting_tool(tmp_path / "lone", "-DLEC_WITH_DENSE=0", "-DLEC_WITH_CELIK=0")
    for vector in load_vectors(FOLDER, ["core/*-bayer12"]):
        status = check_vector(vector, "decode", command(lone, "decode")).result.status
        assert status is (Status.PASS if vector.profile == "fast" else Status.UNSUPPORTED)
        for layers, cut in enumerate(vector.cuts * (vector.profile in PORTED), 1):
            reply = command(tool, "decode")(vector.stream, {"layers": layers})
            assert judge_image(vector, cut, reply.output) is None

    counts = branch_counts(tmp_path)
    missed = sorted(branch for branch, count in counts.items() if not count)
    print(f"{len(counts) - len(missed)} of {len(counts)} branches taken; not {missed}")
    assert {name for name, *_ in counts} >= {"fast_base.c", "dense.c", "celik.c", "inspect.c"}
    assert len(missed) <= 0.02 * len(counts), missed


def compile_all(folder, sources):
    subprocess.run(["gcc", "-std=c99", "-O0", "-I.", "-c", *sources], cwd=folder, check=True)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The port's sources and their object files, so that a mistake recompiles only what it must."""
    folder = shutil.copytree(CODEC, tmp_path_factory.mktemp("port") / "codec")
    compile_all(folder, [HOST / "tool.c", *folder.glob("*.c")])
    return folder


def mistaken_tool(compiled, folder, mistake):
    folder = shutil.copytree(compiled, folder / "codec")
    source = folder / mistake.file
    text = source.read_text()
    assert text.count(mistake.right) == 1, f"{mistake.file} has changed: update mistakes.py"
    source.write_text(text.replace(mistake.right, mistake.wrong))
    compile_all(folder, [source] if source.suffix == ".c" else folder.glob("*.c"))
    subprocess.run(["gcc", "-o", "lec", *folder.glob("*.o")], cwd=folder, check=True)
    return folder / "lec"


@pytest.mark.parametrize("name", MISTAKES)
def test_the_vectors_catch_a_mistake(tmp_path, compiled, vectors, name):
    mistake = MISTAKES[name]
    port = command(mistaken_tool(compiled, tmp_path, mistake), mistake.operation)
    # Faulty vectors are listed last, and are what catches most of a decoder's mistakes.
    ordered = vectors[:: -1 if mistake.operation == "decode" else 1]
    verdicts = (
        check_vector(vector, mistake.operation, port)
        for vector in ordered
        if vector.profile == mistake.profile
    )
    failures = (each.result for each in verdicts if each and each.result.status is Status.FAIL)
    caught = next(failures, None)
    assert caught is not None
    print(f"{name}: {caught.vector}")


def test_diff_points_at_a_wrong_border(tmp_path, compiled):
    port = command(
        mistaken_tool(compiled, tmp_path, MISTAKES["celik's left border reads as zero"]), "encode"
    )
    (vector,) = load_vectors(FOLDER, ["core/celik-base-only"])
    found = first_divergence(vector.stream, port(vector.input, vector.settings).output)
    assert (found.layer, found.row) == (0, 1)  # the first row that has one above it
    assert (1, 0) in [(each.row, each.column) for each in found.suspects]
