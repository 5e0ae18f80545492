"""The names of sensor layouts: ours, V4L2's FourCCs and macros, and libcamera's."""

from collections.abc import Iterator
from typing import NamedTuple

from lecstream.errors import SettingsError
from lecstream.formats.packing import MIPI, PACKINGS, U8, U16BE, U16LE, Packing
from lecstream.frame import MOSAICS


class PixelFormat(NamedTuple):
    packing: Packing
    depth: int
    cfa: str | None = None


# Each list is in the order of MOSAICS.
_WORD_FOURCCS = {
    8: ("RGGB", "GRBG", "GBRG", "BA81"),
    10: ("RG10", "BA10", "GB10", "BG10"),
    12: ("RG12", "BA12", "GB12", "BG12"),
    14: ("RG14", "GR14", "GB14", "BG14"),
    16: ("RG16", "GR16", "GB16", "BYR2"),
}
_PACKED_FOURCCS = {
    10: ("pRAA", "pgAA", "pGAA", "pBAA"),
    12: ("pRCC", "pgCC", "pGCC", "pBCC"),
    14: ("pREE", "pgEE", "pGEE", "pBEE"),
}
_MACRO_PREFIX = "V4L2_PIX_FMT_"
_LOOK_ALIKES = {
    ("Y10B", "Y10BPACK"): "a continuous bit stream, not MIPI packing",
    ("PISP_COMP1", "PISP_COMP2"): "a lossy compression; ask the camera for an unpacked format",
}


def _named() -> Iterator[tuple[tuple[str, ...], PixelFormat]]:
    for packing in PACKINGS:
        yield (packing.name,), PixelFormat(packing, packing.bits)
    yield ("GREY", "raw8"), PixelFormat(U8, 8)
    yield ("Y16_BE", "Y16 -BE"), PixelFormat(U16BE, 16)
    for depth, fourccs in _WORD_FOURCCS.items():
        packing = U8 if depth == 8 else U16LE
        yield (f"Y{depth}", f"R{depth}"), PixelFormat(packing, depth)
        for cfa, fourcc in zip(MOSAICS, fourccs, strict=True):
            yield (fourcc, f"S{cfa}{depth}"), PixelFormat(packing, depth, cfa)
    for depth, fourccs in _PACKED_FOURCCS.items():
        yield (f"Y{depth}P", f"R{depth}_CSI2P"), PixelFormat(MIPI[depth], depth)
        for cfa, fourcc in zip(MOSAICS, fourccs, strict=True):
            names = (fourcc, f"S{cfa}{depth}P", f"S{cfa}{depth}_CSI2P")
            yield names, PixelFormat(MIPI[depth], depth, cfa)


PIXEL_FORMATS = {name: layout for names, layout in _named() for name in names}


def pixel_format(name: str) -> PixelFormat:
    """Look a name up. Letter case matters only where it is all that tells two apart."""
    name = name.strip()  # a FourCC of three letters ends in a space
    if name in PIXEL_FORMATS:
        return PIXEL_FORMATS[name]
    folded = name.upper().removeprefix(_MACRO_PREFIX)
    matches = [known for known in PIXEL_FORMATS if known.upper() == folded]
    if len(matches) == 1:
        return PIXEL_FORMATS[matches[0]]
    if matches:
        choices = " or ".join(f"{known} ({PIXEL_FORMATS[known].cfa})" for known in matches)
        raise SettingsError(f"pixel format {name} is ambiguous: write {choices}")
    for endings, what in _LOOK_ALIKES.items():
        if folded.endswith(endings):
            raise SettingsError(f"pixel format {name} is not supported: it is {what}")
    raise SettingsError(
        f"there is no pixel format {name!r}: give {', '.join(p.name for p in PACKINGS)}, "
        "or the V4L2 or libcamera name of a grey or Bayer format, such as pRAA or SRGGB10_CSI2P"
    )
