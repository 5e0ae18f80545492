"""The images and settings of the standard set's valid vectors."""

from collections.abc import Iterator
from typing import NamedTuple, Unpack
from zlib import crc32

from lecstream.conformance import patterns as p
from lecstream.conformance.vector import encode_rows
from lecstream.frame import MAX_HEIGHT, Header
from lecstream.profiles.profile import Options
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings, plan_rows

LIVE = "live"
RANGE_CODED = ("fast", "dense", "celik")  # of those with a C port
PORTED = (*RANGE_CODED, LIVE)
LEVELLED = (*PORTED, "avcibas")
LAR = ("lar-plain", "lar-context", "lar-activity")
EVERY = (*LEVELLED, *LAR)
#: The lar profiles differ only in how they class a coefficient, so one stands for all.
EACH_KIND = (*LEVELLED, "lar-context")
#: What makes noise too dear for each model: the width, the first raw row, the level and maxval.
_OVERDRAFTS = {"fast": (256, 4, 2, 125), "dense": (128, 2, 256, 64000), "celik": (256, 2, 2, 125)}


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
        settings: Settings = {"depth": 8, **self.settings, "profile": profile}
        if profile == LIVE and "thresholds" not in settings:  # spread them over the range
            header, _ = plan_rows(1, 1, 1, settings | {"profile": RANGE_CODED[0]})
            top, count = header.frame.top, len(header.levels)
            settings["thresholds"] = [top * j // (count + 3) for j in range(1, count + 1)]
        return settings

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
    profiles: tuple[str, ...] = PORTED,
    pattern: p.Pattern = p.scene,
    feed: bool = False,
    planted: bytes = b"",
    **settings: Unpack[Settings],
) -> Case:
    if planted or set(settings.get("levels") or ()) - {2}:  # it has no range coder, and only planes
        profiles = tuple(profile for profile in profiles if profile != LIVE)
    return Case(name, purpose, size, pattern, profiles, feed, planted, settings)


def core() -> Iterator[Case]:
    yield case("base-only", "The base layer alone: start here", (16, 12), LEVELLED, planes=0)
    yield case("one-plane", "The base and one refinement layer", (16, 12), LEVELLED, planes=1)
    yield case("grey8", "8-bit grey", (24, 20), EVERY)
    yield case("grey12", "12-bit grey", (16, 12), depth=12)
    yield case("rgb8", "Three interleaved channels", (12, 10, 3), EVERY)
    yield case("bayer10", "A 10-bit mosaic", (16, 12), depth=10, cfa="GRBG")
    yield case("bayer12", "A 12-bit mosaic", (24, 18), EVERY, depth=12, cfa="RGGB")
    yield case("bayer14", "A 14-bit mosaic", (16, 12), depth=14, cfa="BGGR")
    chunked = "Links, receipts, and cuts inside layers"
    yield case("many-chunks", chunked, (24, 20), EACH_KIND, chunk_size=24)
    yield case("feed-order", "Chunks as emitted", (24, 20), EACH_KIND, feed=True, chunk_size=24)


def uncommon() -> Iterator[Case]:
    for topic in (_samples, _shapes, _levels, _contents, _framing, _coder, _models, _pyramids):
        yield from topic()
    yield from _rare_paths()


def _samples() -> Iterator[Case]:
    for depth in range(1, 17):
        profiles = EACH_KIND if depth in (1, 16) else PORTED
        yield case(f"depth{depth:02}", f"Depth {depth}", (9, 6), profiles, depth=depth)
    yield case("signed", "Signed samples", profiles=EACH_KIND, depth=12, signed=True)
    yield case("shift", "Low bits that are always zero", depth=10, shift=6)
    purpose = "Signed and shifted, with a negative maxval"
    yield case("signed-shift", purpose, pattern=p.clipped, signed=True, shift=3, maxval=-100)
    purpose = "A range that ends inside a cell"
    yield case("maxval", purpose, profiles=EACH_KIND, pattern=p.clipped, maxval=200)


