"""A summary as the sentences and tables that people read."""

from firmware_sim.card.report.summary import MEGABYTE, TIME_FIGURES, Summary
from lecstream.profiles.live import profile as live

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
        [name, *(f"{row[key]:,}" for key in TIME_FIGURES[:-1]), in_units(row["peak_queue"])]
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
