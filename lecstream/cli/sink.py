"""Where `encode` and `sort` put frames: one file, numbered files, or a pipe."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from lecstream.container.chunk import Chunk
from lecstream.errors import SettingsError
from lecstream.shell.batch import numbered
from lecstream.shell.console import note, one_line, plural, warn
from lecstream.shell.files import Drafts, atomic_output, check_output, is_pipe, naming_output, spool

NumberedFrame = tuple[int, Iterable[Chunk]]


@dataclass
class StreamSink:
    """Layers wait in temporary files, so memory does not grow with the frame."""

    path: Path
    force: bool
    number_field: bool
    feed_order: bool = False
    split_layers: bool = False

    def __post_init__(self) -> None:
        if self.split_layers and (self.feed_order or is_pipe(self.path)):
            raise SettingsError("--split-layers writes files, and in no order but its own")
        self._written: list[Path] = []  # the first and the latest
        self._count = 0
        first = numbered(self.path, 0, True) if self.number_field else self.path
        check_output(_layer_path(first, 0) if self.split_layers else first, self.force)

    def write(self, frames: Iterator[NumberedFrame]) -> None:
        """Write each frame's chunks. A frame that fails leaves those before it in place."""
        if is_pipe(self.path):
            with atomic_output(self.path, self.force) as pipe:
                for _, chunks in frames:
                    self._send(chunks, pipe)
            return
        try:
            with naming_output(self.path):
                self._store(frames)
        finally:
            if self._count and self._written[0] != self.path:
                names = " to ".join(map(str, self._written))
                note(f"{plural(self._count, 'whole frame')}: {one_line(names)}")

    def _send(self, chunks: Iterable[Chunk], pipe: IO[bytes]) -> None:
        if self.feed_order:
            for chunk in chunks:
                pipe.write(chunk)
                pipe.flush()
            return
        with ExitStack() as stack:
            for layer in self._spool(chunks, stack):
                shutil.copyfileobj(layer, pipe)
        pipe.flush()

    def _store(self, frames: Iterator[NumberedFrame]) -> None:
        current = next(frames, None)
        while current is not None:
            number, chunks = current
            with ExitStack() as stack:
                layers = self._spool(chunks, stack)
                if number or self.number_field:
                    self._commit(layers, numbered(self.path, number, self.number_field))
                    current = next(frames, None)
                else:  # the first frame's name depends on whether another follows
                    current = next(frames, None)
                    name = self.path if current is None else numbered(self.path, 0, False)
                    self._commit(layers, name)

    def _spool(self, chunks: Iterable[Chunk], stack: ExitStack) -> list[IO[bytes]]:
        layers: list[IO[bytes]] = []
        for chunk in chunks:
            layer = 0 if self.feed_order else chunk.layer
            while len(layers) <= layer:
                layers.append(stack.enter_context(spool(self.path)))
            layers[layer].write(chunk)
        for file in layers:
            file.seek(0)
        return layers

    def _commit(self, layers: list[IO[bytes]], path: Path) -> None:
        with Drafts(self.force) as drafts, ExitStack() as stack:
            for number, layer in enumerate(layers):
                if self.split_layers or not number:
                    name = _layer_path(path, number) if self.split_layers else path
                    file = stack.enter_context(drafts.open(name))
                shutil.copyfileobj(layer, file)
                layer.close()
        if self.split_layers and (stale := _layer_path(path, len(layers))).exists():
            warn(f"{stale} and any after it are from an older stream: do not join them to this one")
        self._written[1:] = [path]
        self._count += 1


def _layer_path(path: Path, layer: int) -> Path:
    """Two digits, so that a shell lists the layers in order."""
    return path.with_name(f"{path.name}.{layer:02d}")