def _shapes() -> Iterator[Case]:
    for size in ((1, 1), (1, 9), (9, 1), (2, 2)):
        yield case("tiny-{}x{}".format(*size), "Borders on all sides at once", size, EACH_KIND)
    for size in ((1, 1), (1, 7), (7, 1), (3, 3), (7, 9)):
        yield case("mosaic-{}x{}".format(*size), "A mosaic of odd size", size, cfa="GBRG")
    yield case("channels2", "Two channels", (7, 6, 2), depth=10)
    yield case("channels4", "Four channels", (7, 6, 4), EACH_KIND)
    yield case("channels3-1x5", "Three channels in one column", (1, 5, 3))
    yield case("wide", "More than 256 columns", (300, 4), planes=1)
    yield case("wide-mosaic", "More than 256 columns of a colour", (530, 4), cfa="GRBG", planes=1)
    yield case("tall", "More than 256 rows", (2, 260), planes=1)


def _levels() -> Iterator[Case]:
    yield case("levels-3-5", "Odd levels", profiles=LEVELLED, levels=(3, 5))
    yield case("levels-4-2", "A level of two planes", profiles=LEVELLED, levels=(4, 2))
    yield case("levels-6-rgb", "An even level, no power of two", (8, 6, 3), levels=(6,))
    purpose = "Odd levels in a mosaic"
    yield case("levels-7-3-mosaic", purpose, depth=10, cfa="RGGB", levels=(7, 3))
    yield case(
        "level-1000", "A level of more than 8 bits", (9, 6), LEVELLED, depth=16, levels=(1000,)
    )
    yield case("level-65535", "The largest level", (6, 4), depth=16, levels=(65535,))
    yield case("planes15", "Sixteen layers, and a base of one bit", (6, 6), depth=16, planes=15)
    yield case("planes0-depth16", "All 16 bits in the base", (9, 6), depth=16, planes=0)
    purpose = "The finest layer is never written"
    yield case("near-lossless", purpose, profiles=LEVELLED, planes=3, max_error=1)
    profiles = (*RANGE_CODED, "avcibas")
    yield case("near-lossless-base", "Only a base, of step 7", profiles=profiles, max_error=3)
    yield case("near-lossless-base", "Only a base", profiles=(LIVE,), planes=2, max_error=2)


def _contents() -> Iterator[Case]:
    yield case("black", "Every sample is 0", pattern=p.black)
    yield case("white", "Every sample is 65535", pattern=p.white, depth=16)
    purpose = "Clipped highlights and shadows"
    yield case("saturation", purpose, (20, 12), EACH_KIND, p.clipped, depth=12)
    purpose = "0 and 65535 by turns"
    yield case("full-swing", purpose, profiles=EACH_KIND, pattern=p.checkers, depth=16)
    yield case("full-swing-base", purpose, pattern=p.checkers, depth=16, planes=0)
    purpose = "0 and 65535 at random"
    yield case("full-swing-rgb", purpose, (8, 6, 3), pattern=p.extremes, depth=16, planes=1)
    yield case("full-swing-mosaic", purpose, pattern=p.extremes, depth=16, planes=1, cfa="RGGB")
    yield case("hot-pixels", "Outliers in a flat field", (20, 12), pattern=p.hot_pixels, depth=14)
    yield case("text", "Sharp strokes in two tones", (20, 14), pattern=p.text)
    yield case("smooth", "Slopes without noise", (20, 12), pattern=p.smooth, depth=10)
    yield case("noise", "Nothing to predict", profiles=EACH_KIND, pattern=p.noise)
    purpose = "Every scale of noise in turn"
    yield case("rising-noise", purpose, (10, 32), pattern=p.rising_noise, depth=16, planes=3)


def _framing() -> Iterator[Case]:
    yield case("metadata", "Metadata of 300 bytes", (4, 4), metadata=bytes(range(150)) * 2)
    yield case("strips", "Strips, the last one short", (12, 11), EACH_KIND, strip_rows=4)
    yield case("strips-one-row", "A strip for each row", (8, 3), strip_rows=1)
    yield case("strips-high", "A strip higher than the frame", (6, 4), strip_rows=70000)
    purpose = "A mosaic's strips, of several chunks each"
    yield case("strips-mosaic", purpose, (24, 15), cfa="RGGB", strip_rows=8, chunk_size=17)
    purpose = "Strips in feed order"
    yield case("strips-feed", purpose, (24, 12), feed=True, strip_rows=6, chunk_size=16)
    purpose = "A chunk that closes because it holds seven receipts"
    yield case("seven-receipts", purpose, pattern=p.noise, depth=16, levels=(32768,), chunk_size=16)


