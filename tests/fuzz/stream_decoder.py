"""Fuzz the decoder: it raises nothing but LecError, never hangs, and stays within its range.

An input's first byte picks one of `BUILDERS`, which makes a stream of the rest. All but `verbatim`
make the checksums, links and receipts valid, so that the bytes reach the profiles' models.
"""

import io
import zlib
from contextlib import suppress
from itertools import islice, product

import lecstream
from lecstream.container.chain import ChainWriter
from lecstream.container.chunk import WORD, Fields, Framing
from lecstream.container.header import read_header
from lecstream.container.scan import StreamScan
from lecstream.container.source import ByteSource
from lecstream.container.writer import StripWriter
from lecstream.frame import MOSAICS
from lecstream.profiles import PROFILES
from tests.fuzz.harness import fuzz
from tests.streams import settings_of
from tests.support import scene

MOST_SAMPLES = 1 << 14  # a valid stream of a few bytes can hold a huge, flat frame
REQUESTS = [
    {},
    {"salvage": True},
    {"max_error": 2},
    {"rows": range(1, 3)},
    {"reduce": 1},
    {"reduce": 3, "salvage": True},
]
SEED_FRAMES = [
    (scene(9, 11), {}),
    (scene(20, 18, depth=12, noise=20), {"depth": 12, "cfa": "RGGB", "chunk_size": 16}),
    (scene(34, 5, 3), {"strip_rows": 32}),
    (scene(3, 40, depth=16, noise=9000), {}),
]


class Draw:
    """Numbers and strings from an input, and zeros once it runs out."""

    def __init__(self, data):
        self._file, self._size = io.BytesIO(data), len(data)

    def __bool__(self):
        return self._file.tell() < self._size

    def number(self, size=1):
        return int.from_bytes(self._file.read(size), "little")

    def choice(self, options):
        return options[self.number() % len(options)]

    def string(self):
        return self._file.read(self.number(2))

    def rest(self):
        return self._file.read()


def framing_of(unchecked_header):
    packed = unchecked_header + zlib.crc32(unchecked_header).to_bytes(WORD, "little")
    return Framing(*read_header(ByteSource(packed)))


def dissect(stream):
    """Return the framing, and the payload of each layer of each strip."""
    scan = StreamScan(stream)
    places = product(range(scan.header.strip_count), range(scan.header.layer_count))
    return scan.framing, [b"".join(scan.payloads(layer, strip)) for strip, layer in places]


def sealed(framing, payloads):
    """The inverse of `dissect`, for any payloads."""
    chain, chunks, layers = ChainWriter(framing), [], framing.header.layer_count
    for strip, first in enumerate(range(0, len(payloads), layers)):
        writer = StripWriter(framing, strip)
        for layer, payload in reversed(list(enumerate(payloads[first : first + layers]))):
            writer.write(layer, payload)
            writer.close(layer, last=True)
        chunks += map(chain.seal, writer.take())
    return framing.packed_header + b"".join(sorted(chunks, key=lambda chunk: chunk.layer))


def verbatim(draw):
    return draw.rest()


def any_header_and_payloads(draw):
    framing, payloads = framing_of(draw.string()), []
    while draw:
        payloads.append(draw.string())
    return sealed(framing, payloads)


def any_chunks(draw):
    """Layers, strips and flags in any order."""
    framing, chunks = framing_of(draw.string()), []
    chain = ChainWriter(framing)
    while draw:
        layer, strip, flags = draw.number() % 16, draw.number(), draw.number()
        receipts = tuple(int.from_bytes(c[:WORD], "little") for c in chunks[::-1][: flags >> 5])
        fields = Fields(layer, strip, bool(flags & 1), bool(flags & 2), (), receipts, draw.string())
        chunks.append(framing.pack(fields) if layer else chain.seal(fields))
    return framing.packed_header + b"".join(chunks)


def spoilt_encoding(draw):
    """Any profile and geometry, with sound payloads up to a few changed bytes."""
    profile, depth = draw.choice(list(PROFILES)), 1 + draw.number() % 16
    shape = 1 + draw.number() % 40, 1 + draw.number() % 40, draw.choice([None, 2, 3, 4])
    image = scene(*shape, depth=depth, noise=draw.choice([0, 1, 1 << depth - 1]))
    layering = [{}, {"planes": draw.number() % depth}, {"levels": (2 + draw.number(), 3)}]
    if profile == "live":
        thresholds = sorted(draw.number(2) % (1 << depth) for _ in range(draw.number() % depth))
        layering = [{"thresholds": thresholds}]
    stream = lecstream.encode(
        image,
        profile=profile,
        depth=depth,
        cfa=draw.choice([None, None if shape[2] else draw.choice(MOSAICS)]),
        strip_rows=draw.choice([0, 2, 32]),
        chunk_size=16 + draw.number(),
        **draw.choice(layering),
    )
    framing, payloads = dissect(stream)
    for _ in range(draw.number() % 8):
        number = draw.number() % len(payloads)
        at = draw.number(2) % (len(payloads[number]) + 1)
        patch = bytes([draw.number()])
        payloads[number] = payloads[number][:at] + patch + payloads[number][at + 1 :]
    return sealed(framing, payloads)


BUILDERS = [verbatim, any_header_and_payloads, any_chunks, spoilt_encoding]


def target(data):
    """Return the name of the profile whose model gave rows, if any did."""
    draw = Draw(data)
    build, request, cut = draw.choice(BUILDERS), draw.choice(REQUESTS), draw.number()
    with suppress(lecstream.LecError):
        stream = build(draw)
        stream = stream[: len(stream) * (256 - cut) // 256]
        info = lecstream.inspect(stream)
        with suppress(lecstream.LecError):
            assert lecstream.sort(stream).startswith(lecstream.truncate(stream, drop=1))
        lowest = -(1 << info.depth + info.shift - 1) if info.signed else 0
        rows = 1 + MOST_SAMPLES // (info.width * info.channels)
        for row in islice(lecstream.Decoder(stream, **request), rows):
            assert lowest <= row.min() and row.max() <= info.maxval
        return info.profile
    return None


def seeds():
    def string(data):
        return len(data).to_bytes(2, "little") + data

    def start(builder):
        return bytes([BUILDERS.index(builder), 0, 0])

    for number, profile in enumerate(PROFILES):
        yield start(spoilt_encoding) + bytes([number, 7, 20, 20, 0, 1, *[0] * 7, 1, 1, 9, 0, 5])
        for image, settings in SEED_FRAMES:
            stream = lecstream.encode(image, **settings_of(profile), **settings)
            framing, payloads = dissect(stream)
            header = string(framing.packed_header[:-WORD])
            yield start(verbatim) + stream
            yield start(any_header_and_payloads) + header + b"".join(map(string, payloads))
            yield start(any_chunks) + header + bytes([0, 0, 3]) + string(payloads[0])


if __name__ == "__main__":
    fuzz(target, seeds(), "lecstream")
