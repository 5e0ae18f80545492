"""The names of sensor layouts: ours, V4L2's FourCCs and macros, libcamera's and GenICam's."""

from collections.abc import Iterator
from typing import NamedTuple

from lecstream.errors import SettingsError
from lecstream.formats.packing import (
    COLOUR_PACKINGS,
    GIGE_12,
    LOW_BITS_FIRST,
    MIPI,
    PLAIN_PACKINGS,
    U8,
    U16BE,
    U16LE,
    Y10B,
    Packing,
)
from lecstream.frame import MOSAICS


class PixelFormat(NamedTuple):
    packing: Packing
    depth: int
    cfa: str | None = None
    plain: bool = False  # the name is only a packing's, and any samples may have it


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
_GENICAM_PACKINGS = (*LOW_BITS_FIRST.values(), GIGE_12)
_COLOUR_ALIASES = {
    "YUYV": ("YUY2",),
    "RGB565": ("RGBP", "RGB565LE", "RGB565_LE"),
    "RGB565X": ("RGBR", "RGB565BE", "RGB565_BE"),
    "RGB24": ("RGB3", "RGB8"),
    "BGR24": ("BGR3", "BGR8"),
}
_MACRO_PREFIX = "V4L2_PIX_FMT_"
_LOOK_ALIKES = {
    ("RGB888", "BGR888"): "read in both byte orders; write RGB24 for red first, or else BGR24",
    ("PISP_COMP1", "PISP_COMP2"): "a lossy compression; ask the camera for an unpacked format",
}


def _named() -> Iterator[tuple[tuple[str, ...], PixelFormat]]:
    for packing in PLAIN_PACKINGS:
        yield (packing.name,), PixelFormat(packing, packing.bits, plain=True)
    for packing in COLOUR_PACKINGS:
        names = (packing.name, *_COLOUR_ALIASES.get(packing.name, ()))
        yield names, PixelFormat(packing, packing.bits)
    yield ("Y10B", "Y10BPACK"), PixelFormat(Y10B, 10)
    yield ("raw8",), PixelFormat(U8, 8, plain=True)
    yield ("GREY",), PixelFormat(U8, 8)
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


def _genicam() -> Iterator[tuple[tuple[str, ...], PixelFormat]]:
    kinds = [(f"Mono{depth}", U8 if depth == 8 else U16LE, depth) for depth in _WORD_FOURCCS]
    kinds += [(packing.name, packing, packing.bits) for packing in _GENICAM_PACKINGS]
    for name, packing, depth in kinds:
        yield (name,), PixelFormat(packing, depth)
        for cfa in MOSAICS:
            yield (_bayer_name(name, cfa),), PixelFormat(packing, depth, cfa)


def _bayer_name(mono: str, cfa: str) -> str:
    """GenICam names a mosaic by its first two samples."""
    return mono.replace("Mono", f"Bayer{cfa[:2]}")


PIXEL_FORMATS = {name: pixels for names, pixels in (*_named(), *_genicam()) for name in names}


def format_flags(packing: Packing, cfa: str | None) -> str:
    """Return the flags that give this packing and mosaic."""
    if cfa and packing in _GENICAM_PACKINGS:
        return f"--pixel-format {_bayer_name(packing.name, cfa)}"
    return f"--pixel-format {packing.name}" + (f" --cfa {cfa}" if cfa else "")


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
        f"there is no pixel format {name!r}: give {', '.join(p.name for p in PLAIN_PACKINGS)}, "
        "or a V4L2, libcamera or GenICam name, such as pRAA, SRGGB10_CSI2P, BayerRG12p or YUYV"
    )
