"""The queue, on shots whose sizes are chosen so that the outcome can be worked out by hand."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim.card.camera.timing import Timeline
from firmware_sim.card.filesystem.device import BlockDevice
from firmware_sim.card.frames.index import StoredFrame, Tag
from firmware_sim.card.report.summary import summarise
from firmware_sim.card.report.wording import describe_pace
from firmware_sim.card.scenario.shots import Shots
from firmware_sim.card.scenario.speeds import Speeds
from firmware_sim.sensor import Sensor
from tests.firmware_sim.card.support import EXFAT, bounds, run, scenario

SIZES, ERRORS = (400, 200, 200, 200), (4, 2, 1, 0)
RAW_SIZE = 64 * 48 * 12 // 8
SLOW_CARD = {"camera.fps": 10, "card.write_speed": "25kB", "card.free": "1MB", "card.stall": 0}


class EndlessCamera:
    """Its card never fills, and costs nothing but a frame's own bytes."""

    full = False

    def __init__(self, ram, fewest):
        self.frames, self.volume, self.device = {}, self, BlockDevice(0)
        self.spare_ram, self.fewest_layers = lambda shot: ram, lambda frame: fewest

    def shoot(self, shot, layers):
        frame = StoredFrame(shot.tag, shot.sizes, shot.errors)
        self.frames[shot.tag.number] = frame.cut_to(layers)


@cache
def a_shot():
    return replace(Shots(scenario()).shot(1, True), sizes=SIZES, errors=ERRORS)


def play(shots, ram, fewest=4, seed=0, joins_layers=False, **speeds):
    camera, speeds = EndlessCamera(ram, fewest), Speeds(**{"fps": 1, "stall": 0} | speeds)
    timeline = Timeline(camera, speeds, seed, sheds=True, joins_layers=joins_layers)
    for number in range(1, shots + 1):
        timeline.offer(replace(a_shot(), tag=Tag(number, False)))
    timeline.finish()
    return timeline, camera


def test_a_card_that_is_quick_enough_needs_no_queue():
    timeline, _ = play(20, ram=10, write_speed=1000)
    assert (timeline.dropped_frames, timeline.peak_queue, timeline.now) == (0, 0, pytest.approx(20))
    assert timeline.longest_lossless_burst == 20


def test_in_one_file_the_finer_layers_wait_for_the_base():
    assert play(1, ram=1000, write_speed=2000, joins_layers=True)[0].peak_queue == 600


def test_a_burst_lasts_until_the_surplus_fills_the_ram():
    timeline, _ = play(110, ram=4100, write_speed=600)  # 400 bytes too many in each second
    assert [timed.dropped for timed in timeline.timed_shots].index(True) == 10
    assert (timeline.longest_lossless_burst, timeline.peak_queue) == (10, 4100)
    assert timeline.stored_lossless == pytest.approx((110 * 600 + 4100) / 1000, abs=1)


def test_a_pause_lets_the_queue_drain():
    timeline, _ = play(40, ram=4100, write_speed=600, burst=10, pause=7)
    assert (timeline.dropped_frames, timeline.longest_lossless_burst) == (0, 10)
    assert timeline.timed_shots[10].time == 17
    assert play(40, ram=4100, write_speed=600, burst=10, pause=3)[0].dropped_frames > 0


def test_no_more_is_shed_than_the_card_cannot_take():
    timeline, camera = play(110, ram=4100, fewest=1, write_speed=600)
    assert timeline.dropped_frames == 0
    assert bounds(camera)[40:90] == [2] * 50  # which is 600 bytes


def test_frames_are_dropped_before_the_ceiling_is_passed():
    timeline, camera = play(110, ram=4100, fewest=3, write_speed=600)
    assert max(bounds(camera)) == 1
    stored = sum(sum(frame.sizes) for frame in camera.frames.values())
    assert stored == pytest.approx(110 * 600 + 4100, rel=0.02)  # the card was never idle
    assert timeline.dropped_frames == 110 - len(camera.frames)


