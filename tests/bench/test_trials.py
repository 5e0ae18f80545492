import numpy as np
import pytest

import lecstream
from lecstream.bench import trials
from lecstream.bench.layouts import layouts
from lecstream.bench.peers import peer
from lecstream.bench.trials import Refusal, distortion, try_ours, try_peer
from tests.bench.helpers import deflate, image_of
from tests.support import scene

IMAGE = image_of(scene(16, 20))


def test_distortion_does_not_wrap_around():
    assert distortion([np.uint16([0, 65535])], [np.uint16([65535, 65535])], 0) == (
        65535,
        65535**2 / 2,
    )


def test_a_peer_gets_the_layout_that_suits_it_best():
    gains = np.tile(np.uint16([[1, 3], [3, 2]]), (24, 24))
    image = image_of(scene(48, 48) * gains, depth=10, cfa="RGGB")
    codec = peer("jpeg-2000")
    sizes = {name: try_peer(codec, image, layout=name).size for name in layouts(image)}
    best = try_peer(codec, image)
    assert best.size == sizes[best.layout] == min(sizes.values()) < sizes["whole"]


def test_a_layout_that_is_refused_gives_way_to_another():
    assert try_peer(deflate(widest=10), image_of(IMAGE.samples, cfa="RGGB")).layout != "whole"


def test_a_peer_that_decodes_wrongly_has_no_result():
    with pytest.raises(Refusal, match="1 off"):
        try_peer(deflate(spoil=1), IMAGE)


def test_our_own_wrong_image_is_an_error(monkeypatch):
    monkeypatch.setattr(trials, "decode", lambda stream: lecstream.decode(stream) ^ 1)
    with pytest.raises(lecstream.DamageError, match="1 off"):
        try_ours({}, IMAGE)
