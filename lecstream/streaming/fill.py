"""What stands for the low bits that a cut took away (docs/spec/layers.md, "Cells")."""

from typing import Literal, get_args

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from lecstream.errors import SettingsError
from lecstream.frame import Header
from lecstream.profiles.live import profile as live

Fill = Literal["midpoint", "unbiased"]
_Integers = int | NDArray[np.int32]
FILLS: tuple[Fill, ...] = get_args(Fill)


def checked_fill(fill: object) -> Fill:
    if not (isinstance(fill, str) and fill in FILLS):
        raise SettingsError(f"fill must be {' or '.join(FILLS)}, not {fill!r}")
    return fill


def without_bias(
    header: Header, midpoints: vec[i32], layers: NDArray[np.int32], first_row: int
) -> vec[i32]:
    """Give rows of coded values the unbiased fill. Row `n` has `layers[n]` layers."""
    # Their cells differ within a row, and the fill that `live` has of its own is without bias.
    if header.pyramid or header.profile == live.NAME:
        return midpoints
    steps = np.array([1, *header.steps], np.int32)[layers, None]  # a lost row stays as it is
    if steps.max() == 1:
        return midpoints
    frame = header.frame
    # The chequerboard is of whole mosaic cells, so that each colour has both of its squares.
    side = 2 if frame.cfa else 1
    rows = (np.arange(first_row, first_row + len(layers))[:, None] // side) % 2
    columns = (np.arange(frame.row_samples) // (side * frame.channels)) % 2
    round_up = rows.astype(np.int32) ^ columns.astype(np.int32)
    values = np.frombuffer(memoryview(midpoints), np.int32).reshape(len(layers), -1)
    return vec[i32](_middle(values, steps, frame.top, round_up).reshape(-1))


def _middle(
    values: _Integers, steps: _Integers, top: int, round_up: _Integers
) -> NDArray[np.int32]:
    """The middle of each value's cell. The last cell ends at `top`, and may be narrower."""
    low = values - (values % steps)
    high = np.minimum(low + steps - 1, top)
    return np.asarray((low + high + round_up) >> 1)


def least_decoded(header: Header, layers: int, fill: Fill, value: int) -> int:
    """Return the least that a coded value of `value` or more decodes to, from so many layers."""
    if header.pyramid:
        return max(value - header.promises[layers - 1].bound, 0)
    step, top = header.steps[layers - 1], header.frame.top
    if header.profile == live.NAME:
        return _least_in_live(header, step, value)
    low = value - (value % step)
    return int(_middle(value, step, top, 0)) if fill == "unbiased" else min(low + (step // 2), top)


def _least_in_live(header: Header, widest_step: int, value: int) -> int:
    """A block loses `n` bits only if all its values are from threshold `n` up to below `top`."""
    least, top = value, header.frame.top
    for noise_bits, threshold in enumerate(live.unpack_thresholds(header), 1):
        step, lowest = min(1 << noise_bits, widest_step), max(value, threshold)
        if lowest < top:
            least = min(least, lowest - (lowest % step) + ((step - 1) >> 1))
    return least
