"""What `lecstream vectors check` asks of a port, in a form that is quick to ask and to judge."""

import faulthandler
import mmap
import os
import signal
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from lecstream.conformance.check import requests_of
from lecstream.conformance.ports import EXIT_REFUSED, EXIT_UNSUPPORTED, spell
from lecstream.conformance.vector import Outcome, Vector
from tests.mutation.library import Tool, cap_resources

#: A mutant that takes this much CPU time is in a loop: several times the slowest build's.
_SECONDS, _SECONDS_A_BYTE = 0.5, 5e-6


class Trial(NamedTuple):
    name: str  # the vector's, the operation, and the request's label
    profile: str
    operation: str
    arguments: tuple[bytes, ...]
    data: bytes
    size: int  # of the vector's samples or stream: a measure of the work
    codes: tuple[int, ...]  # that pass
    output: int | None  # its CRC-32, unless it must be refused
    said: bytes

    def passes(self, tool: Tool) -> bool:
        code, output, said = tool.run(self.arguments, self.data)
        if code not in self.codes:
            return False
        return code != 0 or (crc32(output) == self.output and said.startswith(self.said))


def trials_of(vector: Vector, operations=("encode", "decode", "truncate")) -> Iterator[Trial]:
    size = max(len(vector.stream), len(vector.input or b""))
    cuts = {cut.length: cut for cut in vector.cuts}
    refusals = (EXIT_REFUSED, EXIT_UNSUPPORTED)[: 2 if vector.outcome is Outcome.UNKNOWN else 1]
    for operation in operations:
        for request in requests_of(vector, operation):
            settings = [f"{key}={spell(value)}" for key, value in request.settings.items()]
            output, said = None, ""
            if request.judge and operation == "encode":
                output = crc32(vector.stream)
                settings += ["order=feed"] if "feed" in vector.name else []
            elif request.judge and operation == "decode":
                cut = cuts[len(request.data)]
                output, said = cut.crc32, f"state={cut.state} max_error={cut.max_error}\n"
            elif request.judge:
                output = crc32(request.judge.args[0])  # the prefix that must be kept
            yield Trial(
                f"{vector.name} {operation} {request.label}".strip(" :"),
                vector.profile,
                operation,
                tuple(word.encode() for word in ("lec", operation, "in", "out", *settings)),
                request.data,
                size,
                (0,) if request.judge else refusals,
                output,
                said.encode(),
            )


def first_failure(library: Path, trials: Sequence[Trial]) -> Trial | None:
    """Run them in a child process, under caps. A crash or a loop is a failure too."""
    with mmap.mmap(-1, 4) as reached:
        if (child := os.fork()) == 0:
            try:
                faulthandler.disable()
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                cap_resources()
                tool = Tool(library)
                for index, trial in enumerate(trials):
                    reached[:] = index.to_bytes(4)
                    signal.setitimer(signal.ITIMER_PROF, _SECONDS + _SECONDS_A_BYTE * trial.size)
                    if not trial.passes(tool):
                        os._exit(1)
                os._exit(0)
            finally:
                os._exit(1)
        return trials[int.from_bytes(reached[:])] if os.waitpid(child, 0)[1] else None
