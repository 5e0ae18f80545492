"""A USB board that resets: a pseudo-terminal that goes away, and another that takes its place."""

import os
import select
import tty
from contextlib import contextmanager
from itertools import count
from threading import Event, Thread
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from firmware_sim import harness
from firmware_sim.harness.errors import DeadlineError, PortReturnedError
from firmware_sim.harness.framing import Framer
from firmware_sim.harness.messages import MessageKind
from firmware_sim.harness.responder import Responder
from tests.firmware_sim.harness.wire import Wire

NAME = "core/fast-grey8"


@contextmanager
def usb_board(lives):
    """Each life is the port's path, and the kind of request at which the board resets."""
    ready, over = Event(), Event()

    def live(path, fatal):
        far, near = os.openpty()
        tty.setraw(near)
        path.symlink_to(os.ttyname(near))
        ready.set()
        device, framer = Responder(count().__next__), Framer()
        while not over.is_set():
            if select.select([far], [], [], 0.02)[0]:
                data = os.read(far, 4096)
                if any(frame.kind == fatal for frame in framer.feed(data)):
                    break
                os.write(far, device.receive(data))
        path.unlink()
        os.close(far)
        os.close(near)
        over.wait(0.15)  # longer than the host waits before its first look

    thread = Thread(target=lambda: [live(*life) for life in lives], daemon=True)
    thread.start()
    ready.wait()
    try:
        yield
    finally:
        over.set()
        thread.join()


def statuses(path, timeout=60):
    (vector,) = (vector for vector in harness.select_vectors(NAME, "fast") if vector.name == NAME)
    with harness.open_serial(str(path), baud=4_000_000, timeout=timeout) as board:
        return [report.status for report in board.check(vector)]


def test_a_reset_at_any_kind_of_request_costs_no_case(tmp_path):
    port = tmp_path / "ttyACM0"
    kinds = [MessageKind.HELLO, MessageKind.ENCODE, MessageKind.DATA, MessageKind.TRUNCATE, None]
    with usb_board([(port, kind) for kind in kinds]):
        assert statuses(port) == ["pass"] * 3


def test_a_job_that_always_resets_the_board_fails_alone(tmp_path):
    port = tmp_path / "ttyACM0"
    with usb_board([(port, MessageKind.DATA)] * 3 + [(port, None)]):
        assert statuses(port) == ["fail", "pass", "pass"]


def test_the_board_is_followed_to_a_new_name_past_a_stranger_at_its_old_one(tmp_path, monkeypatch):
    old, new = tmp_path / "ttyACM0", tmp_path / "ttyACM1"

    def listing(path, serial_number):
        return SimpleNamespace(
            device=str(path), vid=1, pid=2, serial_number=serial_number, location="1-1"
        )

    stranger, near = os.openpty()

    def comports():
        if new.exists() and not old.exists():
            old.symlink_to(os.ttyname(near))
        if new.exists():
            return [listing(old, "theirs"), listing(new, "ours")]
        return [listing(old, "ours")] if old.exists() else []

    monkeypatch.setattr(list_ports, "comports", comports)
    with usb_board([(old, MessageKind.DATA), (new, None)]):
        assert statuses(old) == ["pass"] * 3
    assert not select.select([stranger], [], [], 0)[0]
    os.close(stranger)
    os.close(near)


def test_a_board_that_stays_away_is_awaited_once(tmp_path):
    port = tmp_path / "ttyACM0"
    vector = harness.select_vectors(NAME, "fast")[0]
    with (
        usb_board([(port, MessageKind.ENCODE)]),
        harness.open_serial(str(port), timeout=1) as board,
    ):
        with pytest.raises(harness.DeviceError, match=r"encode .*did not come back in 1 s"):
            board.check(vector)
        with pytest.raises(harness.DeviceError, match="encode"):
            board.check(vector, "decode")


def test_a_port_that_only_comes_and_goes_meets_a_deadline():
    class Flapping(Wire):
        def read(self, seconds):
            self.now += 1
            raise PortReturnedError

    with pytest.raises(DeadlineError, match="keeps vanishing"):
        Flapping().link().greet()
