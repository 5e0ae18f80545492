"""`lecstream info`."""

from dataclasses import asdict
from pathlib import Path

import typer

from lecstream.cli.batch import for_each
from lecstream.cli.streams import Streams, condition, warn_of_surplus
from lecstream.container.info import Info, describe
from lecstream.container.survey import Survey
from lecstream.errors import SettingsError
from lecstream.shell.console import say, say_json, say_table
from lecstream.shell.exits import ExitCode
from lecstream.shell.files import input_name, open_stream
from lecstream.shell.options import Json

_METADATA_SHOWN = 60


def command(
    files: Streams,
    as_json: Json = False,
) -> None:
    """Describe streams and their layers, without decoding them."""
    if as_json and len(files) > 1:
        raise SettingsError("--json describes one stream at a time")

    def show(source: Path) -> None:
        with open_stream(source) as stream:
            survey = Survey(stream)
            info = describe(survey)
            if as_json:
                extra = {"metadata": info.metadata.hex(), "file_size": survey.source.size}
                say_json(asdict(info) | extra)
            else:
                _show(input_name(source), info)
            warn_of_surplus(source, survey)
        if info.damage:
            raise typer.Exit(ExitCode.DAMAGE)

    for_each(files, show)


def _show(name: str, info: Info) -> None:
    samples = info.width * info.height * info.channels
    image = [
        f"{info.width} x {info.height}",
        info.cfa or f"{info.channels} channel{'s' * (info.channels > 1)}",
        f"{'signed ' * info.signed}{info.depth}-bit",
        f"maxval {info.maxval}",
        f"shift {info.shift}" * bool(info.shift),
    ]
    coding = [
        f"profile {info.profile}",
        f"levels {','.join(map(str, info.levels))}" * bool(info.levels),
        f"strips of {info.strip_rows} rows" * bool(info.strip_rows),
        f"chunks of {info.chunk_size} bytes",
        f"{info.order} order",
    ]
    say(name)
    say(f"  image     {', '.join(filter(None, image))}")
    say(f"  coding    {', '.join(filter(None, coding))}")
    say(f"  size      {info.size} bytes, {8 * info.size / samples:.3f} bits per sample")
    say(f"  state     {condition(info)}")
    if info.metadata:
        shown = repr(info.metadata[:_METADATA_SHOWN].decode(errors="backslashreplace"))
        more = "..." * (len(info.metadata) > _METADATA_SHOWN)
        say(f"  metadata  {len(info.metadata)} bytes: {shown}{more}")
    if info.layers:
        say()
        _show_layers(info)


def _show_layers(info: Info) -> None:
    by_depth = info.layers[0].depth is not None
    rows = []
    for number, layer in enumerate(info.layers):
        name = str(number) + " (base)" * (not number) + " (part)" * (not layer.whole)
        cut = layer.end if info.order == "stored" else "-"
        left = layer.depth if by_depth else f"1/{1 << layer.reduce}"
        promised = (left, layer.max_error) if layer.whole else ("-", "-")
        rows.append((name, layer.size, cut, *promised))
    left_title = "depth left" if by_depth else "resolution"
    say_table(["layer", "bytes", "cut offset", left_title, "error bound"], rows)
