"""Draw the curves, as three panels of one picture."""

from collections.abc import Mapping
from typing import IO, Any

from lecstream.bench.curves import Curves
from lecstream.runtime.extras import require

_INCHES = (12, 4.2)
_DOTS_PER_INCH = 100
_RATE = "bits per sample"
_LEGEND_COLUMNS = 7
_MARKERS = "os^Dv"  # curves often lie on one another


def matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", "bench", "plotting")


def draw(file: IO[bytes], file_format: str, curves: Curves, levels: Mapping[str, float]) -> None:
    """`levels` are the rates of the codecs that have no planes to vary."""
    figure = matplotlib("figure").Figure(figsize=_INCHES, layout="constrained")
    sizes, peaks, psnrs = figure.subplots(1, 3)
    names = dict.fromkeys([*curves.planes, *curves.cuts, *levels])
    styles = {
        name: {
            "label": name,
            "color": f"C{number}",
            "linestyle": "--" if name in levels else "-",
            "marker": _MARKERS[number % len(_MARKERS)],
            "fillstyle": "none",
        }
        for number, name in enumerate(names)
    }
    for name, rates in curves.planes.items():
        sizes.plot(rates, **styles[name])
    for name, rate in levels.items():
        sizes.axhline(rate, **styles[name] | {"marker": ""})
    for name, points in curves.cuts.items():
        rates = [point.bits_per_sample for point in points]
        peaks.plot(rates, [point.peak_error for point in points], **styles[name])
        # The lossless point has no PSNR, and None is not drawn.
        psnrs.plot(rates, [point.psnr for point in points], **styles[name])

    ticker = matplotlib("ticker")
    sizes.set(title="Lossless size", xlabel="planes that can be cut off", ylabel=_RATE)
    sizes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    peaks.set(title="Peak error", xlabel=_RATE, ylabel="largest error in an image")
    peaks.set_yscale("symlog", base=2, linthresh=1, linscale=0.5)
    peaks.set_ylim(bottom=-0.2)
    peaks.yaxis.set_major_formatter(ticker.ScalarFormatter())
    psnrs.set(title="PSNR", xlabel=_RATE, ylabel="dB")
    lines: dict[str, object] = {}
    for panel in (sizes, peaks, psnrs):
        panel.grid(alpha=0.3)
        lines |= {line.get_label(): line for line in panel.get_lines()}
    if lines:
        figure.legend(
            handles=lines.values(), loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False
        )
    figure.savefig(file, format=file_format, dpi=_DOTS_PER_INCH)
