"""Vectors of a team's own images."""

import re
from collections.abc import Callable, Sequence
from itertools import chain, count
from pathlib import Path
from typing import cast

from lecstream.api import decode, frame_of
from lecstream.conformance.trace import framing_of
from lecstream.conformance.vector import Vector, make_vector, selected
from lecstream.container.header import MAGIC
from lecstream.errors import LecError, SettingsError
from lecstream.formats import find_images, read_image
from lecstream.formats.raster import settings_of
from lecstream.noise.curve import fit_noise, with_fit
from lecstream.profiles import DEFAULT_PROFILE
from lecstream.profiles.live import profile as live
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings, lacks_curve

_NO_CURVE = Settings(noise=None, noise_step=None, thresholds=None)


def own_vectors(
    paths: Sequence[Path],
    settings: Settings,
    patterns: Sequence[str] = (),
    profiles: Sequence[str] = (),
    crop: tuple[int, int] | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> list[Vector]:
    """Make a vector for each image and profile. `settings` overrule what a file says of itself."""
    vectors: list[Vector] = []
    stems: set[str] = set()
    for path in find_images(paths):
        stem = _free_stem(path, stems)
        whole, own = _read(path)
        image = centre(whole, crop) if crop else whole
        merged = _overruled(own, settings)
        chosen = dict.fromkeys(profiles or [own.get("profile") or DEFAULT_PROFILE])
        refuse_unused_curve(settings, list(chosen))
        for profile in chosen:
            name = f"own/{profile}-{stem}"
            if selected(name, profile, patterns, ()):
                try:
                    used = for_profile(merged, profile)
                    if lacks_curve(used):
                        used = with_fit(fit_noise([(whole, frame_of(whole, used))]), used, warn)
                    vectors.append(make_vector(name, image, used, path.name))
                except LecError as error:
                    raise type(error)(f"{path}: {error}") from None
    return vectors


def for_profile(settings: Settings, profile: str) -> Settings:
    """Only `live` takes a noise curve."""
    return settings | (Settings() if profile == live.NAME else _NO_CURVE) | {"profile": profile}


def refuse_unused_curve(settings: Settings, profiles: Sequence[str]) -> None:
    if live.NAME not in profiles and any(settings.get(name) is not None for name in _NO_CURVE):
        raise SettingsError("noise and thresholds are for profile live: give --profile live")


def centre(image: Samples, size: tuple[int, int]) -> Samples:
    """The middle of an image, at most `size` wide and high. Even offsets keep a mosaic's order."""
    width, height = size
    top, left = max(image.shape[0] - height, 0) // 4 * 2, max(image.shape[1] - width, 0) // 4 * 2
    return image[top : top + height, left : left + width]


def _read(path: Path) -> tuple[Samples, Settings]:
    """A stream stands for its image, with all the settings in its header."""
    with path.open("rb") as file:
        is_stream = file.read(len(MAGIC)) == MAGIC
    if not is_stream:
        image = read_image(path)
        return image.samples, image.settings | Settings(noise=image.noise)
    try:
        stream = path.read_bytes()
        header, samples = framing_of(stream).header, decode(stream)
    except LecError as error:
        raise type(error)(f"{path}: {error}") from None
    settings = settings_of(header.frame) | Settings(
        profile=header.profile,
        strip_rows=header.strip_rows,
        chunk_size=header.chunk_size,
        metadata=header.metadata,
    )
    if not header.pyramid:
        settings |= Settings(levels=header.levels, max_error=header.max_error(header.layer_count))
    if header.profile == live.NAME:
        settings["thresholds"] = live.unpack_thresholds(header)
    return samples, settings


def _overruled(own: Settings, settings: Settings) -> Settings:
    given = cast(Settings, {name: value for name, value in settings.items() if value is not None})
    merged = own | given
    if given.keys() & {"noise", "thresholds"}:
        merged = merged | _NO_CURVE | given
    if own.get("thresholds") is not None and given.keys() & _NO_CURVE.keys():
        merged = merged | Settings(thresholds=None, levels=None) | given
    if "planes" in given and "levels" not in given:
        merged["levels"] = None
    if given.get("depth", own["depth"]) != own["depth"]:
        merged["maxval"] = None
    return merged


def _free_stem(path: Path, taken: set[str]) -> str:
    """A name that any file system keeps apart from those taken."""
    plain = re.sub(r"[^\w-]", "_", path.stem).lower()
    names = chain([plain], (f"{plain}-{number}" for number in count(2)))
    stem = next(name for name in names if name not in taken)
    taken.add(stem)
    return stem
