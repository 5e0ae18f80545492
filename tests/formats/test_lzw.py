import imagecodecs
import numpy as np
import pytest

from lecstream import InputError
from lecstream.formats.tiff.lzw import is_safe
from tests.formats.cameras import SHORT, image_tags, tiff_file
from tests.formats.helpers import noise, read

CLEAR, END = 256, 257


def lzw(codes, old_style=False):
    bits, entries = "", 257
    for code in codes:
        width = min((entries + (not old_style)).bit_length(), 12)
        bits += f"{code:0{width}b}"[:: -1 if old_style else 1]
        entries = 257 if code == CLEAR else entries + 1
    return np.packbits(list(map(int, bits)), bitorder="little" if old_style else "big").tobytes()


@pytest.mark.parametrize("old_style", [False, True])
@pytest.mark.parametrize("length", [1, 63, 64, 254, 255, 256, 800, 3800])
def test_a_table_that_starts_with_an_entry_is_found_after_codes_of_every_width(length, old_style):
    literals = noise(length, 8).tolist()
    sound = lzw([CLEAR, *literals, CLEAR, 7, END], old_style)
    assert list(imagecodecs.lzw_decode(sound)) == [*literals, 7]
    assert is_safe(sound)
    assert not is_safe(lzw([CLEAR, *literals, CLEAR, 508, 7, END], old_style))


def test_the_librarys_own_data_and_whatever_follows_its_end_are_safe():
    assert is_safe(imagecodecs.lzw_encode(noise(99999, 5).tobytes()) + lzw([CLEAR, 508]))


@pytest.mark.parametrize("fill_order", [1, 2])
def test_such_a_tiff_is_refused(fill_order):
    data = lzw([CLEAR, 1, CLEAR, 508, 7, 7, END])
    tags = image_tags(np.zeros((1, 2))) | {259: (SHORT, [5]), 266: (SHORT, [fill_order])}
    with pytest.raises(InputError, match="LZW data of strip 0 is damaged"):
        read(tiff_file(tags, [imagecodecs.bitorder_encode(data) if fill_order == 2 else data]))
