"""The values of `encode --roi`: rectangles and mask files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lecstream.errors import SettingsError
from lecstream.formats import read_image
from lecstream.shell.options import numbers

_NUMBERS = re.compile(r"[-\d\s]*(,[-\d\s]*)+")


def mask_files(values: Sequence[str]) -> list[Path]:
    return [Path(value) for value in values if not _NUMBERS.fullmatch(value)]


def region(values: Sequence[str]) -> ArrayLike | None:
    """Return their union, as the `roi` setting."""
    rectangles = [numbers("--roi", value, int) for value in values if _NUMBERS.fullmatch(value)]
    if any(len(rectangle) != 4 for rectangle in rectangles):
        raise SettingsError("--roi takes X,Y,WIDTH,HEIGHT or the name of a mask file")
    masks = [_mask(path) for path in mask_files(values)]
    if not masks:
        return rectangles or None
    if any(mask.shape != masks[0].shape for mask in masks):
        raise SettingsError("the --roi masks differ in size")
    union: NDArray[np.bool_] = np.logical_or.reduce(masks)
    for x, y, width, height in rectangles:
        part = union[y : y + height, x : x + width]
        if min(x, y) < 0 or part.shape != (height, width) or not part.size:
            raise SettingsError(f"--roi {x},{y},{width},{height} is not a part of the mask")
        part[...] = True
    return union


def _mask(path: Path) -> NDArray[np.bool_]:
    """The region is whatever is neither black nor transparent."""
    marked = np.atleast_3d(read_image(path).samples != 0)
    if marked.shape[2] in (2, 4):
        marked = marked[..., :-1] & marked[..., -1:]
    return np.asarray(marked.any(axis=2))
