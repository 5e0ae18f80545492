import numpy as np

import lecstream
from tests.cli.helpers import IMAGE, pgm, put
from tests.support import scene


def test_fit_prints_the_librarys_thresholds_for_a_folder(run, tmp_path):
    images = [scene(96, 96, noise=noise).astype(np.uint16) for noise in (0.3, 3)]
    (tmp_path / "set").mkdir()
    for number, image in enumerate(images):
        np.save(tmp_path / "set" / f"{number}.npy", image)
    result = run("fit set --profile lar-activity --depth 10 --cfa RGGB")
    thresholds = lecstream.fit_thresholds(images, profile="lar-activity", depth=10, cfa="RGGB")
    assert result.out.decode() == ",".join(map(str, thresholds)) + "\n"
    assert "smaller" in result.err


def test_fit_refuses_a_profile_without_thresholds(run, tmp_path):
    np.save(tmp_path / "image.npy", scene(8, 8))
    assert "has no thresholds" in run("fit image.npy --profile lar-plain", code=2).err


def test_a_mosaic_may_be_named_in_small_letters(run):
    put("a.pgm", pgm(IMAGE))
    assert run("fit a.pgm --profile live --cfa rggb") == run("fit a.pgm --profile live --cfa RGGB")
