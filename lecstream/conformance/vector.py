"""One test vector in memory, and how one is made from an image."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fnmatch import fnmatchcase
from math import prod
from operator import attrgetter
from typing import Any, NamedTuple, cast
from zlib import crc32

import numpy as np

from lecstream.api import decode, plan_array
from lecstream.container.chunk import HEAD
from lecstream.container.info import State, inspect
from lecstream.container.scan import StreamScan
from lecstream.frame import Header, whole_number
from lecstream.profiles import PROFILES
from lecstream.profiles.live import profile as live
from lecstream.profiles.profile import Options
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings, plan_rows

RAW_SAMPLE_BYTES = 2


class Outcome(StrEnum):
    """What a port must do. Each but the first is a refusal, named for its cause."""

    DECODES = "decodes"
    BAD_HEADER = "bad-header"
    UNKNOWN = "unknown"  # a version or a profile; to call it unsupported is to refuse it
    DAMAGED = "damaged"
    NO_BASE = "no-base"
    BAD_DATA = "bad-data"  # under good checksums, so only decoding finds it
    BAD_SAMPLE = "bad-sample"
    BAD_SETTINGS = "bad-settings"

    @property
    def has_stream(self) -> bool:
        """If not, it is the encoder that must refuse."""
        return self not in (Outcome.BAD_SAMPLE, Outcome.BAD_SETTINGS)


class Prefix(NamedTuple):
    """What the first `length` bytes of a stream decode to. The digests are of its raw samples."""

    length: int
    kept: int  # up to the end of the last whole chunk
    state: State
    max_error: int
    crc32: int
    sha256: str


@dataclass(frozen=True)
class Vector:
    """A vector without an input tests only decoders, and has no settings."""

    name: str  # the group, a slash, and the rest
    profile: str
    purpose: str
    stream: bytes = field(repr=False)
    outcome: Outcome = Outcome.DECODES
    cuts: tuple[Prefix, ...] = ()  # shortest first; the last is the whole stream
    settings: dict[str, Any] = field(default_factory=dict)  # as the manifest has them
    input: bytes | None = field(default=None, repr=False)  # raw samples

    @property
    def group(self) -> str:
        return self.name.partition("/")[0]

    @property
    def refused(self) -> bool:
        return self.outcome is not Outcome.DECODES

    def image(self) -> Samples:
        """The input, with each row flat."""
        return _rows(self.input or b"", self.settings)

    def encode(self, *, feed: bool = False) -> bytes:
        """Encode the input with the reference, in stored or feed order."""
        return encode_raw(self.input or b"", self.settings, feed)


def raw_bytes(image: Samples) -> bytes:
    """Samples as 16 bits each, little-endian, in two's complement."""
    return image.astype("<u2").tobytes()


def _rows(raw: bytes, settings: Mapping[str, Any]) -> Samples:
    return np.frombuffer(raw, "<i2" if settings["signed"] else "<u2").reshape(
        settings["height"], -1
    )


def encode_raw(raw: bytes, settings: Mapping[str, Any], feed: bool = False) -> bytes:
    """Encode raw samples, with settings as the manifest has them."""
    return encode_rows(*plan_vector(settings), _rows(raw, settings), feed)


def selected(name: str, profile: str, patterns: Sequence[str], profiles: Sequence[str]) -> bool:
    """Tell whether filters let a vector through. A pattern may match anywhere in its name."""
    named = not patterns or any(fnmatchcase(name, f"*{pattern}*") for pattern in patterns)
    return named and (not profiles or profile in profiles)


def manifest_settings(header: Header, options: Options) -> dict[str, Any]:
    """Spell out every setting, so that a port needs to know no default."""
    frame = header.frame
    settings: dict[str, Any] = {
        name: getattr(frame, name)
        for name in ("width", "height", "channels", "depth", "maxval", "signed", "shift", "cfa")
    }
    settings |= {
        "profile": header.profile,
        "levels": list(header.levels),
        "layer_count": header.layer_count,
        "strip_rows": header.strip_rows,
        "chunk_size": header.chunk_size,
        "metadata": header.metadata.hex(),
    }
    if header.pyramid:
        settings |= {name: np.asarray(value).tolist() for name, value in options.items()}
    if header.profile == live.NAME:
        settings["thresholds"] = list(live.unpack_thresholds(header))
    return settings


def plan_vector(settings: Mapping[str, Any]) -> tuple[Header, Options]:
    """Undo `manifest_settings`."""
    given: dict[str, Any] = {**settings, "metadata": bytes.fromhex(settings["metadata"])}
    width, height, channels = given.pop("width"), given.pop("height"), given.pop("channels")
    levels, layer_count = (
        given.pop("levels"),
        whole_number("layer_count", given.pop("layer_count"), 1),
    )
    if given["profile"] in PROFILES and "levels" in PROFILES[given["profile"]].options:
        last_step = prod(levels[: len(levels) + 1 - layer_count])
        given |= {"levels": levels, "max_error": (last_step // 2) << given["shift"]}
    return plan_rows(width, height, channels, cast(Settings, given))


def make_vector(
    name: str, image: Samples, settings: Settings, purpose: str = "", *, feed: bool = False
) -> Vector:
    """Encode an image, and cut its stream after each layer and inside the layers above the base."""
    if image.ndim == 3 and image.shape[2] == 1:
        image = image[..., 0]  # a port's encoder knows no array shapes
    header, options = plan_array(image, settings)
    stream = encode_rows(header, options, image, feed)
    lengths = [len(stream)] if feed else _cut_lengths(StreamScan(stream))
    cuts = tuple(cut_of(stream[:length], image) for length in lengths)
    settings_used = manifest_settings(header, options)
    return Vector(
        name,
        header.profile,
        purpose,
        stream,
        Outcome.DECODES,
        cuts,
        settings_used,
        raw_bytes(image),
    )


def cut_of(prefix: bytes, original: Samples | None = None) -> Prefix:
    """Describe a prefix. After a whole level, the `original` image spares the decoding."""
    info, header = inspect(prefix), StreamScan(prefix).header
    is_level = not header.pyramid and header.profile != live.NAME
    if original is None or not is_level or not info.layers[-1].whole:
        image = decode(prefix)
    else:
        frame, step = header.frame, header.steps[len(info.layers) - 1]
        values = (original.astype(np.int32) - frame.minval) >> frame.shift
        midpoints = np.minimum(values // step * step + step // 2, frame.top)
        image = (midpoints << frame.shift) + frame.minval
    raw = raw_bytes(image)
    digest = hashlib.sha256(raw).hexdigest()
    return Prefix(len(prefix), info.size, info.state, info.max_error, crc32(raw), digest)


def _cut_lengths(scan: StreamScan) -> Iterable[int]:
    lengths = {index.end for index in scan.layers}
    divided = [index for index in scan.layers[1:] if len(index.offsets) > 1]
    if divided:
        # Between two chunks of the first layer that has several, and inside one of the last.
        first, last = divided[0], divided[-1]
        lengths.add(first.offsets[len(first.offsets) // 2])
        lengths.add(last.offsets[-1] + HEAD.size - 1 + (last.sizes[-1] - HEAD.size) // 2)
    return sorted(lengths)


def encode_rows(header: Header, options: Options, rows: Samples, feed: bool) -> bytes:
    chunks = FrameEncoder(header, options).push(rows.reshape(len(rows), -1))
    return b"".join(chunks if feed else sorted(chunks, key=attrgetter("layer")))
