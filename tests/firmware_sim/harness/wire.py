"""A line and a clock that exist only in memory, so that no test waits or depends on load."""

from dataclasses import replace
from itertools import count

from firmware_sim.harness.line import LineSettings
from firmware_sim.harness.link import Link
from firmware_sim.harness.responder import GREETING, Responder

#: For a real line to a good device: no machine is so busy that this runs out.
PATIENT = LineSettings(baud=4_000_000, timeout=120)


class Wire:
    """Leads to a Python device. Time passes only while a read finds nothing."""

    def __init__(self, **greeting):
        self.now = 0.0
        self.sent = []
        self._greeting = replace(GREETING, **greeting)
        self.reboot()

    def reboot(self):
        self.device = Responder(count().__next__, self._greeting)
        self.waiting = b""

    def answer(self, data):
        return self.device.receive(data)

    def write(self, data):
        self.sent.append(data)
        self.waiting += self.answer(data)

    def read(self, seconds):
        data, self.waiting = self.waiting, b""
        if not data:
            self.now += max(seconds, 0) + 1e-9
        return data

    def link(self, line=None, **settings):
        return Link(line or self, LineSettings(**settings), lambda: self.now)
