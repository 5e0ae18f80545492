import pytest

from lecstream import SettingsError
from lecstream.bench.peers import DEFAULT_PEERS, peer
from lecstream.bench.trials import try_peer
from tests.bench.helpers import image_of
from tests.support import needs, scene

JBIG = needs("pbmtojbg", "jbgtopbm")
NAMES = [*DEFAULT_PEERS, *(pytest.param(name, marks=JBIG) for name in ("jbig", "jbig-gray"))]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("depth", "channels", "cfa"),
    [(1, None, None), (8, 3, None), (5, 2, None), (12, None, "GRBG"), (16, 4, None)],
)
def test_each_peer_gives_back_each_kind_of_image(name, depth, channels, cfa):
    image = image_of(scene(21, 27, channels, depth=depth), depth=depth, cfa=cfa)
    assert try_peer(peer(name), image).distortion == (0, 0)


def test_near_lossless_jpeg_ls_uses_all_of_its_bound():
    assert try_peer(peer("jpeg-ls", 3), image_of(scene(32, 32)), 3).distortion.peak == 3


@JBIG
def test_gray_coded_planes_are_smaller_than_plain_ones():
    image = image_of(scene(64, 64))
    assert try_peer(peer("jbig-gray"), image).size < try_peer(peer("jbig"), image).size


def test_jbig_without_its_programs_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SettingsError, match="jbigkit-bin"):
        peer("jbig")
