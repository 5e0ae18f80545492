import subprocess
import sys

import pytest

from firmware_sim import harness
from firmware_sim.harness.devices import python_device
from lecstream import SettingsError


@pytest.fixture(scope="module")
def vector():
    return harness.select_vectors("core/fast-base-only", "fast")[0]


def test_a_device_reports_each_operation_with_what_it_measured(vector):
    with python_device() as device, harness.open_serial(device.url, timeout=120) as board:
        assert board.objections()
        reports = board.check(vector)
        assert [report.operation for report in board.check(vector, "decode")] == ["decode"]
        assert not board.objections()
        with pytest.raises(SettingsError, match="not 'encoder'"):
            board.check(vector, ["encoder"])
    assert [report[:3] for report in reports] == [
        (vector.name, operation, "pass") for operation in ("encode", "decode", "truncate")
    ]
    assert reports[0].samples == len(vector.input) // 2
    assert reports[0].ticks > 0
    assert reports[2].ticks is None


def test_a_wrong_command_leaves_its_output_as_evidence(vector):
    with harness.open_command(encoder="cp {input} {output}") as port:
        (report,) = port.check(vector)
    assert (report.operation, report.status) == ("encode", "fail")
    assert report.files == {f"{vector.name}.lec": vector.input}


def test_an_operation_that_declines_every_valid_vector_is_objected_to(vector):
    with harness.open_command(encoder="sh -c 'exit 77'", decoder="sh -c 'exit 65'") as port:
        assert [report.status for report in port.check(vector)] == ["unsupported", "fail"]
        assert port.objections() == ["encode of any valid vector: all were declined as unsupported"]


@pytest.mark.parametrize(
    ("opening", "error", "cause"),
    [
        (lambda: harness.open_command(), SettingsError, "give a command"),
        (lambda: harness.open_device("arm"), SettingsError, "python, host, qemu"),
        (lambda: harness.open_device("python", cflags="-O1"), SettingsError, "host and"),
        (lambda: harness.open_device("host", sources=".", firmware="a"), SettingsError, "built"),
        (lambda: harness.open_device("qemu", firmware="absent"), harness.DeviceError, "absent"),
        (lambda: harness.open_device("host", cflags="'-O1"), SettingsError, "cannot split"),
        (lambda: harness.open_device("host", firmware=__file__), harness.DeviceError, "cannot run"),
        (lambda: harness.open_serial("loop://", flow="xon"), SettingsError, "rtscts"),
        (lambda: harness.open_serial("loop://", timeout=0.1), harness.DeviceError, "echoes"),
        (lambda: harness.select_vectors("no-such", "fast"), SettingsError, "no vector"),
        (lambda: harness.select_vectors(profiles="quick"), SettingsError, "not 'quick'"),
    ],
)
def test_a_bad_request_names_its_cause(opening, error, cause):
    with pytest.raises(error, match=cause), opening():
        pass


def test_the_plugin_costs_other_projects_no_import_of_the_codec():
    code = "import sys, firmware_sim.harness.pytest_plugin; sys.exit('lecstream' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
