"""Watch a decoder's operations. They are the encoder's too, with the same probabilities."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from lecstream.conformance.dissect import payloads, pieces
from lecstream.container.chunk import Framing
from lecstream.container.header import read_header
from lecstream.container.source import Source
from lecstream.decoder import StripTask
from lecstream.entropy.coder import Coder
from lecstream.frame import Header, Limits
from lecstream.settings import profile_of

Payloads = Mapping[tuple[int, int], bytes]  # by strip and layer


class Operation(NamedTuple):
    """One operation of a range coder."""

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
        self._channels = header.frame.channels
        self._rows = rows = header.rows_of(strip)
        sources = [[coded.get((strip, layer), b"")] for layer in range(layers)]
        self._model = StripTask(header, strip, rows, [*sources], []).open().model
        self._coders: list[Coder] = self._model.coders

    def turns(self) -> Iterator[Turn]:
        """List the turns. A layer that has met bad data, or none, stops with all finer ones."""
        lags = self._model.lags
        for step in range(len(self._rows) + lags[-1]):
            for layer, coder in enumerate(self._coders):
                y = step - lags[layer]
                if y > 0 and (coder.starved or coder.refused):
                    break
                if 0 <= y < len(self._rows):
                    yield Turn(layer, y)

    def has_read(self, layer: int, offset: int) -> bool:
        """Tell whether a layer's coder has come to that byte of its payload, or to the end."""
        coder = self._coders[layer]
        return coder.starved or coder.position >= offset

    def ended_cleanly(self, layer: int) -> bool:
        """An encoder ends with the start of its interval, so a decoder ends with a code of 0."""
        coder = self._coders[layer]
        return not (coder.low or coder.starved or coder.refused or coder.has_surplus())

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
            where = self._rows.start + row, *divmod(index, self._channels)
            operations.append(Operation(turn.layer, *where, context, probability, value))
        return operations


def framing_of(stream: bytes, limits: Limits | None = None) -> Framing:
    """Read a header that this release can decode under."""
    header, packed = read_header(Source(stream))
    (limits or Limits()).check(header)
    profile_of(header)
    return Framing(header, packed)


def trace(
    stream: bytes, layers: Sequence[int] = (), rows: range | None = None
) -> Iterator[Operation]:
    """Yield the operations in `layers` and `rows`, or all. Chunks' checksums are not tested."""
    framing = framing_of(stream)
    header = framing.header
    coded = payloads(list(pieces(stream, framing)))
    rows = rows or range(header.frame.height)
    wanted: Container[int] = layers or range(header.layer_count)
    for strip in range(rows[0] // header.strip_height, rows[-1] // header.strip_height + 1):
        count = sum((strip, layer) in coded for layer in range(max(layers, default=99) + 1))
        if not count:
            return
        replay = Replay(header, strip, coded, count)
        for turn in replay.turns():
            if turn.layer in wanted:
                yield from (found for found in replay.watch(turn) if found.row in rows)
            else:
                replay.skip(turn)
