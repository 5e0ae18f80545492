"""What `lecstream bench` prints."""

import os
import platform
from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean
from typing import Any

from lecstream import __version__
from lecstream.bench.curves import Curves
from lecstream.bench.layouts import WHOLE
from lecstream.bench.measure import ImageResults, Mean, comparable, means, ratios
from lecstream.bench.noise_cut import NoiseCut
from lecstream.bench.peers import Peer
from lecstream.bench.trials import OwnCodec
from lecstream.runtime.kernels import UNCOMPILED_REASON
from lecstream.shell.console import say, say_json, say_table

_MILLION = 1e6
_NOISE_COLUMNS = ["image", "codec", "bits/sample", "shadows", "highlights", "peak error"]


def system() -> dict[str, Any]:
    return {
        "lecstream": __version__,
        "compiled": UNCOMPILED_REASON is None,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "cores": os.cpu_count(),
    }


def as_json(
    entries: Sequence[ImageResults],
    ours: Sequence[OwnCodec],
    peers: Sequence[Peer],
    curves: Curves | None,
) -> dict[str, Any]:
    found = means(entries)
    references = [peer.name for peer in peers if peer.name in found]
    report = {
        "system": system(),
        "settings": {codec.name: codec.settings for codec in ours},
        "peers": {peer.name: peer.library for peer in peers},
        "images": [asdict(entry) for entry in entries],
        "images_in_means": [entry.file for entry in comparable(entries)],
        "means": {
            name: asdict(mean) | {"over": {r: asdict(ratios(mean, found[r])) for r in references}}
            for name, mean in found.items()
        },
    }
    if curves:
        report["planes"] = curves.planes
        report["cuts"] = {
            name: [
                {"bits_per_sample": p.bits_per_sample, "peak_error": p.peak_error, "psnr": p.psnr}
                for p in points
            ]
            for name, points in curves.cuts.items()
        }
    return report


def say_results(
    entries: Sequence[ImageResults], ours: Sequence[OwnCodec], peers: Sequence[Peer]
) -> None:
    names = [codec.name for codec in ours] + [peer.name for peer in peers]
    rows = (
        [
            entry.file,
            _kind(entry),
            *(
                f"{entry.results[n].bits_per_sample:.3f}" if n in entry.results else "-"
                for n in names
            ),
        ]
        for entry in entries
    )
    say_table(["image", "", *names], rows, title="Bits per sample", left=(0, 1))
    for entry in entries:
        for name, reason in entry.refusals.items():
            say(f"{name} cannot take {entry.file}: {reason}")
    say()
    if found := means(entries):
        shared = len(comparable(entries))
        scope = f"the {shared} of {len(entries)} images that every codec with a mean took"
        title = f"Means over {scope if shared < len(entries) else f'{shared} image(s)'}"
        _say_means(found, [peer.name for peer in peers], title)
    else:
        say("There are no means: no image was taken by every codec.")


def _kind(entry: ImageResults) -> str:
    colours = entry.cfa or (f"{entry.channels} channels" if entry.channels > 1 else "grey")
    return f"{entry.width}x{entry.height}, {entry.depth} bits, {colours}"


def _say_means(found: dict[str, Mean], peers: Sequence[str], title: str) -> None:
    reference = next(name for name in [*peers, *found] if name in found)
    rows = []
    for name, mean in found.items():
        over = ratios(mean, found[reference])
        speeds = (mean.encode_samples_per_second, mean.decode_samples_per_second)
        won = (f"{layout} ({count})" for layout, count in mean.layouts.items())
        rows.append(
            {
                "codec": name,
                "bits/sample": f"{mean.bits_per_sample:.3f}",
                "encode MS/s": _figure(speeds[0], _MILLION),
                "decode MS/s": _figure(speeds[1], _MILLION),
                "size x": f"{over.size:.3f}",
                "encode x": _figure(over.encode_speed),
                "decode x": _figure(over.decode_speed),
                "best layout (images)": "" if [*mean.layouts] == [WHOLE] else "; ".join(won),
            }
        )
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    left = [number for number, column in enumerate(columns) if column.startswith(("codec", "best"))]
    say_table(columns, ([row[c] for c in columns] for row in rows), title=title, left=left)
    say(f"x: the ratio to {reference}. Every result was decoded and compared.")
    if "encode MS/s" in columns:
        say("MS/s: million samples in a second of CPU time, on one thread.")


def _figure(value: float | None, unit: float = 1) -> str:
    return "" if value is None else f"{value / unit:.2f}"


def say_noise_cuts(found: dict[str, dict[str, NoiseCut]], in_json: bool) -> None:
    if in_json:
        named = {
            file: {n: cut._asdict() for n, cut in cuts.items()} for file, cuts in found.items()
        }
        say_json({"images": named})
        return
    rows = [
        [file, name, *(f"{figure:.2f}" for figure in cut[:-1]), cut.peak_error]
        for file, cuts in found.items()
        for name, cut in cuts.items()
    ]
    if len(found) > 1:
        for name in next(iter(found.values())):
            columns = zip(*(cuts[name][:-1] for cuts in found.values()), strict=True)
            rows.append(["mean", name, *(f"{fmean(column):.2f}" for column in columns), ""])
    say_table(_NOISE_COLUMNS, rows, title="Error over the noise's sigma, rms", left=(0, 1))
