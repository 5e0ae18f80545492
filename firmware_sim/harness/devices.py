"""The built-in devices. Each is reached through pyserial, as a board is, and always stopped."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from signal import SIGTERM
from tempfile import TemporaryDirectory
from threading import Thread, Timer
from time import thread_time_ns
from typing import Any, NamedTuple

from firmware_sim.harness.errors import DeviceError
from firmware_sim.harness.responder import Responder
from firmware_sim.port.build import PORT, build

LOOPBACK = "127.0.0.1"
QEMU = "qemu-system-arm"

_ARM_COMPILER = "arm-none-eabi-gcc"
_ARM_FLAGS = ("-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib")
_QEMU_FLAGS = (
    *("-M", "mps2-an386", "-display", "none", "-monitor", "none", "-nic", "none"),
    *("-icount", "shift=7"),  # board_mps2_an386.c counts on it
    # Port 0 is any free one. Without nodelay, a round trip takes 45 ms.
    *("-chardev", f"socket,id=uart,host={LOOPBACK},port=0,server=on,wait=off,nodelay=on"),
    *("-serial", "chardev:uart", "-qmp", "stdio"),
)
_QEMU_SECONDS = 60  # for one command to its monitor
_RECEIVE_SIZE = 4096
_PR_SET_PDEATHSIG = 1


class BuiltIn(StrEnum):
    PYTHON = "python"
    HOST = "host"
    QEMU = "qemu"


class Device(NamedTuple):
    url: str
    reboot: Callable[[], None] | None = None


@contextmanager
def start_device(
    kind: BuiltIn, sources: Path = PORT, flags: Sequence[str] = ()
) -> Iterator[Device]:
    """Build a device from `sources`, laid out as `export-port` leaves them, and run it."""
    with ExitStack() as stack:
        if kind is BuiltIn.PYTHON:
            yield stack.enter_context(python_device())
            return
        run = host_device if kind is BuiltIn.HOST else qemu_device
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="firmware-sim-")))
        yield stack.enter_context(run(build_firmware(kind, folder, sources, flags)))


def build_firmware(
    kind: BuiltIn, folder: Path, sources: Path = PORT, flags: Sequence[str] = ()
) -> Path:
    device, codec = sources / "device", sources / "codec"
    if not (device.is_dir() and codec.is_dir()):
        raise DeviceError(f"{sources} lacks codec/ or device/, which export-port writes")
    loop = [device / "lec_device.c", device / "lec_link.c"]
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
def python_device(
    boot: Callable[[], Responder] = lambda: Responder(thread_time_ns),
) -> Iterator[Device]:
    """Serve one connection from a thread."""
    responder = boot()
    connections: list[socket.socket] = []

    def reboot() -> None:
        nonlocal responder
        responder = boot()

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
def qemu_device(image: Path) -> Iterator[Device]:
    log = image.with_suffix(".log")
    command = [QEMU, *_QEMU_FLAGS, "-kernel", str(image)]
    with (
        log.open("wb") as errors,
        _process(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        monitor = _Monitor(process, log)
        monitor.execute("qmp_capabilities")
        found = re.search(rf"{re.escape(LOOPBACK)}:(\d+)", str(monitor.execute("query-chardev")))
        if found is None:
            raise DeviceError("QEMU did not say on which port it listens")
        yield Device(f"socket://{found[0]}", monitor.reset)


class _Monitor:
    """QEMU's machine protocol: a line of JSON for each command, answer and event."""

    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._process, self._log = process, log
        self._commands, self._answers = process.stdin, process.stdout

    def execute(self, command: str, until: Callable[[Any], bool] = lambda m: "return" in m) -> Any:
        watchdog = Timer(_QEMU_SECONDS, self._process.kill)
        watchdog.start()
        try:
            with suppress(OSError):  # its log says more than a broken pipe does
                self._commands.write(json.dumps({"execute": command}).encode() + b"\n")
            for message in map(json.loads, self._answers):
                if until(message):
                    return message
        finally:
            watchdog.cancel()
        raise DeviceError(f"QEMU has stopped: {self._log.read_text(errors='replace').strip()}")

    def reset(self) -> None:
        """Return once it has happened. Resets that the board asked for do not count."""
        self.execute("system_reset", lambda m: m.get("event") == "RESET" and not m["data"]["guest"])


@contextmanager
def _process(command: list[str], **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    # In a session of its own, Ctrl-C reaches only us, and we stop it.
    with subprocess.Popen(
        command, bufsize=0, start_new_session=True, preexec_fn=_die_with_parent(), **streams
    ) as process:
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
