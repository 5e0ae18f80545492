"""The passes as one model, and its bounds (docs/spec/avcibas.md, "Operations and RAM")."""

from typing import Final, final

from mypy_extensions import i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.avcibas.first_pass import MAX_ATTEMPTS, FirstPass
from lecstream.profiles.avcibas.fit import ROWS_ABOVE
from lecstream.profiles.avcibas.guesses import ATTEMPTS, GRADES
from lecstream.profiles.avcibas.later_pass import KINDS, LaterPass
from lecstream.profiles.celik import alphabet, raw_bits
from lecstream.profiles.levels import BORDER, Layout, LevelModel, bit_length

FIXED_BYTES: Final = 12288  # the two Gaussian tables, the window's moments, and the masses


def operations(layout: Layout, layer: int) -> int:
    level = layout.levels[layer]
    if layer:
        return alphabet(level) - 1 + ((raw_bits(level) + 7) >> 3)
    return min(MAX_ATTEMPTS, level - 1) + ((bit_length(level - 1) + 7) >> 3)


def state_bytes(layout: Layout, decoding: bool) -> int:
    later_passes = len(layout.levels) - 1
    lag = layout.dy * (later_passes if decoding else 1)
    cells = 2 * (lag + ROWS_ABOVE * layout.dy + 1)
    gaussians = 8 * (lag + layout.dy + 1)
    contexts = 4 * ATTEMPTS * GRADES * (1 + KINDS * later_passes)
    row = layout.row_samples + 2 * BORDER * layout.dx
    return row * (cells + gaussians) + contexts + FIXED_BYTES


@final
class Avcibas(LevelModel):
    def __init__(self, layout: Layout, rows: int, coders: list[Coder]) -> None:
        super().__init__(layout, rows, coders, layout.dy, ROWS_ABOVE * layout.dy, False)
        self.first_pass = FirstPass(layout, self.planes[0], coders[0])
        self.later_passes = [
            LaterPass(self.planes[layer], self.planes[layer - 1], self.first_pass, coders[layer])
            for layer in range(1, len(coders))
        ]

    def base_row(self, y: i64) -> None:
        self.first_pass.code_row(y)

    def refine_row(self, layer: i64, y: i64) -> None:
        dy = self.layout.dy
        y_above = y - dy if y >= dy else y
        self.later_passes[layer - 1].code_row(y, y_above, y + dy if y + dy < self.rows else y)

    def skip_row(self, layer: i64, y: i64) -> None:
        if not layer:
            self.first_pass.skip_row(y)
