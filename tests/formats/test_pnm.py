import numpy as np
import pytest

from lecstream import InputError, SettingsError
from tests.formats.helpers import noise, read, read_all, written

PAM = b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 1\nMAXVAL 4095\nTUPLTYPE GRAYSCALE\nENDHDR\n\x0a\xbc\x01\x23"


@pytest.mark.parametrize(
    ("data", "samples", "maxval"),
    [
        (b"P5\n2 1\n1023\n\x03\xff\x00\x01", [[1023, 1]], 1023),
        (b"P5 2 1 1000\n\x03\xe8\x01\xf4", [[1000, 500]], 1000),
        (b"P5\n2\n1\n255\nab", [[97, 98]], 255),
        (b"P5#a\n2#b\r1#c 7\n255#d\nab", [[97, 98]], 255),
        (b"P5\t02\v1\f255\r#b", [[35, 98]], 255),
        (b"P5 2 1 255\nab\n", [[97, 98]], 255),
        (b"P6\n1 1\n65535\n\x12\x34\x00\x01\xff\xff", [[[4660, 1, 65535]]], 65535),
        (b"P2 2 2 1000 0 1000#x\n007\r\n9", [[0, 1000], [7, 9]], 1000),
        (b"\xef\xbb\xbfP2\r\n2 1\r\n15\r\n3 4\r\n# end\r\n", [[3, 4]], 15),
        (b"P3 1 1 7\n1 2 3\n", [[[1, 2, 3]]], 7),
        (b"P1 3 2\n101 0\n1 1", [[0, 1, 0], [1, 0, 0]], 1),
        (b"P4 3 2\n\xa0\x7f", [[0, 1, 0], [1, 0, 0]], 1),
        (PAM, [[2748, 291]], 4095),
        (b"P7\n#c\nMAXVAL 9\n\n DEPTH\t2\nHEIGHT 1\nWIDTH 1\nENDHDR\n\1\2", [[[1, 2]]], 9),
    ],
)
def test_each_spelling_gives_the_samples_unscaled(data, samples, maxval):
    image = read(data)
    assert (image.samples.tolist(), image.frame.maxval) == (samples, maxval)


@pytest.mark.parametrize("first", [9, 10, 11, 12, 13, 32, 35])
def test_a_first_sample_that_looks_like_space_or_a_comment_is_a_sample(first):
    assert read(b"P5 2 1 255\n" + bytes([first, 10])).samples.tolist() == [[first, 10]]


def test_a_long_plain_raster_loses_no_number_between_reads():
    samples = noise((150, 301), 16)
    text = "P2 301 150 65535\n" + " ".join(map(str, samples.flat))
    assert np.array_equal(read(text.encode()).samples, samples)


def test_images_back_to_back_are_all_read():
    images = read_all(b"P5 1 1 255\na" + PAM + b"P2 1 1 9 7\n")
    assert [image.samples.tolist() for image in images] == [[[97]], [[2748, 291]], [[7]]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"P5 2 1 255\r\nab", "CR LF"),
        (b"P5 2 1 255\r\na\n", "CR LF"),
        (b"P5 1 1 255\nab", "has 13 bytes"),
        (b"P5 2 2 255\nabc", "take 4 bytes, and it has 3"),
        (b"P5 16777216 2147483647 65535\n\0", "ends early"),
        (b"P5 2 1 100\n\x01\x65", "row 0, column 1 is 101"),
        (b"P5 0 1 255\n", "width must be"),
        (b"P5 1 1 0\n\0", "maxval must be"),
        (b"P5 1 1 65536\n\0\0", "maxval must be"),
        (b"P5 1 -1 255\n", "height is not a number"),
        (b"P5 " + b"9" * 5000, "width is not a number"),
        (b"P5 1 1 # no end", "inside its header"),
        (b"P2 2 1 9 1", "1 of its 2 samples"),
        (b"P2 2 1 9 1 -2", "where a sample should be"),
        (b"P2 1 1 9 1.5", "image ends after"),
        (b"P2 1 1 9 " + b"9" * 5000, "too many digits"),
        (b"P1 1 1 2", "is 2"),
        ("P2 1 1 9 1".encode("utf-16"), "UTF-16"),
        (PAM.replace(b"DEPTH 1", b"DEPTH 5"), "channels must be"),
        (PAM.replace(b"DEPTH 1\n", b""), "lacks DEPTH"),
        (PAM.replace(b"DEPTH", b"WIDTH"), "WIDTH twice"),
        (PAM[:30], "before ENDHDR"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_all(data)


def test_the_writers_give_these_bytes():
    assert written("pam", np.array([[2748, 291]], np.uint16), 12) == PAM
    assert written("ppm", np.array([[[1, 2, 3]]], np.uint8)) == b"P6\n1 1\n255\n\1\2\3"
    assert written("pbm", np.array([[False, True, False]])) == b"P4\n3 1\n\xa0"
    with pytest.raises(SettingsError, match="signed"):
        written("pgm", np.array([[-1]], np.int8))
