"""The C port as a codec to measure. Its host tool times itself, in memory (`lec time`)."""

import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from lecstream.api import plan_array
from lecstream.bench.trials import OwnCodec, Refusal, SelfTimed, Trial, fitted
from lecstream.conformance.ports import Command, Ending
from lecstream.conformance.vector import manifest_settings, raw_bytes
from lecstream.errors import DamageError, SettingsError
from lecstream.formats import Image
from lecstream.streaming.settings import Settings

#: The first of them finds its buffers cold, as the other codecs do only in their untimed trial.
_CALLS_IN_A_TIMING = 2
_TIMEOUT = 60.0  # seconds for each MiB, which suffices for an unoptimised `dense`


@dataclass(frozen=True)
class PortedCodec(OwnCodec):
    """One of our codecs, as the port runs it."""

    original: str  # its name in Python
    command: Command


def ported(tool: Path, ours: list[OwnCodec]) -> list[PortedCodec]:
    """Return a twin of each codec, for the host tool at `tool`."""
    try:
        command = Command("encode", shlex.join([str(tool.absolute()), "time"]), _TIMEOUT)
    except SettingsError:
        raise SettingsError(f"{tool} is no program: give the C port's `lec`, once built") from None
    return [
        PortedCodec(f"{codec.name} in C", codec.settings, codec.name, command) for codec in ours
    ]


def try_port(command: Command, settings: Settings, image: Image, original: Trial) -> Trial:
    """The port must write the stream of the `original` trial, or the run ends."""
    samples = raw_bytes(image.samples)
    words = manifest_settings(*plan_array(image.samples, fitted(settings, image)))
    words["channel_axis"] = image.samples.shape[2:] == (1,)

    def seconds(direction: str, calls: int = _CALLS_IN_A_TIMING) -> float:
        reply = command(samples, words | {"repeats": calls})
        if reply.ending is Ending.UNSUPPORTED:
            raise Refusal(reply.text.strip())
        found = re.search(rf"\b{direction}_seconds=(\d+\.\d+)", reply.text)
        if reply.ending is not Ending.DONE or not found:
            first_lines = ": ".join(reply.text.strip().splitlines()[:2]) or "it printed no time"
            raise SettingsError(f"the port's `time` command failed: {first_lines}")
        if reply.output != original.files[0]:
            raise DamageError("the port wrote another stream than lecstream does")
        return float(found[1])

    seconds("encode", calls=1)
    return replace(
        original, encode=SelfTimed(seconds, "encode"), decode=SelfTimed(seconds, "decode")
    )
