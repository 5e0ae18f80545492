"""Least squares over a sliding window of 40 causal samples (docs/spec/avcibas.md, "The fit")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.profiles.calic import magnitude
from lecstream.profiles.levels import Plane

REACH: Final = 4  # the window's rows above, and its columns to each side
COLUMNS: Final = 2 * REACH + 1
ROWS_ABOVE: Final = REACH + 2  # the window's top row has neighbours too
TERMS: Final = 5  # six neighbours whose weights add up to one
TARGET: Final = TERMS  # where a sample's own value stands among its features
FEATURES: Final = TERMS + 1
MOMENTS: Final = FEATURES * FEATURES
WEIGHT_BITS: Final = 12
MAX_WEIGHT: Final = 4 << WEIGHT_BITS
FRACTION_BITS: Final = 8  # of a prediction and its deviation
CELL: Final = 1 << FRACTION_BITS
HALF_CELL: Final = CELL >> 1
PRIOR: Final = (0, 0, 512, -256, -256)  # the weights where the window says nothing
RIDGE: Final = 32  # how hard they are pulled there; it also keeps each divisor above zero
SWEEPS: Final = 2  # of Gauss-Seidel, for each sample


def square_root(value: i64) -> i64:
    """Round down. A digit at a time, from the highest."""
    digit: i64 = 1
    while digit <= value >> 2:
        digit <<= 2
    root: i64 = 0
    while digit:
        fits = (root + digit - 1 - value) >> 63
        value -= (root + digit) & fits
        root = (root >> 1) + (digit & fits)
        digit >>= 2
    return root


@final
class Fit:
    """Follows one channel along one row. It keeps nothing from row to row but the plane's cells."""

    def __init__(self, plane: Plane, dy: i64) -> None:
        self.plane = plane
        self.dy = dy
        self.rows: list[vec[i32]] = []  # this one, and those above it
        self.height: i64 = 0  # of the window, above this row
        self.first: i64 = 0
        # One column of the window: the features of each sample, from this row upward.
        self.features = vec[i64]([0] * (FEATURES * (REACH + 1)))
        self.columns = vec[i64]([0] * (MOMENTS * COLUMNS))  # each column's moments, in a ring
        self.moments = vec[i64]([0] * MOMENTS)
        self.column: i64 = 0
        self.prior = vec[i64]([i64(weight) for weight in PRIOR])
        self.weights = vec[i64](self.prior)

    def start(self, y: i64, first: i64) -> None:
        """Put the window at the first sample of a channel, in a row that has one above it."""
        dy = self.dy
        self.rows = [self.plane.row(max(y - up * dy, y % dy)) for up in range(i64(ROWS_ABOVE + 1))]
        self.height = min(y // dy - 1, REACH)
        self.first = first
        self.columns = vec[i64]([0] * len(self.columns))
        self.moments = vec[i64]([0] * MOMENTS)
        self.weights = vec[i64](self.prior)
        for column in range(i64(-REACH), i64(0)):
            self.column = column
            self.advance()

    def predict(self, place: i64) -> i64:
        """Refit the weights, and return the prediction for the window's own sample."""
        moments = self.moments
        weights = self.weights
        # Gauss-Seidel, from the weights of the sample before: their windows are nearly the same.
        for _sweep in range(i64(SWEEPS)):
            for term in range(i64(TERMS)):
                line = term * FEATURES
                pull = moments[line + TARGET] << WEIGHT_BITS
                pull += RIDGE * (self.prior[term] - weights[term]) - self._fitted(line)
                step = magnitude(pull) // (moments[line + term] + RIDGE)
                sign = pull >> 63
                weight = weights[term] + (step ^ sign) - sign
                weights[term] = min(max(weight, i64(-MAX_WEIGHT)), i64(MAX_WEIGHT))
        row = self.rows[0]
        total = (i64(row[place - self.plane.dx]) + i64(self.rows[1][place])) << WEIGHT_BITS
        self._describe(0, place)
        for term in range(i64(TERMS)):
            total += weights[term] * self.features[term]
        return total >> (WEIGHT_BITS + 1 - FRACTION_BITS)

    def half_deviation(self) -> i64:
        """Return half the root mean square of what the weights leave unexplained in the window."""
        squares = self.moments[MOMENTS - 1] << WEIGHT_BITS
        for term in range(i64(TERMS)):
            line = term * FEATURES
            explained = (self.moments[line + TARGET] << (WEIGHT_BITS + 1)) - self._fitted(line)
            squares -= (explained >> WEIGHT_BITS) * self.weights[term]
        oldest = max(self.column - REACH, 1)
        last = min(self.column + REACH, (self.plane.end - 1 - self.first) // self.plane.dx)
        count = self.height * (last + 1 - oldest) + max(self.column - oldest, 0)
        return square_root(max(squares, 0) // max(count, 1))

    def advance(self) -> None:
        """Move on by a column: take in the sample just coded, and a column from the rows above."""
        dx = self.plane.dx
        column = self.column
        features = self.features
        for index in range(i64(len(features))):
            features[index] = 0
        if column > 0:  # column 0 has no true west, and is never part of the window
            self._describe(0, self.first + column * dx)
        newest = self.first + (column + REACH + 1) * dx
        if newest < self.plane.end:
            for up in range(i64(1), self.height + 1):
                self._describe(up, newest)
        columns = self.columns
        moments = self.moments
        own = (column + COLUMNS) % COLUMNS * MOMENTS
        edge = (column + REACH + 1) % COLUMNS * MOMENTS  # the newest column replaces the oldest
        for one in range(i64(FEATURES)):
            here = features[one]
            first = features[one + FEATURES]
            second = features[one + 2 * FEATURES]
            third = features[one + 3 * FEATURES]
            fourth = features[one + 4 * FEATURES]
            for other in range(one, i64(FEATURES)):
                index = one * FEATURES + other
                product = here * features[other]
                products = (
                    first * features[other + FEATURES]
                    + second * features[other + 2 * FEATURES]
                    + third * features[other + 3 * FEATURES]
                    + fourth * features[other + 4 * FEATURES]
                )
                moment = moments[index] + product + products - columns[edge + index]
                moments[index] = moments[other * FEATURES + one] = moment
                columns[own + index] += product
                columns[edge + index] = products
        self.column = column + 1

    def _fitted(self, line: i64) -> i64:
        total: i64 = 0
        for term in range(i64(TERMS)):
            total += self.moments[line + term] * self.weights[term]
        return total

    def _describe(self, up: i64, place: i64) -> None:
        """Write a sample's features. The target is of no use until the sample is coded."""
        dx = self.plane.dx
        row = self.rows[up]
        above = self.rows[up + 1]
        west = i64(row[place - dx])
        north = i64(above[place])
        features = self.features
        start = up * FEATURES
        features[start] = 2 * (north - west)
        features[start + 1] = west + north - 2 * i64(above[place - dx])
        features[start + 2] = 2 * i64(above[place + dx]) - west - north
        features[start + 3] = 2 * (west - i64(row[place - 2 * dx]))
        features[start + 4] = 2 * (north - i64(self.rows[up + 2][place]))
        features[start + TARGET] = 2 * i64(row[place]) - west - north
