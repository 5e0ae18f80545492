"""`lecstream bench --scaling`."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

from lecstream.bench import scaling
from lecstream.bench.scaling import GROWTH, Comparison, scene
from lecstream.cli.bench_report import system
from lecstream.shell.console import say, say_json, say_table
from lecstream.streaming.settings import Settings, lacks_curve

JOBS = 2
CAMERA_FRAME = (6000, 4000)
PIPED_FRAME = (4096, 15000)
DNG_FRAME = (8688, 5792)  # 50 megapixels


class Section(NamedTuple):
    key: str
    title: str
    columns: tuple[str, str, str]
    pairs: list[Comparison]


def run(settings: Settings, repeats: int, as_json: bool) -> None:
    if lacks_curve(settings):
        settings = settings | Settings(noise=scaling.NOISE)
    sections = _sections(settings, repeats)
    if as_json:
        found = {section.key: [pair._asdict() for pair in section.pairs] for section in sections}
        say_json({"system": system(), "settings": settings, **found})
        return
    for section in sections:
        rows = []
        for name, unit, before, after in section.pairs:
            change = {
                "speed-up": f"{before / after:.2f} x",
                "ratio": f"{after / before:.2f} x",
                "difference": f"{after - before:+.2f} {unit}",
            }[section.columns[-1]]
            rows.append([name, f"{before:.2f} {unit}", f"{after:.2f} {unit}", change])
        say_table(["", *section.columns], rows, title=section.title)
        say()


def _sections(settings: Settings, repeats: int) -> Iterator[Section]:
    width, height = CAMERA_FRAME
    frame = scene(width, height)
    yield Section(
        "jobs",
        f"Wall time, {width} x {height} samples",
        ("1 job", f"{JOBS} jobs", "speed-up"),
        list(scaling.cores(frame, settings, JOBS, repeats)),
    )
    yield Section(
        "growth",
        f"CPU time, {width} wide",
        (*_heights(height), "ratio"),
        list(scaling.growth(scene(width, height // GROWTH), frame, settings, repeats)),
    )
    if sys.platform != "win32":  # which has no getrusage
        width, height = PIPED_FRAME
        yield Section(
            "memory",
            f"Peak memory of the command between two pipes, {width} wide",
            (*_heights(height), "difference"),
            list(scaling.memory(scene(width, height // GROWTH), scene(width, height), settings)),
        )
        width, height = DNG_FRAME
        yield Section(
            "dng",
            f"Peak memory of the command, {width} x {height} samples",
            ("the samples", "peak", "ratio"),
            list(scaling.dng_memory(scene(width, height), settings)),
        )


def _heights(height: int) -> tuple[str, str]:
    return f"{height // GROWTH} rows", f"{height} rows"
