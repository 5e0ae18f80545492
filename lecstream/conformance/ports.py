"""The codecs that can be checked: someone's executable, or the reference itself."""

import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, NamedTuple

import numpy as np

from lecstream.conformance.vector import encode_raw, raw_bytes
from lecstream.container.edit import truncate
from lecstream.errors import LecError, SettingsError
from lecstream.streaming.decoder import Decoder

EXIT_REFUSED = 65  # EX_DATAERR. Sanitizers and interpreters exit with 1 when a program crashes.
EXIT_UNSUPPORTED = 77  # what test harnesses take for "skipped"
DEFAULT_TIMEOUT = 10.0

_PLACEHOLDER = re.compile(r"(?<!\$)\{([a-z_]+)\}")  # but ${name} is a shell's own
_BYTES_A_TIMEOUT = 1 << 20  # each whole one of input earns a command its timeout once more
_KEPT_TEXT = 2000  # bytes of what a command prints

Operation = Literal["encode", "decode", "truncate"]
#: Of each operation's input and output files.
SUFFIXES = {
    "encode": (".raw", ".lec"),
    "decode": (".lec", ".raw"),
    "truncate": (".lec", ".cut.lec"),
}


class Ending(Enum):
    DONE = auto()
    REFUSED = auto()
    UNSUPPORTED = auto()
    CRASHED = auto()
    TIMED_OUT = auto()


class Reply(NamedTuple):
    ending: Ending
    output: bytes = b""
    text: str = ""  # what it printed, or why it ended so


#: Does one operation on these bytes, with these settings.
Port = Callable[[bytes, Mapping[str, Any]], Reply]


def reference(operation: Operation) -> Port:
    def run(data: bytes, settings: Mapping[str, Any]) -> Reply:
        try:
            if operation == "encode":
                return Reply(Ending.DONE, encode_raw(data, settings))
            if operation == "truncate":
                return Reply(Ending.DONE, truncate(data, **settings))
            decoder = Decoder(data)
            report = f"state={decoder.info.state} max_error={decoder.info.max_error}"
            return Reply(Ending.DONE, raw_bytes(np.array(list(decoder))), report)
        except LecError as error:
            return Reply(Ending.REFUSED, text=str(error))

    return run


class Command:
    """Runs an executable once for each operation (docs/conformance.md, "Checking a port")."""

    def __init__(self, operation: Operation, line: str, timeout: float = DEFAULT_TIMEOUT) -> None:
        try:
            self._words = shlex.split(line, posix=os.name != "nt")
        except ValueError as error:
            raise SettingsError(f"cannot split the command {line!r}: {error}") from None
        if not self._words or shutil.which(self._words[0]) is None:
            raise SettingsError(f"the command {line!r} does not start with an executable")
        if not _PLACEHOLDER.search(line):
            self._words += ["{input}", "{output}", "{settings}"]
        self._suffixes = SUFFIXES[operation]
        self._timeout = timeout

    def __call__(self, data: bytes, settings: Mapping[str, Any]) -> Reply:
        # A new folder each time, so that no earlier output can pass for this one.
        with TemporaryDirectory(prefix="lecstream-") as folder:
            source = Path(folder, "input").with_suffix(self._suffixes[0])
            target = Path(folder, "output").with_suffix(self._suffixes[1])
            source.write_bytes(data)
            seconds = self._timeout * (1 + len(data) // _BYTES_A_TIMEOUT)
            arguments = self._arguments(source, target, settings)
            code, text = self._run(arguments, Path(folder, "log"), seconds)
            if code is None:
                return Reply(Ending.TIMED_OUT, text=f"no end after {seconds:g} s\n{text}")
            if code == 0 and target.is_file():
                return Reply(Ending.DONE, target.read_bytes(), text)
        if code in (EXIT_REFUSED, EXIT_UNSUPPORTED):
            return Reply(Ending.REFUSED if code == EXIT_REFUSED else Ending.UNSUPPORTED, text=text)
        return Reply(Ending.CRASHED, text=f"{_describe_exit(code)}\n{text}")

    def _arguments(self, source: Path, target: Path, settings: Mapping[str, Any]) -> list[str]:
        spelled = {name: spell(value) for name, value in settings.items()}
        values = spelled | {"input": str(source), "output": str(target)}

        def fill(found: re.Match[str]) -> str:
            if found[1] not in values:
                known = ", ".join(f"{{{name}}}" for name in (*values, "settings"))
                raise SettingsError(f"there is no placeholder {found[0]} here, only {known}")
            return values[found[1]]

        arguments: list[str] = []
        for word in self._words:
            if word == "{settings}":
                arguments += (f"{name}={value}" for name, value in spelled.items())
            else:
                arguments.append(_PLACEHOLDER.sub(fill, word))
        return arguments

    def _run(self, arguments: list[str], log_path: Path, seconds: float) -> tuple[int | None, str]:
        """Return the exit code, or None at the timeout, and the end of what it printed."""
        with log_path.open("w+b") as log:
            process = subprocess.Popen(
                arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
            code = None
            try:
                with suppress(subprocess.TimeoutExpired):
                    code = process.wait(seconds)
            finally:
                if code is None:
                    _kill(process)
            log.seek(max(log.seek(0, os.SEEK_END) - _KEPT_TEXT, 0))
            return code, log.read().decode(errors="backslashreplace")


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With its children: a command is often a script around an emulator."""
    with suppress(ProcessLookupError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
    process.wait()


def spell(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(spell, value))
    return "none" if value is None else str(int(value) if isinstance(value, bool) else value)


def _describe_exit(code: int) -> str:
    if code < 0:
        return f"killed by signal {-code} ({signal.strsignal(-code)})"
    if code == 0:
        return "exit code 0, but no output file"
    return f"exit code {code}, where a refusal would be {EXIT_REFUSED}"
