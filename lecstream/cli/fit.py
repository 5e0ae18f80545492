"""`lecstream fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lecstream.cli.sources import InputFlags
from lecstream.errors import SettingsError
from lecstream.fitting import lar
from lecstream.fitting.thresholds import fit_images
from lecstream.formats import find_images
from lecstream.noise.curve import with_fit
from lecstream.noise.plot import plot_fit
from lecstream.profiles.live import profile as live
from lecstream.shell import noise, options
from lecstream.shell.console import note, say, warn
from lecstream.shell.files import atomic_output, plot_format
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings


def command(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="A few typical images, or folders of them.")
    ],
    profile: Annotated[
        str, Option(metavar="P", help="live, lar-context or lar-activity.")
    ] = lar.DEFAULT_PROFILE,
    depth: options.Depth = None,
    shift: options.Shift = None,
    cfa: options.Cfa = None,
    width: options.Width = None,
    height: options.Height = None,
    pixel_format: options.PixelFormat = None,
    stride: options.Stride = None,
    frame_bytes: options.FrameBytes = None,
    noise_step: noise.Step = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="live: draw the curve over the measured points.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Fit a profile to images, and print a value for encode's --thresholds.

    For live it measures the sensor's noise, best from two frames of a still scene.
    """
    if profile != live.NAME and (plot or noise_step is not None):
        raise SettingsError("--plot and --noise-step need --profile live")
    files = find_images(paths)
    if plot:
        plot_format(plot, force, files)
    flags = InputFlags(
        width=width,
        height=height,
        pixel_format=pixel_format,
        stride=stride,
        frame_bytes=frame_bytes,
        depth=depth,
        shift=shift,
        cfa=cfa,
        takes_streams=True,
    )
    frames = 2 if profile == live.NAME else 1  # of each file: a recording may hold a still pair
    images = [
        (image.samples, image.settings | Settings(profile=profile))
        for path in files
        for image in flags.first_images(path, frames)
    ]
    if profile == live.NAME:
        _fit_noise(images, noise_step, plot, force)
    else:
        fit = lar.fit_classes(images)
        say(",".join(map(str, fit.thresholds)))
        saving = 1 - fit.size / fit.size_before
        sizes = f"{fit.size_before:,} bytes before, {fit.size:,} after"
        note(f"{profile}: {sizes}: {saving:.2%} smaller")


def _fit_noise(
    images: list[tuple[Samples, Settings]], step: float | None, plot: Path | None, force: bool
) -> None:
    fit = fit_images(images)
    thresholds = tuple(with_fit(fit, Settings(noise_step=step), warn)["thresholds"] or ())
    if plot:
        picture = plot_fit(fit, thresholds, plot.suffix[1:].lower())
        with atomic_output(plot, force) as file:
            file.write(picture)
    say(",".join(map(str, thresholds)))
    black, read, gain = fit.noise
    note(f"live: variance = {read:.3g}^2 + {gain:.3g} * (value - {black:.1f})")
    if fit.points:
        source = "differences of still frames" if fit.pairs else "the smoothest patches"
        reach = f"{black:.0f} to {fit.points[-1].value:.0f}"
        note(f"--noise {black:.1f},{read:.3g},{gain:.3g}, measured from {reach} in {source}")
