"""The vectors against the C port as a command. tests/mutation has what they catch."""

import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from firmware_sim.port.build import CODEC
from lecstream.cli import main
from lecstream.conformance.cases import PORTED
from lecstream.conformance.check import check_vector
from lecstream.conformance.divergence import first_divergence
from lecstream.conformance.folder import load_vectors
from lecstream.conformance.judge import judge_image
from lecstream.conformance.ports import Command
from lecstream.conformance.results import Status
from tests.support import build_tool, needs

pytestmark = needs("cc")

FOLDER = Path(__file__).parents[2] / "vectors"
OPTIONS = {"--encoder": "encode", "--decoder": "decode", "--truncator": "truncate"}


def command(tool, operation):
    return Command(operation, shlex.join([str(tool), operation]))


@pytest.fixture(scope="module")
def tool(tmp_path_factory):
    return build_tool(tmp_path_factory.mktemp("port") / "lec", flags=["-O1"])


def test_the_port_passes_vectors_of_every_group(tool, tmp_path):
    """A process for each request is slow, so the mutation tests take the rest in memory."""
    patterns = ["core/", "uncommon/*-strips", "faulty/", "camera/*-deep"]
    arguments = ["vectors", "check", str(FOLDER), "--junit", str(tmp_path / "report.xml")]
    for option, operation in OPTIONS.items():
        arguments += [option, shlex.join([str(tool), operation])]
    arguments += [f"--profile={profile}" for profile in PORTED]
    with pytest.raises(SystemExit) as stop:
        main([*arguments, *(f"--only={pattern}" for pattern in patterns)])
    suite = ElementTree.parse(tmp_path / "report.xml").getroot()[0]
    assert (stop.value.code, suite.get("skipped")) == (0, "0")
    groups = {case.get("name").partition("/")[0] for case in suite}
    assert groups == {"core", "uncommon", "faulty", "camera"}


def test_the_port_can_stop_at_any_layer_of_a_whole_stream(tool):
    for vector in load_vectors(FOLDER, ["core/*-bayer12"], PORTED):
        for layers, cut in enumerate(vector.cuts, 1):
            reply = command(tool, "decode")(vector.stream, {"layers": layers})
            assert judge_image(vector, cut, reply.output) is None


@pytest.fixture(scope="module")
def wrong_celik(tmp_path_factory):
    """A build with `celik` alone, whose left border reads as zero."""
    codec = shutil.copytree(CODEC, tmp_path_factory.mktemp("wrong") / "codec")
    source, right = codec / "celik_base.c", "r->nw = above_left[i] / step"
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, f"{right} * (i >= frame->dx)"))
    flags = ["-O0", "-DLEC_WITH_FAST=0", "-DLEC_WITH_DENSE=0"]
    return build_tool(codec / "lec", flags=flags, codec=codec)


def test_a_build_declines_the_profiles_that_it_lacks(wrong_celik):
    for vector in load_vectors(FOLDER, ["core/*-bayer12"]):
        status = check_vector(vector, "decode", command(wrong_celik, "decode")).result.status
        assert (status is Status.UNSUPPORTED) == (vector.profile != "celik")


def test_diff_points_at_a_wrong_border(wrong_celik):
    (vector,) = load_vectors(FOLDER, ["core/celik-base-only"])
    made = command(wrong_celik, "encode")(vector.input, vector.settings).output
    found = first_divergence(vector.stream, made)
    assert (found.layer, found.row) == (0, 1)  # the first row that has one above it
    assert (1, 0) in [(each.row, each.column) for each in found.suspects]
