"""Compare what a port made with what a vector requires. Each judge returns the fault, or None."""

import hashlib

import numpy as np

from lecstream.api import decode
from lecstream.conformance.dissect import first_difference
from lecstream.conformance.divergence import first_divergence
from lecstream.conformance.vector import RAW_SAMPLE_BYTES, Prefix, Vector, raw_bytes
from lecstream.container.info import inspect


def judge_stream(vector: Vector, produced: bytes) -> str | None:
    """An encoder may write either order, but must then have that order exactly."""
    if produced == vector.stream:
        return None
    orders = [vector.stream, vector.encode(feed=inspect(vector.stream).order == "stored")]
    if produced in orders:
        return None
    nearest = max(orders, key=lambda stream: first_difference(stream, produced))
    return f"{first_divergence(nearest, produced)}\n(A is the vector's stream, B the port's.)"


def judge_image(vector: Vector, cut: Prefix, raw: bytes) -> str | None:
    """`raw` is what a decoder made of the stream's first `cut.length` bytes."""
    if hashlib.sha256(raw).hexdigest() == cut.sha256:
        return None
    image = decode(vector.stream[: cut.length])
    expected = raw_bytes(image)
    if raw == expected:
        return "the samples are the reference's, but the vector has another digest for them"
    if len(raw) != len(expected):
        return f"{len(raw)} bytes of samples came, not {len(expected)}: 16 bits for each"
    kind = "<i2" if image.dtype.kind == "i" else "<u2"
    ours, theirs = (np.frombuffer(data, kind) for data in (expected, raw))
    index = first_difference(expected, raw) // RAW_SAMPLE_BYTES
    row, column, channel = np.unravel_index(index, np.atleast_3d(image).shape)
    return (
        f"row {row}, column {column}, channel {channel} is {theirs[index]}, not {ours[index]}; "
        f"{np.count_nonzero(ours != theirs)} of {ours.size} samples differ"
    )
