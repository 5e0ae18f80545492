"""`lecstream encode`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lecstream.cli.region import mask_files, region
from lecstream.cli.sink import StreamSink
from lecstream.cli.sources import InputFlags
from lecstream.container.chunk import Chunk
from lecstream.errors import LimitError, SettingsError
from lecstream.formats.raster import Raster, settings_of
from lecstream.formats.reader import Reader, Remark
from lecstream.frame import MAX_FIELD, Limits
from lecstream.shell import camera, noise, options
from lecstream.shell.batch import for_each, has_number_field
from lecstream.shell.console import counted, note, warn
from lecstream.shell.files import input_name, open_input, protect
from lecstream.shell.streams import stream_targets
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.parallel import encode_blocks, with_strips
from lecstream.streaming.settings import Settings, plan


class Order(StrEnum):
    STORED = "stored"
    FEED = "feed"


def command(
    inputs: Annotated[
        list[Path], Argument(metavar="IN", help="Image files or sensor feeds; - is stdin.")
    ],
    output: options.Output,
    profile: options.Profile = None,
    planes: options.Planes = None,
    levels: options.Levels = None,
    max_error: Annotated[
        int | None, Option(metavar="E", help="Write only what this error bound needs.")
    ] = None,
    roi: Annotated[
        list[str] | None,
        Option(metavar="X,Y,W,H|MASK", help="lar: keep only this region lossless. Repeatable."),
    ] = None,
    curve: noise.Curve = None,
    noise_step: noise.Step = None,
    thresholds: noise.Thresholds = None,
    depth: options.Depth = None,
    shift: options.Shift = None,
    cfa: options.Cfa = None,
    width: options.Width = None,
    height: options.Height = None,
    pixel_format: options.PixelFormat = None,
    stride: options.Stride = None,
    frame_bytes: options.FrameBytes = None,
    offset: Annotated[
        int | None, Option(metavar="B", min=0, help="Feed: header bytes to skip at its start.")
    ] = None,
    channels: Annotated[
        int | None, Option(metavar="N", min=1, help="Feed: interleaved samples in a pixel.")
    ] = None,
    signed: Annotated[bool, Option("--signed", help="Feed: two's complement samples.")] = False,
    frames: Annotated[
        int | None, Option(metavar="N", min=1, help="Stop after this many frames.")
    ] = None,
    strip_rows: options.StripRows = None,
    chunk_size: options.ChunkSize = None,
    metadata: Annotated[
        str | None, Option(metavar="TEXT", help="Keep this text in the header.")
    ] = None,
    metadata_file: Annotated[
        Path | None, Option(metavar="FILE", help="Keep this file's bytes in the header.")
    ] = None,
    no_tags: camera.NoTags = False,
    like: camera.Like = None,
    black_level: camera.BlackLevel = None,
    white_level: camera.WhiteLevel = None,
    order: Annotated[
        Order, Option(help="feed: chunks as they fill, written to a pipe at once.")
    ] = Order.STORED,
    split_layers: Annotated[
        bool, Option("--split-layers", help="Write a file for each layer: OUT.00, OUT.01, ...")
    ] = False,
    jobs: options.Jobs = 1,
    force: options.Force = False,
) -> None:
    """Encode images or sensor feeds. Several frames in one input become numbered files."""
    input_flags = InputFlags(
        width=width,
        height=height,
        pixel_format=pixel_format,
        stride=stride,
        frame_bytes=frame_bytes,
        offset=offset,
        channels=channels,
        signed=signed,
        frames=frames,
        depth=depth,
        shift=shift,
        cfa=cfa,
    )
    settings = options.coding_settings(profile, planes, levels, strip_rows, chunk_size)
    settings["max_error"] = max_error
    settings["roi"] = region(roi or ())
    settings |= noise.settings(profile, curve, noise_step, thresholds)
    settings["metadata"] = _metadata(metadata, metadata_file)
    flags = camera.CameraFlags(black_level, white_level, like, no_tags)
    if input_flags.components and flags.describe_a_camera:
        raise SettingsError(f"{pixel_format} is no raw image, so it takes no camera's tags")
    targets = stream_targets(inputs, output)
    in_field = has_number_field(output)
    protect([*mask_files(roi or ()), *filter(None, [metadata_file, like])])

    def tags_for(raster: Raster, reader: Reader) -> bytes:
        if input_flags.components:
            return input_flags.components.value
        return flags.to_keep(raster, settings["metadata"] or b"", reader.remark)

    def encode(source: Path) -> None:
        name = input_name(source)
        with open_input(source) as file:
            sink = StreamSink(targets[source], force, in_field, order is Order.FEED, split_layers)
            # Cached, so that a remark is made once and not for every frame.
            reader = Reader(file, cache(lambda remark: warn(f"{name}: {remark}")))
            tip = cache(lambda text: note(f"{name}: {text}"))
            streams = (
                _chunks(raster, tags_for(raster, reader), settings, jobs, name, reader.remark)
                for raster in input_flags.rasters(reader, tip)
            )
            sink.write(enumerate(streams))

    for_each(inputs, encode)


def _metadata(text: str | None, path: Path | None) -> bytes | None:
    if path is None:
        return None if text is None else os.fsencode(text)
    if text is not None:
        raise SettingsError("give --metadata or --metadata-file, not both")
    with path.open("rb") as file:
        data = file.read(MAX_FIELD + 1)
    if len(data) > MAX_FIELD:
        raise SettingsError(f"{path} is too long: metadata has at most {MAX_FIELD} bytes")
    return data


def _chunks(
    raster: Raster,
    tags: bytes,
    settings: Settings,
    jobs: int,
    name: str,
    remark: Remark,
) -> Iterator[Chunk]:
    raster, settings = noise.with_curve(raster, settings, remark)
    frame = raster.frame
    channels = frame.channels if len(frame.shape) > 2 else None
    settings = with_strips(settings | settings_of(frame), jobs)
    header, model_options = plan(frame.width, frame.height, channels, settings)
    header = replace(header, tags=tags)
    try:
        Limits().check(header)
    except LimitError:
        warn(f"{name}: a frame this large decodes only with --limit raised")
    with counted(name, frame.height, raster.blocks) as blocks:
        yield from encode_blocks(FrameEncoder(header, model_options), blocks, jobs)
