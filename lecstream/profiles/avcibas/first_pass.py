"""The base layer: a Gaussian about a fitted prediction (docs/spec/avcibas.md, "First pass")."""

from typing import Final, final

from mypy_extensions import i32, i64

from lecstream.entropy.coder import Coder
from lecstream.profiles.avcibas.fit import CELL, FRACTION_BITS, HALF_CELL, Fit
from lecstream.profiles.avcibas.gaussian import TAIL, entry, sharpness_of
from lecstream.profiles.avcibas.guesses import Guesses
from lecstream.profiles.calic import magnitude
from lecstream.profiles.levels import Layout, Plane, bit_length

LEAST_DEVIATION: Final = 40  # in 256ths of a cell: even a perfect fit is not trusted further
MAX_ATTEMPTS: Final = 32  # then the sample escapes, which bounds its cost
SPREAD_BITS: Final = 10  # an interval is wider than a quarter of the deviation


@final
class FirstPass:
    """Leaves each sample's Gaussian in `means` and `deviations`, for the later passes."""

    def __init__(self, layout: Layout, plane: Plane, coder: Coder) -> None:
        self.plane = plane
        self.dy = layout.dy
        self.coder = coder
        self.fit = Fit(plane, layout.dy)
        self.guesses = Guesses(coder, 1)
        self.means = Plane(layout, 0, plane.depth)
        self.deviations = Plane(layout, 0, plane.depth)

    def code_row(self, y: i64) -> None:
        for channel in range(self.plane.dx):
            self._code_channel(y, self.plane.first + channel)
        self.means.fill_borders(y)

    def skip_row(self, y: i64) -> None:
        row = self.plane.row(y)
        means = self.means.row(y)
        deviations = self.deviations.row(y)
        for place in range(i64(len(row))):
            means[place] = row[place] * CELL
            deviations[place] = CELL

    def _code_channel(self, y: i64, place: i64) -> None:
        plane = self.plane
        fit = self.fit
        dx = plane.dx
        top_row = y < self.dy
        row = plane.row(y)
        means = self.means.row(y)
        deviations = self.deviations.row(y)
        above = plane.row(y if top_row else y - self.dy)
        means_above = self.means.row(y if top_row else y - self.dy)
        row[place - dx] = row[place - 2 * dx] = (
            i32((plane.top + 1) >> 1) if top_row else above[place]
        )
        west_error = (plane.top * CELL) >> 4
        if not top_row:
            fit.start(y, place)
            west_error = magnitude(i64(above[place] * CELL - means_above[place]))
        while place < plane.end:
            if top_row:
                mean = i64(row[place - dx]) * CELL
                deviation = west_error + CELL
            else:
                mean = min(max(fit.predict(place), 0), plane.top * CELL)
                errors = (
                    2 * west_error
                    + 2 * magnitude(i64(above[place] * CELL - means_above[place]))
                    + magnitude(i64(above[place - dx] * CELL - means_above[place - dx]))
                    + magnitude(i64(above[place + dx] * CELL - means_above[place + dx]))
                )
                deviation = fit.half_deviation() + (errors >> 4) + LEAST_DEVIATION
            deviation = min(deviation, plane.level * CELL)
            cell = self._code_cell(i64(row[place]), mean, deviation, place)
            row[place] = i32(cell)
            means[place] = i32(mean)
            deviations[place] = i32(deviation)
            west_error = magnitude(cell * CELL - mean)
            if not top_row:
                fit.advance()
            place += dx

    def _code_cell(self, cell: i64, mean: i64, deviation: i64, place: i64) -> i64:
        """Guess outward from the mean, on whichever side the next interval has more mass."""
        coder = self.coder
        top = self.plane.top
        shift = bit_length(deviation >> SPREAD_BITS)
        width = CELL << shift
        last = top >> shift
        sharpness = sharpness_of(deviation)
        point = mean + HALF_CELL  # from the lower end of cell 0
        guess = lowest = highest = point >> (FRACTION_BITS + shift)
        # The masses below and above all guesses so far. An outermost interval takes its tail.
        below = self._tail(lowest, point - lowest * width, sharpness)
        beyond = self._tail(last - highest, (highest + 1) * width - point, sharpness)
        mass = 2 * i64(TAIL[0]) + 1 - below - beyond
        attempt: i64 = 0
        while below + beyond and not self.guesses.hits(
            guess == cell >> shift, mass, mass + below + beyond, 0, attempt, place
        ):
            attempt += 1
            if attempt == MAX_ATTEMPTS:
                cell = coder.number(self.plane.bits, cell, place)
                return self._checked(cell, not lowest <= cell >> shift <= highest)
            next_below = self._tail(lowest - 1, point - (lowest - 1) * width, sharpness)
            next_beyond = self._tail(last - highest - 1, (highest + 2) * width - point, sharpness)
            # Far out all masses are equal, and the odd attempts turn the other way.
            if below - next_below + (attempt & 1) > beyond - next_beyond:
                lowest -= 1
                guess, mass, below = lowest, below - next_below, next_below
            else:
                highest += 1
                guess, mass, beyond = highest, beyond - next_beyond, next_beyond
        cell = (guess << shift) | coder.number(shift, cell & ((1 << shift) - 1), place)
        return self._checked(cell, True)

    def _tail(self, intervals: i64, distance: i64, sharpness: i64) -> i64:
        """Return the mass of the `intervals` that lie past `distance`: at least 1 for each."""
        return i64(TAIL[entry(distance, sharpness)]) + intervals if intervals > 0 else i64(0)

    def _checked(self, cell: i64, valid: bool) -> i64:
        if valid and cell <= self.plane.top:
            return cell
        self.coder.refuse()
        return 0
