"""`lecstream verify`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lecstream.cli import streams
from lecstream.cli.batch import for_each
from lecstream.container.edit import layers_needed
from lecstream.container.info import describe
from lecstream.decoder import FrameDecoder
from lecstream.parallel import decode_blocks
from lecstream.shell.console import counted, say
from lecstream.shell.files import input_name, open_stream
from lecstream.shell.options import Jobs


def command(
    files: streams.Streams,
    max_error: Annotated[
        int | None, Option(metavar="E", help="Fail unless this bound holds; 0 is lossless.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Check the checksums; do not decode.")] = False,
    jobs: Jobs = 1,
    limit: streams.Limit = None,
) -> None:
    """Check that streams are sound and decode. One that was cut above its base is sound."""
    limits = streams.limits_of(limit)

    def verify(source: Path) -> None:
        name = input_name(source)
        with open_stream(source) as stream, streams.naming_the_limit_flag():
            decoder = FrameDecoder(stream, limits=limits)
            if max_error is not None:
                layers_needed(decoder.survey, max_error)
            if not quick:
                samples = (block.samples for block in decode_blocks(decoder, jobs))
                with counted(name, decoder.shape[0], samples) as blocks:
                    for _ in blocks:
                        pass
            say(f"{name}: ok, {streams.condition(describe(decoder.survey))}")
            streams.warn_of_surplus(source, decoder.survey)

    for_each(files, verify)
