"""`firmware-sim demo`: one frame, from the sensor to its base layer."""

from dataclasses import asdict, dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from typer import Exit, Option

import lecstream
from firmware_sim.memory import require_memory_for_sensor
from firmware_sim.sensor import Sensor
from lecstream.profiles.live.profile import NAME as LIVE
from lecstream.runtime.kernels import UNCOMPILED_REASON
from lecstream.shell.console import complain, progress, say, say_json, say_table
from lecstream.shell.exits import ExitCode
from lecstream.shell.options import Json, Levels, Planes, Profile, coding_settings
from lecstream.streaming.samples import BLOCK_SAMPLES, Samples
from lecstream.streaming.settings import Settings, lacks_curve

#: Uncompiled kernels are about 100 times slower, so they get a smaller frame.
_WIDTH, _HEIGHT = (160, 120) if UNCOMPILED_REASON else (1024, 768)
_BRIGHTNESSES = 16  # steps from black to white, even in the square root, as noise grows
_FEWEST_SAMPLES = 100  # a brightness with fewer says little
_COLUMNS = (
    *("Layers", "Bytes", "Bits/sample", "Of raw"),
    *("Promised error", "Measured error", "PSNR", "Over noise"),
)

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class _MeasuredCut:
    layers: int
    size: int
    promised_error: int
    measured_error: int
    psnr: float | None  # None where the image is exact
    error_over_noise: float  # rms, in sigmas of the sensor's noise, at the worst brightness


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
    """Encode a synthetic sensor's frame, then cut it layer by layer.

    The profile is live, unless --profile, --planes or --levels is given.
    """
    sensor = Sensor(width, height, depth, seed=seed)
    require_memory_for_sensor(width, height, "lower --width or --height")
    if profile is None and planes is None and levels is None:
        profile = LIVE
    settings = coding_settings(profile, planes, levels)
    settings.update(Settings(depth=depth, cfa=sensor.cfa))
    if lacks_curve(settings):
        settings["noise"] = sensor.noise
    stream = _shoot(sensor, settings)
    cuts = _measure(sensor, stream)
    memory = lecstream.working_memory(width, height, channels=1, decoding=False, **settings)
    profile = lecstream.inspect(stream).profile
    if json:
        frame = {"width": width, "height": height, "depth": depth, "working_memory": memory}
        say_json(frame | {"profile": profile, "cuts": [asdict(cut) for cut in cuts]})
    else:
        say(
            f"A {width} x {height}, {depth}-bit Bayer frame, encoded row by row with profile "
            f"{profile}.\nA port needs {memory:,} bytes of RAM for that, "
            "at any height. Each line below is the same file, cut shorter.\n"
        )
        _say_cuts(sensor, cuts)
        say("\nOver noise: the rms error in sigmas of the sensor's noise, at the worst brightness.")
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


def _measure(sensor: Sensor, stream: bytes) -> list[_MeasuredCut]:
    truth = sensor.image()
    count = lecstream.inspect(stream).layer_count
    cuts = []
    with progress("decoding", count) as advance:
        for drop in range(count):
            cut = lecstream.truncate(stream, drop=drop)
            worst, squares = _errors_by_value(sensor, truth, lecstream.decode(cut))
            mean_square = squares.sum() / truth.size
            psnr = float(10 * np.log10(sensor.maxval**2 / mean_square)) if mean_square else None
            promised = lecstream.inspect(cut).max_error
            over_noise = _over_noise(sensor, truth, squares)
            cuts.append(_MeasuredCut(count - drop, len(cut), promised, worst, psnr, over_noise))
            advance(1)
    return cuts


def _errors_by_value(sensor: Sensor, truth: Samples, image: Samples) -> tuple[int, Floats]:
    """Return the largest error, and the sum of the squared errors for each true value."""
    worst, squares = 0, np.zeros(sensor.maxval + 1)
    for true, decoded in zip(_pieces(truth), _pieces(image), strict=True):
        errors = np.abs(decoded.astype(np.float64) - true)
        worst = max(worst, int(errors.max()))
        squares += np.bincount(true, errors**2, len(squares))
    return worst, squares


def _over_noise(sensor: Sensor, truth: Samples, squares: Floats) -> float:
    values, (_, read, gain) = np.arange(len(squares)), sensor.noise
    counts = sum(np.bincount(piece, minlength=len(values)) for piece in _pieces(truth))
    brightness = (np.sqrt(values / len(values)) * _BRIGHTNESSES).astype(np.intp)
    samples = np.bincount(brightness, counts)
    telling = samples >= min(_FEWEST_SAMPLES, samples.max())
    errors = np.bincount(brightness, squares)[telling]
    variances = np.bincount(brightness, counts * (read**2 + gain * values))[telling]
    return float(np.sqrt(errors / variances).max())


def _pieces(image: Samples) -> list[Samples]:
    """Work on these, and a large frame is never held as floats."""
    return np.array_split(image.ravel(), -(-image.size // BLOCK_SAMPLES))


def _say_cuts(sensor: Sensor, cuts: list[_MeasuredCut]) -> None:
    samples = sensor.width * sensor.height
    say_table(
        _COLUMNS,
        [
            (
                cut.layers,
                f"{cut.size:,}",
                f"{8 * cut.size / samples:.2f}",
                f"{8 * cut.size / samples / sensor.depth:.0%}",
                cut.promised_error,
                cut.measured_error,
                "lossless" if cut.psnr is None else f"{cut.psnr:.1f} dB",
                f"{cut.error_over_noise:.2f}",
            )
            for cut in cuts
        ],
        left=(),
    )
