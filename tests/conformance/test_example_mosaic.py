"""docs/spec/example-mosaic.md follows from fast.md's formulas, and says what the codec does."""

import re
from pathlib import Path

import numpy as np

import lecstream
from lecstream.conformance.forge import Parts

PAGE = (Path(__file__).parents[2] / "docs/spec/example-mosaic.md").read_text()
SAMPLES, BASE, PLANE = (
    [list(map(int, re.findall(r"-?\d+", line))) for line in table.splitlines()[2:]]
    for table in re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE)
)
IMAGE = np.array([row[1:5] for row in SAMPLES], np.uint16)
PARTS = Parts(lecstream.encode(IMAGE, depth=10, cfa="RGGB", planes=1))
PASSES = [(y, number, (number + y + 1) % 2) for y in range(4) for number in range(2)]


def cell(layer, y, i):
    return int(IMAGE[y, i if 0 <= i < 4 else i % 2 + (2 if i > 0 else 0)]) >> (1 - layer)


def neighbours(layer, y, number, i):
    """W, NW, N, NE and cross."""
    above = [cell(layer, y - 2, i + side) if y >= 2 else 256 for side in (-2, 0, 2)]
    west = cell(layer, y, i - 2) if i >= 2 else (2 * cell(0, y, i) if layer else above[1])
    if y < 2:
        cross = 0
    elif number == 0:
        cross = 2 * (cell(layer, y - 1, i - 1) + cell(layer, y - 1, i + 1) - west - above[1])
    else:
        cross = 2 * cell(layer, y, i + 1) + cell(layer, y, i - 1) - cell(layer, y, i - 3)
        cross -= cell(layer, y - 2, i - 1) + cell(layer, y - 2, i + 1)
    return west, *above, cross


def base_lines(scales):
    for y, number, offset in PASSES:
        over = scales.get((y - 2, number), 0)
        recent, misses = over if y >= 2 else 32, 0
        for i in (offset, offset + 2):
            west, north_west, north, north_east, cross = neighbours(0, y, number, i)
            estimate = 128 * (west + north) + 64 * (north_east - north_west) + 16 * cross
            estimate = estimate if y >= 2 else 256 * west
            activity = (
                recent // 2 + over // 2 + 2 * (abs(north - north_west) + abs(north - north_east))
            )
            n = activity.bit_length()
            half_octaves = activity if activity < 2 else 2 * n - 2 + ((activity >> (n - 2)) & 1)
            context = 2 * half_octaves + (((64 - estimate) >> 7) & 1)
            error = 256 * cell(0, y, i) - estimate
            folded = max(error, -error - 1)
            around = west, north_west, north, north_east, cross
            yield [y, i, number, cell(0, y, i), *around, estimate, activity, context, folded >> 7]
            recent, misses = (recent + (folded >> 4)) >> 1, misses + (folded >> 4)
        scales[y, number] = misses >> 4


def plane_lines():
    list(base_lines(scales := {}))
    for y, number, offset in PASSES:
        u = (64, -16, 16) if y >= 2 else (128, 0, 0)
        on_west = 128 - u[0] - u[1] - (0 if number else 2 * u[2])
        for i in (offset, offset + 2):
            west, north_west, north, north_east, cross = neighbours(1, y, number, i)
            coarse, pair = cell(0, y, i), west + north
            onward = 2 * (cell(0, y, i + 2) + cell(0, y + 2 if y < 2 else y, i)) + 1
            taps = onward - pair, north_west + north_east - pair, cross
            estimate = 128 * pair + int(np.dot(u, taps))
            centred = estimate - on_west * (west & 1) + (on_west >> 1)
            quarters, scale = ((centred - 128) >> 6) - 8 * coarse, scales[y, number]
            context = 32 * scale.bit_length() + 2 * min(max(quarters + 8, 0), 15) + (west & 1)
            bit = cell(1, y, i) & 1
            yield [y, i, scale, coarse, west, onward, cross, estimate, quarters, context, bit]


def test_the_tables_follow_from_the_samples():
    assert [row[5:] for row in SAMPLES] == (IMAGE // 2).tolist()
    assert list(base_lines({})) == BASE
    assert list(plane_lines()) == PLANE


def test_the_tables_lead_to_the_encoders_operations_and_bytes():
    for layer, table in enumerate((BASE, PLANE)):
        traced = [[op.row, op.column, op.context, op.value] for op in PARTS.operations(layer)]
        assert [line[:2] + line[-2:] for line in table] == traced
    assert bytes.fromhex(re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1]) == PARTS.stream
