"""The C device, on a pseudo-terminal and on the emulated Cortex-M4."""

import subprocess
from functools import cache
from pathlib import Path
from time import monotonic
from types import SimpleNamespace

import pytest

from firmware_sim.harness.devices import (
    LOOPBACK,
    BuiltIn,
    build_firmware,
    host_device,
    python_device,
    qemu_device,
    start_device,
)
from firmware_sim.harness.errors import DeadlineError, DeviceError
from firmware_sim.harness.faults import FaultyLine
from firmware_sim.harness.framing import Framer, SerialFrame
from firmware_sim.harness.line import open_line
from firmware_sim.harness.link import Link
from firmware_sim.harness.messages import INPUT, Code, Done, MessageKind
from firmware_sim.harness.runner import ALL_OPERATIONS, run_vectors
from firmware_sim.harness.selection import choose_vectors
from lecstream.conformance.cases import PORTED
from lecstream.conformance.results import Status
from lecstream.conformance.standard import standard_vectors
from tests.firmware_sim.harness.wire import PATIENT
from tests.support import needs

needs_qemu = needs("arm-none-eabi-gcc", "qemu-system-arm")
on_both = pytest.mark.parametrize(
    "kind",
    [pytest.param(BuiltIn.HOST, marks=needs("cc")), pytest.param(BuiltIn.QEMU, marks=needs_qemu)],
)

FAST_ONLY = ("-DLEC_WITH_DENSE=0", "-DLEC_WITH_CELIK=0")
WRONG = (
    *FAST_ONLY,
    "-O0",
    str(Path(__file__).with_name("wrong_port.c")),
    *(f"-Wl,--wrap=lec_{side}_size" for side in ("encoder", "decoder")),
    "-Wl,--wrap=lec_encoder_push,--wrap=lec_decoder_pull",
)


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    """Start a device, which is built only once for each set of flags."""

    @cache
    def firmware(kind, flags):
        return build_firmware(kind, tmp_path_factory.mktemp(kind), flags=("-Werror", *flags))

    def start(kind, *flags):
        return (host_device if kind is BuiltIn.HOST else qemu_device)(firmware(kind, flags))

    return start


def run_on(starting, vectors, operations=ALL_OPERATIONS, seed=None):
    with starting as device, open_line(device.url, PATIENT) as line:
        if seed is not None:
            line = FaultyLine(line, seed, device.reboot)
        run = run_vectors(Link(line, PATIENT), vectors, operations)
    run.line.update(getattr(line, "counts", {}))
    return run


def fast(*patterns):
    return standard_vectors(patterns, ["fast"])


def assert_all_pass(run, at_least):
    assert run.error is None
    assert [result for result in run.results if result.status is not Status.PASS] == []
    assert len(run.results) >= at_least


@needs("cc")
def test_the_host_device_passes_every_vector_of_its_profiles(device):
    assert_all_pass(run_on(device(BuiltIn.HOST), standard_vectors((), PORTED)), 500)


@pytest.mark.long
@needs_qemu
def test_the_cortex_m4_passes_all_of_fast_and_the_core_of_each_profile(device):
    others = [profile for profile in PORTED if profile != "fast"]
    run = run_on(device(BuiltIn.QEMU), fast() + standard_vectors(["core/"], others))
    assert_all_pass(run, 300)


@needs_qemu
def test_the_cortex_m4_passes_a_mosaic_in_each_profile(device):
    run = run_on(device(BuiltIn.QEMU), standard_vectors(["core/*-bayer12"], PORTED))
    assert_all_pass(run, 3 * len(PORTED))
    assert (run.greeting.profiles, run.greeting.unit) == (PORTED, "instructions")


@on_both
def test_a_256_byte_window_survives_line_faults_boot_noise_and_a_reboot(device, kind):
    run = run_on(device(kind), fast("core/"), seed=2)
    assert_all_pass(run, 30)
    assert run.greeting.window == 256
    assert min(run.line.values()) >= 1, run.line


@needs_qemu
def test_instruction_counts_do_not_depend_on_the_line_and_fast_meets_its_target(device):
    vectors = choose_vectors((), None, {"planes": 4}, ["sensor/"], ["fast"], (256, 16))
    calm, faulty = (
        run_on(device(BuiltIn.QEMU), vectors, ["encode", "decode"], seed) for seed in (None, 1)
    )
    assert [case.done for case in calm.cases] == [case.done for case in faulty.cases]
    encoding = calm.cases[0]
    assert 20 < encoding.done.ticks / encoding.samples <= 300
    assert 100 < encoding.done.stack < 2048


@needs_qemu
def test_the_counter_counts_each_instruction_once(device, tmp_path):
    source = tmp_path / "padded.c"
    source.write_text(
        "int __real_lec_encoder_push(void *encoder, const void *row);\n"
        "int __wrap_lec_encoder_push(void *encoder, const void *row) {\n"
        '    __asm__ volatile(".rept " PADDING "\\nnop\\n.endr");\n'
        "    return __real_lec_encoder_push(encoder, row);\n"
        "}\n"
    )
    (vector,) = fast("core/fast-grey8")
    flags = (*FAST_ONLY, "-O0", str(source), "-Wl,--wrap=lec_encoder_push")
    plain, padded = (
        run_on(device(BuiltIn.QEMU, *flags, f'-DPADDING="{padding}"'), [vector], ["encode"])
        for padding in (0, 1001)
    )
    extra = padded.cases[0].done.ticks - plain.cases[0].done.ticks
    assert extra == 1001 * vector.settings["height"]


