"""A run's figures: as plain data for `--json`, and as the words and table that people read."""

from dataclasses import asdict
from typing import Any

from firmware_sim.card.campaign import Campaign
from firmware_sim.card.checker import Verdict
from firmware_sim.card.device import SECTOR
from firmware_sim.card.index import StoredFrame
from firmware_sim.card.run import TRUNCATE, Run, Strategy
from firmware_sim.card.scenario import NO_CEILING
from lecstream.profiles.live import profile as live

Summary = dict[str, Any]

MEGABYTE = 1_000_000
_ERROR_FOR_A_STEP = 0.31  # rms, in steps: a cut of two planes is the worst, at sqrt(3 / 2) / 4
COLUMNS = (
    "When full",
    "Shots",
    "Frames held",
    "Lossless",
    "Worst error",
    "Capture I/O",
    "Freeing I/O",
    "Per MB freed",
)
TIME_COLUMNS = ("Keeping up", "Dropped", "Stored lossless", "Longest lossless burst", "Peak queue")
_VERDICT_FIGURES = ("depth", "max_error", "measured_error")
_TIME_FIGURES = ("dropped_frames", "stored_lossless", "longest_lossless_burst", "peak_queue")


def summarise(run: Run, campaign: Campaign | None) -> Summary:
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
            "ram_needed": camera.ledger.ram._asdict(),
        },
        "codec": _codec_figures(run),
        "time": _time_figures(run),
        "images": run.shots.image_count,
        "strategies": {name: _figures(strategy) for name, strategy in run.strategies.items()},
        "faults": campaign and asdict(campaign),
        "frames": [_frame_figures(run, frame) for frame in camera.frames.values()],
    }


def _codec_figures(run: Run) -> Summary:
    first, coding = run.shots.shot(1, True), run.scenario.coding
    figures: Summary = {"profile": first.header.profile, "bounds": list(first.errors)}
    is_by_noise = first.header.profile == live.NAME and "thresholds" not in coding
    step = live.checked_step(coding.get("noise_step")) if is_by_noise else None
    return figures | {"noise": coding.get("noise"), "noise_step": step}


def _time_figures(run: Run) -> Summary | None:
    speeds, timeline = run.scenario.speeds, run.strategies[TRUNCATE].timeline
    if speeds is None or timeline is None:
        return None
    encoder_fps = speeds.frames_encoded_a_second(run.shots.shot(1, True).samples)
    return asdict(speeds) | {"encoder_fps": encoder_fps, "queue_capacity": timeline.capacity}


def _frame_figures(run: Run, frame: StoredFrame) -> Summary:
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
    verdict = run.verdicts.get(number, Verdict())
    return figures | {key: getattr(verdict, key) for key in _VERDICT_FIGURES}


def _figures(strategy: Strategy) -> Summary:
    camera = strategy.camera
    figures, errors = asdict(camera.ledger), [frame.max_error for frame in camera.frames.values()]
    del figures["ram"]
    cost, freed = camera.ledger.making_room.total, camera.ledger.freed
    timeline = strategy.timeline
    figures |= {key: getattr(timeline, key) if timeline else None for key in _TIME_FIGURES}
    return figures | {
        "full": camera.full,
        "used": strategy.used[-1],
        "frames": len(errors),
        "lossless_frames": errors.count(0),
        "max_error": max(errors, default=0),
        "sectors_per_megabyte_freed": round(cost * MEGABYTE / freed, 1) if freed else None,
    }


def table_rows(summary: Summary) -> list[list[str]]:
    return [
        [
            name,
            *(f"{row[key]:,}" for key in ("shots", "frames", "lossless_frames", "max_error")),
            f"{_total(row['capture']) + _total(row['index']):,}",
            f"{_total(row['making_room']):,}",
            f"{row['sectors_per_megabyte_freed']:,.0f}" if row["freed"] else "-",
        ]
        for name, row in summary["strategies"].items()
    ]


def time_rows(summary: Summary) -> list[list[str]]:
    return [
        [name, *(f"{row[key]:,}" for key in _TIME_FIGURES[:-1]), in_units(row["peak_queue"])]
        for name, row in summary["strategies"].items()
    ]


def _total(traffic: dict[str, int]) -> int:
    return sum(traffic.values())


def describe_setting(summary: Summary) -> list[str]:
    card, camera = summary["card"], summary["camera"]
    ceiling, ram = camera["max_error"], camera["ram_needed"]
    is_c = camera["firmware"] == "c"
    lines = [
        f"Card: {card['filesystem'].replace('fat', 'FAT')}, {in_units(card['capacity'])}, "
        f"clusters of {in_units(card['cluster_size'])}, "
        f"{in_units(card['free'])} free at the start.",
        f"Camera: {'the C recorder, ' if is_c else ''}a file per {camera['layout']}, "
        f"policy {camera['policy']}, "
        + ("no error ceiling." if ceiling is None else f"error ceiling {ceiling}."),
        f"RAM: {in_units(sum(ram.values()))} of {in_units(camera['ram'])} (encoder "
        f"{in_units(ram['encoder'])}, {'FatFs and the recorder' if is_c else 'FatFs'} "
        f"{in_units(ram['fatfs'])}, table of frames {in_units(ram['frame_table'])}).",
    ]
    if summary["codec"]["profile"] == live.NAME:
        lines += _describe_live(summary["codec"], ceiling)
    if summary["images"]:
        lines += [f"Shots: the {summary['images']:,} image files of the folder, in turn."]
    if summary["time"]:
        lines += _describe_speeds(summary["time"])
    if summary["estimate"]:
        lines += [
            f"This is an estimate: {summary['estimate']['frames_encoded']:,} frames were encoded, "
            "and every shot took the sizes of one."
        ]
    return lines


