import io
import sys

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream import InputError, SettingsError
from lecstream.formats import find_images, read_image
from tests.formats.helpers import noise, read, read_all, written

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


@given(
    st.lists(st.sampled_from(["png", "tiff", "dng"]), min_size=1, max_size=4),
    st.sampled_from([b"", b"\n", bytes(700)]),
)
def test_each_of_the_files_on_a_pipe_is_a_frame(kinds, padding):
    frames, remarks = [IMAGE ^ number for number in range(len(kinds))], []
    data = b"".join(
        written(kind, frame) + padding for kind, frame in zip(kinds, frames, strict=True)
    )
    assert np.array_equal([image.samples for image in read_all(data, remarks)], frames)
    assert remarks == []


@pytest.mark.parametrize("kind", ["pgm", "pam", "npy"])
def test_images_that_were_appended_to_a_file_are_frames(kind):
    data = written(kind, IMAGE) + written(kind, IMAGE[::-1])
    assert np.array_equal([image.samples for image in read_all(data)], [IMAGE, IMAGE[::-1]])


@pytest.mark.parametrize("kind", ["png", "tiff", "dng"])
def test_other_bytes_after_an_image_are_counted(kind):
    remarks = []
    assert np.array_equal(read(written(kind, IMAGE) + (b"junk" * 50), remarks).samples, IMAGE)
    assert remarks == ["200 bytes after the last image are not read"]


@pytest.mark.parametrize("kind", ["pgm", "png", "tiff", "dng", "npy"])
def test_a_second_file_that_breaks_off_is_refused(kind):
    with pytest.raises(InputError):
        read_all((written(kind, IMAGE) * 2)[:-20])


def test_a_reader_of_one_image_tells_of_the_rest(tmp_path):
    file, warnings = io.BytesIO(), []
    tifffile.imwrite(file, np.stack([IMAGE, IMAGE[::-1]]), photometric="minisblack")
    (tmp_path / "a").write_bytes(file.getvalue())
    assert np.array_equal(read_image(tmp_path / "a", warnings.append).samples, IMAGE)
    assert warnings == [f"{tmp_path / 'a'}: it holds more images, and only the first is taken"]


def test_a_stream_in_a_folder_stands_for_its_image_and_says_if_it_was_cut(tmp_path):
    stream, warnings = lecstream.encode(IMAGE, cfa="GRBG"), []
    (tmp_path / "a.lec").write_bytes(stream)
    (tmp_path / "b.lec").write_bytes(lecstream.truncate(stream, drop=2))
    whole, _ = (read_image(path, warnings.append) for path in find_images([tmp_path]))
    assert (whole.samples.tolist(), whole.frame.cfa) == (IMAGE.tolist(), "GRBG")
    assert warnings == [
        f"{tmp_path / 'b.lec'}: the stream is not lossless: its samples are within 2"
    ]


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"FUJIFILMCCD-RAW 0201", "Fujifilm RAF file.*DNG"),
        (b"II\x1a\0\0\0HEAPCCDR", "Canon CRW file.*DNG"),
        (b"\xff\xd8\xff\xe0", "JPEG header"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_name(start, words):
    with pytest.raises(InputError, match=words):
        read(start + bytes(99))
