"""The built-in devices. Each is reached through pyserial, as a board is, and always stopped."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import StrEnum
from functools import partial
from pathlib import Path
from signal import SIGTERM
from tempfile import TemporaryDirectory
from threading import Thread, Timer
from time import thread_time_ns
from typing import Any, NamedTuple

from firmware_sim.harness.errors import DeviceError
from firmware_sim.harness.line import DEFAULT_TIMEOUT
from firmware_sim.harness.responder import Responder
from firmware_sim.port.build import PORT, build
from lecstream.errors import SettingsError

LOOPBACK = "127.0.0.1"
QEMU = "qemu-system-arm"
BUILT_IN_BAUD = 4_000_000  # their lines have no speed; this only keeps the waits short

_ARM_COMPILER = "arm-none-eabi-gcc"
_ARM_FLAGS = ("-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib")
_QEMU_FLAGS = (
    *("-M", "mps2-an386", "-display", "none", "-monitor", "none", "-nic", "none"),
    *("-icount", "shift=7"),  # board_mps2_an386.c counts on it
    # Port 0 is any free one. Without nodelay, a round trip takes 45 ms.
    *("-chardev", f"socket,id=uart,host={LOOPBACK},port=0,server=on,wait=off,nodelay=on"),
    *("-serial", "chardev:uart", "-qmp", "stdio"),
)
_QEMU_START_SECONDS = 60.0  # ample on a busy machine
_RECEIVE_SIZE = 4096  # the largest frame
_PR_SET_PDEATHSIG = 1  # of linux/prctl.h


class BuiltIn(StrEnum):
    PYTHON = "python"
    HOST = "host"
    QEMU = "qemu"


class Device(NamedTuple):
    url: str
    reboot: Callable[[], None] | None = None
    last_words: Callable[[], str] = str  # to add to the news that it has gone

    def explain(self, error: str) -> str:
        words = self.last_words()
        return error if words in error else error + words


@contextmanager
def start_device(
    kind: BuiltIn,
    sources: Path | None = None,
    flags: Sequence[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    firmware: Path | None = None,
) -> Iterator[Device]:
    """Run `firmware`, or else build it from `sources`, laid out as `export-port` leaves them."""
    with ExitStack() as stack:
        if kind is BuiltIn.PYTHON:
            yield stack.enter_context(python_device())
            return
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="firmware-sim-")))
        if firmware is None:
            program = build_firmware(kind, folder, sources or PORT, flags)
        elif firmware.is_file():
            program = Path(shutil.copy(firmware, folder / "device"))  # QEMU's log goes beside it
        else:
            raise DeviceError(f"there is no firmware at {firmware}")
        running = host_device(program) if kind is BuiltIn.HOST else qemu_device(program, timeout)
        yield stack.enter_context(running)


def split_flags(flags: str) -> list[str]:
    try:
        return shlex.split(flags)
    except ValueError as error:
        raise SettingsError(f"cannot split --cflags: {error}") from None


def check_build_options(
    kind: BuiltIn | None, sources: Path | None, flags: Sequence[str], firmware: Path | None
) -> None:
    if (sources or flags or firmware) and kind not in (BuiltIn.HOST, BuiltIn.QEMU):
        raise SettingsError("sources, cflags and firmware are for --device host and --device qemu")
    if firmware and (sources or flags):
        raise SettingsError("firmware is already built, so it takes no sources or cflags")


def build_firmware(
    kind: BuiltIn, folder: Path, sources: Path = PORT, flags: Sequence[str] = ()
) -> Path:
    device, codec = sources / "device", sources / "codec"
    if not (device.is_dir() and codec.is_dir()):
        raise DeviceError(f"{sources} lacks codec/ or device/, which export-port writes")
    loop = sorted(device.glob("lec_*.c"))
    if kind is BuiltIn.HOST:
        if os.name != "posix":
            raise DeviceError("the host device needs a pseudo-terminal: try the python device")
        loop.append(device / "board_host.c")
        return build(folder / "device", loop, flags=("-O2", *flags), codec=codec)
    missing = {
        tool: package
        for tool, package in {_ARM_COMPILER: "gcc-arm-none-eabi", QEMU: QEMU}.items()
        if shutil.which(tool) is None
    }
    if missing:
        raise DeviceError(
            f"the qemu device needs {' and '.join(missing)}: on Debian or Ubuntu, "
            f"run `apt install {' '.join(missing.values())}`"
        )
    loop.append(device / "board_mps2_an386.c")
    flags = (*_ARM_FLAGS, "-O2", "-T", str(device / "board_mps2_an386.ld"), *flags, "-lgcc")
    return build(folder / "device.elf", loop, compiler=_ARM_COMPILER, flags=flags, codec=codec)


@contextmanager
def python_device() -> Iterator[Device]:
    """Serve one connection from a thread."""
    responder = Responder(thread_time_ns)
    connections: list[socket.socket] = []

    def reboot() -> None:
        nonlocal responder
        responder = Responder(thread_time_ns)

    def serve() -> None:
        with suppress(OSError), server.accept()[0] as connection:
            connections.append(connection)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := connection.recv(_RECEIVE_SIZE):
                connection.sendall(responder.receive(data))

    with socket.create_server((LOOPBACK, 0)) as server:
        address = server.getsockname()
        thread = Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield Device(f"socket://{LOOPBACK}:{address[1]}", reboot)
        finally:
            with suppress(OSError):
                if connections:
                    connections[0].shutdown(socket.SHUT_RDWR)
                else:
                    socket.create_connection(address).close()  # ends the wait in accept
            thread.join()


@contextmanager
def host_device(program: Path) -> Iterator[Device]:
    """Run a program on the far end of a pseudo-terminal."""
    import tty

    with ExitStack() as stack:
        far, near = os.openpty()
        stack.callback(os.close, far)
        stack.callback(os.close, near)
        tty.setraw(near)  # before the board prints anything that would be echoed
        life = stack.enter_context(ExitStack())

        def reboot() -> None:
            life.close()
            life.enter_context(_process([str(program)], stdin=far, stdout=far))

        reboot()
        yield Device(os.ttyname(near), reboot)


@contextmanager
def qemu_device(image: Path, timeout: float = _QEMU_START_SECONDS) -> Iterator[Device]:
    """`timeout` is for a reboot."""
    log = image.with_suffix(".log")
    command = [QEMU, *_QEMU_FLAGS, "-kernel", str(image)]
    with (
        log.open("wb") as errors,
        _process(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        monitor = _QemuMonitor(process, log)
        monitor.execute("qmp_capabilities")
        found = re.search(rf"{re.escape(LOOPBACK)}:(\d+)", str(monitor.execute("query-chardev")))
        if found is None:
            raise DeviceError("QEMU did not say on which port it listens")
        reboot = partial(monitor.execute, "system_reset", _is_our_reset, timeout)
        yield Device(f"socket://{found[0]}", reboot, monitor.last_words)


def _is_answer(message: Any) -> bool:
    return "return" in message


def _is_our_reset(message: Any) -> bool:
    """The answer to a reset comes before it happens, and the board also resets itself."""
    return message.get("event") == "RESET" and not message["data"]["guest"]


class _QemuMonitor:
    """QEMU's machine protocol: a line of JSON for each command, answer and event."""

    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._process, self._log = process, log
        self._commands, self._answers = process.stdin, process.stdout

    def execute(
        self,
        command: str,
        until: Callable[[Any], bool] = _is_answer,
        seconds: float = _QEMU_START_SECONDS,
    ) -> Any:
        watchdog = Timer(seconds, self._process.kill)
        watchdog.start()
        try:
            with suppress(OSError):  # its log says more than a broken pipe does
                self._commands.write(json.dumps({"execute": command}).encode() + b"\n")
            for message in map(json.loads, self._answers):
                if until(message):
                    return message
        finally:
            watchdog.cancel()
        raise DeviceError(f"QEMU has stopped, or not answered in {seconds:g} s{self.last_words()}")

    def last_words(self) -> str:
        """Its errors, a line each: such as the registers of a processor that has locked up."""
        lines = self._log.read_text(errors="replace").splitlines()
        return "".join(f"\n{line}" for line in lines if line and "warning:" not in line)


@contextmanager
def _process(command: list[str], **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    # In a session of its own, Ctrl-C reaches only us, and we stop it.
    try:
        process = subprocess.Popen(
            command, bufsize=0, start_new_session=True, preexec_fn=_die_with_parent(), **streams
        )
    except OSError as error:
        raise DeviceError(f"cannot run {Path(command[0]).name}: {error.strerror}") from None
    with process:
        try:
            yield process
        finally:
            process.kill()


def _die_with_parent() -> Callable[[], object] | None:
    """Linux can end a child even if we are killed, with no chance to do so ourselves."""
    if sys.platform != "linux":
        return None
    import ctypes

    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(SIGTERM))
