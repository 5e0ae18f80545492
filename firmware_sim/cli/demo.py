"""`firmware-sim demo`: one frame, from the sensor to its base layer."""

from dataclasses import asdict, dataclass
from typing import Annotated

import numpy as np
from typer import Exit, Option

import lecstream
from firmware_sim.sensor import Sensor
from lecstream.kernels import UNCOMPILED_REASON
from lecstream.settings import Settings
from lecstream.shell.console import complain, progress, say, say_json, say_table
from lecstream.shell.exits import ExitCode
from lecstream.shell.options import Json, Levels, Planes, Profile, coding_settings

#: Uncompiled kernels are about 100 times slower, so they get a smaller frame.
_WIDTH, _HEIGHT = (160, 120) if UNCOMPILED_REASON else (1024, 768)


@dataclass(frozen=True)
class Cut:
    layers: int
    size: int
    promised_error: int
    measured_error: int
    psnr: float | None  # None where the image is exact


def command(
    width: Annotated[int, Option(metavar="W", help="The sensor's columns.")] = _WIDTH,
    height: Annotated[int, Option(metavar="H", help="The sensor's rows.")] = _HEIGHT,
    depth: Annotated[int, Option(metavar="N", help="Bits in a sample, 1 to 16.")] = Sensor.depth,
    profile: Profile = None,
    planes: Planes = None,
    levels: Levels = None,
    seed: Annotated[int, Option(metavar="N", help="Chooses the scene and the noise.")] = 0,
    json: Json = False,
) -> None:
    """Encode a synthetic sensor's frame, then cut it layer by layer."""
    sensor = Sensor(width, height, depth, seed=seed)
    settings = coding_settings(profile, planes, levels)
    settings.update(Settings(depth=depth, cfa=sensor.cfa))
    stream = _shoot(sensor, settings)
    cuts = _measure(sensor, stream)
    memory = lecstream.working_memory(width, height, channels=1, decoding=False, **settings)
    if json:
        frame = {"width": width, "height": height, "depth": depth, "working_memory": memory}
        say_json(frame | {"cuts": [asdict(cut) for cut in cuts]})
    else:
        say(
            f"A {width} x {height}, {depth}-bit Bayer frame, encoded row by row with profile "
            f"{lecstream.inspect(stream).profile}.\nA port needs {memory:,} bytes of RAM for that, "
            "at any height. Each line below is the same file, cut shorter.\n"
        )
        _say_cuts(sensor, cuts)
    if any(cut.measured_error > cut.promised_error for cut in cuts):
        complain("a sample is further from the truth than its stream promised")
        raise Exit(ExitCode.CHECK_FAILED)


def _shoot(sensor: Sensor, settings: Settings) -> bytes:
    encoder = lecstream.Encoder(sensor.width, sensor.height, **settings)
    chunks = []
    with progress("encoding", sensor.height) as advance:
        for row in sensor.rows():
            chunks += encoder.push(row)
            advance(1)
    return lecstream.sort(b"".join(chunks + encoder.finish()))


def _measure(sensor: Sensor, stream: bytes) -> list[Cut]:
    truth = sensor.image().astype(np.float64)
    count = lecstream.inspect(stream).layer_count
    cuts = []
    with progress("decoding", count) as advance:
        for drop in range(count):
            cut = lecstream.truncate(stream, drop=drop)
            errors = np.abs(lecstream.decode(cut) - truth)
            noise = np.mean(errors**2)
            psnr = float(10 * np.log10(sensor.maxval**2 / noise)) if noise else None
            promised = lecstream.inspect(cut).max_error
            cuts.append(Cut(count - drop, len(cut), promised, int(errors.max()), psnr))
            advance(1)
    return cuts


def _say_cuts(sensor: Sensor, cuts: list[Cut]) -> None:
    samples = sensor.width * sensor.height
    say_table(
        ["Layers", "Bytes", "Bits/sample", "Of raw", "Promised error", "Measured error", "PSNR"],
        [
            (
                cut.layers,
                f"{cut.size:,}",
                f"{8 * cut.size / samples:.2f}",
                f"{8 * cut.size / samples / sensor.depth:.0%}",
                cut.promised_error,
                cut.measured_error,
                "lossless" if cut.psnr is None else f"{cut.psnr:.1f} dB",
            )
            for cut in cuts
        ],
        left=(),
    )
