"""TIFF, DNG and makers' files, spelt out here so that they owe nothing to our own writer."""

import io
import struct

import numpy as np

from tests.support import scene

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SRATIONAL, FLOAT, DOUBLE = (
    1,
    2,
    3,
    4,
    5,
    7,
    10,
    11,
    12,
)
_LETTERS = dict(zip((1, 2, 3, 4, 5, 7, 10, 11, 12), "BBHIIBifd", strict=True))


def text(words):
    return ASCII, words.encode() + b"\0"


def ratios(*values, kind=RATIONAL):
    return kind, [term for value in values for term in (round(value * 10000), 10000)]


def directory(tags, offset, order="<", following=0):
    """`tags` maps a code to a type and its values. A dict in their place is a linked directory."""
    table, heap = b"", b""
    for code, entry in sorted(tags.items()):
        place = offset + 6 + 12 * len(tags) + len(heap)
        if isinstance(entry, dict):
            heap += directory(entry, place, order)
            entry = (LONG, [place])
        kind, values = entry
        data = struct.pack(f"{order}{len(values)}{_LETTERS.get(kind, 'B')}", *values)
        if len(data) > 4:
            data, heap = struct.pack(order + "I", place), heap + data + bytes(len(data) % 2)
        count = len(values) // 2 if kind in (RATIONAL, SRATIONAL) else len(values)
        table += struct.pack(order + "HHI4s", code, kind, count, data)
    return struct.pack(order + "H", len(tags)) + table + struct.pack(order + "I", following) + heap


def tiff_file(tags, parts, order="<", following=0, magic=42):
    """One directory, then its strips or tiles."""
    offsets, counts = (324, 325) if 322 in tags else (273, 279)
    sizes = [len(part) for part in parts]

    def head(start):
        places = {offsets: (LONG, start + np.cumsum([0, *sizes[:-1]])), counts: (LONG, sizes)}
        header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", magic, 8)
        given = {code: entry for code, entry in (places | tags).items() if entry is not None}
        return header + directory(given, 8, order, following)

    return head(len(head(0))) + b"".join(parts)


def image_tags(samples, photometric=1):
    channels = samples.shape[2] if samples.ndim == 3 else 1
    return {
        254: (LONG, [0]),
        256: (LONG, [samples.shape[1]]),
        257: (LONG, [len(samples)]),
        258: (SHORT, [16] * channels),
        259: (SHORT, [1]),
        262: (SHORT, [photometric]),
        277: (SHORT, [channels]),
    }


def words(samples, order="<"):
    return samples.astype(order + "u2").tobytes()


MOSAIC = {262: (SHORT, [32803]), 33421: (SHORT, [2, 2]), 33422: (BYTE, [0, 1, 1, 2])}
EXIF = {33434: ratios(0.008), 34855: (SHORT, [400]), 36867: text("2024:05:06 07:08:09")}
CAMERA = {
    271: text("Acme"),
    272: text("Pinhole 2"),
    34665: EXIF,
    50706: (BYTE, [1, 4, 0, 0]),
    50708: text("Acme Pinhole 2"),
    50714: (SHORT, [128]),
    50717: (SHORT, [4000]),
    50721: ratios(0.9, -0.3, -0.1, -0.4, 1.2, 0.2, -0.1, 0.2, 0.6, kind=SRATIONAL),
    50728: ratios(0.5, 1, 0.7),
    50778: (SHORT, [21]),
}


def photograph(height=48, width=64, channels=None, seed=0):
    """12-bit samples with a colour cast, and a corner that is clipped at CAMERA's white level."""
    samples = scene(height, width, channels, depth=12, noise=9, seed=seed)
    if channels is None:
        samples[::2, ::2] //= 2
    samples[:6, :8] = 4000
    return samples


def dng_file(samples, tags=None, order="<", parts=None, **options):
    """A mosaic, or with a channel axis a linear image. None in `tags` takes a tag out."""
    kind = MOSAIC if samples.ndim == 2 else {}
    every = image_tags(samples, 34892) | kind | CAMERA | (tags or {})
    return tiff_file(every, parts or [words(samples, order)], order, **options)


def developed(data, **options):
    import rawpy

    with rawpy.imread(io.BytesIO(data)) as raw:
        return raw.postprocess(use_camera_wb=True, **options)
