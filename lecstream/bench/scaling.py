"""How time follows cores and size, and memory follows height. Each is a pair from one run."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from lecstream.api import decode, encode
from lecstream.bench.measure import race
from lecstream.bench.trials import try_ours
from lecstream.errors import DamageError, LecError
from lecstream.formats import Image
from lecstream.formats.raster import array_raster
from lecstream.streaming.parallel import with_strips
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings

DEPTH = 12
CFA = "RGGB"
NOISE = (0, 0.3, 0.25)  # of the scene: rounding, and four electrons to a count
GROWTH = 10  # times as many rows in the tall frame as in the short one

_SCENE_ROWS = 500  # the scene repeats below these
_MEBIBYTE = 1 << 20
_COMMAND = (sys.executable, "-m", "lecstream")
# A process's peak starts from that of its parent, so a small one must stand between.
_PEAK_PROBE = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(code)
"""
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024  # the bytes that ru_maxrss counts as one


class Comparison(NamedTuple):
    name: str
    unit: str
    before: float  # with one job, the short frame, or the samples alone
    after: float


def scene(width: int, height: int) -> Image:
    """Waves under photon noise, through a mosaic: about as hard to code as a real frame."""
    y, x = np.mgrid[:_SCENE_ROWS, :width]
    light = (500 + 400 * np.sin(x / 90) * np.cos(y / 40)) * (1 + (x + y) % 2)
    rows = (np.random.default_rng(0).poisson(4 * light) // 4).astype(np.uint16)
    return array_raster(np.resize(rows, (height, width)), DEPTH, CFA).gather()


def cores(image: Image, settings: Settings, jobs: int, repeats: int) -> Iterator[Comparison]:
    """Time one job and `jobs` by the wall clock, on the same strips."""
    settings = with_strips(settings, jobs)
    stream = try_ours(settings, image).files[0]
    if encode(image.samples, jobs=jobs, **image.settings | settings) != stream:
        raise DamageError(f"{jobs} jobs wrote other bytes than one")
    with TemporaryDirectory() as folder:
        feed, coded, out = (Path(folder, name) for name in ("in.raw", "in.lec", "out.pnm"))
        feed.write_bytes(_feed(image.samples))
        coded.write_bytes(stream)

        def command(words: list[str], count: int) -> None:
            _run([*_COMMAND, *words, "-o", str(out), "--force", f"--jobs={count}"])

        ways: dict[str, Callable[[int], object]] = {
            "library, encode": lambda n: encode(image.samples, jobs=n, **image.settings | settings),
            "library, decode": lambda n: decode(stream, jobs=n),
            "command, encode": partial(command, ["encode", str(feed), *_flags(image, settings)]),
            "command, decode": partial(command, ["decode", str(coded)]),
        }
        for name, way in ways.items():
            best = race({n: partial(way, n) for n in (1, jobs)}, repeats, time.perf_counter)
            yield Comparison(name, "s", best[1], best[jobs])


def growth(short: Image, tall: Image, settings: Settings, repeats: int) -> Iterator[Comparison]:
    """Take the CPU time of two frames."""
    trials = [try_ours(settings, image) for image in (short, tall)]
    for name in ("encode", "decode"):
        jobs = {number: getattr(trial, name) for number, trial in enumerate(trials)}
        yield Comparison(name, "s", *race(jobs, repeats).values())


def memory(short: Image, tall: Image, settings: Settings) -> Iterator[Comparison]:
    """Take the command's peak resident memory, from a pipe to a pipe."""
    encoding, decoding = [], []
    for image in (short, tall):
        encoder = [*_COMMAND, "encode", "-", "-o", "-", *_flags(image, settings)]
        stream, peak = peak_memory(encoder, _feed(image.samples))
        encoding.append(peak)
        pgm, peak = peak_memory([*_COMMAND, "decode", "-", "-o", "-", "--format=pgm"], stream)
        decoding.append(peak)
        if not pgm.endswith(image.samples.astype(">u2").tobytes()):
            raise DamageError("the command decoded another image than it encoded")
    yield Comparison("encode", "MiB", *encoding)
    yield Comparison("decode to PGM", "MiB", *decoding)


def dng_memory(image: Image, settings: Settings) -> Iterator[Comparison]:
    """Take the size of the samples, and the command's peak resident memory as it writes a DNG."""
    with TemporaryDirectory() as folder:
        coded, first, second = (str(Path(folder, name)) for name in ("a.lec", "a.dng", "b.dng"))
        Path(coded).write_bytes(encode(image.samples, **image.settings | settings))
        ways = {
            "decode to DNG": (first, "--black-level=0"),
            "with --like a DNG as large": (second, f"--like={first}"),
        }
        for name, (out, flag) in ways.items():
            _, peak = peak_memory([*_COMMAND, "decode", coded, "-o", out, flag], b"")
            if not Path(out).read_bytes().endswith(_feed(image.samples)):
                raise DamageError("the command wrote a DNG of another image")
            yield Comparison(name, "MiB", image.samples.nbytes / _MEBIBYTE, peak)


def peak_memory(command: Sequence[str], data: bytes) -> tuple[bytes, float]:
    """Pipe `data` through a command, and return its output and its peak in MiB."""
    done = _run([sys.executable, "-S", "-c", _PEAK_PROBE, *command], data)
    return done.stdout, int(done.stderr.split()[-1]) * _PEAK_UNIT / _MEBIBYTE


def _run(command: Sequence[str], data: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode:
        raise LecError(f"the measured command failed: {done.stderr.decode(errors='replace')}")
    return done


def _feed(samples: Samples) -> bytes:
    return samples.astype("<u2").tobytes()


def _flags(image: Image, settings: Settings) -> list[str]:
    frame = image.frame
    feed = {"width": frame.width, "height": frame.height, "pixel_format": "u16le"}
    given = {**feed, "depth": DEPTH, "cfa": CFA, **settings}
    given |= {k: ",".join(map(str, v)) for k, v in given.items() if isinstance(v, tuple)}
    return [f"--{k.replace('_', '-')}={v}" for k, v in given.items() if v is not None]