def _coder() -> Iterator[Case]:
    for name, purpose, planted in (
        ("carry", "A carry through one word of 0xFFFF", bytes(2)),
        ("carry-run", "A carry through a run of words, longer than a chunk", bytes(24)),
        ("held-run", "A run of 0xFFFF words that takes no carry", b"\xff" * 24),
    ):
        yield case(name, purpose, (24, 20), planted=planted, planes=1, chunk_size=16)


def _models() -> Iterator[Case]:
    purpose = "Contexts used so often that their counters reach a limit, or are halved"
    yield case("counter-limits", purpose, (96, 64), pattern=p.hot_pixels, levels=(3, 2))
    purpose = "Weights that learn until they reach their limits"
    yield case("weight-limits", purpose, (1, 1100, 4), ("fast",), p.echo, depth=12, planes=0)
    yield case("weight-clamp", purpose, (6000, 1, 2), ("dense",), p.stairs, depth=12, planes=0)
    purpose = "A histogram with gaps, and then without"
    yield case("sparse-histogram", purpose, (64, 12), pattern=p.comb, depth=12, planes=2)
    purpose = "Blocks on both sides of each threshold of scale"
    for name, size, cfa in (
        ("", (40, 24), None),
        ("-mosaic", (68, 24), "BGGR"),
        ("-rgb", (18, 24, 3), None),
    ):
        yield case(f"gentle-noise{name}", purpose, size, pattern=p.gentle_noise, depth=10, cfa=cfa)
    purpose = "A credit of exactly 0 after row 15, and of -1 after row 18"
    yield case("budget-edge", purpose, (37, 22), ("fast",), p.extremes, depth=5, planes=0)
    purpose = "More than 2^17 questions in a layer, after which its odds are clamped"
    yield case("many-questions", purpose, (96, 96), ("dense",), p.noise, depth=14, planes=0)
    purpose = "Raw rows in a layer above the base"
    yield case(
        "raw-refinement", purpose, (128, 8), ("dense",), p.noise, depth=16, levels=(2, 16384)
    )
    yield case("raw-refinement", purpose, (40, 34), ("fast",), p.contrary, depth=3, planes=2)
    yield from map(raw_rows, RANGE_CODED)


def raw_rows(profile: str, *, ends_raw: bool = False) -> Case:
    """Noise that overdraws the base's budget. With `ends_raw`, only the base, up to its raw row."""
    width, first_raw_row, step, maxval = _OVERDRAFTS[profile]
    return case(
        "raw-rows",
        "Rows that go raw when the budget is spent, and modelled rows after them",
        (width, first_raw_row + (1 if ends_raw else 6)),
        (profile,),
        p.noise,
        depth=maxval.bit_length(),
        maxval=maxval,
        levels=(step,),
        max_error=step // 2 * ends_raw,
    )


