"""Where `decode` puts frames: a file for each, or all in one feed or pipe."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from lecstream.cli.frames import RecordedFrame, open_recording
from lecstream.errors import DamageError, LecError, TruncatedError
from lecstream.shell.batch import Failures, numbered
from lecstream.shell.console import warn
from lecstream.shell.files import atomic_output, input_name, naming_output
from lecstream.streaming.decoder import FrameDecoder


@dataclass(frozen=True)
class Playback:
    open_frame: Callable[[RecordedFrame], FrameDecoder]  # raises before any of a frame is written
    write: Callable[[IO[bytes], FrameDecoder, str], None]  # the frame's name comes last
    force: bool
    salvage: bool

    def first_to_file(self, source: Path, target: Path) -> None:
        advice = "with %d in the output's name, each gets a file"
        with open_recording(source) as recording, atomic_output(target, self.force) as file:
            self.write(file, self.open_frame(recording.first_frame(advice)), recording.name)

    def each_to_file(self, source: Path, pattern: Path) -> None:
        with Failures() as failures:
            for frame, decoder in self._sound_frames([source], failures):
                target = numbered(pattern, frame.number, in_field=True)
                with atomic_output(target, self.force) as file:
                    self.write(file, decoder, frame.name)

    def all_to_one(self, sources: Sequence[Path], target: Path, is_feed: bool) -> None:
        """A pipe gets the frames that are sound. A file takes its name only if all are."""
        with atomic_output(target, self.force) as file, Failures() as failures:
            shape = None
            for frame, decoder in self._sound_frames(sources, failures):
                if is_feed and shape not in (None, decoder.shape):
                    warn(f"{frame.name}: its size is not that of the frame before it")
                shape = decoder.shape
                with failures.going_on(frame.name), naming_output(target):
                    self.write(file, decoder, frame.name)
                    file.flush()
                    continue
                return  # part of a frame has gone out, so any more would be out of step

    def _sound_frames(
        self, sources: Sequence[Path], failures: Failures
    ) -> Iterator[tuple[RecordedFrame, FrameDecoder]]:
        """Report the others. When salvaging, what is lost is only worth a warning."""
        for source in sources:
            with failures.going_on(input_name(source)), open_recording(source) as recording:
                forgiven = self.salvage and len(recording.frames) > 1
                for frame in recording.frames:
                    try:
                        decoder = self.open_frame(frame)
                    except LecError as error:
                        if forgiven and isinstance(error, DamageError | TruncatedError):
                            warn(f"{frame.name}: it is left out: {error}")
                        else:
                            failures.add(error, frame.name)
                    else:
                        yield frame, decoder
                recording.report_gaps(None if self.salvage else failures)
