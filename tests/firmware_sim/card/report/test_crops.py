import sys
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from firmware_sim.card.report.crops import crops_at_each_cut
from firmware_sim.sensor import SENSITIVITY
from tests.firmware_sim.card.support import run
from tests.formats.cameras import dng_file


def colour_of_first_crop(folder, **settings):
    shots = run({"images.folder": folder, "camera.shots": 1, **settings}).shots
    picture = Image.open(BytesIO(crops_at_each_cut(shots, 1)[0].picture))
    return np.asarray(picture)[24, 32].astype(int)


def grey_card(red, green, blue, black=0):
    """With a bright corner, so that the rest is not burnt out."""
    samples = np.tile(np.array([[red, green], [green, blue]]) * 500, (24, 32)) + black
    samples[:2, :2] = 2000
    return samples.astype(np.uint16)


def test_a_raw_files_crops_have_its_cameras_black_level_and_white_balance(tmp_path):
    (tmp_path / "a.dng").write_bytes(dng_file(grey_card(0.5, 1, 0.7, black=128)))
    # 500 of the 1872 counts between black and the corner, through sRGB's curve.
    assert colour_of_first_crop(tmp_path).tolist() == pytest.approx([141] * 3, abs=2)


@pytest.mark.parametrize("has_rawpy", [True, False])
def test_a_mosaic_without_tags_has_the_sensors_white_balance(tmp_path, monkeypatch, has_rawpy):
    if not has_rawpy:
        monkeypatch.setitem(sys.modules, "rawpy", None)
    np.save(tmp_path / "a.npy", grey_card(*SENSITIVITY))
    colour = colour_of_first_crop(tmp_path, **{"images.cfa": "RGGB", "images.depth": 12})
    assert np.ptp(colour) <= 1 and 50 < colour[0] < 200
