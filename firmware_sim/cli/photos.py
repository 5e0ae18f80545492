"""`firmware-sim photos`: from a card's folder or saved volume to photographs."""

import errno
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from struct import error as StructError
from typing import IO, Annotated

from typer import Argument, Exit, Option

from firmware_sim.card.frames.index import unpack_tag
from firmware_sim.card.frames.saved_card import SavedCard, SavedFrame, open_saved_card
from lecstream import DamageError, Info, InputError, SettingsError, State, inspect
from lecstream.formats.detect import WRITERS
from lecstream.formats.dng.develop import DEVELOPED_WRITERS
from lecstream.formats.raster import Raster
from lecstream.shell import camera
from lecstream.shell.batch import destinations
from lecstream.shell.console import progress, say, say_json, warn
from lecstream.shell.exits import FAILURES, ExitCode, report
from lecstream.shell.files import atomic_output, check_output
from lecstream.shell.options import Force, Json
from lecstream.shell.streams import bound, condition
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.parallel import decode_blocks

_WRITERS: dict[str, Callable[[IO[bytes], Raster], None]] = {
    "dng": WRITERS["dng"],
    "tif": WRITERS["tif"],
    "tiff": WRITERS["tiff"],
    "jpg": DEVELOPED_WRITERS["jpg"],
}
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
_BARE_SAMPLES = ("tif", "tiff")  # these have no camera's tags, and the default fill


@dataclass
class _FrameOutcome:
    """One frame's line of the list, and its entry in `--json`."""

    number: int | None
    files: list[str]
    state: str | None = None
    layers: int = 0  # that are whole
    max_error: int | None = None  # None unless every row is there
    output: str | None = None
    problem: str | None = None


