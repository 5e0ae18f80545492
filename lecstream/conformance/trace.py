"""Watch a decoder's operations. They are the encoder's too, with the same probabilities."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lecstream.conformance.dissect import payloads, pieces
from lecstream.container.chunk import Framing
from lecstream.container.header import read_header
from lecstream.container.source import ByteSource
from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import LayerCoder
from lecstream.frame import MAX_LAYERS, Header, Limits, whole_number
from lecstream.streaming.decoder import StripTask, checked_rows
from lecstream.streaming.samples import Samples, from_coded, to_coded
from lecstream.streaming.settings import profile_of

_PYRAMID_REACH = 64  # rows, at most, between a turn and the samples that it codes

Payloads = Mapping[tuple[int, int], bytes]  # by strip and layer


class Operation(NamedTuple):
    """One operation of a layer's coder."""

    layer: int
    row: int
    column: int
    channel: int
    context: int  # as the profile's page numbers them; -1 for raw bits
    probability: int  # of the value that was coded, in 65536ths
    value: int

    @property
    def place(self) -> str:
        return f"row {self.row}, column {self.column}, channel {self.channel}"


class Turn(NamedTuple):
    """A layer codes its row `y`."""

    layer: int
    y: int


class Replay:
    """Decodes one strip's leading layers a turn at a time, in the order of the steps."""

    def __init__(self, header: Header, strip: int, coded: Payloads, layers: int) -> None:
        self._frame = header.frame
        self._rows = rows = header.rows_of(strip)
        sources = [[coded.get((strip, layer), b"")] for layer in range(layers)]
        self._model = StripTask(header, strip, rows, [*sources], []).open().model
        self._coders: list[LayerCoder] = self._model.coders

    def turns(self) -> Iterator[Turn]:
        """List the turns. A layer that has met bad data, or none, stops with all finer ones."""
        lags = self._model.lags
        for step in range(len(self._rows) + lags[-1]):
            for layer, lag in enumerate(lags):
                y = step - lag
                if y > 0 and self.fault(layer):
                    if not layer:
                        return  # however many rows the header claims
                    break
                if 0 <= y < len(self._rows):
                    yield Turn(layer, y)

    def fault(self, layer: int) -> str | None:
        coder = self._coders[layer]
        if coder.starved:
            return "runs out of bytes"
        return "holds a value that is out of range" if coder.refused else None

    def bytes_read(self, layer: int) -> int:
        """How many bytes of its payload a layer's coder has asked for."""
        return self._coders[layer].bytes_read()

    def ended_cleanly(self, layer: int) -> bool:
        return self._coders[layer].ended_cleanly()

    def span(self, layer: int) -> int:
        coder = self._coders[layer]
        assert isinstance(coder, Coder)
        return coder.span

    def row(self, turn: Turn) -> Samples:
        """The row that a level's turn has just coded, as `(width, channels)`."""
        coded = to_coded(self._frame, np.zeros(self._frame.row_samples, np.int32))
        self._model.store(turn.y, turn.layer + 1, coded, 0)
        return from_coded(self._frame, coded).reshape(-1, self._frame.channels)

    def skip(self, turn: Turn) -> None:
        self._model.code(*turn)

    def watch(self, turn: Turn) -> list[Operation]:
        coder = self._coders[turn.layer]
        coder.trace(True)
        self._model.code(*turn)
        coder.trace(False)
        events, coder.events = coder.events, []
        operations = []
        for place, context, probability, value in events:
            row, index = self._model.locate(*turn, place)
            where = self._rows.start + row, *divmod(index, self._frame.channels)
            operations.append(Operation(turn.layer, *where, context, probability, value))
        return operations


def framing_of(stream: bytes, limits: Limits | None = None) -> Framing:
    """Read a header that this release can decode under."""
    header, packed = read_header(ByteSource(stream))
    (limits or Limits()).check(header)
    profile_of(header)
    return Framing(header, packed)


def trace(
    stream: bytes,
    layers: Collection[int] = (),
    rows: range | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Iterator[Operation]:
    """Return the operations in `layers` and `rows`, or all. No chunk's checksum is tested."""
    framing = framing_of(stream)
    header = framing.header
    for layer in layers:
        whole_number("the layer", layer, 0, header.layer_count - 1)
    coded = payloads(list(pieces(stream, framing)))
    rows = checked_rows(rows, header.frame.height)
    return _operations(header, coded, layers or range(header.layer_count), rows, warn)


def _operations(
    header: Header,
    coded: Payloads,
    layers: Collection[int],
    rows: range,
    warn: Callable[[str], None],
) -> Iterator[Operation]:
    reach = _PYRAMID_REACH * bool(header.pyramid)
    for strip in range(rows[0] // header.strip_height, rows[-1] // header.strip_height + 1):
        count = next(k for k in range(MAX_LAYERS + 1) if k > max(layers) or (strip, k) not in coded)
        if not count:
            return
        replay, first = Replay(header, strip, coded, count), header.rows_of(strip).start
        for turn in replay.turns():
            if turn.layer in layers and rows.start - reach <= first + turn.y < rows.stop + reach:
                yield from (found for found in replay.watch(turn) if found.row in rows)
            elif turn.layer == count - 1 and first + turn.y >= rows.stop:
                break
            else:
                replay.skip(turn)
            if fault := replay.fault(turn.layer):
                warn(f"layer {turn.layer} {fault} in row {first + turn.y}, and stops there")
