"""pyserial against servers and pseudo-terminals that these tests set up themselves."""

import os
import socket
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from threading import Thread
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from firmware_sim.harness.devices import LOOPBACK, python_device
from firmware_sim.harness.errors import DeadlineError, DeviceError
from firmware_sim.harness.line import Flow, LineSettings, open_line
from firmware_sim.harness.link import Link
from firmware_sim.harness.responder import Responder
from firmware_sim.harness.runner import run_vectors
from lecstream import SettingsError
from lecstream.conformance.standard import standard_vectors
from tests.firmware_sim.harness.wire import PATIENT


def run_on(url, settings=PATIENT):
    with open_line(url, settings) as line:
        return run_vectors(Link(line, settings), standard_vectors(["core/fast-grey8"], ["fast"]))


@contextmanager
def server(handle):
    """Yield the address at which `handle` gets one connection."""

    def serve():
        with suppress(OSError), listener.accept()[0] as connection:
            handle(connection)

    with socket.create_server((LOOPBACK, 0)) as listener:
        thread = Thread(target=serve, daemon=True)
        thread.start()
        yield f"{LOOPBACK}:{listener.getsockname()[1]}"
        thread.join()


def test_a_device_is_reached_through_a_socket():
    with python_device() as device:
        assert device.url.startswith("socket://127.0.0.1:")
        assert run_on(device.url).succeeded


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_a_device_is_reached_through_rfc_2217_with_the_line_settings():
    far_port, device = serial.serial_for_url("loop://"), Responder(count().__next__)

    def handle(connection):
        manager = serial.rfc2217.PortManager(far_port, SimpleNamespace(write=connection.sendall))
        while data := connection.recv(4096):
            answer = device.receive(b"".join(manager.filter(data)))
            connection.sendall(b"".join(manager.escape(answer)))

    settings = replace(PATIENT, baud=57_600, flow=Flow.RTSCTS, dtr=False)
    with far_port, server(handle) as address:
        assert run_on(f"rfc2217://{address}?timeout=60", settings).succeeded
        assert (far_port.baudrate, far_port.rtscts, far_port.dtr) == (57_600, True, False)


def test_a_connection_that_closes_is_an_unplugged_device():
    device = Responder(count().__next__)

    def handle(connection):
        while not (answer := device.receive(connection.recv(4096))):
            pass
        connection.sendall(answer)

    with server(handle) as address:
        run = run_on(f"socket://{address}")
    assert f"encode core/fast-grey8: lost socket://{address}: was it unplugged?" in run.error


def test_a_terminal_that_goes_away_is_an_unplugged_device():
    far, near = os.openpty()
    with open_line(os.ttyname(near), PATIENT) as line:
        os.close(far)
        os.close(near)
        with pytest.raises(DeviceError, match="was it unplugged"):
            Link(line, PATIENT).greet()


def test_a_line_that_takes_no_more_bytes_does_not_block_for_ever():
    far, near = os.openpty()
    with (
        open_line(os.ttyname(near), LineSettings(timeout=0.1)) as line,
        pytest.raises(DeadlineError, match="flow control"),
    ):
        line.write(bytes(1 << 20))
    os.close(far)
    os.close(near)


def test_a_loopback_is_named_as_one():
    assert "echoes" in run_on("loop://", LineSettings(timeout=0.2)).error


def test_a_port_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(DeviceError, match=r"cannot open .*absent"):
        run_on(str(tmp_path / "absent"))
    with pytest.raises(SettingsError, match="cannot open nonsense://"):
        run_on("nonsense://")


@pytest.mark.parametrize(
    ("url", "error", "cause"),
    [
        ("hwgrep://0403:6001", DeviceError, "no ports found"),
        ("hwgrep://*USB*", SettingsError, "no regular expression"),
        ("hwgrep://USB&n", SettingsError, "cannot open"),
    ],
)
def test_a_search_that_finds_no_port_is_an_error_with_its_cause(monkeypatch, url, error, cause):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda *_: [])
    with pytest.raises(error, match=cause):
        run_on(url)
