"""Profile `fast`."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.adaptive import AdaptiveBits
from lecstream.entropy.coder import Coder
from lecstream.profiles.levels import Layout, LevelModel


def operations(layout: Layout, layer: int) -> int:
    return 20 if layer == 0 else 2


def state_bytes(layout: Layout, decoding: bool) -> int:
    return 2 * layout.row_samples * (2 * layout.dy + 1)


@final
class Fast(LevelModel):
    def __init__(self, layout: Layout, rows: int, coders: list[Coder]) -> None:
        super().__init__(layout, rows, coders, layout.dy, layout.dy, False)
        self.bits = AdaptiveBits(20, 100)

    def base_row(self, y: i64) -> None:
        plane = self.planes[0]
        coder = self.coders[0]
        row: vec[i32] = plane.row(y)
        for place in range(plane.first, plane.end):
            west = i64(row[place - plane.dx]) if place >= plane.first + plane.dx else 0
            error = i64(row[place]) - west
            folded = (error << 1 ^ error >> 63) + 1
            size: i64 = 0
            while size < 17 and self.bits.code(coder, size, i64(folded >> size > 1), place):
                size += 1
            size = min(size, 16)
            folded = (1 << size | coder.number(size, folded & (1 << size) - 1, place)) - 1
            cell = west + (folded >> 1 ^ -(folded & 1))
            if not 0 <= cell <= plane.top:
                coder.refuse()
                cell = 0
            row[place] = i32(cell)

    def refine_row(self, layer: i64, y: i64) -> None:
        self._raw_row(layer, y)
