"""`firmware-sim card`: a camera fills a FAT card, and then loses power."""

import os
import shlex
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from firmware_sim.card.camera.c_camera import c_firmware
from firmware_sim.card.camera.firmware import Camera, MakeCamera
from firmware_sim.card.power_cuts.campaign import Campaign, plan_faults, run_faults, run_one
from firmware_sim.card.power_cuts.faults import parse_schedule
from firmware_sim.card.report import wording
from firmware_sim.card.report.page import render_report
from firmware_sim.card.report.summary import Summary, summarise
from firmware_sim.card.scenario.estimate import EstimatedShots
from firmware_sim.card.scenario.keys import example_names, find_scenario, load_scenario
from firmware_sim.card.scenario.planning import check_full_run, check_sensor, expected_shots
from firmware_sim.card.scenario.shots import Shots
from firmware_sim.card.simulation.run import CardRun, simulate
from lecstream.errors import SettingsError
from lecstream.runtime.extras import require
from lecstream.runtime.kernels import UNCOMPILED_REASON
from lecstream.shell.console import complain, note, progress, say, say_json, say_table, warn
from lecstream.shell.exits import ExitCode
from lecstream.shell.files import STANDARD, atomic_output, check_output
from lecstream.shell.options import Force, Json

_DEFAULT = "tiny" if UNCOMPILED_REASON else "default"  # uncompiled, that would take minutes
_MOST_SHOWN = 5  # problems, and failed trials; --json has them all


class Firmware(StrEnum):
    PYTHON = "python"
    C = "c"


def command(
    scenario: Annotated[
        str,
        Argument(
            metavar="[SCENARIO]", help=f"A TOML file, or an example: {', '.join(example_names())}."
        ),
    ] = _DEFAULT,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a key, as in camera.layout=layer."),
    ] = None,
    power_cuts: Annotated[
        bool, Option("--power-cuts", help="Try power cuts, torn sectors, bit rot and stale tails.")
    ] = False,
    replay: Annotated[
        str | None, Option(metavar="SCHEDULE", help="Try only the fault that a failure printed.")
    ] = None,
    save_image: Annotated[
        Path | None, Option(metavar="FILE", help="Save the bare volume of the unfaulted run.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write an HTML report.")] = None,
    json: Json = False,
    force: Force = False,
    fatfs: Annotated[
        Path | None, Option(metavar="DIR", help="Build and use your own FatFs and ffconf.h.")
    ] = None,
    estimate: Annotated[
        bool, Option("--estimate", help="Encode a few frames, and fill the card from their sizes.")
    ] = False,
    firmware: Annotated[
        Firmware | None,
        Option(help="The camera: python, the default, or the port's recorder in c."),
    ] = None,
    sources: Annotated[
        Path | None, Option(metavar="DIR", help="Run the recorder of your own copy of the port.")
    ] = None,
) -> None:
    """Fill a simulated FAT card, making room by truncation, and compare with the baselines."""
    loaded = load_scenario(scenario, assignments or (), fatfs)
    for remark in loaded.notes:
        note(remark)
    estimate = estimate or loaded.estimate
    if estimate and (power_cuts or replay or save_image):
        raise SettingsError(
            "an estimate stores no frames, so --power-cuts, --replay and --save-image need a full "
            "run: " + ("add --set estimate=false" if loaded.estimate else "leave out --estimate")
        )
    if sources and firmware is Firmware.PYTHON:
        raise SettingsError("--sources is C, so it cannot go with --firmware python")
    is_c = firmware is Firmware.C or sources is not None
    schedule = None if replay is None else parse_schedule(replay)
    inputs = [find_scenario(scenario)]
    outputs = [path for path in (save_image, report) if path]
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise SettingsError("--save-image and --report name the same file")
    if json and STANDARD in outputs:
        raise SettingsError("--json needs standard output to itself")
    for path in outputs:
        check_output(path, force, inputs)
    if report:
        require("PIL.Image", "card", "the report")

    check_sensor(loaded)
    shots = EstimatedShots(loaded) if estimate else Shots(loaded)
    with ExitStack() as recorder:
        camera = recorder.enter_context(c_firmware(shots, sources, note)) if is_c else Camera
        run = _run(shots, camera, log=power_cuts or bool(schedule))
        for warning in sorted(shots.warnings):
            warn(warning)
        campaign = None
        if (schedule or power_cuts) and not run.camera.failure:
            campaign = run_one(run, schedule) if schedule else _try_faults(run)
    summary = summarise(run, campaign)
    if json:
        say_json(summary)
    elif STANDARD not in outputs:
        _say_summary(summary)
    if save_image:
        with atomic_output(save_image, force, inputs) as file:
            run.camera.volume.device.save(file, sparse=save_image != STANDARD)
    if report:
        with atomic_output(report, force, inputs) as file:
            file.write(render_report(run, summary))
    if not summary["passed"]:
        settings = [word for assignment in assignments or () for word in ("--set", assignment)]
        if fatfs:
            settings += ["--fatfs", str(fatfs)]
        if is_c:
            settings += ["--firmware", "c", *(["--sources", str(sources)] if sources else [])]
        _say_failures(run, campaign, ["firmware-sim", "card", scenario, *settings])
        raise Exit(ExitCode.CHECK_FAILED)


def _run(shots: Shots, camera: MakeCamera, log: bool) -> CardRun:
    count = expected_shots(shots)
    if isinstance(shots, EstimatedShots):
        with progress("encoding a few frames", len(shots.sample_numbers(count))) as advance:
            shots.encode_samples(count, advance)
        label, steps = "filling the card", count
    else:
        for remark in check_full_run(shots):
            note(remark)
        label, steps = "shooting and checking", 2 * count
    with progress(label, steps) as advance:
        return simulate(shots.scenario, log=log, advance=advance, shots=shots, camera=camera)


def _try_faults(run: CardRun) -> Campaign:
    schedules = plan_faults(run)
    with progress("trying faults", len(schedules)) as advance:
        return run_faults(run, schedules, advance)


def _say_summary(summary: Summary) -> None:
    say("\n".join(wording.describe_setting(summary)) + "\n")
    say_table(wording.COLUMNS, wording.table_rows(summary))
    say("\nI/O counts sectors read and written.\n" + "\n".join(wording.describe_outcome(summary)))
    if summary["time"]:
        say()
        say_table(wording.TIME_COLUMNS, wording.time_rows(summary))
        say("\n" + "\n".join(wording.describe_pace(summary)))
    if summary["faults"]:
        say("\n" + "\n".join(wording.describe_faults(summary["faults"])))


def _say_failures(run: CardRun, campaign: Campaign | None, command: list[str]) -> None:
    for problem in run.problems[:_MOST_SHOWN]:
        complain(f"with no fault: {problem}")
    for failure in campaign.failures[:_MOST_SHOWN] if campaign else ():
        complain(f"{failure.schedule}: {failure.problems[0]}")
        note(f"  replay: {shlex.join([*command, '--replay', failure.schedule])}")
