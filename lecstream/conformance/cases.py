"""The images and settings of the standard set's valid vectors."""

from collections.abc import Iterator
from typing import NamedTuple, Unpack
from zlib import crc32

from lecstream.conformance import patterns as p
from lecstream.conformance.vector import encode_rows
from lecstream.frame import Header
from lecstream.profiles.profile import Options
from lecstream.samples import Samples
from lecstream.settings import Settings, plan_rows

PORTED = ("fast", "dense", "celik")


class Case(NamedTuple):
    """One image, for each of several profiles. Its name seeds its pattern."""

    name: str
    purpose: str
    size: tuple[int, ...]  # width, height, and channels if there are several
    pattern: p.Pattern
    profiles: tuple[str, ...]
    feed: bool
    planted: bytes  # if any, the image is changed until its finest layer has these bytes
    settings: Settings

    def settings_for(self, profile: str) -> Settings:
        return {"depth": 8, **self.settings, "profile": profile}

    def image(self, profile: str) -> Samples:
        return p.draw(self.pattern, self._plan(profile)[0].frame, crc32(self.name.encode()))

    def stream(self, profile: str) -> bytes:
        return encode_rows(*self._plan(profile), self.image(profile), self.feed)

    def _plan(self, profile: str) -> tuple[Header, Options]:
        width, height, channels = (*self.size, 1)[:3]
        return plan_rows(width, height, channels, self.settings_for(profile))


def case(
    name: str,
    purpose: str,
    size: tuple[int, ...] = (12, 8),
    pattern: p.Pattern = p.scene,
    profiles: tuple[str, ...] = PORTED,
    feed: bool = False,
    planted: bytes = b"",
    **settings: Unpack[Settings],
) -> Case:
    return Case(name, purpose, size, pattern, profiles, feed, planted, settings)


def core() -> Iterator[Case]:
    yield case("base-only", "The base layer alone: start here", (16, 12), planes=0)
    yield case("one-plane", "The base and one refinement layer", (16, 12), planes=1)
    yield case("grey8", "8-bit grey, two planes", (24, 16))
    yield case("grey12", "12-bit grey, four planes", (16, 12), depth=12)
    yield case("rgb8", "Three interleaved channels", (12, 10, 3))
    yield case("bayer10", "A 10-bit mosaic", (16, 12), depth=10, cfa="GRBG")
    yield case("bayer12", "A 12-bit mosaic, four planes", (32, 20), depth=12, cfa="RGGB")
    yield case("bayer14", "A 14-bit mosaic", (16, 12), depth=14, cfa="BGGR")
    yield case("many-chunks", "Links, receipts, and cuts inside layers", (24, 20), chunk_size=24)
    yield case("feed-order", "Chunks as they are emitted", (24, 20), feed=True, chunk_size=24)


def uncommon() -> Iterator[Case]:
    for depth in range(1, 17):
        yield case(f"depth{depth:02}", f"Depth {depth}, default planes", (9, 6), depth=depth)
    for width, height in ((1, 1), (1, 9), (9, 1), (2, 2), (3, 3)):
        size = f"{width}x{height}"
        yield case(f"tiny-{size}", "Borders on all sides at once", (width, height))
        yield case(f"tiny-mosaic-{size}", "Likewise in a mosaic", (width, height), cfa="GBRG")
    yield case("odd-levels", "Levels that are no powers of two", levels=(3, 5))
    yield case("strips", "Strips, the last one short", (12, 11), strip_rows=4)
    yield case("signed", "Signed samples", depth=12, signed=True)
    yield case("shift", "Low bits that are always zero", depth=10, shift=6)
    yield case("maxval", "A range that ends inside a cell", pattern=p.clipped, maxval=200)
    yield case("metadata", "Metadata in the header", metadata=b"ISO 100\0\xff")
    yield case("near-lossless", "The finest layers are never written", planes=3, max_error=1)
    yield case("full-swing", "0 and 65535 by turns", pattern=p.checkers, depth=16)
    for name, purpose, planted in (
        ("carry", "A carry into one word", bytes(2)),
        ("carry-run", "A carry through a run of words, longer than a chunk", bytes(24)),
        ("held-run", "A run of 0xFFFF words that takes no carry", b"\xff" * 24),
    ):
        yield case(name, purpose, (24, 16), planted=planted, planes=1, chunk_size=16)