@needs("cc")
@pytest.mark.parametrize(("window", "cache_size"), [(64, 200), (4096, 0)])
def test_a_stream_need_not_fit_the_cache_whatever_the_window(device, window, cache_size):
    sizes = (f"-DLEC_DEVICE_WINDOW={window}", f"-DBOARD_CACHE={cache_size}")
    sanitizers = ("-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
    vectors = fast("bayer12", "feed-order", "metadata", "faulty/")
    run = run_on(device(BuiltIn.HOST, *FAST_ONLY, *sizes, *sanitizers), vectors)
    assert_all_pass(run, 30)
    assert run.greeting.window == window


@needs("cc")
def test_a_small_encoder_only_build_declines_what_it_cannot_do(device):
    parts = ("-DLEC_WITH_DECODER=0", "-DLEC_WITH_INSPECT=0", *FAST_ONLY)
    starting = device(BuiltIn.HOST, "-O0", *parts, "-DBOARD_MEMORY=65536")
    vectors = [
        choose_vectors((), None, {"chunk_size": size}, ["sensor/"], ["fast"], (32, 8))[0]
        for size in (256, 65535)
    ]
    run = run_on(starting, vectors, ["encode", "decode"])
    assert run.succeeded
    assert [result.status for result in run.results] == [Status.PASS, *[Status.UNSUPPORTED] * 3]
    assert "the device does not decode" in run.results[1].message
    assert "bytes of memory, and the device has 65536" in run.results[2].message


@on_both
def test_a_wrong_port_fails_at_the_right_sample(device, kind):
    run = run_on(device(kind, *WRONG), fast("core/fast-bayer12", "core/fast-grey8"))
    failures = [case for case in run.cases if case.result.status is not Status.PASS]
    encoding, decoding = failures
    assert "layer 4, row 5, column 7, channel 0" in encoding.result.message
    assert "row 5, column 7, channel 0 is" in decoding.result.message
    assert len(set(encoding.evidence.values())) == 2
    assert not run.succeeded


@on_both
def test_a_crash_fails_its_case_only(device, kind):
    vectors = fast("core/fast-bayer10") + fast("core/fast-grey8")
    crashed, sound = run_on(device(kind, *WRONG), vectors, ["encode"]).results
    assert (crashed.status, sound.status) == (Status.FAIL, Status.PASS)
    assert "fault: the codec crashed" in crashed.message


@on_both
def test_a_hang_is_a_timeout_and_a_reboot_revives_the_device(device, kind):
    framer, requests, skipped = Framer(), set(), []
    fatal = 10  # HELLO, ENCODE, two pieces of the header, and the rows up to row 5

    def write(data):
        requests.update(framer.feed(data))
        line.write(data)
        if len(requests) == fatal:
            skipped.append(PATIENT.timeout)  # spares the wait

    vectors = fast("core/fast-bayer14") + fast("core/fast-grey8")
    with device(kind, *WRONG) as running, open_line(running.url, PATIENT) as line:
        watched = SimpleNamespace(write=write, read=line.read)
        link = Link(watched, PATIENT, lambda: monotonic() + sum(skipped))
        run = run_vectors(link, vectors, ["encode"], reboot=running.reboot)
    assert [result.status for result in run.results] == [Status.TIMEOUT, Status.PASS]


@pytest.mark.parametrize("kind", [BuiltIn.PYTHON, pytest.param(BuiltIn.HOST, marks=needs("cc"))])
def test_both_devices_answer_odd_requests_alike(device, kind):
    start = SerialFrame(MessageKind.DECODE, 5, INPUT.pack(100, 0))
    script = [
        (SerialFrame(MessageKind.DATA, 1), MessageKind.IDLE, b""),
        (SerialFrame(0x7F, 2), MessageKind.DONE, Done(Code.UNSUPPORTED).pack()),
        (
            SerialFrame(MessageKind.DECODE, 3, b"x"),
            MessageKind.DONE,
            Done(Code.BAD_ARGUMENT).pack(),
        ),
        (
            SerialFrame(MessageKind.HELLO, 3, b"\x09"),
            MessageKind.GREETING,
            b"\x01",
        ),  # never a repeat
        (start, MessageKind.PROGRESS, b""),
        (start._replace(sequence=6), MessageKind.PROGRESS, b""),  # takes the place of that job
        (SerialFrame(MessageKind.DATA, 7, b"short"), MessageKind.IDLE, b""),
    ]
    framer = Framer()
    starting = python_device() if kind is BuiltIn.PYTHON else device(kind)
    with starting as running, open_line(running.url, PATIENT) as line:
        for request, kind, beginning in script:
            line.write(
                b"x" * 5000 + framer.pack(SerialFrame(MessageKind.IDLE, 99)) + framer.pack(request)
            )
            while not (replies := framer.feed(line.read(1))):
                pass
            assert [reply[:2] for reply in replies] == [(kind, request.sequence)]
            assert replies[0].body.startswith(beginning)


@needs_qemu
def test_qemu_listens_on_loopback_and_is_stopped_after_an_error(device, monkeypatch):
    started, popen = [], subprocess.Popen
    starting = device(BuiltIn.QEMU)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]
    )
    with pytest.raises(DeadlineError), starting as running:
        assert running.url.startswith(f"socket://{LOOPBACK}:")
        assert started[0].poll() is None
        raise DeadlineError
    assert started[0].poll() is not None


@needs_qemu
def test_what_stops_qemu_from_starting_is_told(tmp_path):
    with (
        pytest.raises(DeviceError, match=r"(?s)QEMU has stopped.*absent\.elf"),
        qemu_device(tmp_path / "absent.elf"),
    ):
        pass


def test_missing_tools_are_named_with_their_packages(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        pytest.raises(DeviceError, match="apt install gcc-arm-none-eabi qemu-system-arm"),
        start_device(BuiltIn.QEMU),
    ):
        pass
