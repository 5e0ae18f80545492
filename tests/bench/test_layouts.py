import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lecstream.bench.layouts import layouts
from tests.bench.helpers import image_of


@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from(["mosaic", 1, 2, 3, 4]))
def test_every_layout_holds_every_sample(height, width, kind):
    shape = (height, width) if kind == "mosaic" else (height, width, kind)
    samples = np.arange(np.prod(shape), dtype=np.uint16).reshape(shape)
    for parts in layouts(image_of(samples, cfa="RGGB" if kind == "mosaic" else None)).values():
        assert set(np.concatenate(parts, axis=None)) == set(samples.flat)


def test_a_mosaic_is_taken_apart_by_colour_even_at_odd_edges():
    colours = np.tile(np.uint8([[0, 1], [2, 3]]), (3, 4))[:5, :7]
    found = layouts(image_of(colours, cfa="RGGB"))
    assert [np.unique(plane).tolist() for plane in found["planes"]] == [[0], [1], [2], [3]]
    assert (found["channels"][0] == [0, 1, 2, 3]).all()
    assert (found["tiles"][0] == np.kron([[0, 1], [2, 3]], np.ones((3, 4)))).all()
    assert (found["pairs"][0] == [[0, 1]] * 4 + [[2, 3]] * 4).all()


def test_peers_are_spared_signs_and_zero_bits():
    image = image_of(np.int16([[-512, 0, 508]]), depth=8, shift=2)
    (picture,) = layouts(image)["whole"]
    assert picture.dtype == np.uint8
    assert picture.tolist() == [[0, 128, 255]]
