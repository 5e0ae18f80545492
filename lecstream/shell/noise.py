"""The flags that give `live` its noise curve, and where the curve comes from without them."""

from typing import Annotated

from typer import Option

from lecstream.formats.raster import Raster
from lecstream.formats.reader import Remark
from lecstream.noise.curve import fit_noise, is_absurd, with_fit
from lecstream.profiles.live.profile import DEFAULT_NOISE_STEP, NAME, checked_noise
from lecstream.shell import options
from lecstream.streaming.settings import Settings, lacks_curve

Curve = Annotated[
    str | None,
    Option(
        "--noise",
        metavar="B,R,G",
        help="live: black level, read noise and gain, in counts.  [default: a DNG's, or fitted]",
    ),
]
Step = Annotated[
    float | None,
    Option(
        "--noise-step",
        metavar="S",
        help=f"live: the largest step of a cut, in sigmas.  [default: {DEFAULT_NOISE_STEP}]",
    ),
]
Thresholds = Annotated[
    str | None,
    Option("--thresholds", metavar="T,T,...", help="What `lecstream fit` printed."),
]


def settings(
    profile: str | None, curve: str | None, step: float | None, thresholds: str | None
) -> Settings:
    """An empty --thresholds is what `fit` prints where it finds no noise."""
    given = Settings(noise_step=step)
    if thresholds:
        given["thresholds"] = options.numbers("--thresholds", thresholds, int)
    elif thresholds is not None and profile == NAME:
        given["thresholds"] = ()
    if curve is not None:
        given["noise"] = options.numbers("--noise", curve, float)
    return given


def with_curve(raster: Raster, given: Settings, warn: Remark) -> tuple[Raster, Settings]:
    """Take the file's own curve. Failing that, read the whole frame and fit one."""
    curve = given.get("noise")
    if curve and given.get("profile") == NAME and is_absurd(checked_noise(curve), raster.frame):
        warn("--noise is more than any sensor has, so a cut will do harm: is it in counts?")
    if not lacks_curve(given):
        return raster, given
    if raster.tags and raster.tags.noise:
        return raster, given | Settings(noise=raster.tags.noise)
    image = raster.gather()
    return image.raster, with_fit(fit_noise([(image.samples, image.frame)]), given, warn)
