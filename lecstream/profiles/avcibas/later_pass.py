"""A refinement layer: the pmf update (docs/spec/avcibas.md, "Later passes").

Positions and widths are in sixteenths of this layer's cell.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.avcibas.first_pass import FirstPass
from lecstream.profiles.avcibas.fit import HALF_CELL
from lecstream.profiles.avcibas.gaussian import DENSITY, entry, sharpness_of
from lecstream.profiles.avcibas.guesses import Guesses
from lecstream.profiles.calic import magnitude
from lecstream.profiles.celik import alphabet, midpoints, raw_bits
from lecstream.profiles.levels import Plane

NEAREST_WEIGHT: Final = 6  # of a neighbour beside the sample, against one at a corner
FLOOR: Final = 512  # the votes of an interval that no neighbour reaches
WIDENING: Final = 64  # a quarter of a base cell, added to the deviation before it is doubled
KINDS: Final = 4  # of neighbourhood, from flat to busy


def triangle(position: i64, centre: i64, reach: i64) -> i64:
    height = reach - magnitude(position - centre)
    return height & ~(height >> 63)


@final
class LaterPass:
    """Multiplies a sample's own pmf by the sum of its neighbours', within its interval."""

    def __init__(self, plane: Plane, coarse: Plane, first_pass: FirstPass, coder: Coder) -> None:
        self.plane = plane
        self.coarse = coarse
        self.first_pass = first_pass
        self.coder = coder
        self.guesses = Guesses(coder, KINDS)
        self.shift = raw_bits(plane.level)
        self.masses = vec[i64]([0] * alphabet(plane.level))

    def code_row(self, y: i64, y_above: i64, y_below: i64) -> None:
        """In a strip's first and last rows, `y_above` or `y_below` is `y` itself."""
        plane = self.plane
        dx = plane.dx
        level = plane.level
        masses = self.masses
        row = plane.row(y)
        beside = self.coarse.row(y)
        below = self.coarse.row(y_below)
        above = midpoints(beside, level) if y_above == y else plane.row(y_above)
        means = self.first_pass.means.row(y)
        deviations = self.first_pass.deviations.row(y)
        zoom = self.first_pass.plane.step // plane.step
        width = 16 << self.shift
        middle = 8 * (level - 1)
        for place in range(plane.first - dx, plane.first):
            row[place] = above[place]
        for place in range(plane.first, plane.end):
            west = 16 * i64(row[place - dx])
            north_west = 16 * i64(above[place - dx])
            north = 16 * i64(above[place])
            north_east = 16 * i64(above[place + dx])
            east = 16 * level * i64(beside[place + dx]) + middle
            south_west = 16 * level * i64(below[place - dx]) + middle
            south = 16 * level * i64(below[place]) + middle
            south_east = 16 * level * i64(below[place + dx]) + middle
            centre = (west + north + east + south) >> 2
            spread = (
                magnitude(west - centre)
                + magnitude(north - centre)
                + magnitude(east - centre)
                + magnitude(south - centre)
            )
            # Each neighbour's pmf is a triangle of the same area: `near` is the reach of those
            # that this pass has refined, and `far` of those that it has not.
            near = ((3 * spread) >> 2) + width
            far = near + middle
            near_height = (width << 40) // (near * near)
            far_height = (width << 40) // (far * far)
            # The sample's own pmf: the first pass's Gaussian, widened.
            mean = (((i64(means[place]) + HALF_CELL) * zoom) >> 4) - 8
            sharpness = sharpness_of(((i64(deviations[place]) + WIDENING) * zoom) >> 3)
            lowest = level * i64(beside[place])
            position = 16 * lowest + (width >> 1) - 8
            total: i64 = 0
            for interval in range(i64(len(masses))):
                refined = (
                    NEAREST_WEIGHT
                    * (triangle(position, west, near) + triangle(position, north, near))
                    + triangle(position, north_west, near)
                    + triangle(position, north_east, near)
                )
                pending = (
                    NEAREST_WEIGHT
                    * (triangle(position, east, far) + triangle(position, south, far))
                    + triangle(position, south_west, far)
                    + triangle(position, south_east, far)
                )
                votes = ((refined * near_height + pending * far_height) >> 28) + FLOOR
                mass = votes * i64(DENSITY[entry(magnitude(position - mean), sharpness)])
                masses[interval] = mass
                total += mass
                position += width
            kind = (
                i64(spread > 2 * middle + 8)
                + i64(spread > 4 * middle + 24)
                + i64(spread > 8 * middle + 64)
            )
            residual = self._code_residual(i64(row[place]) - lowest, total, kind, place)
            row[place] = i32(lowest + residual)

    def _code_residual(self, residual: i64, remaining: i64, kind: i64, place: i64) -> i64:
        masses = self.masses
        shift = self.shift
        attempt: i64 = 0
        while True:
            guess: i64 = 0
            for interval in range(i64(1), i64(len(masses))):
                if masses[interval] > masses[guess]:
                    guess = interval
            mass = masses[guess]
            if mass == remaining or self.guesses.hits(
                guess == residual >> shift, mass, remaining, kind, attempt, place
            ):
                break
            masses[guess] = 0
            remaining -= mass
            attempt += 1
        residual = (guess << shift) | self.coder.number(shift, residual & ((1 << shift) - 1), place)
        if residual >= self.plane.level:
            self.coder.refuse()
            return 0
        return residual
