import io
import struct
import zlib

import imagecodecs
import numpy as np
import PIL.Image
import pytest

from lecstream import InputError
from lecstream.formats.detect import WRITERS
from tests.formats.helpers import noise, read, written


def png(width, bits, colour_type, row, **chunks):
    """One row, spelt out."""
    header = struct.pack(">IIBB3x", width, 1, bits, colour_type)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(b"\0" + row), "IEND": b""}
    bodies = [name.encode() + data for name, data in chunks.items()]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        (len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4) for body in bodies
    )


@pytest.mark.parametrize(
    ("data", "row", "depth"),
    [
        (png(1, 16, 2, bytes.fromhex("1234 0001 FFFE")), [[0x1234, 1, 0xFFFE]], 16),
        (png(3, 1, 0, b"\xa0"), [1, 0, 1], 1),
        (png(3, 2, 0, b"\x6c"), [1, 2, 3], 2),
        (png(2, 4, 0, b"\x3c", tRNS=b"\0\3"), [[3, 0], [12, 15]], 4),
        (png(2, 16, 0, b"\1\2\1\3", tRNS=b"\1\2"), [[258, 0], [259, 65535]], 16),
        (png(1, 8, 2, b"\1\2\3", tRNS=b"\0\1\0\2\0\3"), [[1, 2, 3, 0]], 8),
        (png(2, 1, 3, b"\x80", PLTE=b"\1\2\3\4\5\6"), [[4, 5, 6], [1, 2, 3]], 8),
        (
            png(2, 1, 3, b"\x80", PLTE=b"\1\2\3\4\5\6", tRNS=b"\7"),
            [[4, 5, 6, 255], [1, 2, 3, 7]],
            8,
        ),
        (png(1, 8, 0, b"\x40", gAMA=(20000).to_bytes(4), sBIT=b"\5"), [64], 5),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_samples_come_at_their_true_depth_with_palette_and_transparency_expanded(data, row, depth):
    image = read(data)
    assert (image.samples.tolist(), image.frame.depth) == ([row], depth)


@pytest.mark.parametrize("shape", [(300, 131), (5, 7, 2), (5, 7, 3), (5, 7, 4)])
@pytest.mark.parametrize("depth", [5, 8, 12, 16])
def test_libpng_reads_the_values_that_were_written(shape, depth):
    samples = noise(shape, depth)
    assert np.array_equal(imagecodecs.png_decode(written("png", samples, depth)), samples)


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_shallow_grey_is_written_at_its_own_depth(depth):
    samples = noise((5, 7), depth)
    data = written("png", samples, depth)
    shown = np.asarray(PIL.Image.open(io.BytesIO(data)).convert("L"))
    assert np.array_equal(shown, samples * (255 // (2**depth - 1)))
    assert read(data).frame.depth == depth


@pytest.mark.parametrize("length", [8, 20, 40, 1000])
def test_a_file_that_is_cut_short_is_refused(length):
    with pytest.raises(InputError, match="PNG"):
        read(written("png", noise((40, 40), 8))[:length])


def test_bits_that_sbit_disowns_become_a_shift_and_are_written_back():
    image = read(png(2, 16, 0, bytes.fromhex("FFC0 0040"), sBIT=b"\x0a"))
    file = io.BytesIO()
    WRITERS["png"](file, image.raster)
    for each in (image, read(file.getvalue())):
        assert (each.samples.tolist(), each.frame.depth, each.frame.shift) == (
            [[0xFFC0, 64]],
            10,
            6,
        )


def test_samples_that_were_scaled_up_are_kept_as_stored_with_a_remark():
    remarks = []
    image = read(png(2, 16, 0, bytes.fromhex("FFFF 0040"), sBIT=b"\x0a"), remarks)
    assert (image.samples.tolist(), image.frame.depth) == ([[0xFFFF, 64]], 16)
    assert "10 significant bits" in remarks[0]


def test_an_animations_further_frames_are_reported():
    file, remarks = io.BytesIO(), []
    first, second = (PIL.Image.new("L", (3, 2), grey) for grey in (7, 9))
    first.save(file, "PNG", save_all=True, append_images=[second])
    assert (read(file.getvalue(), remarks).samples == 7).all()
    assert "animated" in remarks[0]
