"""`lecstream fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lecstream import fitting
from lecstream.formats import find_images, read_image
from lecstream.samples import Samples
from lecstream.settings import Settings
from lecstream.shell import options
from lecstream.shell.console import note, say


def command(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="A few typical images, or folders of them.")
    ],
    profile: Annotated[
        str, Option(metavar="P", help="lar-context or lar-activity.")
    ] = fitting.DEFAULT_PROFILE,
    depth: options.Depth = None,
    cfa: options.Cfa = None,
) -> None:
    """Fit a lar profile to images, and print a value for encode's --thresholds."""
    images: list[tuple[Samples, Settings]] = []
    for path in find_images(paths):
        image = read_image(path)
        settings = image.settings | Settings(profile=profile, cfa=cfa or image.frame.cfa)
        if depth is not None and depth != image.frame.depth:
            settings |= Settings(depth=depth, maxval=None)
        images.append((image.samples, settings))
    fit = fitting.fit(images)
    say(",".join(map(str, fit.thresholds)))
    saving = 1 - fit.size / fit.size_before
    note(f"{profile}: {fit.size_before:,} bytes before, {fit.size:,} after: {saving:.2%} smaller")