def command(
    card: Annotated[
        Path, Argument(metavar="CARD", help="A card's folder, or an image of its volume.")
    ],
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="DIR", help="Without it, frames are only checked."),
    ] = None,
    file_format: Annotated[
        str, Option("--format", metavar="F", help="dng, tiff, or jpg for a developed picture.")
    ] = "dng",
    frames: Annotated[
        str | None, Option(metavar="A-B", help="Only these frame numbers: 7, 7-20 or 7-.")
    ] = None,
    salvage: Annotated[
        bool, Option("--salvage", help="Also write frames that have lost rows, in mid-grey.")
    ] = False,
    like: camera.Like = None,
    black_level: camera.BlackLevel = None,
    white_level: camera.WhiteLevel = None,
    no_tags: camera.NoTags = False,
    fatfs: Annotated[
        Path | None, Option(metavar="DIR", help="Build and use your own FatFs and ffconf.h.")
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Check each frame on a card, list its bound, and write it as a photograph."""
    kind, flags = file_format.lower(), camera.CameraFlags(black_level, white_level, like, no_tags)
    if kind not in _WRITERS:
        raise SettingsError(f"--format takes {', '.join(_WRITERS)}, not {file_format!r}")
    if flags.describe_a_camera and kind in _BARE_SAMPLES:
        raise SettingsError("--like, --black-level and --white-level need --format dng or jpg")
    writer = _PhotoWriter(kind, flags, force, [card, like] if like else [card])
    outcomes, worst = [], ExitCode.OK
    with open_saved_card(card, fatfs, warn) as saved:
        chosen = _choose(saved.frames(), frames, card)
        targets = {} if output is None else writer.name_outputs(chosen, output)
        with progress("frames", len(chosen)) as advance:
            for frame in chosen:
                outcome = _FrameOutcome(frame.number, [str(path) for path in frame.paths])
                outcomes.append(outcome)
                try:
                    target = targets.get(Path(frame.paths[0]))
                    _fetch(saved, frame, outcome, writer, target, salvage)
                except FAILURES as error:
                    if _ends_the_run(error):
                        raise
                    outcome.problem = str(error)
                    worst = max(worst, report(error, outcome.files[0]))
                advance(1)
    if json:
        say_json({"frames": [asdict(outcome) for outcome in outcomes]})
    else:
        _say_outcomes(outcomes, output)
    if worst:
        raise Exit(worst)


def _ends_the_run(error: BaseException) -> bool:
    """Tell whether the next frame would fare no better."""
    return isinstance(error, SettingsError) or getattr(error, "errno", None) in _CANNOT_WRITE


def _choose(found: list[SavedFrame], numbers: str | None, card: Path) -> list[SavedFrame]:
    if not found:
        raise InputError(f"{card} holds no frames: no .LEC file, and no .L00 file")
    if numbers is None:
        return found
    match = re.fullmatch(r"([0-9]{1,9})(?:(-)([0-9]{1,9})?)?", numbers)
    if match is None:
        raise SettingsError(f"--frames takes N, A-B or A-, not {numbers!r}")
    highest = found[-1].number or 0
    last = int(match[3] or highest) if match[2] else int(match[1])
    chosen = [frame for frame in found if int(match[1]) <= (frame.number or -1) <= last]
    if not chosen:
        raise SettingsError(f"--frames {numbers} matches nothing: the last frame is {highest}")
    return chosen


class _PhotoWriter:
    def __init__(
        self, kind: str, flags: camera.CameraFlags, force: bool, inputs: list[Path]
    ) -> None:
        self._kind = kind
        self._flags = flags
        self._force = force
        self._inputs = inputs
        self._warn_once = cache(warn)  # a card's frames all lack the same tags

    def name_outputs(self, frames: list[SavedFrame], folder: str) -> dict[Path, Path]:
        """Refuse to replace any file before the first is written."""
        sources = [Path(frame.paths[0]) for frame in frames]
        targets = destinations(sources, folder and f"{folder}/", f".{self._kind}")
        for target in targets.values():
            check_output(target, self._force, self._inputs)
        return targets

    def write(self, stream: bytes, target: Path) -> None:
        is_bare = self._kind in _BARE_SAMPLES
        decoder = FrameDecoder(stream, salvage=True, fill="midpoint" if is_bare else "unbiased")
        blocks = (block.samples for block in decode_blocks(decoder, jobs=1))
        raster = Raster(decoder.frame, blocks)
        if not is_bare:
            tags = self._flags.tags_for(decoder, raster.frame, self._warn_once)
            raster = raster._replace(tags=tags)
        with atomic_output(target, self._force, self._inputs) as file:
            _WRITERS[self._kind](file, raster)


def _fetch(
    saved: SavedCard,
    frame: SavedFrame,
    outcome: _FrameOutcome,
    writer: _PhotoWriter,
    target: Path | None,
    salvage: bool,
) -> None:
    """Write what is provably good of a frame. Then raise if that is not all that it should be."""
    stream = b"".join(map(saved.read, outcome.files))
    info = inspect(stream)
    outcome.state, outcome.layers = info.state.value, sum(layer.whole for layer in info.layers)
    _check_number(info, frame)
    if outcome.layers:
        outcome.max_error = info.max_error
    if target and (outcome.layers or (salvage and info.layers)):
        writer.write(stream, target)
        outcome.output = str(target)
    if not outcome.layers:
        hint = "; --salvage writes the others" if info.layers and not outcome.output else ""
        raise DamageError(f"it has lost rows: {info.damage or 'its base ends early'}{hint}")
    if info.state is State.DAMAGED:
        raise DamageError(condition(info))
    if info.state is State.COMPLETE and info.size < len(stream):
        warn(f"{frame.paths[-1]}: {len(stream) - info.size:,} bytes after the frame are ignored")


def _check_number(info: Info, frame: SavedFrame) -> None:
    """Another frame's clusters can be a whole stream, with good checksums."""
    with suppress(StructError):  # its metadata is too short to hold a number
        number = unpack_tag(info.metadata).number
        if frame.number not in (None, number):
            raise DamageError(
                f"its metadata says that it is frame {number}: `lecstream decode` reads it anyway"
            )


def _say_outcomes(outcomes: list[_FrameOutcome], output: str | None) -> None:
    for outcome in outcomes:
        words = "unreadable" if outcome.max_error is None else bound(outcome.max_error)
        if outcome.max_error is None and outcome.output:
            words = "some rows lost"
        elif outcome.state == State.DAMAGED.value and outcome.max_error is not None:
            words += ", after damage"
        say(f"{outcome.files[0]}: {words}")
    bounds = [outcome.max_error for outcome in outcomes if outcome.max_error is not None]
    written = sum(outcome.output is not None for outcome in outcomes)
    say(
        f"\nFrames: {len(outcomes):,}. Lossless: {bounds.count(0):,}. "
        f"Worst bound: {max(bounds, default='none')}. "
        f"With a problem: {sum(outcome.problem is not None for outcome in outcomes):,}."
    )
    say(
        "Nothing was written: give -o DIR."
        if output is None
        else f"Written to {output}: {written:,}."
    )
