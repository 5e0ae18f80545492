"""`lecstream info`."""

from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import typer

from lecstream.cli.frames import open_recording
from lecstream.container.info import Info, describe
from lecstream.container.metadata import Components, has_camera
from lecstream.container.scan import StreamScan
from lecstream.errors import SettingsError
from lecstream.frame import Header
from lecstream.shell.batch import for_each
from lecstream.shell.console import one_line, plural, say, say_json, say_table, warn
from lecstream.shell.exits import ExitCode
from lecstream.shell.files import input_name
from lecstream.shell.options import Json
from lecstream.shell.streams import Streams, condition

_TEXT_SHOWN = 60  # characters of the metadata, or of a camera's name
_LEVELS_SHOWN = 4


class _CameraSummary(NamedTuple):
    """What is shown of a stream's camera tags. The names are those of the JSON."""

    name: str
    black_level: list[float]
    white_level: list[float]
    tags: list[str]
    size: int


def command(files: Streams, as_json: Json = False) -> None:
    """Describe streams and their layers, without decoding them."""
    if as_json and len(files) > 1:
        raise SettingsError("--json describes one stream at a time")

    def show(source: Path) -> None:
        with open_recording(source) as recording:
            scan = StreamScan(recording.first_frame().open())
            info, camera = describe(scan), _camera(scan.header, input_name(source))
            components = Components.of(scan.header.tags)
            if as_json:
                fields = asdict(info)
                fields |= {"metadata": info.metadata.hex(), "file_size": recording.source.size}
                if components:
                    fields["components"] = components.name
                say_json(fields | {"camera": camera._asdict()} if camera else fields)
            else:
                _show(input_name(source), info, camera, components)
        if info.damage:
            raise typer.Exit(ExitCode.DAMAGE)

    for_each(files, show)


def _camera(header: Header, name: str) -> _CameraSummary | None:
    if not has_camera(header.tags):
        return None
    # Imported here, since the image formats add to the start-up time.
    from lecstream.formats.dng.kept import readable_tags
    from lecstream.formats.dng.levels import white_levels

    tags = readable_tags(header.tags, lambda remark: warn(f"{name}: {remark}"))
    if tags is None:
        return None
    black, white = (
        [float(level) for level in levels if np.isfinite(level)]  # JSON has no other numbers
        for levels in (tags.black_levels, white_levels(tags, header.frame))
    )
    return _CameraSummary(
        tags.camera, black, white, [rule.name for rule, _ in tags], len(header.tags)
    )


def _show(
    name: str, info: Info, camera: _CameraSummary | None, components: Components | None
) -> None:
    samples = info.width * info.height * info.channels
    say(name)
    say(f"  image     {_image(info)}")
    if components:
        say(f"  channels  {components.description}")
    if camera:
        tags = f"{len(camera.tags)} tags in {camera.size} bytes"
        say(f"  camera    {one_line(camera.name[:_TEXT_SHOWN]) or 'unnamed'}, {tags}")
        say(f"  levels    black {_levels(camera.black_level)}, white {_levels(camera.white_level)}")
    say(f"  coding    {_coding(info)}")
    say(f"  size      {info.size} bytes, {8 * info.size / samples:.3f} bits per sample")
    say(f"  state     {condition(info)}")
    if info.metadata:
        shown = repr(info.metadata[:_TEXT_SHOWN].decode(errors="backslashreplace"))
        more = "..." if len(info.metadata) > _TEXT_SHOWN else ""
        say(f"  metadata  {len(info.metadata)} bytes: {shown}{more}")
    if info.layers:
        say()
        _show_layers(info)


def _image(info: Info) -> str:
    channels = plural(info.channels, "channel")
    depth = f"signed {info.depth}-bit" if info.signed else f"{info.depth}-bit"
    parts = [f"{info.width} x {info.height}", info.cfa or channels, depth, f"maxval {info.maxval}"]
    if info.shift:
        parts.append(f"shift {info.shift}")
    return ", ".join(parts)


def _coding(info: Info) -> str:
    parts = [f"profile {info.profile}"]
    if info.levels:
        parts.append(f"levels {','.join(map(str, info.levels))}")
    if info.strip_rows:
        parts.append(f"strips of {info.strip_rows} rows")
    return ", ".join([*parts, f"chunks of {info.chunk_size} bytes", f"{info.order} order"])


def _levels(levels: list[float]) -> str:
    if len(set(levels)) == 1:
        return f"{levels[0]:g}"
    if len(levels) > _LEVELS_SHOWN:
        return f"{min(levels):g} to {max(levels):g}"
    return "/".join(f"{level:g}" for level in levels) or "invalid"


def _show_layers(info: Info) -> None:
    by_depth = info.layers[0].depth is not None
    rows = []
    for number, layer in enumerate(info.layers):
        name = str(number) if number else "0 (base)"
        cut = layer.end if info.order == "stored" else "-"
        left = layer.depth if by_depth else f"1/{1 << layer.reduce}"
        if layer.whole:
            rows.append([name, layer.size, cut, left, layer.max_error])
        else:
            rows.append([f"{name} (part)", layer.size, cut, "-", "-"])
    left_title = "depth left" if by_depth else "resolution"
    say_table(["layer", "bytes", "cut offset", left_title, "error bound"], rows)
