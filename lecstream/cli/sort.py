"""`lecstream sort`."""

from collections.abc import Iterator
from pathlib import Path

from lecstream.cli.frames import Recording, open_recording
from lecstream.cli.sink import NumberedFrame, StreamSink
from lecstream.container.chunk import labelled
from lecstream.container.edit import require_base, sorted_chunks
from lecstream.container.scan import StreamScan
from lecstream.shell import options, streams
from lecstream.shell.batch import Failures, for_each, has_number_field


def command(files: streams.Streams, output: options.Output, force: options.Force = False) -> None:
    """Turn feed order into stored order. Frames back to back become numbered files."""
    targets = streams.stream_targets(files, output)

    def sort(source: Path) -> None:
        with open_recording(source) as recording, Failures() as failures:
            sink = StreamSink(targets[source], force, has_number_field(output))
            sink.write(_sound_frames(recording, failures))
            recording.report_gaps(failures)

    for_each(files, sort)


def _sound_frames(recording: Recording, failures: Failures) -> Iterator[NumberedFrame]:
    """Report a frame that is lost. The others keep their numbers."""
    for frame in recording.frames:
        with failures.going_on(frame.name):
            scan = StreamScan(frame.open())
            require_base(scan)
            yield frame.number, (labelled(0, chunk) for chunk in sorted_chunks(scan))  # in order
