import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lecstream
from firmware_sim.card.policies import POLICIES, OldestFirst
from lecstream import SettingsError
from tests.firmware_sim.card.support import LAYOUTS, bounds, run, scarce_ram


def noise(folder, *heights):
    """Images that no model can compress: each row takes 64 bytes, 8 in each finer layer."""
    for number, height in enumerate(heights):
        samples = np.random.default_rng(number).integers(0, 256, (height, 64), np.uint8)
        np.save(folder / f"{number}.npy", samples)
    return {"images.folder": folder, "camera.shots": len(heights)}


@settings(max_examples=25)
@given(
    layout=st.sampled_from(LAYOUTS),
    policy=st.sampled_from(list(POLICIES)),
    ceiling=st.sampled_from([0, 1, 3, 8]),
    every=st.sampled_from([0, 1, 3]),
    free=st.integers(4700, 40_000),
    spare=st.sampled_from([0, 1000, 10**6]),
)
def test_the_card_is_full_before_a_limit_is_broken(layout, policy, ceiling, every, free, spare):
    done = run(
        {
            "camera.layout": layout,
            "camera.protect_every": every,
            "policy.name": policy,
            "policy.max_error": ceiling,
            "card.free": free,
        }
        | scarce_ram(spare)
    )
    assert done.camera.full
    assert done.problems == []
    deepest = max(bound for bound in (0, 1, 2, 4, 8) if bound <= ceiling)
    expected = [0 if every and not n % every else deepest for n in done.camera.frames]
    assert bounds(done.camera) == expected


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_frame_that_outgrows_the_room_sheds_its_finest_layers(layout, tmp_path):
    done = run(noise(tmp_path, 200, 600) | {"camera.layout": layout})
    assert done.problems == []
    first, second = done.camera.frames.values()
    assert (first.layers, done.camera.costs.stalls) == (5, 0)
    assert done.camera.costs.shed_layers == 5 - second.layers > 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_protected_frame_stalls_for_room_instead(layout, tmp_path):
    done = run(noise(tmp_path, 300, 400) | {"camera.layout": layout, "camera.protect": [2]})
    assert done.problems == []
    assert bounds(done.camera)[0] > bounds(done.camera)[1] == 0
    assert done.camera.costs.stalls > done.camera.costs.shed_layers == 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_frame_that_cannot_fit_leaves_nothing_behind(layout, tmp_path):
    done = run(noise(tmp_path, 3000) | {"camera.layout": layout, "camera.ram": "40KiB"})
    assert (done.camera.full, done.camera.frames, done.verdicts) == (True, {}, {})
    assert done.strategies["truncate"].used == [3 * 512]  # the folders


@pytest.mark.parametrize("layout", LAYOUTS)
def test_making_room_reads_no_stream(layout, tmp_path):
    card = {"card.capacity": "256MiB", "card.cluster_size": "16KiB", "card.free": "1500KiB"}
    for number in range(3):
        np.save(
            tmp_path / f"{number}.npy", np.random.default_rng(0).integers(0, 256, (700, 900), "u1")
        )
    keys = {"images.folder": tmp_path, "camera.layout": layout, "policy.name": "oldest"}
    costs = run(card | keys | {"camera.shots": 3, "codec.chunk_size": 6144}).camera.costs
    # Decoding would read 1,230 sectors of each frame, and write half of that or more.
    assert costs.freed > 400_000
    assert costs.making_room.total < 30 * costs.cuts


@pytest.mark.parametrize("layout", LAYOUTS)
def test_ten_times_the_frames_take_ten_times_the_work(layout, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(OldestFirst, "rank", lambda self, cut: asked.append(cut) or cut.frame)
    np.save(tmp_path / "a.npy", np.random.default_rng(0).integers(0, 256, (2, 1024), np.uint8))
    work = []
    for shots in (100, 1000):
        keys = {"images.folder": tmp_path, "camera.layout": layout, "policy.name": "oldest"}
        costs = run(keys | {"camera.shots": shots, "card.free": shots * 2400}).camera.costs
        assert costs.shots == shots and costs.cuts > shots / 10
        work.append((costs.capture.total + costs.index.total + costs.making_room.total, len(asked)))
        asked.clear()
    assert all(large < 12.5 * small for small, large in zip(*work, strict=True))


def test_the_ram_budget_is_that_of_a_port_and_is_enforced():
    encoder = lecstream.working_memory(64, 48, depth=12, cfa="RGGB", planes=4, chunk_size=256)
    ram = run().camera.costs.ram
    assert ram.encoder == encoder
    assert run({"camera.ram": sum(ram)}).problems == []
    with pytest.raises(SettingsError, match=f"{encoder:,} for the encoder"):
        run({"camera.ram": encoder})
