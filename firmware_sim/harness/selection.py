"""Which vectors a run has."""

from collections.abc import Callable, Sequence
from pathlib import Path

from firmware_sim.sensor import Sensor
from lecstream.conformance.camera import AnyVector, camera_vectors
from lecstream.conformance.cases import LIVE, PORTED
from lecstream.conformance.folder import load_vectors
from lecstream.conformance.own import centre, for_profile, own_vectors, refuse_unused_curve
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.vector import Vector, make_vector, selected
from lecstream.errors import SettingsError
from lecstream.profiles import PROFILES
from lecstream.streaming.settings import Settings, lacks_curve

#: Large enough that starting the codec hardly counts, and 1.5 s of a line at 115200 baud.
SENSOR_CROP = (256, 32)


def choose_vectors(
    images: Sequence[Path],
    folder: Path | None,
    settings: Settings,
    patterns: Sequence[str],
    profiles: Sequence[str],
    crop: tuple[int, int] | None,
    warn: Callable[[str], None] = lambda _: None,
) -> list[AnyVector]:
    """The folder's and the images'; without either, the standard set and the sensor's."""
    if not folder and not images:
        timed = _sensor_vectors(settings, patterns, profiles, crop or SENSOR_CROP)
        return [
            *standard_vectors(patterns, profiles),
            *timed,
            *camera_vectors(None, patterns, profiles),
        ]
    if not images and (crop or any(value is not None for value in settings.values())):
        raise SettingsError("a folder's vectors have their own settings: name images to use these")
    chosen: list[AnyVector] = []
    if folder:
        chosen += load_vectors(folder, patterns, profiles)
        chosen += camera_vectors(folder, patterns, profiles)
    if images:
        chosen += own_vectors(images, settings, patterns, profiles, crop, warn)
    return chosen


def _sensor_vectors(
    settings: Settings, patterns: Sequence[str], profiles: Sequence[str], crop: tuple[int, int]
) -> list[Vector]:
    depth, cfa = settings.get("depth"), settings.get("cfa")
    sensor = Sensor(
        max(Sensor.width, crop[0]),
        max(Sensor.height, crop[1]),
        Sensor.depth if depth is None else depth,
        (cfa or Sensor.cfa).upper(),
    )
    refuse_unused_curve(settings, profiles or PORTED)
    names = {
        profile: name
        for profile in profiles or PORTED
        if profile in PROFILES
        and selected(name := f"sensor/{profile}-bayer{sensor.depth}", profile, patterns, ())
    }
    if not names:
        return []
    image = centre(sensor.image(), crop)
    settings = settings | {"depth": sensor.depth, "cfa": sensor.cfa}
    if lacks_curve(for_profile(settings, LIVE)):
        settings["noise"] = sensor.noise
    return [
        make_vector(name, image, for_profile(settings, profile), "The device's speed")
        for profile, name in names.items()
    ]
