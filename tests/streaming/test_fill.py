import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.fill import least_decoded
from tests.support import peak_error, scene


def test_the_two_middle_values_alternate_by_cells_of_the_mosaic():
    flat = np.full((4, 4), 37, np.uint8)
    cut = lecstream.truncate(lecstream.encode(flat, cfa="RGGB", planes=4), drop=4)
    assert (lecstream.decode(cut) == 40).all()
    expected = [[39, 39, 40, 40], [39, 39, 40, 40], [40, 40, 39, 39], [40, 40, 39, 39]]
    assert lecstream.decode(cut, fill="unbiased").tolist() == expected


@pytest.mark.parametrize(
    ("channels", "cfa", "parts"),
    [
        (None, "GRBG", [np.s_[y::2, x::2] for y in (0, 1) for x in (0, 1)]),
        (None, None, [np.s_[:]]),
        (2, None, [np.s_[..., 0], np.s_[..., 1]]),
    ],
)
def test_no_colour_is_biased(channels, cfa, parts):
    image = scene(200, 200, channels, depth=12, noise=20)
    cut = lecstream.truncate(lecstream.encode(image, depth=12, cfa=cfa, planes=2), drop=2)
    for fill, bias in (("midpoint", 0.5), ("unbiased", 0)):
        error = lecstream.decode(cut, fill=fill).astype(int) - image
        assert [error[part].mean() for part in parts] == pytest.approx(
            [bias] * len(parts), abs=0.04
        )


@given(
    maxval=st.integers(40, 300),
    levels=st.lists(st.integers(2, 6), min_size=1, max_size=2),
    shift=st.integers(0, 2),
    data=st.data(),
)
def test_the_bound_holds_for_every_value_at_both_parities(maxval, levels, shift, data):
    image = np.tile(np.arange(maxval + 1, dtype=np.uint16) << shift, (2, 1))
    stream = lecstream.encode(image, maxval=maxval << shift, levels=levels, shift=shift)
    cut = lecstream.truncate(stream, drop=data.draw(st.integers(0, len(levels))))
    decoded = lecstream.decode(cut, fill="unbiased")
    assert peak_error(decoded, image) <= lecstream.inspect(cut).max_error
    assert decoded.max() <= image.max()


def test_the_fill_depends_on_the_place_in_the_frame_alone():
    image = scene(40, 30, depth=12)
    stream = lecstream.encode(image, depth=12, cfa="RGGB", strip_rows=6)
    cut = stream[: len(stream) * 3 // 4]  # inside a layer, so that rows differ in their step
    whole = lecstream.decode(cut, fill="unbiased")
    assert np.array_equal(lecstream.decode(cut, fill="unbiased", rows=range(7, 33)), whole[7:33])
    assert np.array_equal(lecstream.decode(cut, fill="unbiased", jobs=2), whole)
    rows = lecstream.Decoder(cut, fill="unbiased")
    for row, same, truth in zip(rows, whole, image, strict=True):
        assert np.array_equal(row, same)
        assert peak_error(row, truth) <= rows.row_error


def test_a_pyramid_has_no_cells_to_fill():
    cut = lecstream.truncate(lecstream.encode(scene(40, 30), profile="lar-plain"), drop=1)
    assert np.array_equal(lecstream.decode(cut, fill="unbiased"), lecstream.decode(cut))


def test_an_unknown_fill_is_refused():
    with pytest.raises(lecstream.SettingsError, match="midpoint or unbiased, not 'zero'"):
        lecstream.decode(lecstream.encode(scene(2, 2)), fill="zero")


@given(
    thresholds=st.lists(st.integers(0, 100), min_size=1, max_size=4).map(sorted),
    white=st.integers(60, 100),
    data=st.data(),
)
def test_in_live_the_least_that_a_clipped_value_decodes_to_is_known_exactly(
    thresholds, white, data
):
    """A block holds one bright value, and a darker one that sets its mode."""
    pairs = [(dark, value) for dark in (0, *thresholds) for value in range(white, 101)]
    pairs += [(value + 1, value) for value in range(white, 100)]
    image = np.array([[dark] * 2 + [value] * 6 for dark, value in pairs], np.uint8)
    stream = lecstream.encode(image, maxval=100, profile="live", thresholds=thresholds)
    cut = lecstream.truncate(stream, drop=data.draw(st.integers(0, len(thresholds))))
    decoder = FrameDecoder(cut)
    least = least_decoded(decoder.header, decoder.layer_counts[0], "unbiased", white)
    found = lecstream.decode(cut)[image >= white].min()
    # Only a block that reaches the threshold loses its bits, and at 99 that block would be flat.
    assert least == found or (least < found and 99 in (white, *thresholds))
