import io

import numpy as np
import pytest

from lecstream import InputError
from tests.formats.helpers import noise, read, written

IMAGE = noise((5, 7), 12)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    "array",
    [IMAGE.astype(">u2"), IMAGE.T, IMAGE[..., None], IMAGE > 99, IMAGE.astype(np.int64) - 2000],
)
def test_any_integer_array_comes_back_with_its_values_and_shape(array):
    image = read(npy(array))
    assert np.array_equal(image.samples, array)
    assert np.array_equal(np.load(io.BytesIO(written("npy", image.samples))), array)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (npy(IMAGE / 2), "integers"),
        (npy(IMAGE[0]), "shape"),
        (npy(IMAGE.astype(object)), "allow_pickle"),
        (npy(IMAGE.astype(np.int32) + 65536), "row 0, column 0"),
        (npy(IMAGE)[:-1], "not a readable"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_arrays_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)