def _describe_live(codec: Summary, ceiling: int | None) -> list[str]:
    """Its bounds alone would make its cuts look far worse than they are."""
    full_cut, step = codec["bounds"][0], codec["noise_step"]
    if not full_cut:
        return ["Codec: live finds no plane of noise in the first frame, so it has none to cut."]
    lines = ["Codec: live, which cuts only noise. Its error bounds are reached only in highlights."]
    if step:
        error = step * _ERROR_FOR_A_STEP
        lines += [f"At any brightness, a full cut errs by under {error:.2g} sigma of noise, rms."]
    if ceiling is not None and ceiling < full_cut:
        lines += [
            f"The ceiling keeps some noise: a full cut needs a policy.max_error of {full_cut}."
        ]
    return lines


def _describe_speeds(time: Summary) -> list[str]:
    pace = f"{time['fps']:g} frames a second"
    if time["burst"]:
        pace += f", in bursts of {time['burst']:,} with pauses of {time['pause']:g} s"
    if time["encoder_speed"]:
        pace += f", encoded at {time['encoder_speed'] / 1e6:g} million samples a second"
    stalls = "never stalls"
    if time["stall"]:
        stalls = f"stalls for up to {time['stall']:g} s about every {time['stall_every']:g} s"
    return [
        f"Time: {pace}, and a queue of {in_units(time['queue_capacity'])}.",
        f"The card writes {time['write_speed'] / MEGABYTE:g} MB a second, and {stalls}.",
    ]


def describe_pace(summary: Summary) -> list[str]:
    """Answer the first question: does it keep up?"""
    ours, stop, *_ = summary["strategies"].values()
    dropped, cut = ours["dropped_frames"], ours["shots"] - ours["stored_lossless"]
    if dropped:
        offered = ours["shots"] + dropped
        lines = [f"The camera does not keep up: it dropped {dropped:,} of {offered:,} frames."]
    else:
        lines = [f"The camera keeps up: it dropped none of {ours['shots']:,} frames."]
    if (encoder_fps := summary["time"]["encoder_fps"]) < summary["time"]["fps"]:
        lines += [f"Its camera.encoder_speed is only enough for {encoder_fps:.3g} frames a second."]
    if cut:
        lines += [f"{cut:,} frames shed layers before they were stored."]
    if stop["dropped_frames"]:
        offered = stop["shots"] + stop["dropped_frames"]
        lines += [f"A lossless camera dropped {stop['dropped_frames']:,} of {offered:,}."]
    return lines


def describe_outcome(summary: Summary) -> list[str]:
    ours, stop, _, again = summary["strategies"].values()
    taken = ours["shots"] + (ours["dropped_frames"] or 0)
    last = max((frame["number"] for frame in summary["frames"]), default=0)
    if not ours["full"]:
        lines = [f"The card had not filled when all {taken:,} shots were taken."]
    else:
        lines = [f"Card full at shot {last + 1:,}: the policy allows no further cut."]
    if stop["full"] and stop["frames"]:
        lines += [f"It holds {ours['frames'] / stop['frames']:.2f} times the frames of stopping."]
    if ours["freed"] and again["freed"]:
        share = ours["sectors_per_megabyte_freed"] / again["sectors_per_megabyte_freed"]
        lines += [f"Freeing space cost {share:.2%} of the sector I/O of encoding again."]
    if ours["shed_layers"] or ours["stalls"]:
        lines += [
            f"Layers shed by frames that outgrew their room: {ours['shed_layers']:,}. "
            f"Stalls to make room in mid-frame: {ours['stalls']:,}."
        ]
    if not summary["problems"] and not summary["estimate"]:
        lines += ["Every frame was read back and decoded, and is within its bound."]
    return lines


def describe_faults(faults: Summary) -> list[str]:
    whole, repairs = faults["cut_points"] - faults["torn_sectors"], faults["repairs"]
    unreadable = faults["unreadable_before_recovery"]
    return [
        f"Power cuts: after {'all' if faults['exhaustive'] else f'{whole:,} of'} "
        f"{faults['sector_writes']:,} sector writes, {faults['torn_sectors']:,} inside one, "
        f"{faults['cuts_in_recovery']:,} during recovery.",
        f"Flipped bits: {faults['bit_rot']:,}. Stale tails: {faults['stale_tails']:,}.",
        f"Recovery in all: sizes repaired {repairs['sizes_repaired']:,}, files removed "
        f"{repairs['files_removed']:,}, index records rebuilt {repairs['records_rebuilt']:,}.",
        f"Leaked clusters found and freed: {repairs['leaked_clusters']:,}, at most "
        f"{faults['most_leaked_clusters']:,} at once.",
        f"Recovery needs at most {in_units(faults['most_recovery_ram'])} of RAM, and "
        f"{faults['most_recovery_sectors']:,} sectors of I/O after a power cut.",
        f"Cut points at which a finished frame is unreadable until recovery has run: "
        f"{unreadable['frame_being_cut']:,} for the frame that was being cut; for any other, "
        f"{unreadable['other_frames']:,} after a write and "
        f"{unreadable['other_frames_torn']:,} inside one.",
        f"Failed trials: {len(faults['failures']):,}."
        if faults["failures"]
        else "Every finished frame kept its promise, and no wrong pixel passed as good.",
    ]


def in_units(size: int) -> str:
    value, unit = float(size), "bytes"
    for larger in ("KiB", "MiB", "GiB"):
        if value >= 1024:
            value, unit = value / 1024, larger
    return f"{value:,.1f}".removesuffix(".0") + f" {unit}"
