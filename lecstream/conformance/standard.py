"""The standard set, made on demand: an installed package needs no folder of vectors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from lecstream.conformance import cases, faults, patterns
from lecstream.conformance.bad_data import data_faults
from lecstream.conformance.cases import Case, case
from lecstream.conformance.faults import Fault
from lecstream.conformance.forge import image_that_writes
from lecstream.conformance.live_cases import live_cases, live_faults
from lecstream.conformance.vector import Outcome, Vector, cut_of, make_vector, raw_bytes, selected
from lecstream.profiles import DEFAULT_PROFILE, PROFILES

_FAULTY = "faulty"
_BAD_SETTINGS: dict[str, list[tuple[str, str, dict[str, Any]]]] = {
    DEFAULT_PROFILE: [
        ("strips", "Odd strips in a mosaic", {"cfa": "RGGB", "strip_rows": 3}),
        ("levels", "Levels whose product exceeds top", {"levels": [16, 16]}),
        ("chunk-size", "Chunks of 15 bytes", {"chunk_size": 15}),
    ],
    cases.LIVE: [
        ("unsorted", "Thresholds out of order", {"thresholds": [10, 9]}),
        ("threshold", "A threshold above top", {"thresholds": [9, 256]}),
        ("levels", "A level of 3", {"levels": [2, 3]}),
    ],
}
#: No sample of a black image gives an encoder another reason to refuse these.
_BAD_FOR_BLACK: list[tuple[str, str, dict[str, Any]]] = [
    ("maxval", "Only one value", {"maxval": 0}),
    ("layers", "No layers", {"layer_count": 0}),
    ("product", "Levels whose product is just above 2^16", {"levels": [256, 257]}),
]


def standard_vectors(patterns: Sequence[str] = (), profiles: Sequence[str] = ()) -> list[Vector]:
    """Make the vectors that the filters let through; see `selected`."""
    chosen = [profile for profile in PROFILES if not profiles or profile in profiles]
    groups = {"core": cases.core(), "uncommon": chain(cases.uncommon(), live_cases())}
    vectors = [
        _valid(name, listed, profile)
        for group, listed_cases in groups.items()
        for listed in listed_cases
        for profile in chosen
        if profile in listed.profiles
        and selected(name := f"{group}/{profile}-{listed.name}", profile, patterns, profiles)
    ]
    for profile in chosen:
        unusual = faults.unusual_framing(profile) if profile == DEFAULT_PROFILE else ()
        forged = chain(
            (_forged("uncommon", profile, fault) for fault in unusual),
            (_forged(_FAULTY, profile, fault) for fault in _faults(profile)),
            _bad_inputs(profile),
        )
        vectors += (vector for vector in forged if selected(vector.name, profile, patterns, ()))
    return sorted(vectors, key=lambda vector: ("core", "uncommon", _FAULTY).index(vector.group))


def _valid(name: str, listed: Case, profile: str) -> Vector:
    if listed.planted:
        image = image_that_writes(listed.stream(profile), listed.planted)
    else:
        image = listed.image(profile)
    return make_vector(name, image, listed.settings_for(profile), listed.purpose, feed=listed.feed)


def _forged(group: str, profile: str, fault: Fault) -> Vector:
    cuts = (cut_of(fault.stream),) if fault.outcome is Outcome.DECODES else ()
    name = f"{group}/{profile}-{fault.name}"
    return Vector(name, profile, fault.purpose, fault.stream, fault.outcome, cuts)


def _faults(profile: str) -> Iterator[Fault]:
    """The container knows no profile, so most of its faults come for one profile only."""
    if profile == DEFAULT_PROFILE:
        yield from faults.header_faults(profile)
        yield from faults.chunk_faults(profile)
    if profile in cases.LAR and profile in cases.EACH_KIND:
        yield from faults.pyramid_faults(profile)
    yield from faults.tail_faults(profile)
    if profile in cases.EACH_KIND:
        yield from data_faults(profile)
    if profile == cases.LIVE:
        yield from live_faults()


def _bad_inputs(profile: str) -> Iterator[Vector]:
    """These are the same for all range-coded profiles. `live` takes its rows another way."""
    if profile not in _BAD_SETTINGS:
        return
    for listed, sample in (
        (case("sample-large", "A sample above maxval", (4, 3), maxval=200), 201),
        (case("sample-small", "A sample below minval", (4, 3), signed=True), -129),
        (case("sample-low-bit", "A bit set below shift", (4, 3), shift=2), 2),
        (case("sample-large-wide", "Above maxval, in a long row", (128, 2), depth=10), 1024),
        (case("sample-large-even", "The same in an even column", (128, 2), depth=10), 1024),
        (case("sample-high-bit", "Bit 9 set below a shift of 10", (4, 3), depth=6, shift=10), 512),
    ):
        vector = _valid(f"{_FAULTY}/{profile}-{listed.name}", listed, profile)
        image = vector.image().copy()
        image[-1, -2 if listed.name.endswith("even") else -1] = sample
        yield replace(
            vector, outcome=Outcome.BAD_SAMPLE, stream=b"", cuts=(), input=raw_bytes(image)
        )
    for name, purpose, change in _BAD_SETTINGS[profile]:
        yield _with_bad_settings(case("", purpose, (4, 4)), name, profile, change)
    for name, purpose, change in _BAD_FOR_BLACK if profile == DEFAULT_PROFILE else ():
        black = case("", purpose, (4, 4), pattern=patterns.black, depth=16, planes=0)
        yield _with_bad_settings(black, name, profile, change)


def _with_bad_settings(listed: Case, name: str, profile: str, change: dict[str, Any]) -> Vector:
    vector = _valid(f"{_FAULTY}/{profile}-settings-{name}", listed, profile)
    settings = vector.settings | change
    return replace(vector, outcome=Outcome.BAD_SETTINGS, stream=b"", cuts=(), settings=settings)