def _rare_paths() -> Iterator[Case]:
    """Each is here for a mutant of the C port that no other vector catches."""
    fast = ("fast",)
    yield case("signed-rgb", "The flag for signed, with channels", (4, 3, 3), fast, signed=True)
    yield case("maxval-one", "Two values, in a depth of 2", (4, 3), fast, depth=2, maxval=1)
    yield case("metadata-byte", "Metadata of one byte", (4, 3), fast, metadata=b"x")
    yield case("strips-highest", "The highest strip", (4, 3), fast, strip_rows=MAX_HEIGHT)
    purpose = "A cell whose middle is above 65535"
    yield case("level-1001", purpose, (4, 3), fast, p.white, depth=16, levels=(1001,))
    purpose = "A run of more than 256 words of 0xFFFF"
    yield case("held-run-long", purpose, (96, 80), fast, planted=b"\xff" * 520, planes=1)
    purpose = "The most doubt that there can be"
    yield case("flicker", purpose, (256, 48), fast, p.flicker, planes=1)
    purpose = "A sparse histogram that reaches the first history and the last"
    yield case("sparse-ends", purpose, (64, 12), fast, p.comb_ends, depth=12, planes=1)
    purpose = "Weights that come back from their limits"
    yield case("weight-return", purpose, (1, 1300, 4), fast, p.echo_turning, depth=12, planes=0)
    purpose = "A short last strip, below row 256"
    yield case("strips-tall", purpose, (16, 301), ("fast", LIVE), planes=1, strip_rows=40)
    purpose = "Raw blocks of a plane whose step is 256 or more"
    yield case("raw-planes", purpose, (32, 4), fast, p.noise, depth=16, planes=10)
    purpose = "Misses of more than 256 cells in a sparse histogram"
    yield case("sparse-spikes", purpose, (256, 40), fast, p.sparse_spikes, depth=14, levels=(2, 2))
    purpose = "Weights for NE and NW of more than a half"
    yield case("diagonals", purpose, (96, 360), fast, p.diagonals, depth=6, planes=0)
    purpose = "Noisy samples in a last cell of one value, above 255"
    settings = Settings(depth=10, maxval=1000, planes=1)
    yield case("maxval-noise", purpose, (64, 40), ("dense",), p.noise, **settings)
    for channels in (2, 4):
        purpose = "Rows enough for the weights between channels to grow"
        yield case(f"channels{channels}-tall", purpose, (70, 30, channels), depth=12, planes=2)
    for width, cfa in ((15, None), (17, None), (31, None), (30, "RGGB")):
        purpose = "A block one sample short, or of one sample: modelled at first, and then raw"
        yield case(f"block{width}", purpose, (width, 30), fast, p.gentle_noise, depth=10, cfa=cfa)
    purpose = "Raw blocks of a plane whose step is no power of two"
    yield case("levels-3-2", purpose, (40, 6), fast, p.noise, levels=(3, 2))
    purpose = "The least top whose estimates need more than 16 bits"
    settings = Settings(depth=13, maxval=4096, planes=0)
    yield case("maxval-4096", purpose, profiles=("dense",), pattern=p.clipped, **settings)
    purpose = "Weights that stay at their limit, under large taps"
    yield case(
        "weight-clamp-long", purpose, (9000, 1, 2), ("dense",), p.magnified, depth=16, planes=0
    )
    purpose = "The last of the weights passes its limit"
    settings = Settings(depth=12, planes=0)
    yield case("weight-clamp-last", purpose, (1, 18000, 3), ("dense",), p.steep_stairs, **settings)
    purpose = "Odds beyond their limit, in use just before their clamp and just after"
    settings = Settings(depth=1, cfa="RGGB", planes=0)
    yield case("odds-clamp", purpose, (345, 434), ("dense",), p.long_odds, **settings)
    purpose = "A plane with a large step, after a raw row"
    settings = Settings(depth=16, maxval=64000, levels=(256, 2))
    yield case("raw-rows-plane", purpose, (128, 8), ("dense",), p.noise, **settings)
    for name, size, settings in (
        ("base", (48, 20), Settings(planes=0)),
        ("planes", (48, 20), Settings(planes=2)),
        ("mosaic", (70, 20), Settings(planes=1, cfa="RGGB")),
        ("rgb", (20, 20, 3), Settings(levels=(2, 40))),
    ):
        purpose = "Errors, gradients and sums of them that need more than 16 bits"
        settings["depth"] = 16
        yield case(f"swings-{name}", purpose, size, RANGE_CODED, p.swings, **settings)
    purpose = "Peaks on both sides of a level of more than four bits"
    yield case("level-40", purpose, (40, 30), ("celik",), depth=12, levels=(40,))
    purpose = "Raw rows of more than 256 samples"
    settings = Settings(depth=16, maxval=64000, levels=(256,))
    yield case("raw-rows-wide", purpose, (260, 8), ("dense",), p.noise, **settings)
    purpose = "Raw rows of cells above 32767"
    yield case("raw-rows-deep", purpose, (128, 8), ("dense",), p.noise, depth=16, levels=(16384,))
    purpose = "Gradients of more than 16 bits, under a row so calm that they are not scaled"
    yield case("jolts", purpose, (48, 24), ("celik",), p.jolts, depth=16, planes=0)


def _pyramids() -> Iterator[Case]:
    region = [(3, 5, 9, 6), (20, 0, 1, 1)]
    yield case("roi", "A lossless region, and the rest FLAT", (24, 20), LAR, roi=region)
    yield case("flat", "FLAT alone, within a bound", (24, 20), LAR, max_error=6)
    purpose = "Values that go raw when the budget is spent"
    yield case("raw-values", purpose, (16, 16, 4), ("lar-activity",), p.noise)
    yield case("odd-size", "Blocks cut short at every level", (37, 35), LAR, p.clipped)
    for profile, thresholds in (
        ("lar-context", (20, 40, 80, 160, 1, 2, 4, 8)),
        ("lar-activity", (10, 30, 90, 1, 3, 9)),
    ):
        yield case("thresholds", "Fitted thresholds", (24, 20), (profile,), thresholds=thresholds)
