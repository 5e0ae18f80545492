"""A run's figures as plain data: what `--json` prints, and what the tables and the report say."""

from dataclasses import asdict
from typing import Any

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.frames.index import StoredFrame
from firmware_sim.card.power_cuts.campaign import Campaign
from firmware_sim.card.scenario.keys import NO_CEILING
from firmware_sim.card.simulation.checker import StreamVerdict
from firmware_sim.card.simulation.run import TRUNCATE, CardRun, Strategy
from lecstream.profiles.live import profile as live

Summary = dict[str, Any]

MEGABYTE = 1_000_000
_VERDICT_FIGURES = ("depth", "max_error", "measured_error")
TIME_FIGURES = ("dropped_frames", "stored_lossless", "longest_lossless_burst", "peak_queue")


def summarise(run: CardRun, campaign: Campaign | None) -> Summary:
    scenario, geometry, camera = run.scenario, run.scenario.geometry, run.camera
    return {
        "passed": not run.problems and not (campaign and campaign.failures),
        "problems": run.problems,
        "scenario": scenario.name,
        "estimate": {"frames_encoded": run.shots.sample_count} if run.shots.is_estimate else None,
        "card": {
            "filesystem": geometry.filesystem,
            "capacity": geometry.capacity,
            "cluster_size": geometry.cluster_size,
            "alignment": geometry.alignment * SECTOR,
            "free": run.space,
        },
        "camera": {
            "firmware": camera.firmware,
            "layout": scenario.layout,
            "policy": scenario.policy_name,
            "max_error": None if scenario.ceiling == NO_CEILING else scenario.ceiling,
            "ram": scenario.ram,
            "ram_needed": camera.costs.ram._asdict(),
        },
        "codec": _codec_figures(run),
        "time": _time_figures(run),
        "images": run.shots.image_count,
        "strategies": {name: _figures(strategy) for name, strategy in run.strategies.items()},
        "faults": campaign and asdict(campaign),
        "frames": [_frame_figures(run, frame) for frame in camera.frames.values()],
    }


def _codec_figures(run: CardRun) -> Summary:
    first, coding = run.shots.shot(1, True), run.scenario.coding
    figures: Summary = {"profile": first.header.profile, "bounds": list(first.errors)}
    is_by_noise = first.header.profile == live.NAME and "thresholds" not in coding
    step = live.checked_step(coding.get("noise_step")) if is_by_noise else None
    return figures | {"noise": coding.get("noise"), "noise_step": step}


def _time_figures(run: CardRun) -> Summary | None:
    speeds, timeline = run.scenario.speeds, run.strategies[TRUNCATE].timeline
    if speeds is None or timeline is None:
        return None
    encoder_fps = speeds.frames_encoded_a_second(run.shots.shot(1, True).samples)
    return asdict(speeds) | {"encoder_fps": encoder_fps, "queue_capacity": timeline.capacity}


def _frame_figures(run: CardRun, frame: StoredFrame) -> Summary:
    number = frame.tag.number
    figures: Summary = {
        "number": number,
        "source": run.shots.name(number),
        "protected": frame.tag.protected,
        "files": run.camera.layout.paths(frame),
        "size": sum(frame.sizes),
        "layers": frame.layers,
    }
    if run.shots.is_estimate:
        depth = run.shots.shot(number, True).depth(frame.layers)
        return figures | {"depth": depth, "max_error": frame.max_error, "measured_error": None}
    verdict = run.verdicts.get(number, StreamVerdict())
    return figures | {key: getattr(verdict, key) for key in _VERDICT_FIGURES}


def _figures(strategy: Strategy) -> Summary:
    camera = strategy.camera
    figures, errors = asdict(camera.costs), [frame.max_error for frame in camera.frames.values()]
    del figures["ram"]
    cost, freed = camera.costs.making_room.total, camera.costs.freed
    timeline = strategy.timeline
    figures |= {key: getattr(timeline, key) if timeline else None for key in TIME_FIGURES}
    return figures | {
        "full": camera.full,
        "used": strategy.used[-1] if strategy.used else 0,  # the firmware may fail as it starts
        "frames": len(errors),
        "lossless_frames": errors.count(0),
        "max_error": max(errors, default=0),
        "sectors_per_megabyte_freed": round(cost * MEGABYTE / freed, 1) if freed else None,
    }
