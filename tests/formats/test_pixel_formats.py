import pytest

from lecstream import SettingsError
from lecstream.formats.pixel_formats import pixel_format


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("RAW10", ("raw10", 10, None)),
        ("pRAA", ("raw10", 10, "RGGB")),
        ("praa", ("raw10", 10, "RGGB")),
        ("pgAA", ("raw10", 10, "GRBG")),
        ("pGAA", ("raw10", 10, "GBRG")),
        ("PBCC", ("raw12", 12, "BGGR")),
        ("pgEE", ("raw14", 14, "GRBG")),
        ("srggb10_csi2p", ("raw10", 10, "RGGB")),
        ("V4L2_PIX_FMT_SGBRG12P", ("raw12", 12, "GBRG")),
        ("SBGGR12", ("u16le", 12, "BGGR")),
        ("BA10", ("u16le", 10, "GRBG")),
        ("BA81", ("u8", 8, "BGGR")),
        ("Y10 ", ("u16le", 10, None)),
        ("y10p", ("raw10", 10, None)),
        ("Y16_BE", ("u16be", 16, None)),
        ("Mono10p", ("Mono10p", 10, None)),
        ("Mono14", ("u16le", 14, None)),
        ("BayerGR8", ("u8", 8, "GRBG")),
        ("bayergb12p", ("Mono12p", 12, "GBRG")),
        ("BayerBG12Packed", ("Mono12Packed", 12, "BGGR")),
        ("V4L2_PIX_FMT_Y10BPACK", ("Y10B", 10, None)),
        ("yuy2", ("YUYV", 8, None)),
        ("rgb565be", ("RGB565X", 6, None)),
    ],
)
def test_a_name_sets_packing_depth_and_mosaic(name, expected):
    packing, depth, cfa, _ = pixel_format(name)
    assert (packing.name, depth, cfa) == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("pgaa", r"pgAA \(GRBG\) or pGAA \(GBRG\)"),
        ("RGB888", "both byte orders"),
        ("RGGB_PISP_COMP1", "lossy"),
        ("NV12", "no pixel format"),
    ],
)
def test_ambiguous_names_and_look_alikes_are_refused(name, cause):
    with pytest.raises(SettingsError, match=cause):
        pixel_format(name)
