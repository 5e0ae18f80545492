"""A serial line, through pyserial."""

import io
import os
import re
import select
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from enum import StrEnum
from time import monotonic, sleep
from typing import Any, Protocol

from firmware_sim.harness.errors import DeadlineError, DeviceError, PortReturnedError
from lecstream.errors import SettingsError
from lecstream.runtime.extras import require

DEFAULT_BAUD = 115_200
DEFAULT_TIMEOUT = 10.0

_POLL_SECONDS = 0.02  # for each read of a port that cannot be selected
_REOPEN_SECONDS = 0.1  # between looks for a port that has gone; USB takes longer to enumerate
_READ_SIZE = 4096  # the largest frame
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
    may_return: bool = False  # whether a port that has gone is awaited, also for `timeout`


class SerialLine(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, seconds: float) -> bytes:
        """Return as soon as any bytes have come, or with none after about `seconds`."""


class _PySerialLine:
    def __init__(self, url: str, settings: LineSettings) -> None:
        self._url, self._settings = url, settings
        self._serial = require("serial", "serial", _PURPOSE)
        self._open(url)
        self._usb_identity = _usb_identity(url) if settings.may_return else None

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

    def close(self) -> None:
        if self._settings.flow is not Flow.NONE:
            with suppress(Exception):  # each platform has its own error for a port that has gone
                self._port.reset_output_buffer()  # or closing waits for a device that holds it back
        with suppress(OSError):
            self._port.close()

    def _open(self, url: str) -> None:
        settings = self._settings
        port = self._serial.serial_for_url(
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
        self._port = port
        try:
            port.fileno()
        except io.UnsupportedOperation:
            self._selectable = False
        else:
            self._selectable = True
            port.timeout = 0

    @contextmanager
    def _watch(self) -> Iterator[None]:
        try:
            yield
        except self._serial.SerialTimeoutException:
            raise DeadlineError("the line takes no more bytes: is flow control wired?") from None
        except OSError as error:
            lost = f"lost {self._url}: was it unplugged? ({error})"
            if not self._settings.may_return:
                raise DeviceError(lost) from None
            if self._reopen():
                raise PortReturnedError from None
            waited = self._settings.timeout
            raise DeviceError(f"{lost} It did not come back in {waited:g} s") from None

    def _reopen(self) -> bool:
        self.close()  # at once: Linux gives the board a new name while the old one is held
        deadline = monotonic() + self._settings.timeout
        while monotonic() < deadline:
            sleep(_REOPEN_SECONDS)
            # A port that is half there fails in many ways: udev has yet to grant access, say.
            with suppress(Exception):
                url = _usb_port(self._usb_identity) if self._usb_identity else self._url
                if url:
                    self._open(url)
                    return True
        return False


@contextmanager
def open_line(url: str, settings: LineSettings) -> Iterator[SerialLine]:
    """Open whatever `serial.serial_for_url` knows."""
    try:
        line = _PySerialLine(url, settings)
    except re.error as error:
        cause = f"it is no regular expression ({error}); hwgrep takes .* for any text"
        raise SettingsError(f"cannot open {url}: {cause}") from None
    except (ValueError, TypeError, LookupError) as error:  # pyserial's, for a URL's bad options
        raise SettingsError(f"cannot open {url}: {error}") from None
    except OSError as error:
        # pyserial's own text repeats the URL.
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise DeviceError(f"cannot open {url}: {cause}") from None
    with closing(line):
        yield line


def list_ports() -> list[tuple[str, str, str]]:
    """Return the name, description and hardware of each port. None is opened."""
    return sorted((port.device, port.description, port.hwid) for port in _ports())


def _ports() -> list[Any]:
    return list(require("serial.tools.list_ports", "serial", _PURPOSE).comports())


def _identity(port: Any) -> tuple[object, ...]:
    """The location tells apart boards without a serial number, and the ports of one board."""
    return port.vid, port.pid, port.serial_number, port.location


def _usb_identity(url: str) -> tuple[object, ...] | None:
    """A board may return under another name, and another board may take its old one."""
    if "://" in url:
        return None
    for port in _ports():
        if port.vid is not None and os.path.realpath(port.device) == os.path.realpath(url):
            return _identity(port)
    return None


def _usb_port(identity: tuple[object, ...]) -> str | None:
    return next((port.device for port in _ports() if _identity(port) == identity), None)
