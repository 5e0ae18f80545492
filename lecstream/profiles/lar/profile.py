"""The `lar` profiles' settings, header, and formulas for size and RAM (docs/spec/lar.md)."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lecstream.entropy.coder import Coder
from lecstream.errors import InputError, SettingsError
from lecstream.frame import Frame, Header, Promise, whole_number
from lecstream.profiles.lar import classes, symbols
from lecstream.profiles.lar.geometry import (
    BASE,
    EVERYWHERE,
    FLAT,
    IN_REGION,
    NOWHERE,
    SUMMIT,
    TEXTURE,
    ColourPlane,
    StripGeometry,
    shrink,
    stages_of,
)
from lecstream.profiles.lar.level import MARK_ROWS
from lecstream.profiles.lar.model import Lar
from lecstream.profiles.lar.source import PAIR, PyramidBuilder
from lecstream.profiles.lar.track import COEFFICIENTS
from lecstream.profiles.levels import OPENING_CREDIT
from lecstream.profiles.profile import FLUSH_BYTES, Options, Profile

#: The defaults are for samples of this many bits.
_DEFAULT_BITS = 8
_DEFAULT_SPREAD = 20

_CONTEXT_BYTES = 3
_TRACK_BYTES = 16
_CENSUS_BYTES = 5 * classes.BUCKETS
_RATE_BYTES = 2 * (symbols.COUNT_LIMIT + 1)


class Parameters(NamedTuple):
    """What the header's parameter bytes hold."""

    texture: int  # where the texture pass runs
    spread: int  # FLAT leaves a block whole if its samples differ by no more than this
    thresholds: tuple[int, ...]

    def pack(self) -> bytes:
        form = f"<BH{len(self.thresholds)}H"
        return struct.pack(form, self.texture, self.spread, *self.thresholds)

    @classmethod
    def unpack(cls, packed: bytes) -> "Parameters":
        texture, spread, *thresholds = struct.unpack(f"<B{len(packed) // 2}H", packed)
        return cls(texture, spread, tuple(thresholds))

    def pyramid(self, top: int) -> tuple[Promise, ...]:
        """A level is known once all its passes are. Only level 0 bounds the samples' error."""
        promises = []
        for stage in stages_of(self.texture):
            if stage.level:
                unfinished = stage.kind == FLAT and self.texture != NOWHERE
                promises.append(Promise(top, stage.level + unfinished))
            else:
                exact = stage.kind == TEXTURE and self.texture == EVERYWHERE
                promises.append(Promise(0 if exact else self.spread))
        return tuple(promises)


@dataclass(frozen=True)
class LarProfile(Profile):
    method: int
    default_thresholds: tuple[int, ...] = ()
    options = ("max_error", "roi", "thresholds", "planes")

    def plan(self, header: Header, options: Options) -> Header:
        frame = header.frame
        if whole_number("planes", options.get("planes", 0), 0):
            raise SettingsError(f"profile {header.profile} has resolutions, not planes")
        max_error = whole_number("max_error", options.get("max_error", 0), 0)
        spread = (_DEFAULT_SPREAD * (frame.top + 1)) >> _DEFAULT_BITS
        texture = EVERYWHERE
        if "roi" in options:
            _checked_region(options["roi"], frame)
            texture = IN_REGION
        elif max_error:
            texture = NOWHERE
        if texture != EVERYWHERE and "max_error" in options:
            spread = min(max_error >> frame.shift, frame.top)
        # With no spread, FLAT is already lossless.
        parameters = Parameters(
            texture if spread else NOWHERE, spread, self._thresholds(header, options)
        )
        pyramid = parameters.pyramid(frame.top)
        if texture == NOWHERE and spread == frame.top:
            pyramid = pyramid[:1]
        return replace(
            header, layer_count=len(pyramid), pyramid=pyramid, parameters=parameters.pack()
        )

    def _thresholds(self, header: Header, options: Options) -> tuple[int, ...]:
        count = len(self.default_thresholds)
        if "thresholds" not in options:
            # Errors are mostly noise, which grows as the square root of the range.
            shift = max(header.frame.top.bit_length() - _DEFAULT_BITS, 0) // 2
            return tuple(value << shift for value in self.default_thresholds)
        given = options["thresholds"]
        if not count:
            raise SettingsError(f"profile {header.profile} has no classes, so no thresholds")
        if isinstance(given, str | bytes) or not np.iterable(given):
            raise SettingsError(f"thresholds must be a list of numbers, not {given!r}")
        values = tuple(whole_number("each threshold", v, 0, classes.MAX_MARK) for v in given)
        if len(values) != count:
            raise SettingsError(
                f"profile {header.profile} takes {count} thresholds, not {len(values)}"
            )
        return values

    def check(self, header: Header) -> None:
        size = len(Parameters(NOWHERE, 0, self.default_thresholds).pack())
        if len(header.parameters) != size:
            raise InputError(
                f"profile {header.profile} has {size} bytes of parameters, "
                f"not {len(header.parameters)}"
            )
        parameters = Parameters.unpack(header.parameters)
        if parameters.texture > IN_REGION or parameters.spread > header.frame.top:
            raise InputError(f"the parameters of profile {header.profile} are out of range")
        if header.pyramid != parameters.pyramid(header.frame.top)[: header.layer_count]:
            raise InputError(f"the header's pyramid is not that of profile {header.profile}")

    def model(self, header: Header, strip: int, coders: list[Coder], options: Options) -> Lar:
        texture, spread, thresholds = Parameters.unpack(header.parameters)
        rows = header.rows_of(strip)
        geometry = _geometry(header, len(rows), len(coders))
        source = None
        if not coders[0].decoding:
            region = None
            if texture == IN_REGION:
                region = _region_rows(options["roi"], header.frame, rows.start)
            source = PyramidBuilder(geometry, spread, region)
        reduce = options.get("reduce", 0)
        return Lar(geometry, coders, source, self.method, texture, list(thresholds), reduce)

    def max_layer_bytes(self, header: Header, layer: int, rows: int) -> int:
        geometry = _geometry(header, rows, header.layer_count)
        stage = geometry.stages[layer]
        if stage.kind == BASE:
            raw_bits = geometry.bits * sum(_area(plane, SUMMIT) for plane in geometry.planes)
        else:
            raw_bits = _expansion_bits(geometry, stage.level)
            raw_bits += _area(geometry.planes[0], stage.block_level)
        overdraft = 2 * symbols.most_operations(geometry.bits) + 2
        return OPENING_CREDIT // 8 + _allowed_bytes(raw_bits) + 1 + overdraft + FLUSH_BYTES

    def bytes_counted_twice(self, header: Header, rows: int) -> int:
        """Either pass may expand any block of a level, but never both."""
        geometry = _geometry(header, rows, header.layer_count)
        levels = (stage.level for stage in geometry.stages if stage.kind == TEXTURE)
        return sum(_allowed_bytes(_expansion_bits(geometry, level)) for level in levels)

    def memory(self, header: Header, decoding: bool) -> int:
        # Two rows, so that a mosaic has all its planes whatever the height.
        geometry = _geometry(header, 2, header.layer_count)
        planes = len(geometry.planes)
        widths = [shrink(geometry.planes[0].width, level) + 1 for level in range(SUMMIT + 2)]
        table = _CONTEXT_BYTES * symbols.table_size(geometry.bits)
        total = _RATE_BYTES + planes * table
        for layer, stage in enumerate(geometry.stages):
            values, blocks = widths[stage.level], widths[stage.level + 1]
            if stage.kind != TEXTURE:
                total += geometry.known_depth(layer) * (2 * planes * values + blocks)
            if stage.kind == FLAT and self.method != classes.PLAIN:
                total += 2 * MARK_ROWS * COEFFICIENTS * planes * blocks
            if stage.kind != BASE:
                track = _TRACK_BYTES + classes.class_count(self.method, stage.level) * table
                track += _CENSUS_BYTES * (self.method == classes.ACTIVITY)
                total += _CONTEXT_BYTES * symbols.FLAG_CONTEXTS
                total += COEFFICIENTS * (planes * track + 4 * blocks)
        if not decoding:
            for level in range(SUMMIT + 1):
                depth = geometry.source_depth(level)
                extremes_and_needs = 4 * PAIR * planes + depth if level else PAIR
                total += widths[level] * (2 * planes * depth + extremes_and_needs)
        return total


