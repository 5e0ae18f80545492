"""`lecstream vectors generate` and `lecstream vectors check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from lecstream.conformance.c_header import c_header
from lecstream.conformance.camera import (
    CAMERA_FILE,
    CameraVector,
    camera_file,
    camera_vectors,
    expanded,
)
from lecstream.conformance.cases import LIVE
from lecstream.conformance.check import Verdict, check_vector, unproven
from lecstream.conformance.folder import MANIFEST, folder_files, listed_files, load_vectors
from lecstream.conformance.hex_files import hex_files
from lecstream.conformance.own import own_vectors
from lecstream.conformance.ports import DEFAULT_TIMEOUT, SUFFIXES, Command, Operation, reference
from lecstream.conformance.results import junit_xml, succeeded
from lecstream.conformance.standard import standard_vectors
from lecstream.errors import SettingsError
from lecstream.shell import checking, noise, options
from lecstream.shell.console import plural, progress, say, warn
from lecstream.shell.exits import ExitCode
from lecstream.shell.files import atomic_output, check_output

command = Typer(help="Make test vectors, and check a port against them.")

_C_HEADER = "vectors.h"

Folder = Annotated[Path, Argument(metavar="DIR", help="The folder of vectors.")]


@command.command("generate")
def generate(
    folder: Folder,
    images: checking.Images = None,
    only: checking.Only = None,
    profile: checking.Profiles = None,
    planes: options.Planes = None,
    levels: options.Levels = None,
    depth: options.Depth = None,
    cfa: options.Cfa = None,
    strip_rows: options.StripRows = None,
    chunk_size: options.ChunkSize = None,
    curve: noise.Curve = None,
    noise_step: noise.Step = None,
    thresholds: noise.Thresholds = None,
    header: Annotated[
        bool, Option("--c-header", help=f"Also write them as C arrays, in DIR/{_C_HEADER}.")
    ] = False,
    as_hex: Annotated[
        bool, Option("--hex", help="Also write them for Verilog's $readmemh, in DIR/hex.")
    ] = False,
    expand: Annotated[
        bool, Option("--expand", help="Write the group camera as files too, not as recipes.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Write the standard set of vectors, or vectors of your own images."""
    settings = options.coding_settings(None, planes, levels, strip_rows, chunk_size)
    settings.update({"depth": depth, "cfa": cfa})
    settings |= noise.settings(LIVE, curve, noise_step, thresholds)
    if (folder / MANIFEST).exists():
        check_output(folder / MANIFEST, force)
    filters = only or (), checking.known_profiles(profile)
    recipes: list[CameraVector] = []
    if images:
        vectors = own_vectors(images, settings, *filters, warn=warn)
    elif any(value is not None for value in settings.values()):
        raise SettingsError("the standard set has its own settings: name images to go with these")
    else:
        vectors, recipes = standard_vectors(*filters), camera_vectors(None, *filters)
    count = len(checking.some([*vectors, *recipes]))
    if expand:
        vectors, recipes = [*vectors, *map(expanded, recipes)], []
    if (header or as_hex) and not vectors:
        raise SettingsError("the group camera is only recipes: give --expand to have its bytes")
    files = folder_files(vectors)
    if recipes:
        files[CAMERA_FILE] = camera_file(recipes)
    if header:
        files = {_C_HEADER: c_header(vectors), **files}
    if as_hex:
        files = hex_files(vectors) | files
    if earlier := listed_files(folder):
        earlier.add(CAMERA_FILE)
    checking.write_files(folder, files, force)
    for name in earlier - files.keys():
        (folder / name).unlink(missing_ok=True)
    size = sum(map(len, files.values()))
    say(f"{folder}: {plural(count, 'vector')}, {len(files)} files, {size} bytes")


@command.command("check")
def check(
    folder: Folder,
    encoder: Annotated[
        str | None, Option(metavar="CMD", help="Run as CMD IN.raw OUT.lec width=W height=H ...")
    ] = None,
    decoder: Annotated[str | None, Option(metavar="CMD", help="Run as CMD IN.lec OUT.raw")] = None,
    truncator: Annotated[
        str | None,
        Option(metavar="CMD", help="Run as CMD IN.lec OUT.lec drop=N|max_error=E|max_bytes=B"),
    ] = None,
    only: checking.Only = None,
    profile: checking.Profiles = None,
    timeout: Annotated[
        float,
        Option(metavar="SECONDS", min=0.001, max=1e6, help="For each run, and each MiB of input."),
    ] = DEFAULT_TIMEOUT,
    junit: checking.Junit = None,
    save: Annotated[
        Path | None, Option(metavar="DIR", help="Keep each wrong output in this folder.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Check your executables against the vectors, or without any, this installation.

    A command exits with 0 when done, 65 to refuse its input, and 77 for what it does not support.
    To arrange its arguments yourself, use {input}, {output}, {settings}, {width} and so on.
    """
    lines: dict[Operation, str | None] = {
        "encode": encoder,
        "decode": decoder,
        "truncate": truncator,
    }
    ports = {name: Command(name, line, timeout) for name, line in lines.items() if line is not None}
    if junit:
        check_output(junit, force)
    checking.check_save(save, force)
    filters = only or (), checking.known_profiles(profile)
    vectors = checking.some([*load_vectors(folder, *filters), *camera_vectors(folder, *filters)])
    verdicts: list[Verdict] = []
    with progress("Checking", len(vectors)) as advance:
        for vector in vectors:
            for name in ports or lines:
                if verdict := check_vector(vector, name, ports.get(name) or reference(name)):
                    verdicts.append(verdict)
            advance(1)
    results = [verdict.result for verdict in verdicts]
    results += unproven(vectors, results)
    if save:
        wrong = {
            result.vector + SUFFIXES[result.operation][1]: output
            for result, output in verdicts
            if output
        }
        checking.write_files(save, wrong, force)
    if junit:
        with atomic_output(junit, force) as file:
            file.write(junit_xml("lecstream vectors", results))
    checking.say_results(results)
    if not succeeded(results):
        raise Exit(ExitCode.CHECK_FAILED)
