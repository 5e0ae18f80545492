"""Cards that a release saved open in every later one. Never make these files again.

Each is `firmware-sim card tiny --save-image` of release 1.0 with these keys. frames.json has the
bound and the size of each frame, from its `--json`.
"""

import json
import lzma
from pathlib import Path

import pytest

import lecstream
from firmware_sim.card.recovery.mending import Repairs
from tests.firmware_sim.card.support import FAT32, FIRMWARES, loaded, running, switched_on

RELEASED = Path(__file__).with_name("released")
KEYS = {"card.free": "40KiB", "camera.protect_every": 4, "policy.name": "oldest"}
CARDS = {"1.0-frame-fat16": {}, "1.0-layer-fat32": {"camera.layout": "layer"} | FAT32}


@pytest.mark.parametrize("firmware", FIRMWARES)
@pytest.mark.parametrize("name", CARDS)
def test_a_released_card_is_believed_as_it_is_and_takes_more_frames(name, firmware):
    expected = json.loads((RELEASED / "frames.json").read_text())[name]
    image = lzma.decompress((RELEASED / f"{name}.img.xz").read_bytes())
    with (
        running(firmware, KEYS | CARDS[name] | {"camera.shots": 1}) as done,
        switched_on(done, loaded(image)) as (camera, recovery),
    ):
        assert (recovery.repairs, recovery.traffic.writes) == (Repairs(), 0)
        assert [[frame.max_error, sum(frame.sizes)] for frame in recovery.frames] == expected
        camera.shoot(done.shots.shot(10, True))
        assert (camera.full, len(camera.frames)) == (False, 10)
        assert camera.costs.cuts
        streams = done.checker.read_frames(camera.volume)
        for tag, stream in streams.items():
            info = lecstream.inspect(stream)
            assert (info.damage, info.max_error) == (None, camera.frames[tag.number].max_error)
            assert lecstream.decode(stream).shape == (48, 64)
        assert len(streams) == 10
