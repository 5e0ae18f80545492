"""Whole arrays, over the streaming classes."""

import warnings
from operator import attrgetter
from typing import Literal, NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lecstream.container.source import Stream
from lecstream.errors import InputError, SettingsError
from lecstream.frame import MAX_BITS, Frame, Header, Limits, whole_number
from lecstream.noise.curve import fit_noise, with_fit
from lecstream.profiles.profile import Options
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.fill import Fill
from lecstream.streaming.parallel import decode_blocks, encode_blocks, with_strips
from lecstream.streaming.samples import Samples, block_rows, check_rows, integer_array
from lecstream.streaming.settings import Settings, lacks_curve, plan


class Salvage(NamedTuple):
    """What is provably good in a stream. A row with nothing good holds the middle of the range."""

    image: Samples
    row_errors: NDArray[np.int32]  # the bound that holds in each row


def encode(image: ArrayLike, *, jobs: int = 1, **settings: Unpack[Settings]) -> bytes:
    """Return a `(height, width)` or `(height, width, channels)` array as a stored stream."""
    samples = integer_array(image)
    if lacks_curve(settings):
        fit = fit_noise([(samples, frame_of(samples, settings))])
        settings = with_fit(fit, settings, warn_caller)
    header, options = plan_array(samples, with_strips(settings, jobs))
    count = block_rows(header.frame)
    blocks = (samples[start : start + count] for start in range(0, len(samples), count))
    chunks = encode_blocks(FrameEncoder(header, options), blocks, jobs)
    return b"".join(sorted(chunks, key=attrgetter("layer")))


def warn_caller(message: str) -> None:
    """Warn from `with_fit`, and name the line that called the public function above it."""
    warnings.warn(message, stacklevel=4)


def frame_of(samples: Samples, settings: Settings) -> Frame:
    """Check an array and its settings before its noise is known, and return its frame."""
    unfitted = Settings(thresholds=(), noise=None, noise_step=None)
    frame = plan_array(samples, settings | unfitted)[0].frame
    check_rows(frame, samples.reshape(len(samples), -1), 0)
    return frame


def plan_array(samples: Samples, settings: Settings) -> tuple[Header, Options]:
    """Plan with the defaults that an array's shape and type imply."""
    if samples.ndim not in (2, 3) or not samples.size:
        raise InputError(
            f"an image has shape (height, width) or (height, width, channels), none of them zero; "
            f"not {samples.shape}"
        )
    settings = settings.copy()
    bits = 1 if samples.dtype.kind == "b" else 8 * samples.dtype.itemsize
    if settings.get("signed") is None:
        # Wider types are what Python's integers become, and say nothing about the samples.
        settings["signed"] = samples.dtype.kind == "i" and bits <= MAX_BITS
    if settings.get("depth") is None and settings.get("maxval") is None:
        if bits > MAX_BITS:
            raise SettingsError(f"an array of {samples.dtype.name} needs a depth, from 1 to 16")
        settings["depth"] = bits - whole_number("shift", settings.get("shift") or 0, 0, bits - 1)
    channels = samples.shape[2] if samples.ndim == 3 else None
    return plan(samples.shape[1], samples.shape[0], channels, settings)


@overload
def decode(
    stream: Stream,
    *,
    max_error: int | None = None,
    rows: range | None = None,
    reduce: int = 0,
    salvage: Literal[False] = False,
    jobs: int = 1,
    limits: Limits | None = None,
    fill: Fill = "midpoint",
) -> Samples: ...


@overload
def decode(
    stream: Stream,
    *,
    max_error: int | None = None,
    rows: range | None = None,
    reduce: int = 0,
    salvage: Literal[True],
    jobs: int = 1,
    limits: Limits | None = None,
    fill: Fill = "midpoint",
) -> Salvage: ...


def decode(
    stream: Stream,
    *,
    max_error: int | None = None,
    rows: range | None = None,
    reduce: int = 0,
    salvage: bool = False,
    jobs: int = 1,
    limits: Limits | None = None,
    fill: Fill = "midpoint",
) -> Samples | Salvage:
    """Return a stream's image, as exactly as the stream still allows.

    `max_error` decodes only the layers which that bound needs, and raises if they are gone.
    `reduce=N` decodes a `lar` stream's preview, at 1 / 2**N of its width and height, from its first
    layers alone. `rows` decodes a range of the image's rows, or the preview's. `salvage` returns a
    `Salvage` instead of raising for damage or for missing layers. `fill="unbiased"` keeps a
    cut from raising the mean by half a count.
    """
    decoder = FrameDecoder(stream, max_error, rows, salvage, limits, reduce, fill)
    image = np.empty(decoder.shape, decoder.frame.dtype)
    errors = np.empty(len(image), np.int32)
    done = 0
    for block in decode_blocks(decoder, jobs):
        rest = slice(done, done := done + len(block.samples))
        image[rest], errors[rest] = block
    return Salvage(image, errors) if salvage else image
