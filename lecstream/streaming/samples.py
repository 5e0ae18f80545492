"""Between the caller's arrays and the coded values that kernels work on."""

from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import ArrayLike, NDArray

from lecstream.errors import InputError
from lecstream.frame import Frame

Samples = NDArray[np.integer[Any]]

#: Rows move in blocks of about this many samples: enough to hide numpy's cost for each call,
#: and few enough to stay in the processor's cache.
BLOCK_SAMPLES = 1 << 15


def block_rows(frame: Frame) -> int:
    return max(1, BLOCK_SAMPLES // frame.row_samples)


def integer_array(samples: ArrayLike) -> Samples:
    try:
        array = np.asarray(samples)
    except ValueError:
        raise InputError("the samples are not a rectangular array") from None
    if array.dtype.kind not in "biu":
        raise InputError(f"samples must be integers, not {array.dtype.name}")
    return array


def check_rows(frame: Frame, rows: Samples, first_row: int) -> None:
    """Raise for the first sample that the frame cannot hold. `rows` has a flat row on each line."""
    low_bits = (1 << frame.shift) - 1
    least = int(rows.min()) if rows.dtype.kind == "i" else 0
    if frame.minval <= least and int(rows.max()) <= frame.maxval:
        if not low_bits or not (rows.astype(np.int32) & low_bits).any():
            return
        bad = (rows.astype(np.int32) & low_bits) != 0
        reason = f"shift {frame.shift} says that its low {frame.shift} bits are zero"
    else:
        wide = rows.astype(np.float64)  # compares alike for every integer type
        bad = (wide < frame.minval) | (wide > frame.maxval)
        kind = f"signed depth {frame.depth}" if frame.signed else f"depth {frame.depth}"
        reason = f"at {kind} samples run from {frame.minval} to {frame.maxval}"
    row, index = map(int, np.unravel_index(np.argmax(bad), bad.shape))
    column, channel = divmod(index, frame.channels)
    place = f"row {first_row + row}, column {column}"
    if frame.channels > 1:
        place += f", channel {channel}"
    raise InputError(f"the sample at {place} is {int(rows[row, index])}, but {reason}")


def to_coded(frame: Frame, rows: Samples) -> vec[i32]:
    """Flatten rows that `check_rows` has passed."""
    coded = rows.astype(np.int32, order="C").reshape(-1)
    if frame.signed or frame.shift:
        coded = (coded - frame.minval) >> frame.shift
    return vec[i32](coded)


def from_coded(frame: Frame, coded: vec[i32]) -> Samples:
    values = np.frombuffer(memoryview(coded), np.int32)
    if frame.signed or frame.shift:
        values = (values << frame.shift) + frame.minval
    return values.astype(frame.dtype).reshape(-1, *frame.shape[1:])
