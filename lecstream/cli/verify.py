"""`lecstream verify`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lecstream.cli.frames import RecordedFrame, open_recording
from lecstream.container.edit import layers_needed
from lecstream.container.info import describe
from lecstream.shell import streams
from lecstream.shell.batch import Failures, for_each
from lecstream.shell.console import counted, say
from lecstream.shell.options import Jobs
from lecstream.streaming.decoder import FrameDecoder
from lecstream.streaming.parallel import decode_blocks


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

    def verify_frame(frame: RecordedFrame) -> None:
        with streams.naming_the_limit_flag():
            decoder = FrameDecoder(frame.open(), limits=limits)
        if max_error is not None:
            layers_needed(decoder.scan, max_error)
        if not quick:
            samples = (block.samples for block in decode_blocks(decoder, jobs))
            with counted(frame.name, decoder.shape[0], samples) as blocks:
                for _ in blocks:
                    pass
        say(f"{frame.name}: ok, {streams.condition(describe(decoder.scan))}")

    def verify(source: Path) -> None:
        with open_recording(source) as recording, Failures() as failures:
            for frame in recording.frames:
                with failures.going_on(frame.name):
                    verify_frame(frame)
            recording.report_gaps(failures)

    for_each(files, verify)
