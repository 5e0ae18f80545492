"""Look over LZW data before imagecodecs does.

Up to release 2026.3.6 at least, it follows a stray pointer if the code after a ClearCode names a
table entry, of which there are none yet. One damaged byte could end the process.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_CLEAR, _END = 256, 257
_NARROWEST, _WIDEST = 9, 12
#: The codes after a ClearCode are searched in these runs, so that a short table costs little. The
#: decoder gives up before the end of the last.
_RUNS = (slice(0, 64), slice(64, 4096), slice(4096, 8192))
_SPAN = 3  # the bytes that a code may touch


def is_safe(data: bytes) -> bool:
    """Tell whether each table starts with a literal."""
    old_style = data[:1] == b"\0"  # before TIFF 5, codes started at a byte's lowest bit
    ends, widths = _code_places(old_style)
    padded = np.frombuffer(data + bytes(_SPAN + 1), np.uint8)
    # A 32-bit word that starts at each byte.
    words = np.ndarray(len(data) + 1, "<u4" if old_style else ">u4", padded, strides=(1,))
    table = 0  # the bit at which the current table's first code starts
    while True:
        for run in _RUNS:
            inside = table + ends[run] <= 8 * len(data)
            width = widths[run][inside]
            start = table + ends[run][inside] - width
            below = (start & 7) if old_style else 32 - (start & 7) - width
            codes = (words[start >> 3] >> below) & ((1 << width) - 1)
            if run.start == 0 and len(codes) and codes[0] > _END:
                return False
            if len(marks := np.flatnonzero((codes == _CLEAR) | (codes == _END))):
                break
        if not len(marks) or codes[marks[0]] == _END:
            return True
        table += int(ends[run][marks[0]])


@cache
def _code_places(old_style: bool) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return where each code after a ClearCode ends, and its width. Each adds a table entry."""
    first_entry = _END if old_style else _END + 1  # the new style widens one code early
    sizes = [(first_entry + number).bit_length() for number in range(_RUNS[-1].stop)]
    widths = np.clip(np.array(sizes, np.int64), _NARROWEST, _WIDEST)
    return np.cumsum(widths), widths
