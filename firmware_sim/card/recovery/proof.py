"""Read a frame's files below FatFs, and find which layers its own checksums prove."""

import io
from collections.abc import Sequence
from typing import IO, NamedTuple, cast

from firmware_sim.card.filesystem.device import SECTOR
from firmware_sim.card.frames.index import StoredFrame, Tag, frame_of
from firmware_sim.card.recovery.folders import FolderEntry, read_entries
from firmware_sim.card.recovery.tables import Chain, ClusterReader, Tables
from lecstream import LecError, State, inspect
from lecstream.container.header import MAGIC, VERSION


class Proof(NamedTuple):
    frame: StoredFrame | None  # its whole layers, if it has a base and is the frame of that name
    is_stub: bool = False  # it ends before its base does
    is_unsupported: bool = False  # a later release wrote it


def find_layers(tables: Tables, folder: Chain, tag: Tag) -> dict[int, FolderEntry]:
    """Find a frame's files, where each holds a layer."""
    found: dict[int, FolderEntry] = {}
    for entry in read_entries(tables, folder):
        name = entry.frame_name
        if name and name.tag == tag and name.layer is not None:
            found.setdefault(name.layer, entry)
    return found


def leading(layers: dict[int, FolderEntry]) -> list[FolderEntry]:
    """Return the files up to the first that is missing."""
    count = next(layer for layer in range(len(layers) + 1) if layer not in layers)
    return [layers[layer] for layer in range(count)]


def prove(tables: Tables, tag: Tag, files: Sequence[FolderEntry]) -> Proof:
    stream = _JoinedFiles([ClusterReader(tables, file.chain) for file in files])
    try:
        info = inspect(cast(IO[bytes], stream))
    except LecError:
        stream.seek(0)
        start = stream.read(len(MAGIC) + 1)
        if start[:-1] == MAGIC and start[-1] != VERSION:
            return Proof(None, is_unsupported=True)
        return Proof(None, is_stub=stream.seek(0, io.SEEK_END) < SECTOR)
    if not info.metadata.startswith(tag.pack()):
        return Proof(None)
    frame = frame_of(info)
    if not frame.layers:
        return Proof(None, is_stub=info.state is not State.DAMAGED)
    return Proof(frame if info.order == "stored" else None)


class _JoinedFiles:
    """As much of a binary file as `inspect` needs."""

    def __init__(self, files: list[ClusterReader]) -> None:
        self._files = files
        self._offset = 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._offset = offset
        if whence == io.SEEK_END:
            self._offset += sum(file.size for file in self._files)
        return self._offset

    def read(self, count: int) -> bytes:
        data, offset = b"", self._offset
        for file in self._files:
            data += file.read(offset, count - len(data))
            offset = max(offset - file.size, 0)
        self._offset += len(data)
        return data
