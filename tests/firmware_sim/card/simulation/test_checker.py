"""The check must be able to fail: each test here breaks something on purpose."""

import lecstream
from firmware_sim.card.frames.layouts import FilePerFrame
from firmware_sim.card.policies import Policy
from firmware_sim.card.power_cuts import trials
from firmware_sim.card.power_cuts.campaign import plan_faults, run_faults, run_one
from firmware_sim.card.power_cuts.faults import Schedule, StaleTail, parse_schedule
from firmware_sim.card.recovery import power_on
from firmware_sim.card.scenario.shots import Shots
from tests.firmware_sim.card.support import run

FEW_FAULTS = {"faults.cuts": 120, "faults.bit_rot": 0, "faults.stale_tails": 0}


def problems_under_faults(keys=()):
    done = run(FEW_FAULTS | dict(keys))
    assert done.problems == []
    failures = run_faults(done, plan_faults(done)).failures
    assert failures
    assert run_one(done, parse_schedule(failures[0].schedule)).failures == failures[:1]
    return "\n".join(problem for failure in failures for problem in failure.problems)


def test_a_policy_that_cuts_protected_frames_fails(monkeypatch):
    monkeypatch.setattr(Policy, "allows", lambda self, cut: cut.error_after <= self.max_error)
    done = run(FEW_FAULTS)
    assert "frame 8: it is protected, but its bound is 8" in done.problems
    assert run_faults(done, plan_faults(done)).failures


def test_a_policy_that_ignores_the_ceiling_fails(monkeypatch):
    monkeypatch.setattr(Policy, "allows", lambda self, cut: not cut.protected)
    assert (
        "frame 1: its bound is 8, above the ceiling of 2" in run({"policy.max_error": 2}).problems
    )


def test_a_cut_deeper_than_the_policy_chose_fails(monkeypatch):
    cut = FilePerFrame.cut

    def to_the_base(self, volume, frame, layers):
        return cut(self, volume, frame, 1)

    monkeypatch.setattr(FilePerFrame, "cut", to_the_base)
    assert (
        "frame 1: its bound is 8, but the policy had chosen 1"
        in run({"policy.max_error": 1}).problems
    )


def test_one_wrong_pixel_fails(monkeypatch):
    encode = Shots.encode

    def spoil(self, samples, settings):
        samples = samples.copy()
        samples[17, 5] ^= 1
        return encode(self, samples, settings)

    monkeypatch.setattr(Shots, "encode", spoil)
    assert run({"camera.shots": 1}).problems == [
        "frame 1: row 17 is wrong by 1, but its bound is 0"
    ]


def test_a_salvage_that_claims_too_much_fails(monkeypatch):
    done = run({"camera.shots": 1})
    decode = lecstream.decode

    def boast(stream, salvage=False):
        found = decode(stream, salvage=salvage)
        return found._replace(row_errors=found.row_errors * 0) if salvage else found

    monkeypatch.setattr(lecstream, "decode", boast)
    tail = StaleTail(1, done.camera.frames[1].sizes[0], "zeros")
    assert "before recovery: row" in trials.TrialRunner(done).try_out(Schedule(tail)).problems[0]


def test_cutting_by_deleting_and_writing_again_fails_only_under_power_cuts(monkeypatch):
    def rewrite(self, volume, frame, layers):
        path = self.path(frame.tag)
        kept = volume.read_file(path)[: sum(frame.sizes[:layers])]
        volume.unlink(path)
        file = volume.open(path, "create")
        file.write(kept)
        file.close()
        return frame.cut_to(layers)

    monkeypatch.setattr(FilePerFrame, "cut", rewrite)
    assert "is missing" in problems_under_faults()


def test_a_recovery_that_mends_nothing_fails(monkeypatch):
    monkeypatch.setattr(power_on, "mend", lambda *arguments: None)
    assert "FatFs cannot" in problems_under_faults({"policy.name": "oldest"})
