"""`firmware-sim serial`: test a device over a serial line."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from tempfile import mkdtemp
from typing import Annotated

from typer import Exit, Option

from firmware_sim.harness import devices, reports
from firmware_sim.harness.devices import BuiltIn, Device
from firmware_sim.harness.errors import DeviceError
from firmware_sim.harness.faults import FaultyLine
from firmware_sim.harness.line import (
    DEFAULT_BAUD,
    DEFAULT_TIMEOUT,
    Flow,
    LineSettings,
    list_ports,
    open_line,
)
from firmware_sim.harness.link import Link
from firmware_sim.harness.runner import ALL_OPERATIONS, DeviceRun, run_vectors
from firmware_sim.harness.selection import choose_vectors
from firmware_sim.port.build import BuildError
from lecstream.conformance.camera import AnyVector
from lecstream.conformance.cases import LIVE
from lecstream.conformance.ports import Operation
from lecstream.conformance.results import printable
from lecstream.errors import SettingsError
from lecstream.shell import checking, noise, options
from lecstream.shell.console import complain, note, progress, say, say_json, say_table, warn
from lecstream.shell.exits import ExitCode
from lecstream.shell.files import STANDARD, atomic_output, check_output

_REASONS_SHOWN = 6

OperationName = StrEnum("OperationName", ("encode", "decode", "truncate"))


def command(
    images: checking.Images = None,
    port: Annotated[
        str | None,
        Option(metavar="URL", help="/dev/ttyUSB0, COM3, socket://HOST:PORT, rfc2217://HOST:PORT"),
    ] = None,
    device: Annotated[BuiltIn | None, Option(help="A built-in device, in place of a port.")] = None,
    show_ports: Annotated[
        bool, Option("--list-ports", help="List this machine's serial ports, and stop.")
    ] = False,
    baud: Annotated[int, Option(metavar="N", min=1, max=2**31 - 1, help="8N1.")] = DEFAULT_BAUD,
    flow: Annotated[Flow, Option(help="Hardware flow control.")] = Flow.NONE,
    dtr: Annotated[bool, Option(help="DTR's level, set before the port opens.")] = True,
    rts: Annotated[bool, Option(help="RTS's level, likewise.")] = True,
    timeout: Annotated[
        float, Option(metavar="SECONDS", min=0.001, max=1e6, help="For each reply.")
    ] = DEFAULT_TIMEOUT,
    vectors: Annotated[
        Path | None, Option(metavar="DIR", help="These vectors, in place of the standard set.")
    ] = None,
    only: checking.Only = None,
    profile: checking.Profiles = None,
    operation: Annotated[
        list[OperationName] | None,
        Option(metavar="OP", help="Only encode, decode or truncate. Repeatable."),
    ] = None,
    cuts: Annotated[bool, Option(help="Decode each cut of a stream, or only the whole.")] = True,
    crop: Annotated[
        str | None, Option(metavar="WxH", help="Only the centre of each image and sensor frame.")
    ] = None,
    planes: options.Planes = None,
    levels: options.Levels = None,
    depth: options.Depth = None,
    cfa: options.Cfa = None,
    strip_rows: options.StripRows = None,
    chunk_size: options.ChunkSize = None,
    curve: noise.Curve = None,
    noise_step: noise.Step = None,
    thresholds: noise.Thresholds = None,
    sources: Annotated[
        Path | None, Option(metavar="DIR", help="Build host or qemu from your export-port copy.")
    ] = None,
    cflags: Annotated[str, Option(metavar="FLAGS", help="More flags for that build.")] = "",
    firmware: Annotated[
        Path | None, Option(metavar="FILE", help="Run your own build as host or qemu.")
    ] = None,
    line_faults: Annotated[
        int | None, Option(metavar="SEED", help="Spoil bytes, add noise, and reboot a built-in.")
    ] = None,
    junit: checking.Junit = None,
    json: options.Json = False,
    save: Annotated[
        Path | None,
        Option(metavar="DIR", help="For both sides of each mismatch.  [default: a temporary one]"),
    ] = None,
    force: options.Force = False,
) -> None:
    """Test a device over a serial line: does it conform, and how fast is it?

    It gets the standard vectors and a frame from a synthetic sensor, or else your own images.
    """
    if show_ports:
        _say_ports(json)
        return
    if (port is None) == (device is None):
        raise SettingsError("give either --port URL (see --list-ports) or --device")
    flags = devices.split_flags(cflags)
    devices.check_build_options(device, sources, flags, firmware)
    if junit == STANDARD:
        raise SettingsError("--junit needs a file: standard output has the results")
    if junit:
        check_output(junit, force, images or ())
    checking.check_save(save, force)
    coding = options.coding_settings(None, planes, levels, strip_rows, chunk_size)
    coding.update({"depth": depth, "cfa": cfa})
    coding |= noise.settings(LIVE, curve, noise_step, thresholds)
    profiles = checking.known_profiles(profile)
    chosen = choose_vectors(images or (), vectors, coding, only or (), profiles, _size(crop), warn)
    checking.some(chosen)
    operations = [name for name in ALL_OPERATIONS if not operation or name in operation]
    settings = LineSettings(baud, flow, dtr, rts, timeout, may_return=device is None)

    try:
        with ExitStack() as stack:
            target = Device(port or "")
            if device:
                starting = devices.start_device(device, sources, flags, timeout, firmware)
                target = stack.enter_context(starting)
                settings = replace(settings, baud=devices.BUILT_IN_BAUD)
            run = _test(target, settings, line_faults, chosen, operations, cuts)
    except (DeviceError, BuildError) as error:
        run = DeviceRun(error=str(error))
    _report(run, junit, json, save, force)


def _test(
    device: Device,
    settings: LineSettings,
    seed: int | None,
    vectors: Sequence[AnyVector],
    operations: Sequence[Operation],
    cuts: bool,
) -> DeviceRun:
    steps = len(vectors) * len(operations)
    with open_line(device.url, settings) as line, progress("Testing", steps) as advance:
        faulty = None if seed is None else FaultyLine(line, seed, device.reboot)
        link = Link(faulty or line, settings)
        run = run_vectors(
            link, vectors, operations, cuts=cuts, reboot=device.reboot, advance=advance
        )
    run.error = run.error and device.explain(run.error)
    run.line.update(faulty.counts if faulty else {})
    return run


def _report(run: DeviceRun, junit: Path | None, json: bool, save: Path | None, force: bool) -> None:
    evidence = {name: data for case in run.cases for name, data in case.evidence.items()}
    if evidence:
        save = save or Path(mkdtemp(prefix="firmware-sim-"))
        checking.write_files(save, evidence, force)
    if junit:
        with atomic_output(junit, force) as file:
            file.write(reports.as_junit(run))
    if json:
        say_json(reports.as_json(run, save))
    else:
        _say_run(run)
    if evidence:
        note(f"Both sides of each mismatch are in {save}; `lecstream diff` compares streams.")
    if run.error:
        complain(printable(run.error))
        raise Exit(ExitCode.SYSTEM)
    if not run.succeeded:
        raise Exit(ExitCode.CHECK_FAILED)


def _say_run(run: DeviceRun) -> None:
    if run.greeting is None:
        return
    say(f"{reports.describe_device(run.greeting)}\n")
    checking.say_results(run.results)
    if reasons := reports.unsupported_reasons(run):
        say()
        rows = [(count, reason) for reason, count in reasons.most_common(_REASONS_SHOWN)]
        say_table(("cases", "unsupported because"), rows, left=(1,))
    if speeds := reports.speed_rows(run):
        say()
        columns = ("vector", "operation", "samples", f"{run.greeting.unit}/sample", "RAM", "stack")
        say_table(columns, speeds, left=(0, 1))
    if any(run.line.values()):
        say("\nLine: " + ", ".join(f"{name} {count}" for name, count in run.line.items()))


def _say_ports(json: bool) -> None:
    columns, ports = ("port", "description", "hardware"), list_ports()
    if json:
        say_json([dict(zip(columns, port, strict=True)) for port in ports])
    elif ports:
        say_table(columns, ([printable(text) for text in port] for port in ports), left=(0, 1, 2))
    else:
        say("No serial ports were found.")


def _size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    width, _, height = text.partition("x")
    if not (width.isdecimal() and height.isdecimal() and int(width) and int(height)):
        raise SettingsError(f"--crop takes a width and a height, such as 256x32, not {text!r}")
    return int(width), int(height)