def _geometry(header: Header, rows: int, layers: int) -> StripGeometry:
    frame = header.frame
    stages = stages_of(Parameters.unpack(header.parameters).texture)[:layers]
    return StripGeometry(frame.width, rows, frame.channels, bool(frame.cfa), frame.top, stages)


def _area(plane: ColourPlane, level: int) -> int:
    return shrink(plane.width, level) * shrink(plane.height, level)


def _expansion_bits(geometry: StripGeometry, level: int) -> int:
    """The raw size of a level's coefficients: each adds a value, and a difference has a sign."""
    total = 0
    for plane in geometry.planes:
        full_blocks = (shrink(plane.width, level) // 2) * (shrink(plane.height, level) // 2)
        coefficients = _area(plane, level) - _area(plane, level + 1)
        total += coefficients * (geometry.bits + 1) - full_blocks
    return total


def _allowed_bytes(raw_bits: int) -> int:
    return raw_bits * symbols.ALLOWANCE // (8 * symbols.CREDIT_UNIT)


def _checked_region(roi: Any, frame: Frame) -> NDArray[Any]:
    """Return a mask as it is, or rectangles as an array of (x, y, width, height)."""
    wanted = "roi must be a boolean mask, or a list of (x, y, width, height) in whole numbers"
    try:
        region = np.asarray(roi)
    except ValueError:
        raise SettingsError(wanted) from None
    if region.dtype == bool:
        if region.shape != frame.shape[:2]:
            raise SettingsError(
                f"the roi mask has shape {region.shape}, but the frame has {frame.shape[:2]}"
            )
        return region
    if region.shape == (0,):
        return np.empty((0, 4), np.int64)
    if region.dtype.kind not in "iu" or region.shape[1:] != (4,):
        raise SettingsError(wanted)
    for x, y, width, height in region.tolist():
        if not (0 <= x < x + width <= frame.width and 0 <= y < y + height <= frame.height):
            raise SettingsError(
                f"the roi rectangle of {width} x {height} at ({x}, {y}) is not a part of the "
                f"{frame.width} x {frame.height} frame"
            )
    return region.astype(np.int64)


def _region_rows(roi: Any, frame: Frame, first_row: int) -> Callable[[int], bytes]:
    """Rectangles are drawn a row at a time, so they cost no memory for the frame's height."""
    region = _checked_region(roi, frame)

    def row(y: int) -> bytes:
        y += first_row
        if region.dtype == bool:
            return bytes(region[y].tobytes())
        inside = np.zeros(frame.width, bool)
        for x, _, width, _ in region[(region[:, 1] <= y) & (y < region[:, 1] + region[:, 3])]:
            inside[x : x + width] = True
        return inside.tobytes()

    return row


PLAIN = LarProfile(classes.PLAIN)
CONTEXT = LarProfile(classes.CONTEXT, (256, 512, 768, 2048, 40, 64, 160, 320))
ACTIVITY = LarProfile(classes.ACTIVITY, (64, 128, 384, 8, 16, 96))
