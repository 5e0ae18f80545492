import sys

import numpy as np
import pytest

from lecstream import InputError, SettingsError
from lecstream.formats import find_images, read_image
from tests.formats.helpers import noise, read, written

IMAGE = noise((5, 7), 16)


@pytest.mark.parametrize("kind", ["pgm", "png", "tiff", "npy"])
def test_a_file_is_told_by_its_content(tmp_path, kind):
    (tmp_path / "x.jpg").write_bytes(written(kind, IMAGE))
    assert np.array_equal(read_image(tmp_path / "x.jpg").samples, IMAGE)


@pytest.mark.parametrize("kind", ["png", "tiff"])
def test_a_missing_extra_says_what_to_install(monkeypatch, kind):
    data = written(kind, IMAGE)
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    with pytest.raises(SettingsError, match=r'pip install "\.\[files\]"'):
        read(data)


def test_a_folder_gives_its_images_at_any_depth_and_nothing_else(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "notes.pgm").write_text("Plain words")
    with pytest.raises(InputError, match="holds no"):
        find_images([tmp_path])
    images = [tmp_path / "a", tmp_path / "sub" / "b"]
    for path in images:
        path.write_bytes(written("pgm", IMAGE))
    assert find_images([tmp_path]) == images
