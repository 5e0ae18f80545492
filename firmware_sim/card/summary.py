"""A run's figures: as plain data for `--json`, and as the words and table that people read."""

from dataclasses import asdict
from typing import Any

from firmware_sim.card.campaign import Campaign
from firmware_sim.card.device import SECTOR
from firmware_sim.card.run import Run, Strategy
from firmware_sim.card.scenario import NO_CEILING

Summary = dict[str, Any]

MEGABYTE = 1_000_000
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


def summarise(run: Run, campaign: Campaign | None) -> Summary:
    scenario, geometry, camera = run.scenario, run.scenario.geometry, run.camera
    layout = camera.layout
    return {
        "passed": not run.problems and not (campaign and campaign.failures),
        "problems": run.problems,
        "scenario": scenario.name,
        "card": {
            "filesystem": geometry.filesystem,
            "capacity": geometry.capacity,
            "cluster_size": geometry.cluster_size,
            "alignment": geometry.alignment * SECTOR,
            "free": run.space,
        },
        "camera": {
            "layout": scenario.layout,
            "policy": scenario.policy_name,
            "max_error": None if scenario.ceiling == NO_CEILING else scenario.ceiling,
            "ram": scenario.ram,
            "ram_needed": camera.ledger.ram._asdict(),
        },
        "images": run.shots.image_count,
        "strategies": {name: _figures(strategy) for name, strategy in run.strategies.items()},
        "faults": campaign and asdict(campaign),
        "frames": [
            {
                "number": number,
                "source": run.shots.name(number),
                "protected": frame.tag.protected,
                "files": layout.paths(frame),
                "size": sum(frame.sizes),
                "layers": frame.layers,
                "depth": run.verdicts[number].depth,
                "max_error": run.verdicts[number].max_error,
                "measured_error": run.verdicts[number].measured_error,
            }
            for number, frame in camera.frames.items()
        ],
    }


def _figures(strategy: Strategy) -> Summary:
    camera = strategy.camera
    figures, errors = asdict(camera.ledger), [frame.max_error for frame in camera.frames.values()]
    del figures["ram"]
    cost, freed = camera.ledger.making_room.total, camera.ledger.freed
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


def _total(traffic: dict[str, int]) -> int:
    return sum(traffic.values())


def describe_setting(summary: Summary) -> list[str]:
    card, camera = summary["card"], summary["camera"]
    ceiling, ram = camera["max_error"], camera["ram_needed"]
    return [
        f"Card: {card['filesystem'].replace('fat', 'FAT')}, {in_units(card['capacity'])}, "
        f"clusters of {in_units(card['cluster_size'])}, "
        f"{in_units(card['free'])} free at the start.",
        f"Camera: a file per {camera['layout']}, policy {camera['policy']}, "
        + ("no error ceiling." if ceiling is None else f"error ceiling {ceiling}."),
        f"RAM: {in_units(sum(ram.values()))} of {in_units(camera['ram'])} (encoder "
        f"{in_units(ram['encoder'])}, FatFs {in_units(ram['fatfs'])}, table of frames "
        f"{in_units(ram['frame_table'])}).",
        *[f"Shots: the {summary['images']:,} image files of the folder, in turn."]
        * bool(summary["images"]),
    ]


def describe_outcome(summary: Summary) -> list[str]:
    ours, stop, _, again = summary["strategies"].values()
    if not ours["full"]:
        lines = [f"The card had not filled when all {ours['shots']:,} shots were taken."]
    else:
        lines = [f"Card full at shot {ours['shots'] + 1:,}: the policy allows no further cut."]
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
    if not summary["problems"]:
        lines += ["Every frame was read back and decoded, and is within its bound."]
    return lines


def describe_faults(faults: Summary) -> list[str]:
    whole, repairs = faults["cut_points"] - faults["torn_sectors"], faults["repairs"]
    return [
        f"Power cuts: after {'all' if faults['exhaustive'] else f'{whole:,} of'} "
        f"{faults['sector_writes']:,} sector writes, {faults['torn_sectors']:,} inside one, "
        f"{faults['cuts_in_recovery']:,} during recovery.",
        f"Flipped bits: {faults['bit_rot']:,}. Stale tails: {faults['stale_tails']:,}.",
        f"Recovery in all: sizes repaired {repairs['sizes_repaired']:,}, files removed "
        f"{repairs['files_removed']:,}, index records rebuilt {repairs['records_rebuilt']:,}.",
        f"Leaked clusters found and freed: {repairs['leaked_clusters']:,}, at most "
        f"{faults['most_leaked_clusters']:,} at once.",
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
