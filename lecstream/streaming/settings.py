"""Turn a caller's settings into a header, and say what that header will cost."""

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lecstream.container.chunk import MAX_RECEIPTS, WORD, Framing
from lecstream.container.writer import max_strip_bytes
from lecstream.errors import InputError, SettingsError
from lecstream.frame import DEFAULT_CHUNK_SIZE, MAX_BITS, Frame, Header, whole_number
from lecstream.profiles import DEFAULT_PROFILE, PROFILES
from lecstream.profiles.live import profile as live
from lecstream.profiles.profile import Options, Profile

_LAYER_STATE_BYTES = 128  # a port's coder registers and counters
_FIXED_STATE_BYTES = 512  # its settings and tables of pointers


class Settings(TypedDict, total=False):
    """The keywords of `encode` and `Encoder`. None means the default. See docs/api.md."""

    depth: int | None
    maxval: int | None
    signed: bool | None
    shift: int | None
    cfa: str | None
    profile: str | None
    planes: int | None
    levels: Sequence[int] | None
    max_error: int | None
    roi: ArrayLike | None
    noise: Sequence[float] | None
    noise_step: float | None
    thresholds: Sequence[int] | None
    strip_rows: int | None
    chunk_size: int | None
    metadata: bytes | None


def plan(
    width: int, height: int, channels: int | None, settings: Settings
) -> tuple[Header, Options]:
    """Return the header, and the options for its profile. `channels=None` is one, with no axis."""
    unknown = settings.keys() - Settings.__annotations__.keys()
    if unknown:
        raise SettingsError(f"there is no setting named {', '.join(sorted(unknown))}")
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    frame = _take_frame(width, height, channels, given)
    name = given.pop("profile", DEFAULT_PROFILE)
    if not isinstance(name, str) or name not in PROFILES:
        raise SettingsError(f"profile must be one of {', '.join(PROFILES)}, not {name!r}")
    metadata = given.pop("metadata", b"")
    if not isinstance(metadata, bytes | bytearray | memoryview):
        raise SettingsError(f"metadata must be bytes, not {type(metadata).__name__}")
    header = Header(
        frame,
        name,
        layer_count=1,
        strip_rows=whole_number("strip_rows", given.pop("strip_rows", 0), 0),
        chunk_size=whole_number("chunk_size", given.pop("chunk_size", DEFAULT_CHUNK_SIZE), 0),
        metadata=bytes(metadata),
    )
    for option in given:
        if option not in PROFILES[name].options:
            raise SettingsError(f"profile {name} does not take {option}")
    return PROFILES[name].plan(header, given), given


def _take_frame(width: int, height: int, channels: int | None, given: dict[str, Any]) -> Frame:
    shift = whole_number("shift", given.pop("shift", 0), 0, MAX_BITS - 1)
    signed = given.pop("signed", False)
    if not isinstance(signed, int | np.integer | np.bool_):
        raise SettingsError(f"signed must be True or False, not {signed!r}")
    signed = bool(signed)
    if "maxval" in given:
        given["maxval"] = whole_number("maxval", given["maxval"], -(1 << (MAX_BITS - 1)), 0xFFFF)
        given.setdefault("depth", max(given["maxval"].bit_length() + signed - shift, 1))
    if "depth" not in given:
        raise SettingsError("depth must be given: the bits in each sample, from 1 to 16")
    depth = whole_number("depth", given.pop("depth"), 1, MAX_BITS)
    cfa = given.pop("cfa", None)
    return Frame(
        whole_number("width", width, 1),
        whole_number("height", height, 1),
        1 if channels is None else whole_number("channels", channels, 1),
        depth,
        maxval=given.pop("maxval", (1 << (depth + shift - signed)) - 1),
        cfa=cfa.upper() if isinstance(cfa, str) else cfa,
        signed=signed,
        shift=shift,
        channel_axis=channels == 1,
    )


def plan_rows(width: int, height: int, channels: int, settings: Settings) -> tuple[Header, Options]:
    """Plan for rows, where one channel has no axis of its own."""
    channels = whole_number("channels", channels, 1)
    return plan(width, height, None if channels == 1 else channels, settings)


def lacks_curve(settings: Settings) -> bool:
    """Tell whether these are settings for `live` that leave the noise to be measured."""
    given = {name for name, value in settings.items() if value is not None}
    return settings.get("profile") == live.NAME and not given & {"noise", "thresholds"}


def _costliest_header(width: int, height: int, channels: int, settings: Settings) -> Header:
    """Noise that has not been measured yet may call for every plane."""
    if lacks_curve(settings):
        settings = settings | Settings(thresholds=(), noise_step=None)
        top = plan_rows(width, height, channels, settings)[0].frame.top
        settings["thresholds"] = (0,) * (top.bit_length() - 1)
    return plan_rows(width, height, channels, settings)[0]


def profile_of(header: Header) -> Profile:
    """Return the profile that a stream's header names, once it has accepted the header."""
    if header.profile not in PROFILES:
        raise InputError(f"the stream has profile {header.profile}, which this release lacks")
    PROFILES[header.profile].check(header)
    return PROFILES[header.profile]


def max_stream_size(
    width: int, height: int, *, channels: int = 1, **settings: Unpack[Settings]
) -> int:
    """Return a size that no stream with these settings exceeds, whatever its samples."""
    header = _costliest_header(width, height, channels, settings)
    framing, profile = Framing(header), PROFILES[header.profile]

    def strip_bytes(strip: int) -> int:
        rows = len(header.rows_of(strip))
        layers = range(header.layer_count)
        size = max_strip_bytes(framing, [profile.max_layer_bytes(header, k, rows) for k in layers])
        return size - profile.bytes_counted_twice(header, rows)

    last = header.strip_count - 1
    return len(framing.packed_header) + last * strip_bytes(0) + strip_bytes(last)


def working_memory(
    width: int,
    height: int,
    *,
    channels: int = 1,
    decoding: bool = False,
    **settings: Unpack[Settings],
) -> int:
    """Return the bytes of RAM that a port needs: rows, tables, and a chunk for each layer."""
    header = _costliest_header(width, height, channels, settings)
    chunk = Framing(header).overhead(0) + MAX_RECEIPTS * WORD + header.chunk_size
    framing = _FIXED_STATE_BYTES + header.layer_count * (chunk + _LAYER_STATE_BYTES)
    return framing + PROFILES[header.profile].memory(header, decoding)
