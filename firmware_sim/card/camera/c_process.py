"""Talk to the C recorder in its own process. The other side is glue/recorder_host.c."""

import os
import select
import signal
import struct
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple, NoReturn

from firmware_sim.card.filesystem.device import BLANK, SECTOR, BlockDevice
from firmware_sim.card.filesystem.volume import CardError
from firmware_sim.card.frames.index import StoredFrame, Tag

_REPORT = struct.Struct("=4I")
_EXIT_ENDLESS = 3  # the host's exit code after too many writes
#: A command's limits start at these, and grow with its work.
_SECONDS, _SECTORS = 2, 100_000
_SLOWEST_BYTES_A_SECOND = 100_000  # of samples encoded, or of card read, under the sanitizers
_WALL_CLOCK_FACTOR = 30  # code that sleeps or blocks uses no CPU time; a busy machine is no hang

HostCall = IntEnum("HostCall", "LOAD MEASURE MOUNT SHOOT PROTECT MAKE_ROOM BREAK_CARD", start=0)
ReportKind = IntEnum("ReportKind", "DONE READ WRITE FRAME RANK SIZES", start=0)


class FirmwareCrash(CardError):
    """The C recorder crashed or hung. The next command starts it again."""


class Report(NamedTuple):
    kind: int
    activity: int  # a lec_activity
    value: int
    data: bytes

    @property
    def words(self) -> tuple[int, ...]:
        return struct.unpack(f"={len(self.data) // 4}I", self.data)

    @property
    def frame(self) -> StoredFrame:
        number, protected, _, *layers = self.words
        return StoredFrame(Tag(number, bool(protected)), tuple(layers[::2]), tuple(layers[1::2]))


def pack_words(*words: int) -> bytes:
    return struct.pack(f"={len(words)}I", *words)


class RecorderProcess:
    def __init__(self, program: Path) -> None:
        self._program = program
        self._process: subprocess.Popen[bytes] | None = None
        self._sectors: dict[int, bytes] = {}  # what its copy of the card holds
        self._received = bytearray()
        self._seconds = _SECONDS

    def _running(self) -> subprocess.Popen[bytes]:
        if self._process is None:
            self._errors = TemporaryFile()  # noqa: SIM115
            self._process = subprocess.Popen(
                [self._program],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=16"},
                start_new_session=True,  # Ctrl-C is for the simulator
            )
        return self._process

    def close(self) -> None:
        if self._process:
            with self._errors, suppress(BrokenPipeError), self._process as process:
                process.kill()
        self._process, self._sectors, self._received = None, {}, bytearray()

    def load(self, device: BlockDevice) -> None:
        """Make its card the same as this one."""
        changes = dict.fromkeys(self._sectors.keys() - device.sectors.keys(), BLANK)
        changes.update(device.sectors.items() - self._sectors.items())
        data = b"".join(pack_words(sector) + content for sector, content in changes.items())
        list(self.command(HostCall.LOAD, [len(changes)], data, len(data)))
        self._sectors = device.sectors.copy()

    def command(
        self, command: HostCall, words: Sequence[int], data: bytes = b"", work: int = 0
    ) -> Iterator[Report]:
        """Yield each report, of which the last is DONE. `work` is in bytes, and sets the limits."""
        self._seconds = _SECONDS + work // _SLOWEST_BYTES_A_SECOND
        most_writes = min(_SECTORS + 8 * work // SECTOR, 0xFFFFFFFF)
        self.send(pack_words(command, self._seconds, most_writes, *words) + data)
        while True:
            kind, activity, value, size = _REPORT.unpack(self._receive(_REPORT.size))
            report = Report(kind, activity, value, self._receive(size))
            if kind == ReportKind.WRITE:
                for sector, start in enumerate(range(0, size, SECTOR), value):
                    self._sectors[sector] = report.data[start : start + SECTOR]
            yield report
            if kind == ReportKind.DONE:
                return

    def send(self, data: bytes) -> None:
        pipe, rest = self._running().stdin, memoryview(data)
        assert pipe is not None
        try:
            while rest:
                rest = rest[os.write(pipe.fileno(), rest) :]
        except BrokenPipeError:
            self._fail()

    def _receive(self, size: int) -> bytes:
        pipe = self._running().stdout
        assert pipe is not None
        while len(self._received) < size:
            if not select.select([pipe], [], [], self._seconds * _WALL_CLOCK_FACTOR)[0]:
                self.close()
                raise FirmwareCrash("the recorder hung: it gave no sign of life")
            piece = os.read(pipe.fileno(), 1 << 16)
            if not piece:
                self._fail()
            self._received += piece
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def _fail(self) -> NoReturn:
        code = self._running().wait()
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").splitlines()
        self.close()
        if code == -signal.SIGPROF:
            raise FirmwareCrash(f"the recorder hung: one call took {self._seconds} s of CPU time")
        if code == _EXIT_ENDLESS:
            raise FirmwareCrash("the recorder hung: one call wrote to the card without end")
        findings = [line for line in lines if "runtime error" in line or "SUMMARY" in line]
        ending = str(signal.strsignal(-code)) if code < 0 else f"exit code {code}"
        raise FirmwareCrash(f"the recorder crashed: {(findings or lines[-1:] or [ending])[0]}")
