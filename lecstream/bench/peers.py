"""The other codecs. Each runs on one thread, and is told the depth if it can be."""

import shutil
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from typing import Any

from lecstream.errors import SettingsError
from lecstream.extras import require
from lecstream.formats import Image, pnm
from lecstream.formats.raster import file_frame
from lecstream.formats.reader import Reader
from lecstream.samples import Samples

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
_JPEG_LEAST_DEPTH = 2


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
    if name == JPEG_LS:
        return _jpeg_ls(max_error)
    if max_error:
        raise SettingsError(f"{name} cannot bound the error: of the peers, only {JPEG_LS} can")
    if name in _JBIG_FLAGS:
        return _jbig(name)
    if name in _JPEG_XL_EFFORTS:
        return _jpeg_xl(name)
    return {JPEG_2000: jpeg_2000, "htj2k": _htj2k, "lossless-jpeg": _lossless_jpeg}[name]()


def _imagecodecs() -> Any:
    return require("imagecodecs", "bench", "comparing with other codecs")


def _jpeg_ls(max_error: int) -> Peer:
    codecs = _imagecodecs()

    def encode(picture: Samples, depth: int) -> bytes:
        return bytes(codecs.jpegls_encode(picture, level=max_error))

    return Peer(JPEG_LS, codecs.jpegls_version(), {"": encode}, codecs.jpegls_decode)


def jpeg_2000(psnr: float = 0) -> Peer:
    """With a `psnr` to aim for, it uses the 9/7 wavelet, and bounds no error."""
    codecs = _imagecodecs()

    def encode(picture: Samples, depth: int) -> bytes:
        options = {"reversible": not psnr, "bitspersample": depth, "numthreads": 1}
        return bytes(codecs.jpeg2k_encode(picture, level=psnr, **options))

    decode = partial(codecs.jpeg2k_decode, numthreads=1)
    return Peer(JPEG_2000, codecs.jpeg2k_version(), {"": encode}, decode)


def _htj2k() -> Peer:
    codecs = _imagecodecs()

    def encode(picture: Samples, depth: int) -> bytes:
        return bytes(codecs.htj2k_encode(picture, reversible=True))

    return Peer("htj2k", codecs.htj2k_version(), {"": encode}, codecs.htj2k_decode)


def _jpeg_xl(name: str) -> Peer:
    codecs, effort = _imagecodecs(), _JPEG_XL_EFFORTS[name]

    def encode(picture: Samples, depth: int) -> bytes:
        options = {"effort": effort, "bitspersample": depth, "numthreads": 1}
        return bytes(codecs.jpegxl_encode(picture, lossless=True, **options))

    library = f"{codecs.jpegxl_version()}, effort {effort}"
    return Peer(name, library, {"": encode}, partial(codecs.jpegxl_decode, numthreads=1))


def _lossless_jpeg() -> Peer:
    codecs = _imagecodecs()

    def encode(predictor: int, picture: Samples, depth: int) -> bytes:
        options = {"predictor": predictor, "bitspersample": max(depth, _JPEG_LEAST_DEPTH)}
        return bytes(codecs.jpeg8_encode(picture, lossless=True, **options))

    modes = {f"predictor {number}": partial(encode, number) for number in _JPEG_PREDICTORS}
    return Peer("lossless-jpeg", codecs.jpeg8_version(), modes, codecs.jpeg8_decode)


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
