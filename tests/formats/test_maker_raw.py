"""Small files in the makers' own layouts, which LibRaw unpacks."""

import io
import sys

import imagecodecs
import numpy as np
import pytest

from lecstream import InputError, SettingsError
from lecstream.formats.detect import WRITERS
from tests.formats.cameras import (
    EXIF,
    LONG,
    MOSAIC,
    SHORT,
    UNDEFINED,
    developed,
    directory,
    image_tags,
    photograph,
    text,
    tiff_file,
    words,
)
from tests.formats.helpers import read

SAMPLES = photograph()
PACKED = imagecodecs.packints_encode(SAMPLES, 12)
#: Each run of 14 samples repeats its first two, which is the least that an RW2 block can say.
RUNS = np.repeat(photograph(160, 8).reshape(160, 4, 1, 2) | 16, 7, axis=2).reshape(160, 56)


def camera(make, model):
    return {271: text(make), 272: text(model), 34665: EXIF}


def mosaic(bits, compression=1):
    return image_tags(SAMPLES) | MOSAIC | {258: (SHORT, [bits]), 259: (SHORT, [compression])}


def cr2():
    jpeg = imagecodecs.jpeg8_encode(SAMPLES.reshape(48, 32, 2), lossless=True, bitspersample=12)
    tags = camera("Canon", "Canon EOS 5D Mark II")
    tags |= {259: (SHORT, [6]), 273: (LONG, [0]), 279: (LONG, [len(jpeg)])}
    tags[273] = (LONG, [16 + len(directory(tags, 16))])
    return b"II*\0\x10\0\0\0CR\2\0\x10\0\0\0" + directory(tags, 16) + jpeg


def orf():
    tags = image_tags(SAMPLES) | {258: (SHORT, [12])} | camera("OLYMPUS CORPORATION", "E-1")
    return tiff_file(tags, [np.frombuffer(PACKED, ">u4").astype("<u4").tobytes()], magic=0x4F52)


def rw2():
    """Blocks of 128 bits, in pages of 16 KiB that are stored from their middle."""
    firsts = RUNS.reshape(-1, 14)[:, :2].tolist()
    blocks = [((even << 116) | (odd << 104)).to_bytes(16, "little") for even, odd in firsts]
    page = b"".join(blocks).ljust(0x4000, b"\0")
    sizes = {2: 56, 3: 160, 4: 0, 5: 0, 6: 160, 7: 56, 9: 1, 10: 12, 45: 4}
    tags = {code: (SHORT, [value]) for code, value in sizes.items()} | camera("Panasonic", "DMC-X")
    tags |= {1: (UNDEFINED, b"0310"), 273: (LONG, [2**32 - 1]), 280: (LONG, [1024])}
    return tiff_file(tags, [b""], magic=0x55).ljust(1024, b"\0") + page[0x2008:] + page[:0x2008]


FILES = {
    "Sony ARW": tiff_file(mosaic(14) | camera("SONY", "ILCE-7M3"), [words(SAMPLES)]),
    "Nikon NEF": tiff_file(
        mosaic(14) | camera("NIKON CORPORATION", "NIKON D750"), [words(SAMPLES, ">")], ">"
    ),
    "Pentax PEF": tiff_file(
        mosaic(12, 32773) | camera("PENTAX Corporation", "PENTAX K10D"), [PACKED], ">"
    ),
    "Canon CR2": cr2(),
    "Olympus ORF": orf(),
    "Panasonic RW2": rw2(),
}
CR3_START = b"\0\0\0\x18ftypcrx \0\0\0\1crx isom" + bytes(999)


@pytest.mark.parametrize("kind", FILES)
def test_the_samples_the_camera_and_its_exif_are_read(kind):
    remarks = []
    image = read(FILES[kind], remarks)
    assert np.array_equal(image.samples, RUNS if "RW2" in kind else SAMPLES)
    assert (image.frame.cfa, remarks) == ("RGGB", [])
    assert image.tags.camera.lower().startswith(kind.split()[0].lower())
    assert [field.integers for rule, field in image.tags if rule.code == 34855] == [[400]]


@pytest.mark.parametrize("kind", ["Sony ARW", "Nikon NEF", "Pentax PEF", "Canon CR2"])
def test_its_dng_develops_as_the_file_itself_does(kind):
    file = io.BytesIO()
    WRITERS["dng"](file, read(FILES[kind]).raster)
    ours, theirs = (developed(data).astype(int) for data in (file.getvalue(), FILES[kind]))
    assert np.abs(ours - theirs).max() <= 1


@pytest.mark.parametrize("lost", [4, 500])
@pytest.mark.parametrize("kind", FILES)
def test_a_file_that_is_cut_short_is_refused(kind, lost):
    with pytest.raises(InputError, match=f"{kind}.*cut short"):
        read(FILES[kind][:-lost])


def test_what_libraw_cannot_read_is_refused_by_name():
    with pytest.raises(InputError, match="LibRaw cannot read this Canon CR3"):
        read(CR3_START)


@pytest.mark.parametrize("kind", [*FILES, "Canon CR3"])
def test_without_rawpy_each_is_refused_by_name(monkeypatch, kind):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(SettingsError, match=rf"{kind} raw file needs rawpy.*\[raw\]"):
        read(FILES.get(kind, CR3_START))


def test_a_scanners_tiff_from_a_camera_maker_needs_no_rawpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    data = tiff_file(image_tags(SAMPLES) | camera("Nikon", "LS-5000"), [words(SAMPLES)])
    assert np.array_equal(read(data).samples, SAMPLES)


def test_a_second_file_on_the_pipe_is_reported():
    remarks = []
    read(FILES["Sony ARW"] * 2, remarks)
    assert "another Sony ARW file" in remarks[0]
