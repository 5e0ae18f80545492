"""The header's bytes (docs/spec/container.md, "Header")."""

import re
import struct
from zlib import crc32

from lecstream.container.metadata import join_field, split_field
from lecstream.container.source import ByteSource
from lecstream.errors import DamageError, InputError, SettingsError, TruncatedError
from lecstream.frame import MOSAICS, Frame, Header, Promise

MAGIC = b"\x89LEC"
VERSION = 1

FIXED = struct.Struct("<4sBBIIIHHBBBBBBBHH")
_LEVEL = struct.Struct("<H")
_PROMISE = struct.Struct("<HB")
_CHECK = struct.Struct("<I")
_SIGNED, _CHANNEL_AXIS, PYRAMID = 1, 2, 4


def pack_header(header: Header) -> bytes:
    frame = header.frame
    flags = {_SIGNED: frame.signed, _CHANNEL_AXIS: frame.channel_axis, PYRAMID: header.pyramid}
    metadata = join_field(frame, header.metadata, header.tags)
    body = FIXED.pack(
        MAGIC,
        VERSION,
        sum(flag for flag, is_set in flags.items() if is_set),
        frame.width,
        frame.height,
        header.strip_rows,
        header.chunk_size,
        frame.maxval - frame.minval,
        frame.depth,
        frame.shift,
        frame.channels,
        MOSAICS.index(frame.cfa) + 1 if frame.cfa else 0,
        header.layer_count,
        len(header.levels),
        len(header.profile),
        len(header.parameters),
        len(metadata),
    )
    body += b"".join(map(_LEVEL.pack, header.levels))
    body += b"".join(_PROMISE.pack(*promise) for promise in header.pyramid)
    body += header.profile.encode("ascii") + header.parameters + metadata
    return body + _CHECK.pack(crc32(body))


def header_check(packed: bytes) -> int:
    """Return a packed header's checksum, which seeds those of its chunks."""
    return int.from_bytes(packed[-_CHECK.size :], "little")


def read_header(source: ByteSource) -> tuple[Header, bytes]:
    """Return the header at the start of `source`, and its bytes."""
    fixed = source.read(0, FIXED.size)
    if not fixed:
        raise InputError("not a lecstream stream: it is empty")
    if not MAGIC.startswith(fixed[: len(MAGIC)]):
        raise InputError(f"not a lecstream stream: it starts with {fixed[:4]!r}, not {MAGIC!r}")
    if len(fixed) < FIXED.size:
        raise TruncatedError(f"the stream ends inside its header, after {len(fixed)} bytes")
    fields = FIXED.unpack(fixed)
    version, flags, width, height, strip_rows, chunk_size, span = fields[1:8]
    depth, shift, channels, mosaic, layer_count, level_count = fields[8:14]
    if version != VERSION:
        raise InputError(f"the stream has format version {version}; this release reads {VERSION}")

    promise_count = layer_count if flags & PYRAMID else 0
    sizes = [_LEVEL.size * level_count, _PROMISE.size * promise_count, *fields[14:]]
    size = FIXED.size + sum(sizes) + _CHECK.size
    packed = source.read(0, size)
    if len(packed) < size:
        raise TruncatedError(f"the stream ends inside its header, after {len(packed)} bytes")
    if crc32(packed[: -_CHECK.size]) != header_check(packed):
        raise DamageError("the header is damaged: its checksum does not match")
    parts, offset = [], FIXED.size
    for part_size in sizes:
        parts.append(packed[offset : offset + part_size])
        offset += part_size
    levels, pyramid, profile, parameters, metadata = parts

    try:
        if flags > (_SIGNED | _CHANNEL_AXIS | PYRAMID) or mosaic > len(MOSAICS):
            raise SettingsError(f"flags {flags:#04x} or mosaic code {mosaic} is unknown")
        if flags & _CHANNEL_AXIS and channels != 1:
            raise SettingsError("the channel-axis flag is for one channel only")
        if flags & PYRAMID and levels:
            raise SettingsError("a pyramid has no levels")
        if not re.fullmatch(rb"[a-z0-9-]{1,32}", profile):
            raise SettingsError(f"{profile!r} is no profile name")
        signed = bool(flags & _SIGNED)
        frame = Frame(
            width,
            height,
            channels,
            depth,
            maxval=span - ((1 << (depth + shift)) // 2) if signed else span,
            cfa=MOSAICS[mosaic - 1] if mosaic else None,
            signed=signed,
            shift=shift,
            channel_axis=bool(flags & _CHANNEL_AXIS),
        )
        metadata, tags = split_field(frame, metadata)
        header = Header(
            frame,
            profile.decode("ascii"),
            layer_count,
            levels=tuple(level for (level,) in _LEVEL.iter_unpack(levels)),
            pyramid=tuple(map(Promise._make, _PROMISE.iter_unpack(pyramid))),
            parameters=parameters,
            strip_rows=strip_rows,
            chunk_size=chunk_size,
            metadata=metadata,
            tags=tags,
        )
    except SettingsError as error:
        raise InputError(f"the header is invalid: {error}") from None
    return header, packed
