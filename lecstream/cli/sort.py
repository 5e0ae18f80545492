"""`lecstream sort`."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from lecstream.cli.frames import Recording, open_recording
from lecstream.cli.sink import StreamSink
from lecstream.container.chunk import Chunk, labelled
from lecstream.container.edit import require_base, sorted_chunks
from lecstream.container.scan import StreamScan
from lecstream.errors import LecError
from lecstream.shell import options, streams
from lecstream.shell.batch import Failures, destinations, for_each, has_number_field
from lecstream.shell.files import protect


def command(files: streams.Streams, output: options.Output, force: options.Force = False) -> None:
    """Turn feed order into stored order. Frames back to back become numbered files."""
    targets = destinations(files, output, ".lec")
    streams.warn_of_image_name(output)
    protect(files)

    def sort(source: Path) -> None:
        with open_recording(source) as recording, Failures() as failures:
            sink = StreamSink(targets[source], force, has_number_field(output))
            sink.write(_sound_frames(recording, failures))
            recording.report_gaps(failures)

    for_each(files, sort)


def _sound_frames(recording: Recording, failures: Failures) -> Iterator[Iterable[Chunk] | None]:
    """Yield None for a frame that is lost, so that the others keep their numbers."""
    for frame in recording.frames:
        try:
            scan = StreamScan(frame.open())
            require_base(scan)
        except LecError as error:
            failures.add(error, frame.name)
            yield None
        else:
            yield (labelled(0, chunk) for chunk in sorted_chunks(scan))  # in order already
