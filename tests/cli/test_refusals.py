"""A file that claims far more than it holds is refused by name, with little time and memory."""

import io
import resource
import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np

from tests.formats.cameras import (
    LONG,
    SHORT,
    dng_file,
    image_tags,
    photograph,
    text,
    tiff_file,
    words,
)

MEMORY_BYTES, CPU_SECONDS = 1 << 30, 20
GREY = photograph(8, 8)
VAST = {256: (LONG, [60000]), 257: (LONG, [60000])}


def vast_png():
    data = bytearray(imagecodecs.png_encode(GREY))
    data[16:24] = struct.pack(">II", 60000, 60000)
    data[29:33] = zlib.crc32(data[12:29]).to_bytes(4)
    return data


def vast_npy():
    file = io.BytesIO()
    header = {"descr": "<u2", "fortran_order": False, "shape": (60000, 60000)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def vast_jpeg():
    data = imagecodecs.jpeg8_encode(GREY, lossless=True, bitspersample=16)
    return data.replace(b"\x10\0\x08\0\x08", b"\x10" + struct.pack(">HH", 60000, 60000))


def squeezed(size):
    tags = VAST | {259: (SHORT, [8])}
    return dng_file(GREY, tags, parts=[zlib.compress(words(GREY)).ljust(size, b"\0")])


FILES = {
    "size.dng": (dng_file(GREY, VAST), "strip 0 has 128 bytes"),
    "squeezed.dng": (squeezed(0), "cannot hold the 60000 x 60000 pixels"),
    "padded.dng": (squeezed(1 << 18), "60000 x 60000 pixels"),
    "jpeg.dng": (dng_file(GREY, {259: (SHORT, [7])}, parts=[vast_jpeg()]), "more than memory"),
    "tiles.dng": (dng_file(GREY, VAST | {322: (LONG, [1]), 323: (LONG, [1])}), "3600000000 tile"),
    "channels.dng": (dng_file(GREY, {277: (LONG, [2**31])}), "strip 0 has 128 bytes"),
    "stack.tif": (
        tiff_file(image_tags(GREY) | {270: text("ImageJ=1\nimages=999999999\n")}, [words(GREY)])
        + words(GREY),
        "declares 999999999 images, and holds 2",
    ),
    "picture.png": (vast_png(), "cannot hold 60000 x 60000 pixels"),
    "array.npy": (vast_npy(), "ends before"),
    "grey.pgm": (b"P5 60000 60000 65535\n\0", "ends early"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))


def test_each_is_refused_under_the_caps(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves address space
    for name, (data, _) in FILES.items():
        (tmp_path / name).write_bytes(data)
    # A copy that stopped at 2 GiB, which is more than can be held. The file is sparse.
    with (tmp_path / "half.dng").open("wb") as file:
        file.write(
            dng_file(GREY, {256: (LONG, [2**15]), 257: (LONG, [40000]), 279: (LONG, [40000 << 16])})
        )
        file.truncate(2 << 30)
    causes = {name: cause for name, (_, cause) in FILES.items()} | {"half.dng": "ends early"}
    command = [sys.executable, "-m", "lecstream", "encode", *causes, "-o", "out/"]
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True)
    lines = [line for line in done.stderr.splitlines() if line.startswith("error")]
    for line, (name, cause) in zip(lines, causes.items(), strict=True):
        assert name in line and cause in line
    assert "Traceback" not in done.stderr
    assert done.returncode == 3
