"""A serial line, through pyserial."""

import io
import os
import select
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol

from firmware_sim.harness.errors import DeadlineError, DeviceError
from lecstream.errors import SettingsError
from lecstream.extras import require

DEFAULT_BAUD = 115_200
DEFAULT_TIMEOUT = 10.0

_POLL_SECONDS = 0.02
_READ_SIZE = 4096
_PURPOSE = "the serial harness"


class Flow(StrEnum):
    """There is no XON/XOFF: frames hold those bytes."""

    NONE = "none"
    RTSCTS = "rtscts"
    DSRDTR = "dsrdtr"


@dataclass(frozen=True)
class LineSettings:
    baud: int = DEFAULT_BAUD
    flow: Flow = Flow.NONE
    dtr: bool = True
    rts: bool = True
    timeout: float = DEFAULT_TIMEOUT  # seconds for one exchange, besides its time on the line


class Line(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, seconds: float) -> bytes:
        """Return as soon as any bytes have come, or with none after about `seconds`."""


class _SerialLine:
    def __init__(self, port: Any) -> None:
        self._port = port
        self._blocked = require("serial", "serial", _PURPOSE).SerialTimeoutException
        try:
            port.fileno()
        except io.UnsupportedOperation:
            self._selectable = False
        else:
            self._selectable = True
            port.timeout = 0

    def write(self, data: bytes) -> None:
        with self._watch():
            self._port.write(data)

    def read(self, seconds: float) -> bytes:
        with self._watch():
            if not self._selectable:
                return bytes(self._port.read(self._port.in_waiting or 1))
            # A socket:// port cannot say how much is waiting, and would be read byte by byte.
            ready = select.select([self._port], [], [], max(seconds, 0))[0]
            return bytes(self._port.read(_READ_SIZE)) if ready else b""

    @contextmanager
    def _watch(self) -> Iterator[None]:
        try:
            yield
        except self._blocked:
            raise DeadlineError("the line takes no more bytes: is flow control wired?") from None
        except OSError as error:
            raise DeviceError(f"lost {self._port.port}: was it unplugged? ({error})") from None


@contextmanager
def open_line(url: str, settings: LineSettings) -> Iterator[Line]:
    """Open whatever `serial.serial_for_url` knows."""
    serial = require("serial", "serial", _PURPOSE)
    try:
        port = serial.serial_for_url(
            url,
            do_not_open=True,
            baudrate=settings.baud,
            rtscts=settings.flow is Flow.RTSCTS,
            dsrdtr=settings.flow is Flow.DSRDTR,
            timeout=_POLL_SECONDS,
            # pyserial refuses one for RFC 2217, whose socket has a timeout of its own.
            write_timeout=None if url.lower().startswith("rfc2217:") else settings.timeout,
            exclusive=True,
        )
        port.dtr, port.rts = settings.dtr, settings.rts  # first: many boards reset on an edge
        port.open()
    except ValueError as error:
        raise SettingsError(f"cannot open {url}: {error}") from None
    except OSError as error:
        cause = (
            os.strerror(error.errno) if error.errno else error
        )  # pyserial's text repeats the URL
        raise DeviceError(f"cannot open {url}: {cause}") from None
    try:
        yield _SerialLine(port)
    finally:
        if settings.flow is not Flow.NONE:
            with suppress(Exception):  # each platform has its own error for a port that has gone
                port.reset_output_buffer()  # or closing waits for a device that holds it back
        with suppress(OSError):
            port.close()


def list_ports() -> list[tuple[str, str, str]]:
    """Return the name, description and hardware of each port. None is opened."""
    ports = require("serial.tools.list_ports", "serial", _PURPOSE).comports()
    return sorted((port.device, port.description, port.hwid) for port in ports)
