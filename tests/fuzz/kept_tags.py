"""Fuzz the reader of kept tags: any stream gives a LecError, or a DNG with its exact samples.

An input is a byte of options, then the entries. The target compresses and seals them, so that they
pass the checksums. It also tries the input as the compressed data, and as the whole field.
"""

import io
import struct
import warnings
import zlib
from contextlib import redirect_stderr
from dataclasses import replace

import numpy as np

from lecstream import LecError
from lecstream.api import plan_array
from lecstream.container.metadata import join_field, split_field
from lecstream.formats.detect import WRITERS
from lecstream.formats.dng.kept import pack_tags, unpack_tags
from lecstream.formats.raster import Raster
from lecstream.shell.camera import CameraFlags
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.parallel import encode_blocks
from tests.formats import cameras
from tests.formats.cameras import BYTE, DOUBLE, LONG, SHORT, dng_file, ratios
from tests.formats.helpers import read
from tests.fuzz.harness import fuzz

IMAGES = [
    (cameras.photograph(8, 10), "RGGB"),
    (cameras.photograph(8, 10), None),
    (cameras.photograph(8, 10, 3), None),
    (cameras.photograph(8, 10, 4), None),
]
CUT, SOME_ROWS, LIVE = 4, 8, 16  # bits of the first byte; the two below them choose the image


def seeds():
    full = {
        50712: (SHORT, range(0, 4000, 100)),
        50713: (SHORT, [2, 2]),
        50714: ratios(1, 2, 3, 4),
        50715: ratios(*range(10)),
        50716: ratios(*range(8)),
        50718: ratios(1, 1),
        50719: (LONG, [1, 1]),
        50720: (LONG, [8, 6]),
        50829: (LONG, [1, 0, 9, 10]),
        51009: (BYTE, struct.pack(">6I", 1, 9, 0, 0, 4, 0)),
        51041: (DOUBLE, [1e-4, 1e-7]),
    }
    striped = {33421: (SHORT, [1, 3]), 33422: (BYTE, [0, 1, 2])}
    files = [dng_file(cameras.photograph(9, 10), full), dng_file(IMAGES[1][0], striped)]
    files.append(dng_file(IMAGES[2][0]))
    return [
        bytes([number | options]) + zlib.decompress(pack_tags(read(file).tags, 9000, print)[1:])
        for number, file in enumerate(files)
        for options in (0, CUT | SOME_ROWS | LIVE)
    ]


def target(data):
    """Return whether the entries were accepted."""
    options, entries = data[0] if data else 0, data[1:]
    samples, cfa = IMAGES[options % len(IMAGES)]
    coding = {"profile": "live", "thresholds": [9, 99]} if options & LIVE else {"planes": 2}
    header, _ = plan_array(samples, {"depth": 12, "cfa": cfa, **coding})
    assert b"".join(split_field(header.frame, data)) in data
    assert split_field(header.frame, join_field(header.frame, data, b""))[0] == data
    with warnings.catch_warnings(action="error"), redirect_stderr(io.TextIOWrapper(io.BytesIO())):
        accepted(unpack_tags, b"\1" + entries, lambda _: None)
        header = replace(header, tags=b"\1" + zlib.compress(entries, 0))
        return accepted(write_dng, header, samples, options)


def accepted(work, *arguments):
    try:
        work(*arguments)
    except LecError:
        return False
    return True


def write_dng(header, samples, options):
    stream = b"".join(encode_blocks(FrameEncoder(header, {}), [samples], 1))
    rows = range(2, 7) if options & SOME_ROWS else None
    decoder = FrameDecoder(stream, 2 if options & CUT else None, rows, fill="unbiased")
    frame = replace(header.frame, height=len(decoder.rows))
    tags = CameraFlags(None, None, None, False).tags_for(decoder, frame, lambda _: None)
    assert tags.noise is None or tags.noise.gain > 0
    blocks = [block.samples for block in decoder.blocks()]
    file = io.BytesIO()
    WRITERS["dng"](file, Raster(frame, blocks, tags))
    try:
        again = read(file.getvalue())
    except LecError as error:
        raise AssertionError("our own DNG is refused") from error
    assert np.array_equal(again.samples, np.concatenate(blocks))


if __name__ == "__main__":
    fuzz(
        target, seeds(), ("lecstream.formats", "lecstream.shell.camera", "lecstream.container.meta")
    )
