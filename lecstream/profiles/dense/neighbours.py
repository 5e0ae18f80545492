"""Which samples inform a prediction (docs/spec/dense.md, "Passes" and "Neighbours")."""

from typing import Final

from lecstream.profiles.levels import Layout

Offset = tuple[int, int]  # to the right, and down
Pair = tuple[int, int, int, int]  # two offsets: the first sample less the second is a tap

PAIRS: Final = 8  # at most: a mosaic has four, or none

# fmt: off
# In pixels. Another channel's sample is set against its own neighbours in these directions.
BASE_ACROSS: Final[list[Offset]] = [(-1, 0), (0, -1), (-1, -1), (1, -1)]
REFINING_ACROSS: Final[list[Offset]] = [(-1, 0), (0, -1), (1, 0), (0, 1)]
# In pixels. They reach further into the sample's own channel, where other channels leave room.
BASE_OUTER: Final[list[Pair]] = [
    (2, -1, 1, -1), (-2, -1, -1, -1), (-2, -2, -1, -1), (2, -2, 1, -1),
    (-3, 0, -2, 0), (3, -1, 2, -1), (-3, -1, -2, -1), (-3, -2, -2, -1),
]
REFINING_OUTER: Final[list[Pair]] = [
    (-2, 0, -1, 0), (2, 0, 1, 0), (-2, -1, -1, -1), (2, -1, 1, -1),
    (-2, 1, -1, 1), (2, 1, 1, 1), (0, -2, 0, -1), (1, -2, 1, -1),
]
# In samples: for green, then for red or blue. Both samples of a pair have one colour, so a tap
# holds detail and no white balance.
BASE_MOSAIC: Final[list[list[Pair]]] = [
    [(-1, -1, -2, 0), (1, -1, 0, -2), (-1, -1, -1, -3), (0, -1, 0, -3)],
    [(-1, 0, -3, 0), (-1, 0, -1, -2), (1, 0, 1, -2), (0, -1, -2, -1)],
]
REFINING_MOSAIC: Final[list[list[Pair]]] = [
    [(-1, -1, -2, 0), (1, -1, 0, -2), (1, 1, 2, 0), (-1, 1, 0, 2)],
    [],
]
# fmt: on
MOSAIC_COMPANIONS: Final[list[Offset]] = [(1, -1), (1, 0)]


def first_sample(layout: Layout, y: int, turn: int) -> int:
    """Say where pass `turn` of row `y` starts. In a mosaic, green goes first."""
    if not layout.cfa:
        return turn
    return (turn + y + int(layout.cfa[0] != "G")) & 1


def companion(layout: Layout, turn: int) -> Offset:
    """Point to a sample just coded, of another colour if there is one, whose miss hints at ours."""
    if layout.cfa:
        return MOSAIC_COMPANIONS[turn]
    return (-1, 0) if turn else (-2 * int(layout.dx), 0)


def pairs(layout: Layout, base: bool, turn: int) -> list[Pair]:
    """List a pass's pairs, in samples and rows."""
    if layout.cfa:
        return (BASE_MOSAIC if base else REFINING_MOSAIC)[turn]
    dx = int(layout.dx)
    # The base knows only the channels before this one. A refinement knows something of all.
    found = [
        (other - turn, 0, other - turn + right * dx, down)
        for other in range(turn if base else dx)
        if other != turn
        for right, down in (BASE_ACROSS if base else REFINING_ACROSS)
    ]
    for right, down, less_right, less_down in BASE_OUTER if base else REFINING_OUTER:
        found.append((right * dx, down, less_right * dx, less_down))
    return found[:PAIRS]
