"""`lecstream bench --noise-cut`."""

from statistics import fmean

from lecstream.bench.noise_cut import NoiseCut
from lecstream.shell.console import say_json, say_table

_COLUMNS = ["image", "codec", "bits/sample", "shadows", "highlights", "peak error"]


def report(found: dict[str, dict[str, NoiseCut]], as_json: bool) -> None:
    if as_json:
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
    say_table(_COLUMNS, rows, title="Error over the noise's sigma, rms", left=(0, 1))
