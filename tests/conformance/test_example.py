"""docs/spec/example.md says what the codec does."""

import re
from pathlib import Path

import numpy as np
import pytest

import lecstream
from lecstream.conformance.forge import Parts
from lecstream.entropy.coder import Coder

PAGE = (Path(__file__).parents[2] / "docs/spec/example.md").read_text()
CELLS, BASE, BASE_CODER, PLANE, PLANE_CODER, BYTES, CUT = (
    [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    for table in re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE)
)


def numbers(*cells):
    return [int(number) for cell in cells for number in re.findall(r"-?\d+", cell)]


IMAGE = np.array([numbers(row[1]) for row in CELLS], np.uint8)
PARTS = Parts(lecstream.encode(IMAGE, planes=1))
COARSE = (IMAGE // 2).tolist()


def test_the_bytes_are_the_encoder_s():
    stream = b""
    for offset, text, _ in BYTES:
        assert int(offset) == len(stream)
        stream += bytes.fromhex(text)
    assert stream == PARTS.stream
    assert f"{len(stream)} bytes" in PAGE


def test_the_cells_and_the_cut_are_the_decoder_s():
    assert [numbers(*row[2:]) for row in CELLS] == np.hstack([IMAGE // 2, IMAGE % 2]).tolist()
    cut = lecstream.truncate(PARTS.stream, drop=1)
    assert f"The first {len(cut)} bytes" in PAGE
    assert [numbers(row[1]) for row in CUT] == lecstream.decode(cut).tolist()


@pytest.mark.parametrize(("layer", "table"), [(0, BASE_CODER), (1, PLANE_CODER)])
def test_the_operations_are_the_trace_s_and_give_the_payload(layer, table):
    coder, written = Coder(), b""
    coder.trace(True)
    for line, traced in zip(table[:-1], PARTS.operations(layer), strict=True):
        place, operation, context, value, share, low, span, words, made = line
        if operation == "symbol":
            coder.narrow(*numbers(share, value), 0, int(context))
        elif operation == "bit":
            coder.bit(*numbers(share, value), 0, int(context))
        else:
            coder.raw(*numbers(share, value), 0)
        assert (*numbers(place), *coder.events[-1][1:]) == (*traced[1:3], *traced[4:])
        assert (coder.low, coder.span, coder.words) == (int(low, 16), int(span, 16), int(words))
        assert coder.take() == bytes.fromhex(made)
        written += bytes.fromhex(made)
    assert written + bytes.fromhex(table[-1][-1]) == PARTS.payloads[0, layer]


def test_the_base_s_figures_follow_from_the_samples_and_lead_to_its_operations():
    lines, operations, scales = iter(BASE), iter(PARTS.operations(0)), [0]
    for y, cells in enumerate(COARSE):
        above = [COARSE[0][0], *COARSE[0], COARSE[0][-1]] if y else [64] * 6
        recent, misses = scales[-1] if y else 32, 0
        for x, cell in enumerate(cells):
            north_west, north, north_east = above[x : x + 3]
            west = cells[x - 1] if x else north
            estimate = 128 * (west + north) + 64 * (north_east - north_west) if y else 256 * west
            s = (
                recent // 2
                + scales[-1] // 2
                + 2 * (abs(north - north_west) + abs(north - north_east))
            )
            folded = max(256 * cell - estimate, estimate - 256 * cell - 1)
            symbol = next(operations)
            raw = next(operations) if symbol.value == 15 or symbol.context >= 22 else None
            raw_bits = int(symbol.context >= 22)
            assert numbers(*next(lines)) == [
                *(y, x, cell, west, north_west, north, north_east, estimate, recent, s),
                *(symbol.context, raw_bits, folded >> 7, folded >> 4),
            ]
            assert symbol.context // 2 == 2 * s.bit_length() - 2 + (s >> s.bit_length() - 2 & 1)
            assert symbol.value == min(folded >> 7 + raw_bits, 15)
            assert raw is None or raw.value == (folded >> 7 & 1 if raw_bits else cell)
            recent, misses = recent + (folded >> 4) >> 1, misses + (folded >> 4)
        scales.append(misses >> 4)
    assert f"row 0 a scale of {scales[1]}," in PAGE
    assert f"row 1 a scale of {scales[2]}." in PAGE


def test_the_refinement_s_figures_follow_from_the_samples_and_lead_to_its_contexts():
    for x, (line, traced) in enumerate(zip(PLANE, PARTS.operations(1)[:4], strict=True)):
        coarse = COARSE[0][x]
        west = int(IMAGE[0, x - 1]) if x else 2 * coarse
        onward = 2 * (COARSE[0][min(x + 1, 3)] + COARSE[1][x]) + 1
        quarters = (128 * onward - 128 >> 6) - 8 * coarse
        assert numbers(*line) == [0, x, west, coarse, onward, quarters]
        assert traced.context == 32 * 3 + 2 * min(quarters + 8, 15) + west % 2
