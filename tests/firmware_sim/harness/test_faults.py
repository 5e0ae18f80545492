import pytest

from firmware_sim.harness.faults import FaultyLine
from firmware_sim.harness.runner import run_vectors
from lecstream.conformance.standard import standard_vectors
from tests.firmware_sim.harness.wire import Wire


def spoil(seed, size, step):
    wire = Wire()
    wire.answer = lambda data: b""
    line = FaultyLine(wire, seed, None)
    for _ in range(size // step):
        line.write(b"\x55" * step)
    return b"".join(wire.sent[1:]), line.counts


def test_each_fault_strikes_one_byte_in_ten_thousand():
    data, counts = spoil(1, 3_000_000, 1000)
    assert all(240 < counts[fault] < 360 for fault in ("dropped", "flipped", "doubled"))
    assert len(data) == 3_000_000 - counts["dropped"] + counts["doubled"]
    assert len(data) - data.count(0x55) == counts["flipped"]


def test_the_seed_alone_decides_where_faults_fall():
    assert spoil(1, 100_000, 10) == spoil(1, 100_000, 5000) != spoil(2, 100_000, 5000)


@pytest.mark.parametrize(("seed", "rate"), [(1, 1e-4), (2, 1e-4), (3, 1e-4), (4, 1e-3)])
def test_a_good_device_passes_on_a_faulty_line_with_a_reboot(seed, rate):
    wire = Wire()
    line = FaultyLine(wire, seed, wire.reboot, rate)
    run = run_vectors(wire.link(line, timeout=60), standard_vectors(["core/"], ["fast"]))
    assert run.succeeded, run
    assert min(line.counts.values()) >= 1
    assert run.line["restarts"] == 1
    assert run.line["retries"] >= 10
