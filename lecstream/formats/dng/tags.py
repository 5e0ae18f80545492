"""A camera's tags, as they travel with an image."""

import struct
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from lecstream.formats.dng.table import RULES, Rule
from lecstream.formats.tiff.fields import Field
from lecstream.profiles.live.profile import Noise

_MID_GREY = 0.18  # of full scale: where the colours' noise is compared
_OPCODE_COUNT_BYTES = 4
_OPCODE = struct.Struct(">I8xI")  # its number, and after its version and flags, its size
_CURVE_OPCODES = (7, 8)  # MapTable and MapPolynomial, which lossy DNGs use


class Tags:
    """Each has passed its rule. Those of the image's own directory go by their DNG names."""

    def __init__(self, fields: Iterable[tuple[Rule, Field]] = ()) -> None:
        self._fields = dict(fields)

    def __iter__(self) -> Iterator[tuple[Rule, Field]]:
        return iter(self._fields.items())

    def __len__(self) -> int:
        return len(self._fields)

    def __contains__(self, name: str) -> bool:
        return RULES[name] in self._fields

    def __getitem__(self, name: str) -> Field:
        return self._fields[RULES[name]]

    def numbers(self, name: str, *default: float) -> NDArray[np.float64]:
        return self[name].numbers if name in self else np.array(default, np.float64)

    def integers(self, name: str, *default: int) -> list[int]:
        return self[name].integers if name in self else list(default)

    def text(self, name: str) -> str:
        return self[name].text if name in self else ""

    def updated(self, fields: Mapping[str, Field]) -> "Tags":
        return Tags([*self, *((RULES[name], field) for name, field in fields.items())])

    def without(self, *names: str) -> "Tags":
        return Tags((rule, field) for rule, field in self if rule.name not in names)

    @property
    def camera(self) -> str:
        make, model = self.text("Make"), self.text("Model")
        if not model:
            return self.text("UniqueCameraModel") or make
        repeats_make = model.lower().startswith(make.lower().partition(" ")[0])
        return model if repeats_make else f"{make} {model}"

    @property
    def black_levels(self) -> NDArray[np.float64]:
        """Each of the pattern's, with the mean of the corrections for rows and columns."""
        with np.errstate(all="ignore"):
            deltas = [self.numbers(f"BlackLevelDelta{axis}", 0).mean() for axis in "HV"]
            return np.asarray(self.numbers("BlackLevel", 0) + sum(deltas))

    @property
    def _is_linear(self) -> bool:
        """Tell whether the samples are stored without a curve, be it a table or an opcode."""
        table = self.numbers("LinearizationTable")
        lists = [self[name].data for name in ("OpcodeList1", "OpcodeList2") if name in self]
        mapped = any(code in _CURVE_OPCODES for data in lists for code in _opcodes(data))
        return np.array_equal(table, np.arange(len(table))) and not mapped

    @property
    def noise(self) -> Noise | None:
        """The NoiseProfile of the quietest colour, if it holds for the samples as stored."""
        if not (self._is_linear and "NoiseProfile" in self and "WhiteLevel" in self):
            return None
        with np.errstate(all="ignore"):
            black = float(self.black_levels.mean())
            span = float(self.numbers("WhiteLevel").min()) - black
            # DNG's variance is scale * x + offset, where x runs from 0 at black to 1 at white.
            scales, offsets = self.numbers("NoiseProfile").reshape(-1, 2).T
            quietest = np.argmin((scales * _MID_GREY) + offsets)
            read = np.sqrt(np.maximum(offsets[quietest], 0)) * span
            noise = Noise(black, float(read), float(scales[quietest] * span))
        sound = np.isfinite(noise).all() and black >= 0 and span > 0 and noise.gain > 0
        return noise if sound else None


def _opcodes(data: bytes) -> Iterator[int]:
    offset = _OPCODE_COUNT_BYTES
    while offset + _OPCODE.size <= len(data):
        code, size = _OPCODE.unpack_from(data, offset)
        yield code
        offset += _OPCODE.size + size


def names(rules: Iterable[Rule]) -> str:
    """List tags for a message. Exif and GPS are named once."""
    return ", ".join(dict.fromkeys(rule.name.partition(" ")[0] for rule in rules))
