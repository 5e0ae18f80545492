"""The other codecs. Each runs on one thread, and is told the depth if it can be."""

import shutil
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO

from lecstream.errors import SettingsError
from lecstream.formats import Image, pnm
from lecstream.formats.raster import file_frame
from lecstream.formats.reader import Reader
from lecstream.runtime.extras import require
from lecstream.streaming.samples import Samples

#: From a picture and its depth to a file.
Encode = Callable[[Samples, int], bytes]

JPEG_LS = "jpeg-ls"
JPEG_2000 = "jpeg-2000"
DEFAULT_PEERS = (JPEG_LS, JPEG_2000, "jpeg-xl", "lossless-jpeg")
_JBIG_FLAGS = {"jbig": ["-b"], "jbig-gray": []}
FAST_PEERS = ("htj2k", "jpeg-xl-e1")
PEERS = (*DEFAULT_PEERS, *FAST_PEERS, *_JBIG_FLAGS)

_JPEG_XL_EFFORTS = {"jpeg-xl": 7, "jpeg-xl-e1": 1}  # libjxl's default, and its quickest
_JPEG_PREDICTORS = (1, 6, 7)  # the two that DNG writers use, and the best on noise
_LEAST_DEPTHS = {"jpeg2k": 1, "jpegxl": 1, "jpeg8": 2}  # of the codecs that can be told a depth
_THREADED = ("jpeg2k", "jpegxl")


@dataclass(frozen=True)
class Peer:
    name: str
    library: str
    modes: Mapping[str, Encode]  # all are tried; a sole mode has no name
    decode: Callable[[bytes], Samples]
    timed: bool = True


def peer(name: str, max_error: int = 0) -> Peer:
    """Return one of `PEERS`, set to keep within `max_error`, or raise if it is not to be had."""
    if name not in PEERS:
        raise SettingsError(f"a peer is one of {', '.join(PEERS)}, all or none, not {name!r}")
    if max_error and name != JPEG_LS:
        raise SettingsError(f"{name} cannot bound the error: of the peers, only {JPEG_LS} can")
    if name == JPEG_LS:
        return _library_peer(name, "jpegls", level=max_error)
    if name == JPEG_2000:
        return jpeg_2000()
    if name == "htj2k":
        return _library_peer(name, "htj2k", reversible=True)
    if effort := _JPEG_XL_EFFORTS.get(name):
        jpeg_xl = _library_peer(name, "jpegxl", lossless=True, effort=effort)
        return replace(jpeg_xl, library=f"{jpeg_xl.library}, effort {effort}")
    return _jbig(name) if name in _JBIG_FLAGS else _lossless_jpeg()


def jpeg_2000(psnr: float = 0) -> Peer:
    """With a `psnr` to aim for, it uses the 9/7 wavelet, and bounds no error."""
    return _library_peer(JPEG_2000, "jpeg2k", level=psnr, reversible=not psnr)


def _lossless_jpeg() -> Peer:
    variants = {
        f"predictor {number}": _library_peer(
            "lossless-jpeg", "jpeg8", lossless=True, predictor=number
        )
        for number in _JPEG_PREDICTORS
    }
    modes = {mode: variant.modes[""] for mode, variant in variants.items()}
    return replace(next(iter(variants.values())), modes=modes)


def _library_peer(name: str, codec: str, **options: float) -> Peer:
    """`codec` starts the names of its functions in imagecodecs. `options` are its encoder's."""
    library = require("imagecodecs", "bench", "comparing with other codecs")
    version, write, read = (
        getattr(library, f"{codec}_{n}") for n in ("version", "encode", "decode")
    )
    threads = {"numthreads": 1} if codec in _THREADED else {}

    def encode(picture: Samples, depth: int) -> bytes:
        told = {"bitspersample": max(depth, _LEAST_DEPTHS[codec])} if codec in _LEAST_DEPTHS else {}
        return bytes(write(picture, **options, **told, **threads))

    return Peer(name, version(), {"": encode}, partial(read, **threads))


def _jbig(name: str) -> Peer:
    """JBIG codes each bit plane as a picture. It runs as a program, so it is not timed."""
    if not (shutil.which("pbmtojbg") and shutil.which("jbgtopbm")):
        raise SettingsError(f"{name} needs pbmtojbg and jbgtopbm: install JBIG-KIT (jbigkit-bin)")

    def run(command: list[str], data: bytes) -> bytes:
        command = command + _JBIG_FLAGS[name]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    def encode(picture: Samples, depth: int) -> bytes:
        if picture.ndim > 2:
            raise ValueError("JBIG takes one channel")
        height, width = picture.shape
        # A single plane would come back as a bitmap, in which 1 is black.
        frame = file_frame(width, height, 1, (1 << max(depth, 2)) - 1)
        pnm.write(file := BytesIO(), Image(frame, picture).raster)
        return run(["pbmtojbg", "-q"], file.getvalue())

    def decode(data: bytes) -> Samples:
        return next(pnm.read(Reader(BytesIO(run(["jbgtopbm"], data))))).gather().samples

    return Peer(name, "JBIG-KIT", {"": encode}, decode, timed=False)
