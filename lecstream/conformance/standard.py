"""The standard set, made on demand: an installed package needs no folder of vectors."""

from collections.abc import Iterator, Sequence
from zlib import crc32

from lecstream.conformance import cases
from lecstream.conformance.patterns import draw
from lecstream.conformance.vector import Vector, make_vector, selected
from lecstream.profiles import PROFILES
from lecstream.settings import plan_rows


def standard_vectors(patterns: Sequence[str] = (), profiles: Sequence[str] = ()) -> list[Vector]:
    """Make the vectors that the filters let through; see `selected`."""
    return list(_valid_vectors(patterns, profiles))


def _valid_vectors(patterns: Sequence[str], profiles: Sequence[str]) -> Iterator[Vector]:
    for group, listed in (("core", cases.core()), ("uncommon", cases.uncommon())):
        for case in listed:
            for profile in case.profiles:
                name = f"{group}/{profile}-{case.name}"
                if profile in PROFILES and selected(name, profile, patterns, profiles):
                    yield _make(name, case, profile)


def _make(name: str, case: cases.Case, profile: str) -> Vector:
    settings = case.settings.copy()
    settings["profile"] = profile
    width, height, channels = (*case.size, 1)[:3]
    header, _ = plan_rows(width, height, channels, settings)
    image = draw(case.pattern, header.frame, crc32(case.name.encode()))
    return make_vector(name, image, settings, case.purpose, feed=case.feed)
