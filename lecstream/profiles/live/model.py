"""The order of `live`'s lines, what each may read, and the budget (docs/spec/live.md)."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.bits import BitCoder
from lecstream.profiles.levels import Layout, bit_length
from lecstream.profiles.live.cells import SPAN_BITS, CellCoder
from lecstream.profiles.live.estimates import LineWeights
from lecstream.profiles.live.lines import (
    BLOCK,
    BORDERED,
    FLAT,
    TILE,
    Line,
    Tile,
    line_length,
    load_lines,
)
from lecstream.profiles.live.modes import LONGEST_COUNT, ModeCoder
from lecstream.profiles.live.planes import Planes
from lecstream.profiles.model import Model


def row_allowance(layout: Layout) -> i64:
    """The bits that all layers together may spend on a row: the most that it takes packed."""
    length = line_length(layout.width)
    bits = bit_length(layout.top)
    blocks = (length + BLOCK - 1) // BLOCK
    return 2 * layout.channels * (length * bits + blocks * (LONGEST_COUNT + bits + SPAN_BITS))


def initial_weights(mosaic: bool, second: bool) -> LineWeights:
    """Round figures, near what photographs settle at."""
    if mosaic:
        return LineWeights(96, 128, 0) if second else LineWeights(160, 64, 0)
    return LineWeights(224, 48, 384) if second else LineWeights(80, 32, 384)


@final
class Live(Model[BitCoder]):
    def __init__(
        self, layout: Layout, rows: int, coders: list[BitCoder], thresholds: list[int]
    ) -> None:
        super().__init__(rows, coders, [0] * len(coders))
        self.layout = layout
        self.plane_count: i64 = len(thresholds)
        self.modes = ModeCoder(coders[0], layout.top, thresholds)
        self.cells = CellCoder(coders[0], layout.top)
        self.planes = Planes(layout.top)
        self.allowance = row_allowance(layout)
        self.first_green = i64(layout.cfa in ("RGGB", "BGGR"))  # its column, in even rows
        # Green leads, and helps to predict the other channels.
        self.channels = vec[i64]([1, 0, 2, 3] if layout.channels > 2 else [0, 1])[: layout.channels]
        self.ring = [
            Line(layout.width, layout.channels, channel, parity)
            for _ in range(layout.dy + 1)
            for channel in range(layout.channels)
            for parity in range(i64(2))
        ]
        self.weights = [
            initial_weights(layout.dy == 2, second)
            for _ in range(layout.dy * layout.channels)
            for second in (False, True)
        ]
        # By parity and tile: how far the leading channel's `seen` lies from its estimates.
        tiles = len(self.ring[0].tiles) if layout.channels > 1 else 0
        self.surprises = [vec[i32]([0] * TILE) for _ in range(2 * tiles)]
        self.no_surprises = vec[i32]([0] * TILE)

    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        for channel in self.channels:
            load_lines(self._line(y, channel, 0), self._line(y, channel, 1), samples, start)

    def store(self, y: i64, layers: i64, samples: vec[i32], start: i64) -> None:
        cut = self.plane_count + 1 - layers
        phase = (y // self.layout.dy) & 1
        for channel in self.channels:
            for parity in range(i64(2)):
                self.planes.store(self._line(y, channel, parity), cut, phase, samples, start)

    def locate(self, layer: i64, y: i64, place: i64) -> tuple[int, int]:
        """Padding counts as the last column."""
        channels = self.layout.channels
        return y, min(place // channels, self.layout.width - 1) * channels + place % channels

    def code(self, layer: i64, y: i64) -> None:
        layout = self.layout
        coder = self.coders[layer]
        spent = self.coders[0].bits_coded() + self.modes.plane_bits
        packed = y < layout.dy or spent > y * self.allowance
        plane = self.plane_count - layer
        # A noise bit can carry a value beyond the top only where the top lacks that bit.
        may_exceed = layer == 0 or not (layout.top >> plane) & 1
        first_parity = (y + self.first_green) & 1 if layout.dy == 2 else i64(0)
        for channel in self.channels:
            for second in range(i64(2)):
                line = self._line(y, channel, first_parity ^ second)
                if layer:
                    self.planes.code_line(coder, line, plane)
                else:
                    self._code_base_line(y, channel, line, second, packed)
                if self.decoding and may_exceed and self.planes.exceeds_top(line):
                    coder.refused = True
        coder.end_row()

    def _line(self, y: i64, channel: i64, parity: i64) -> Line:
        """Above the strip, this is a line that has not been used yet: all zeros."""
        slot = y % (self.layout.dy + 1)
        return self.ring[2 * (slot * self.layout.channels + channel) + parity]

    def _code_base_line(self, y: i64, channel: i64, line: Line, second: i64, packed: bool) -> None:
        layout = self.layout
        estimator = self.cells.estimator
        parity = line.parity
        above = self._line(y - layout.dy, channel, parity).tiles
        beside = self._line(y if second else y - 1, channel, 1 - parity).tiles
        beside_above = self._line(y - layout.dy, channel, 1 - parity).tiles
        weights = self.weights[2 * ((y % layout.dy) * layout.channels + channel) + second]
        leads = channel == self.channels[0]
        for number in range(i64(len(line.tiles))):
            if not self.decoding:
                self.modes.choose(line.tiles[number])
            self.modes.code(line.tiles[number], above[number])
        for number in range(i64(len(line.tiles))):
            tile = line.tiles[number]
            if packed:
                self.cells.code_packed(tile, above[number])
                continue
            if second:
                estimator.tap_second_line(beside[number], beside_above[number], parity)
            else:
                estimator.tap_first_line(above[number], beside[number], parity)
            cross = self.no_surprises if leads else self.surprises[2 * number + parity]
            estimator.estimate(above[number], cross, weights)
            self.cells.code_modelled(tile, above[number], beside[number])
            if leads and layout.channels > 1:
                self._note_surprises(tile, self.surprises[2 * number + parity])
        line.fill_borders()
        weights.learn(estimator.votes)

    def _note_surprises(self, tile: Tile, surprises: vec[i32]) -> None:
        seen = tile.seen
        estimates = self.cells.estimator.estimates
        assert len(seen) == BORDERED
        assert len(estimates) == TILE
        assert len(surprises) == TILE
        for index in range(i64(TILE)):
            surprises[index] = seen[index + 1] - (estimates[index] >> 1)
        for block in range(tile.blocks()):
            if tile.modes[block] == FLAT:
                for index in range(BLOCK * block, BLOCK * (block + 1)):
                    surprises[index] = 0
