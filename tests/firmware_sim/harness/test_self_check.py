"""Camera vectors on a device, which makes their frames itself."""

from dataclasses import replace

import pytest

from firmware_sim.harness import responder
from firmware_sim.harness.devices import BuiltIn, start_device
from firmware_sim.harness.line import open_line
from firmware_sim.harness.link import Link
from firmware_sim.harness.messages import PAUSE_ROWS, Code, MessageKind
from firmware_sim.harness.protocol import Job
from firmware_sim.harness.runner import run_vectors
from lecstream.conformance.camera import camera_vectors
from lecstream.conformance.generator import Recipe
from lecstream.conformance.results import Status
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.vector import plan_vector
from lecstream.container.header import pack_header
from tests.firmware_sim.harness.wire import PATIENT, Wire
from tests.support import needs

(TALL,) = (vector for vector in camera_vectors() if vector.name == "camera/fast-tall")


class CountedLine:
    def __init__(self, line):
        self._line, self.bytes = line, 0

    def write(self, data):
        self.bytes += len(data)
        self._line.write(data)

    def read(self, seconds):
        data = self._line.read(seconds)
        self.bytes += len(data)
        return data


@pytest.fixture(scope="module", params=["python", pytest.param("host", marks=needs("cc"))])
def link(request):
    if request.param == "python":
        yield Wire().link()
        return
    flags = ("-Werror", "-O0", "-DLEC_WITH_DENSE=0", "-DLEC_WITH_CELIK=0")
    with start_device(BuiltIn.HOST, flags=flags) as device, open_line(device.url, PATIENT) as line:
        yield Link(line, PATIENT)


def result_of(link, vector):
    (result,) = run_vectors(link, [vector]).results
    return result


def test_a_device_passes_by_checksum_and_is_only_asked_to_encode(link):
    result = result_of(link, TALL)
    assert (result.operation, result.status) == ("encode", Status.PASS)


def test_a_wrong_layer_or_a_wrong_frame_is_named(link):
    wrong = tuple(layer._replace(crc32=layer.crc32 ^ 1) for layer in TALL.layers)
    for vector, words in (
        (replace(TALL, layers=wrong), "layer 1 has"),
        (replace(TALL, layers=(wrong[0], TALL.layers[1])), "layer 0 has"),
        (replace(TALL, recipe=Recipe(1)), "its generator is wrong"),
    ):
        result = result_of(link, vector)
        assert (result.status, words in result.message) == (Status.FAIL, True), result


@pytest.mark.parametrize(
    "arguments",
    [
        PAUSE_ROWS.pack(0) + TALL.recipe.pack(),
        PAUSE_ROWS.pack(1) + TALL.recipe.pack()[:-1],
        PAUSE_ROWS.pack(1) + b"\xff" * len(TALL.recipe.pack()),
    ],
    ids=["no-rows", "short", "out-of-range"],
)
def test_a_bad_request_is_refused(link, arguments):
    link.greet()
    job = Job(MessageKind.SELF_CHECK, pack_header(plan_vector(TALL.settings)[0]), 0, arguments)
    assert link.perform(job).done.code == Code.BAD_ARGUMENT


def test_firmware_without_a_self_check_still_passes(monkeypatch):
    monkeypatch.delitem(responder._WORK, MessageKind.SELF_CHECK)
    run = run_vectors(Wire().link(), [*standard_vectors(["core/fast-grey8"]), TALL])
    assert run.succeeded
    assert run.results[-1].status is Status.UNSUPPORTED


@needs("cc")
@pytest.mark.parametrize("only", ["-clipped", pytest.param("camera/", marks=pytest.mark.long)])
def test_the_c_port_gives_the_digests_of_every_camera_vector_but_the_slowest(only):
    slowest = ("camera/dense-12mp", "camera/celik-12mp")  # `make conformance` has those
    vectors = [vector for vector in camera_vectors(None, [only]) if vector.name not in slowest]
    with start_device(BuiltIn.HOST) as device, open_line(device.url, PATIENT) as line:
        run = run_vectors(Link(line, PATIENT), vectors)
    assert [result.status for result in run.results] == [Status.PASS] * len(vectors), run


@needs("arm-none-eabi-gcc", "qemu-system-arm")
@pytest.mark.parametrize(
    "name", ["live-clipped", pytest.param("live-12mp", marks=pytest.mark.long)]
)
def test_the_cortex_m4_checks_a_frame_of_live_with_under_10_kb_on_the_line(name):
    settings = replace(PATIENT, baud=115200)
    flags = ("-DLEC_WITH_FAST=0", "-DLEC_WITH_DENSE=0", "-DLEC_WITH_CELIK=0", "-Werror")
    with start_device(BuiltIn.QEMU, flags=flags) as device, open_line(device.url, settings) as line:
        counted = CountedLine(line)
        (vector,) = camera_vectors(None, [name])
        result = result_of(Link(counted, settings), vector)
    print(f"{counted.bytes} bytes on the line in {result.seconds:.0f} s")
    assert result.status is Status.PASS
    assert counted.bytes < 10_000
