import io

import numpy as np
import pytest
from PIL import Image

import lecstream
import lecstream.pillow
from lecstream.cli import main
from tests.support import scene


@pytest.mark.parametrize(
    ("samples", "depth", "mode"),
    [
        (scene(9, 11) > 120, 1, "1"),
        (scene(9, 11, depth=5), 5, "L"),
        (scene(9, 11, 2), 8, "LA"),
        (scene(9, 11, 3), 8, "RGB"),
        (scene(9, 11, 4), 8, "RGBA"),
        (scene(9, 11, depth=12), 12, "I;16"),
        (scene(9, 11).astype(np.int16) - 120, 9, "I"),
    ],
)
def test_pillow_opens_and_saves_the_exact_samples(tmp_path, samples, depth, mode):
    stream = lecstream.encode(samples, depth=depth)
    (tmp_path / "x.lec").write_bytes(stream)
    with Image.open(tmp_path / "x.lec") as image:
        assert (image.format, image.mode, image.info["depth"]) == ("LEC", mode, depth)
        assert np.array_equal(np.asarray(image), samples)
        image.save(tmp_path / "y.lec", depth=depth)
    assert (tmp_path / "y.lec").read_bytes() == stream


def test_what_pillow_cannot_hold_exactly_is_refused():
    with pytest.raises(OSError, match="3 channels of 16-bit"):
        Image.open(io.BytesIO(lecstream.encode(scene(4, 4, 3, depth=16))))
    with pytest.raises(lecstream.LecError, match="mode P"):
        Image.new("P", (2, 2)).save(io.BytesIO(), "LEC")


def test_a_cut_stream_opens_with_its_bound_and_a_damaged_one_does_not_load():
    stream = lecstream.encode(scene(9, 11))
    assert Image.open(io.BytesIO(lecstream.truncate(stream, drop=2))).info["max_error"] == 2
    with pytest.raises(OSError, match="damaged"):
        Image.open(io.BytesIO(stream[:-1] + bytes([stream[-1] ^ 1]))).load()


def test_verify_passes_a_cut_stream_and_fails_one_that_is_damaged_or_has_no_base():
    stream = lecstream.encode(scene(9, 11))
    for sound in (stream, lecstream.truncate(stream, drop=2)):
        Image.open(io.BytesIO(sound)).verify()
    with pytest.raises(OSError, match="damaged"):
        Image.open(io.BytesIO(stream[:-1] + bytes([stream[-1] ^ 1]))).verify()
    with pytest.raises(OSError, match="inside its base"):
        Image.open(io.BytesIO(stream[:60])).verify()


def test_a_stream_of_yuv_warns_of_its_false_colours(tmp_path):
    (tmp_path / "a.raw").write_bytes(bytes(range(64)))
    flags = f"-o {tmp_path}/a.lec --width 8 --height 4 --pixel-format YUYV"
    with pytest.raises(SystemExit):
        main(["encode", str(tmp_path / "a.raw"), *flags.split()])
    with pytest.warns(UserWarning, match="false colours"):
        Image.open(tmp_path / "a.lec").close()
