"""The images and settings of the standard set's valid vectors."""

from collections.abc import Iterator
from typing import NamedTuple, Unpack

from lecstream.conformance import patterns as p
from lecstream.settings import Settings

PORTED = ("fast", "dense", "celik")


class Case(NamedTuple):
    """One image, for each of several profiles. Its name seeds its pattern."""

    name: str
    purpose: str
    pattern: p.Pattern
    size: tuple[int, ...]  # width, height, and channels if there are several
    settings: Settings
    profiles: tuple[str, ...]
    feed: bool


def case(
    name: str,
    purpose: str,
    size: tuple[int, ...] = (12, 8),
    pattern: p.Pattern = p.scene,
    profiles: tuple[str, ...] = PORTED,
    feed: bool = False,
    **settings: Unpack[Settings],
) -> Case:
    return Case(name, purpose, pattern, size, {"depth": 8, **settings}, profiles, feed)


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
