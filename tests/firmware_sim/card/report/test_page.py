from base64 import b64decode
from html.parser import HTMLParser
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from firmware_sim.card.report.page import render_report
from firmware_sim.card.report.summary import summarise
from tests.firmware_sim.card.support import run
from tests.support import scene


class Page(HTMLParser):
    def __init__(self, done):
        super().__init__()
        self.tags, self.text, self.links = [], "", []
        self.feed(render_report(done, summarise(done, None)).decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def pictures(self):
        data = [link.removeprefix("data:image/png;base64,") for link in self.links]
        return [np.asarray(Image.open(BytesIO(b64decode(item, validate=True)))) for item in data]


def test_the_page_holds_four_charts_and_its_own_crops_of_each_cut():
    page = Page(run(baselines=True))
    pictures = page.pictures()
    assert (page.tags.count("svg"), page.tags.count("polyline"), len(pictures)) == (4, 8, 10)
    assert pictures[0].shape == (48, 64, 3)
    assert not np.array_equal(pictures[1], pictures[9])
    assert "000/00/P0000008.LEC" in page.text


def test_a_file_name_stays_text(tmp_path):
    name = '<script>alert("x") & <b>.npy'
    np.save(tmp_path / name, scene(20, 20))
    page = Page(run({"images.folder": tmp_path, "camera.shots": 2}, baselines=True))
    assert name in page.text
    assert not {"script", "b"} & set(page.tags)


@pytest.mark.parametrize(
    "image",
    [
        scene(1, 1),
        scene(9, 200, 1),
        scene(9, 7, 2),
        scene(9, 7, 3),
        scene(9, 7, 4),
        scene(9, 7, depth=16),
        (scene(9, 7, depth=12) - 2000).astype(np.int16),
    ],
    ids=lambda image: f"{image.shape}{image.dtype}",
)
def test_any_kind_of_image_is_shot_and_shown(image, tmp_path):
    np.save(tmp_path / "a.npy", image)
    done = run({"images.folder": tmp_path, "camera.shots": 2}, baselines=True)
    assert (done.problems, len(done.camera.frames)) == ([], 2)
    assert Page(done).pictures()[0].shape[:2] == (image.shape[0], min(image.shape[1], 128))


def test_a_card_too_small_for_one_frame_still_has_a_report():
    assert "Card full at shot 1" in Page(run({"card.free": 5700}, baselines=True)).text
