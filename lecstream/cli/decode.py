"""`lecstream decode`."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Annotated

from typer import Option

from lecstream.cli import camera, streams
from lecstream.cli.batch import destinations, for_each
from lecstream.cli.bounds import Bounds
from lecstream.container.header import read_header
from lecstream.container.source import Source
from lecstream.container.survey import Survey
from lecstream.decoder import FrameDecoder
from lecstream.errors import DamageError, SettingsError, TruncatedError
from lecstream.formats import feed, pixel_formats
from lecstream.formats.detect import WRITERS
from lecstream.formats.dng.develop import DEVELOPED_WRITERS
from lecstream.formats.raster import Raster, shifted
from lecstream.frame import Frame
from lecstream.parallel import decode_blocks
from lecstream.shell import options
from lecstream.shell.console import counted, warn
from lecstream.shell.files import atomic_output, input_name, open_stream

_DEFAULT_FORMAT = "pnm"
_DEVELOPED_FORMAT = "png"
_FEED_SUFFIX = "raw"
_CHANNELS_PROMISED = {"pgm": 1, "ppm": 3}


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
    if stride and not pixel_format:
        raise SettingsError("--stride needs --pixel-format")
    if develop and pixel_format:
        raise SettingsError("give --develop or --pixel-format, not both")
    limits = streams.limits_of(limit)
    flags = camera.CameraFlags(black_level, white_level, like, no_tags)
    protected = [*files, like] if like else files
    default_format = _DEVELOPED_FORMAT if develop else _DEFAULT_FORMAT
    suffix = _FEED_SUFFIX if pixel_format else _known(file_format or default_format, develop)
    targets = destinations(files, output, f".{suffix}")

    def decode(source: Path) -> None:
        name, target = input_name(source), targets[source]
        kind = "" if pixel_format else _known(file_format or target.suffix[1:] or suffix, develop)
        write = _feed_writer(pixel_format, stride) if pixel_format else _writers(develop)[kind]
        as_dng = develop or kind == "dng"
        if flags.describe_a_camera and not as_dng:
            raise SettingsError("--like, --black-level and --white-level need DNG or --develop")
        chosen_fill = fill or ("unbiased" if as_dng else "midpoint")
        with open_stream(source) as stream, atomic_output(target, force, protected) as file:
            with streams.naming_the_limit_flag(), _suggesting_salvage(stream, salvage):
                wanted = None if rows is None else _row_range(rows, stream, reduce)
                decoder = FrameDecoder(
                    stream, max_error, wanted, salvage, limits, reduce, chosen_fill
                )
            frame = _decoded_frame(decoder)
            bounds = Bounds(decoder)
            with counted(name, frame.height, bounds.watch(decode_blocks(decoder, jobs))) as blocks:
                # A DNG has 16-bit words and a white level, whatever the depth.
                raster = shifted(Raster(frame, blocks), None if as_dng else depth, shift)
                if as_dng:
                    raster = raster._replace(tags=flags.to_write(decoder, raster.frame, name))
                write(file, raster)
            if _CHANNELS_PROMISED.get(kind, frame.channels) != frame.channels:
                warn(f"{target} is no {kind.upper()} file: it has {frame.channels} channel(s)")
            bounds.report(name, by_rows=salvage)
            streams.warn_of_surplus(source, decoder.survey)

    for_each(files, decode)


def _writers(develop: bool) -> Mapping[str, Callable[[IO[bytes], Raster], None]]:
    return DEVELOPED_WRITERS if develop else WRITERS


def _known(file_format: str, develop: bool) -> str:
    if develop and file_format.lower() not in DEVELOPED_WRITERS:
        raise SettingsError(f"--develop writes PNG or JPEG, not {file_format!r}")
    if file_format.lower() in DEVELOPED_WRITERS.keys() - _writers(develop).keys():
        raise SettingsError("JPEG cannot hold the samples: give --develop for a picture to look at")
    if file_format.lower() not in _writers(develop):
        raise SettingsError(
            f"there is no format {file_format!r}: end the output's name in one of "
            f"{', '.join(WRITERS)}, or give --format, or --pixel-format for a sensor layout"
        )
    return file_format.lower()


def _feed_writer(name: str, stride: int | None) -> Callable[[IO[bytes], Raster], None]:
    return partial(feed.write, pixels=pixel_formats.pixel_format(name), stride=stride)


def _row_range(text: str, stream: IO[bytes], reduce: int) -> range:
    match = re.fullmatch(r"(\d*):(\d*)", text)
    if match is None:
        raise SettingsError(f"--rows takes A:B, A: or :B, not {text!r}")
    header, _ = read_header(Source(stream))
    return range(int(match[1] or 0), int(match[2] or -(-header.frame.height >> reduce)))


@contextmanager
def _suggesting_salvage(stream: IO[bytes], salvage: bool) -> Iterator[None]:
    try:
        yield
    except (DamageError, TruncatedError) as error:
        survey = Survey(stream)  # if the fault is in the header, this raises it again
        if salvage or not survey.layers[0].offsets or (survey.whole_layers and not survey.damage):
            raise
        raise type(error)(f"{error}; --salvage writes what is provably good") from None


def _decoded_frame(decoder: FrameDecoder) -> Frame:
    frame = decoder.frame
    cfa = frame.cfa[2:] + frame.cfa[:2] if frame.cfa and decoder.rows.start % 2 else frame.cfa
    return replace(frame, height=len(decoder.rows), cfa=cfa)
