"""Take samples as the user describes them, and say which flag would fit where they do not."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lecstream.errors import InputError, SettingsError
from lecstream.formats.packing import U16BE, U16LE, Packing
from lecstream.formats.raster import Raster, largest_sample
from lecstream.formats.reader import Remark
from lecstream.frame import MAX_BITS, Frame, whole_number
from lecstream.streaming.samples import Samples, check_rows

_OTHER_ORDER = {U16LE: U16BE, U16BE: U16LE}
_ENOUGH_SAMPLES = 512  # to tell a property of the data from chance
_ENOUGH_STRAYS = 16
_NOISE = 8  # the steps between random values are mostly more than this fraction of their range
_NO_FIX = "such samples look like noise, so check the pixel format, and any header or padding"
_ENOUGH_BITS = 4  # that vary: a flat frame or colour bars may have round values


def described(frame: Frame, depth: int | None, shift: int | None, word_bits: int) -> Frame:
    """Return `frame` at the user's depth and shift. Samples came in words of `word_bits`."""
    shift = whole_number("--shift", shift or 0, 0, word_bits - 1)
    if depth is None:
        depth = min(frame.depth, word_bits - shift)
    if whole_number("--depth", depth, 1, MAX_BITS) + shift > word_bits:
        flags = f"--depth {depth} and --shift {shift}" if shift else f"--depth {depth}"
        raise SettingsError(
            f"{flags} would take {depth + shift} bits, but the samples come in {word_bits}"
        )
    maxval = largest_sample(depth + shift, frame.signed)
    return replace(frame, depth=depth, shift=shift, maxval=maxval)


def advised(
    raster: Raster,
    packing: Packing | None,
    remark: Remark,
    tip: Remark = lambda _: None,
) -> Iterator[Samples]:
    """Check the blocks of a feed with this `packing`, or of a file.

    `tip` takes what would only make the stream smaller.
    """
    frame, done = raster.frame, 0
    ever_set, always_set = 0, -1
    for block in raster.blocks:
        rows = block.reshape(len(block), -1)
        try:
            check_rows(frame, rows, done)
        except InputError as error:
            fixes = " or ".join(_fixes(frame, rows, packing))
            advice = f"{fixes} would fit" if fixes else _NO_FIX
            raise InputError(f"{error}; {advice}") from None
        if packing and not ever_set & (1 << frame.shift):
            ever_set |= int(np.bitwise_or.reduce(rows, axis=None))
            always_set &= int(np.bitwise_and.reduce(rows, axis=None))
        done += len(rows)
        yield block
    if packing is None or packing.colour or done * frame.row_samples < _ENOUGH_SAMPLES:
        return
    zero_bits = (ever_set & -ever_set).bit_length() - 1
    if zero_bits > frame.shift and (ever_set & ~always_set).bit_count() >= _ENOUGH_BITS:
        # Whole words say nothing of a depth, and are then likely to be left-justified.
        tell = remark if frame.depth == MAX_BITS else tip
        tell(f"the low {zero_bits} bits of every sample are zero: --shift {zero_bits} skips them")


def _fixes(frame: Frame, rows: Samples, packing: Packing | None) -> list[str]:
    """List the flags under which these rows are valid, with the depth kept if it can be."""
    word_bits = packing.bits if packing else 8 * rows.dtype.itemsize
    readings: list[tuple[list[str], Samples]] = [([], rows)]
    if packing in _OTHER_ORDER:
        readings.append(([f"--pixel-format {_OTHER_ORDER[packing].name}"], rows.byteswap()))
    fixes = []
    for flags, values in readings:
        # Samples lie at the top of their word or at the bottom; elsewhere only as a last resort.
        spare = word_bits - frame.depth
        shifts = [frame.shift, spare, 0] + ([] if flags else list(range(spare - 1, 0, -1)))
        shift = next((s for s in shifts if 0 <= s <= spare and _holds(frame, s, values)), None)
        if shift is not None:
            fixes.append(" ".join(flags if shift == frame.shift else [*flags, f"--shift {shift}"]))
    if fixes:
        return fixes
    needed = max(int(rows.max()), ~int(rows.min())).bit_length() + (1 if frame.signed else 0)
    if packing and _strays_are_noise(frame, rows, needed):
        return []
    depth = f"--depth {max(needed, frame.depth)}"
    return [f"{depth} --shift 0" if frame.shift else depth]


def _strays_are_noise(frame: Frame, rows: Samples, bits: int) -> bool:
    """Any bytes fit a depth that is great enough. Samples would also be like their neighbours."""
    values = rows.astype(np.int32).reshape(-1)
    steps = np.abs(values[2:] - values[:-2])[values[2:] > frame.maxval]  # two: a mosaic's colour
    return len(steps) >= _ENOUGH_STRAYS and int(np.median(steps)) > (1 << bits) // _NOISE


def _holds(frame: Frame, shift: int, rows: Samples) -> bool:
    try:
        check_rows(described(frame, frame.depth, shift, MAX_BITS), rows, 0)
    except InputError:
        return False
    return True
