"""Runs the passes over a strip, and gives out its rows (docs/spec/lar.md, "Steps")."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.lar.geometry import FLAT, IN_REGION, StripGeometry, shrink
from lecstream.profiles.lar.level import Level
from lecstream.profiles.lar.passes import BasePass, Expansion, Pass
from lecstream.profiles.lar.source import PyramidBuilder
from lecstream.profiles.model import Model


@final
class Lar(Model[Coder]):
    """`thresholds` are FLAT's, then as many for the texture pass.

    With `reduce`, its rows are those of the preview, and it has only the layers up to that level.
    """

    def __init__(
        self,
        geometry: StripGeometry,
        coders: list[Coder],
        source: PyramidBuilder | None,
        method: i64,
        texture: i64,
        thresholds: list[int],
        reduce: i64,
    ) -> None:
        lags = [
            int(((i64(delay) >> reduce) << geometry.site_bits) - 1) for delay in geometry.delays
        ]
        super().__init__(shrink(geometry.rows, reduce), coders, lags)
        self.geometry = geometry
        self.source = source
        self.reduce = reduce
        self.levels = [Level(geometry, 0)]  # from the summit down
        self.passes: list[Pass] = [BasePass(geometry, coders[0], source, self.levels[0])]
        half = len(thresholds) // 2
        for layer in range(1, len(coders)):
            stage = geometry.stages[layer]
            flat = stage.kind == FLAT
            if flat:
                self.levels.append(Level(geometry, layer))
            self.passes.append(
                Expansion(
                    geometry,
                    coders[layer],
                    source,
                    stage,
                    self.levels[-2],
                    self.levels[-1],
                    method,
                    thresholds[:half] if flat else thresholds[half:],
                    texture == IN_REGION,
                )
            )

    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        assert self.source is not None
        self.source.load(y, samples, start)

    def code(self, layer: i64, y: i64) -> None:
        geometry = self.geometry
        shift = geometry.stages[layer].block_level - self.reduce + geometry.site_bits
        if not y & ((1 << shift) - 1):
            self.passes[layer].step(y >> shift)

    def store(self, y: i64, layers: i64, samples: vec[i32], start: i64) -> None:
        geometry = self.geometry
        stage = geometry.stages[layers - 1]
        index = geometry.stages[0].level - stage.level
        level, coarse = self.levels[index], self.levels[max(index - 1, 0)]
        shift = stage.level - self.reduce
        j = y >> (geometry.site_bits + shift)
        row_samples = shrink(geometry.width, self.reduce) * geometry.channels
        states = level.states.row(j >> 1)
        for number, plane in enumerate(geometry.planes):
            if plane.first_row != (y & geometry.site_bits):
                continue
            values, parents = level.values[number].row(j), coarse.values[number].row(j >> 1)
            for x in range((row_samples - plane.first_index + geometry.dx - 1) // geometry.dx):
                i = x >> shift
                # A texture pass that ran out of bytes has spoilt the blocks that FLAT left whole.
                whole = stage.kind == FLAT and states[i >> 1] != FLAT
                value = parents[i >> 1] if whole else values[i]
                samples[start + plane.first_index + x * geometry.dx] = value

    def locate(self, layer: i64, y: i64, place: i64) -> tuple[int, int]:
        row_samples = self.geometry.width * self.geometry.channels
        return place // row_samples, place % row_samples