def test_frames_wait_raw_for_a_slow_encoder():
    half_speed = {"write_speed": 1e6, "encoder_speed": 64 * 48 / 2}
    assert play(20, ram=RAW_SIZE - 1, **half_speed)[0].dropped_frames == 10
    timeline, _ = play(20, ram=11 * RAW_SIZE, **half_speed)
    assert (timeline.dropped_frames, timeline.now) == (0, pytest.approx(40))


def test_stalls_follow_the_seed_and_take_their_share_of_the_time():
    stalling = {"fps": 1000, "write_speed": 1000, "stall": 2, "stall_every": 2}
    first, again, other = (play(500, 10**6, seed=seed, **stalling)[0].now for seed in (1, 1, 2))
    assert first == again != other
    assert first == pytest.approx(500 * (1 + 1.1 / 2), rel=0.1)  # a stall is 1.1 s on average


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    ram=st.integers(0, 20_000),
    fewest=st.integers(1, 4),
    joins_layers=st.booleans(),
    fps=st.floats(0.1, 50),
    write_speed=st.floats(100, 1e5),
    stall=st.sampled_from([0, 0.25, 3]),
    burst=st.none() | st.integers(1, 9),
    encoder_speed=st.none() | st.floats(1000, 1e6),
)
def test_every_shot_is_stored_or_dropped_within_the_ram_and_the_cards_speed(**keys):
    timeline, camera = play(25, **keys)
    assert len(camera.frames) + timeline.dropped_frames == 25
    assert timeline.peak_queue <= keys["ram"] + 1
    assert all(frame.layers >= keys["fewest"] for frame in camera.frames.values())
    stored = sum(sum(frame.sizes) for frame in camera.frames.values())
    assert stored <= timeline.now * keys["write_speed"] + 1


@pytest.mark.parametrize("layout", ["frame", "layer"])
def test_on_a_slow_card_ours_sheds_where_the_others_drop(layout, tmp_path):
    np.save(tmp_path / "a.npy", Sensor(256, 192).image())
    keys = {"camera.shots": 40, "camera.ram": "200KiB", "camera.layout": layout}
    keys |= {"images.folder": tmp_path, "images.cfa": "RGGB", "codec.chunk_size": 1024}
    keys |= EXFAT | {"card.capacity": "16MB", "card.cluster_size": "2KiB", "card.free": "4MB"}
    done = run(SLOW_CARD | keys | {"card.write_speed": "440kB", "card.small_write": 0}, True)
    ours, *others = summarise(done, None)["strategies"].values()
    assert (done.problems, ours["dropped_frames"], ours["frames"]) == ([], 0, 40)
    assert 0 < ours["max_error"] <= 8 and done.camera.frames[32].max_error == 0  # it is protected
    assert all(other["dropped_frames"] > 0 for other in others)


def test_a_slow_encoder_is_named_as_the_cause():
    keys = {"camera.shots": 9, "camera.encoder_speed": 64 * 48 * 2, "camera.ram": "30KiB"}
    words = " ".join(describe_pace(summarise(run(SLOW_CARD | keys, True), None)))
    assert "does not keep up" in words and "enough for 2 frames a second" in words


def test_scattered_writes_cost_time():
    def seconds(cost):
        done = run(SLOW_CARD | {"camera.shots": 10, "card.small_write": cost})
        return done.strategies["truncate"].timeline.now

    assert seconds("100 ms") > seconds(0) + 9 * 3 * 0.1  # a frame's FATs and folder, at least


def test_without_a_frame_rate_nothing_takes_time():
    done = run({"card.write_speed": "1kB"})
    summary = summarise(done, None)
    assert summary["time"] is summary["strategies"]["truncate"]["dropped_frames"] is None
    assert done.scenario.notes == ("card.write_speed has no effect without camera.fps",)
    assert bounds(done.camera) == bounds(run().camera)
