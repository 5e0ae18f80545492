"""`lecstream decode`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, Annotated

from typer import Option

from lecstream.cli.bounds import BoundReporter
from lecstream.cli.frames import RecordedFrame
from lecstream.cli.playback import Playback
from lecstream.container.header import read_header
from lecstream.container.metadata import Components
from lecstream.container.scan import StreamScan
from lecstream.container.source import ByteSource
from lecstream.errors import DamageError, SettingsError, TruncatedError
from lecstream.formats import pixel_formats
from lecstream.formats.detect import WRITERS
from lecstream.formats.dng.develop import DEVELOPED_WRITERS
from lecstream.formats.feed_writer import FeedWriter
from lecstream.formats.raster import Raster, shifted
from lecstream.frame import Frame
from lecstream.shell import camera, options, streams
from lecstream.shell.batch import destinations, for_each, has_number_field, is_folder
from lecstream.shell.console import counted, warn
from lecstream.shell.files import is_pipe, protect
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.parallel import decode_blocks

_DEFAULT_FORMAT = "pnm"
_DEVELOPED_FORMAT = "png"
_FEED_SUFFIX = "raw"
_CHANNELS_PROMISED = {"pgm": 1, "ppm": 3}
_ONE_IMAGE_FORMATS = ("tif", "tiff", "dng")


def command(
    files: streams.Streams,
    output: options.Output,
    file_format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="F",
            help=f"{', '.join(WRITERS)}.  [default: OUT's extension, or {_DEFAULT_FORMAT}]",
        ),
    ] = None,
    develop: Annotated[
        bool, Option("--develop", help="Write a developed picture to look at: PNG or JPEG.")
    ] = False,
    fill: Annotated[
        str | None,
        Option(
            metavar="F",
            help="For bits that were cut: midpoint or unbiased.  "
            "[default: unbiased for DNG and --develop, else midpoint]",
        ),
    ] = None,
    like: camera.Like = None,
    black_level: camera.BlackLevel = None,
    white_level: camera.WhiteLevel = None,
    no_tags: camera.NoTags = False,
    pixel_format: options.PixelFormat = None,
    stride: options.Stride = None,
    frame_bytes: options.FrameBytes = None,
    shift: Annotated[
        int | None,
        Option(metavar="N", help="Zero bits to put below each sample.  [default: the stream's]"),
    ] = None,
    depth: Annotated[
        int | None, Option(metavar="N", help="Declare this greater depth; values stay the same.")
    ] = None,
    max_error: Annotated[
        int | None,
        Option(metavar="E", help="Decode only the layers that this bound needs; 0 is lossless."),
    ] = None,
    rows: Annotated[
        str | None, Option(metavar="A:B", help="Decode rows A up to, but without, B.")
    ] = None,
    reduce: Annotated[
        int, Option(metavar="N", min=0, help="lar: a preview at 1/2^N of the width and height.")
    ] = 0,
    salvage: Annotated[
        bool, Option("--salvage", help="Write what is provably good in a damaged stream.")
    ] = False,
    jobs: options.Jobs = 1,
    limit: streams.Limit = None,
    force: options.Force = False,
) -> None:
    """Decode streams to image files or to sensor layouts."""
    if pixel_format and file_format:
        raise SettingsError("give --format or --pixel-format, not both")
    if (stride or frame_bytes) and not pixel_format:
        raise SettingsError("--stride and --frame-bytes need --pixel-format")
    if develop and pixel_format:
        raise SettingsError("give --develop or --pixel-format, not both")
    limits = streams.limits_of(limit)
    flags = camera.CameraFlags(black_level, white_level, like, no_tags)
    protect([*files, like] if like else files)
    suffix = "" if is_folder(output) else Path(output).suffix[1:]
    kind = _FEED_SUFFIX if pixel_format else _checked_format(file_format or suffix, develop)
    feed = None
    if pixel_format:
        feed = FeedWriter(pixel_formats.pixel_format(pixel_format), stride, frame_bytes)
    as_dng = develop or kind == "dng"
    if flags.describe_a_camera and not as_dng:
        raise SettingsError("--like, --black-level and --white-level need DNG or --develop")
    if as_dng and depth is not None:
        raise SettingsError("a DNG has a white level in place of a depth: give --white-level")
    chosen_fill = fill or ("unbiased" if as_dng else "midpoint")
    _warn_of_other_name(output, suffix.lower(), kind)

    def open_frame(frame: RecordedFrame) -> FrameDecoder:
        stream = frame.open()
        with streams.naming_the_limit_flag(), _suggesting_salvage(stream, salvage):
            wanted = None if rows is None else _row_range(rows, stream, reduce)
            return FrameDecoder(stream, max_error, wanted, salvage, limits, reduce, chosen_fill)

    def write(file: IO[bytes], decoder: FrameDecoder, name: str) -> None:
        frame, bounds = _decoded_frame(decoder), BoundReporter(decoder)
        components = Components.of(decoder.header.tags)
        zero_bits = feed.shift_for(frame) if feed and shift is None else shift
        if shift is None and zero_bits not in (None, frame.shift):
            warn_once(
                f"{pixel_format} has no zero bits below its samples, so they are left out: "
                f"--shift {frame.shift} writes them"
            )
        with counted(name, frame.height, bounds.watch(decode_blocks(decoder, jobs))) as blocks:
            raster = shifted(Raster(frame, blocks), depth, zero_bits)
            if as_dng:
                tags = flags.tags_for(
                    decoder, raster.frame, lambda text: warn_once(f"{name}: {text}")
                )
                raster = raster._replace(tags=tags)
            if feed:
                layers = min(decoder.scan.whole_layers, decoder.layers)
                feed.write(file, raster, components, decoder.header.max_error(layers))
            else:
                (DEVELOPED_WRITERS if develop else WRITERS)[kind](file, raster)
        if _CHANNELS_PROMISED.get(kind, frame.channels) != frame.channels:
            warn_once(f"the output is no {kind.upper()} file: it has {frame.channels} channel(s)")
        if components and not feed and kind != "npy":
            warn_once(
                f"the output's channels are {components.description}, so it shows false colours: "
                "--pixel-format gives the feed back"
            )
        bounds.report(name, by_rows=salvage)

    warn_once = cache(warn)
    playback = Playback(open_frame, write, force, salvage)
    # A TIFF's offsets count from the file's start, so no reader would find a second one.
    joins = bool(feed) or (is_pipe(Path(output)) and kind not in _ONE_IMAGE_FORMATS)
    if joins and output and not (is_folder(output) or has_number_field(output)):
        playback.all_to_one(files, Path(output), is_feed=bool(feed))
        return
    targets = destinations(files, output, f".{kind}")

    def decode(source: Path) -> None:
        if has_number_field(output):
            playback.each_to_file(source, targets[source])
        elif feed:
            playback.all_to_one([source], targets[source], is_feed=True)
        else:
            playback.first_to_file(source, targets[source])

    for_each(files, decode)


def _checked_format(given: str, develop: bool) -> str:
    kind = given.lower() or (_DEVELOPED_FORMAT if develop else _DEFAULT_FORMAT)
    if kind in (DEVELOPED_WRITERS if develop else WRITERS):
        return kind
    if develop:
        raise SettingsError(f"--develop writes PNG or JPEG, not {given!r}")
    if kind in DEVELOPED_WRITERS:
        raise SettingsError("JPEG cannot hold the samples: give --develop for a picture to look at")
    raise SettingsError(
        f"there is no format {given!r}: end the output's name in one of "
        f"{', '.join(WRITERS)}, or give --format, or --pixel-format for a sensor layout"
    )


def _warn_of_other_name(output: str, named: str, kind: str) -> None:
    writers = {**DEVELOPED_WRITERS, **WRITERS}
    if named == "lec" or (named in writers and writers[named] != writers.get(kind)):
        held = "a sensor feed" if kind == _FEED_SUFFIX else kind.upper()
        warn(f"{output} will hold {held}, whatever its name")


def _row_range(text: str, stream: IO[bytes], reduce: int) -> range:
    match = re.fullmatch(r"(\d*):(\d*)", text)
    if match is None:
        raise SettingsError(f"--rows takes A:B, A: or :B, not {text!r}")
    header, _ = read_header(ByteSource(stream))
    return range(int(match[1] or 0), int(match[2] or -(-header.frame.height >> reduce)))


@contextmanager
def _suggesting_salvage(stream: IO[bytes], salvage: bool) -> Iterator[None]:
    try:
        yield
    except (DamageError, TruncatedError) as error:
        scan = StreamScan(stream)  # if the fault is in the header, this raises it again
        if salvage or not scan.layers[0].offsets or (scan.whole_layers and not scan.damage):
            raise
        raise type(error)(f"{error}; --salvage writes what is provably good") from None


def _decoded_frame(decoder: FrameDecoder) -> Frame:
    frame = decoder.frame
    cfa = frame.cfa[2:] + frame.cfa[:2] if frame.cfa and decoder.rows.start % 2 else frame.cfa
    return replace(frame, height=len(decoder.rows), cfa=cfa)
