"""docs/spec/avcibas.md as an encoder, with each window summed afresh and each order sorted.

Each pass returns the (context, probability, value) of every coder operation in its layer.
"""

from math import isqrt

import numpy as np

from tests.profiles.celik_spec import at, number

PRIOR = (0, 0, 512, -256, -256)


def tabulate():
    narrow, wide = 2**22, 2**17
    for j in range(1024):
        yield narrow + wide + 1
        narrow, wide = narrow * (16383 - 2 * j) // (16385 + 2 * j), wide * 63 // 64


DENSITY = list(tabulate())
TAIL = [sum(DENSITY[j:]) for j in range(1024)]


def fits(value):
    assert abs(value) < 2**63
    return value


def entry(distance, deviation):
    assert distance >= 0
    return min(fits(distance * (2**36 // deviation)) >> 30, 1023)


class Guesses:
    def __init__(self):
        self.log, self.states = [], {}

    def guess(self, hit, mass, remaining, kind, attempt):
        assert 0 < mass < remaining
        share = fits(mass << 12) // remaining
        grade = share >> 6 if share < 4032 else 69 - (4095 - share).bit_length()
        context = (3 * kind + min(attempt, 2)) * 70 + grade
        zero, count = self.states.get(context, (65536 - 512 * (2 * min(grade, 63) + 1), 12))
        self.log.append((context, 65536 - zero if hit else zero, int(hit)))
        rate = 65536 // (count + 2)
        zero += -((zero - 16) * rate >> 16) if hit else (65520 - zero) * rate >> 16
        self.states[context] = zero, min(count + 1, 255)
        return hit


def code_cell(guesses, x, mean, deviation, top):
    shift = (deviation >> 10).bit_length()
    width, point, last = 256 << shift, mean + 128, top >> shift

    def under(j):
        return TAIL[entry(point - j * width, deviation)] + j if j > 0 else 0

    def over(j):
        return TAIL[entry((j + 1) * width - point, deviation)] + last - j if j < last else 0

    g = lowest = highest = point >> 8 + shift
    mass, attempt = 2 * TAIL[0] + 1 - under(g) - over(g), 0
    while rest := under(lowest) + over(highest):
        if guesses.guess(g == x >> shift, mass, mass + rest, 0, attempt):
            break
        attempt += 1
        if attempt == 32:
            return number(guesses.log, top.bit_length(), x)
        down, up = under(lowest) - under(lowest - 1), over(highest) - over(highest + 1)
        if down + attempt % 2 > up:
            g, lowest, mass = lowest - 1, lowest - 1, down
        else:
            g, highest, mass = highest + 1, highest + 1, up
    return number(guesses.log, shift, x % 2**shift)


def features(cells, y, i, dx, dy, finished):
    row, above = cells[y], cells[y - dy]
    edge = row[i % dx] if finished else above[i % dx]
    w, ww = (row[j] if j >= 0 else edge for j in (i - dx, i - 2 * dx))
    nw, n, ne = (at(above, j, dx) for j in (i - dx, i, i + dx))
    nn = cells[y - 2 * dy][i] if y >= 2 * dy else n
    terms = (2 * (n - w), w + n - 2 * nw, 2 * ne - w - n, 2 * (w - ww), 2 * (n - nn))
    return (*terms, 2 * row[i] - w - n)


def refit(weights, window):
    """Update the weights, and return `root`."""
    stacked = np.array(window, np.int64).reshape(-1, 6)
    m = (stacked.T @ stacked).tolist()

    def fitted(a):
        return sum(m[a][b] * weights[b] for b in range(5))

    for a in [*range(5)] * 2:
        pull = fits((m[a][5] << 12) + 32 * (PRIOR[a] - weights[a]) - fitted(a))
        step = abs(pull) // (m[a][a] + 32)
        weights[a] = min(max(weights[a] + (-step if pull < 0 else step), -16384), 16384)
    explained = sum(((m[a][5] << 13) - fitted(a) >> 12) * weights[a] for a in range(5))
    return isqrt(max(fits((m[5][5] << 12) - explained), 0) // max(len(window), 1))


def first_pass(cells, top, dx, dy):
    """Return the operations, and each sample's (mean, deviation)."""
    guesses, gaussians, length = Guesses(), {}, len(cells[0])
    errors = [[0] * length for _ in cells]
    for y, row in enumerate(cells):
        for i in sorted(range(length), key=lambda i: i % dx):
            if y < dy:
                mean = 256 * (row[i - dx] if i >= dx else top + 1 >> 1)
                deviation = (errors[y][i - dx] if i >= dx else 16 * top) + 256
            else:
                if i < dx:
                    weights = list(PRIOR)
                window = [
                    features(cells, v, j, dx, dy, v < y)
                    for v in range(y - 4 * dy, y + 1, dy)
                    for j in range(i - 4 * dx, i + 5 * dx if v < y else i, dx)
                    if v >= dy and dx <= j < length
                ]
                root = refit(weights, window)
                *terms, target = features(cells, y, i, dx, dy, False)
                total = (2 * row[i] - target << 12) + int(np.dot(weights, terms))
                mean = min(max(total >> 5, 0), 256 * top)
                nw, n, ne = (at(errors[y - dy], j, dx) for j in (i - dx, i, i + dx))
                w = errors[y][i - dx] if i >= dx else n
                deviation = root + (2 * w + 2 * n + nw + ne >> 4) + 40
            gaussians[y, i] = mean, min(deviation, 256 * (top + 1))
            errors[y][i] = abs(256 * row[i] - mean)
            code_cell(guesses, row[i], *gaussians[y, i], top)
    return guesses.log, gaussians


def votes(position, neighbours, reach, width):
    """The neighbours are the two nearest, then the two at corners."""
    heights = [max(reach - abs(position - f), 0) for f in neighbours]
    return (6 * sum(heights[:2]) + sum(heights[2:])) * ((width << 40) // reach**2)


def later_pass(cells, level, zoom, gaussians, dx, dy):
    guesses = Guesses()
    shift = max((level - 1).bit_length() - 4, 0)
    width, middle = 16 << shift, 8 * (level - 1)
    lows = [[cell - cell % level for cell in row] for row in cells]
    for (y, i), (mean, deviation) in sorted(gaussians.items()):
        above = cells[y - dy] if y >= dy else [low + (level >> 1) for low in lows[y]]
        below = lows[y + dy if y + dy < len(cells) else y]
        nw, n, ne = (16 * at(above, j, dx) for j in (i - dx, i, i + dx))
        sw, s, se = (16 * at(below, j, dx) + middle for j in (i - dx, i, i + dx))
        w, e = 16 * cells[y][i - dx] if i >= dx else n, 16 * at(lows[y], i + dx, dx) + middle
        spread = sum(abs(f - (w + n + e + s >> 2)) for f in (w, n, e, s))
        near = (3 * spread >> 2) + width
        masses = []
        for j in range((level - 1 >> shift) + 1):
            position = 16 * lows[y][i] + j * width + (width >> 1) - 8
            total = votes(position, (w, n, nw, ne), near, width)
            total += votes(position, (e, s, sw, se), near + middle, width)
            distance = abs(position - ((mean + 128) * zoom >> 4) + 8)
            own = DENSITY[entry(distance, (deviation + 64) * zoom >> 3)]
            masses.append(((fits(total) >> 28) + 512) * own)
        kind = sum(spread > a * middle + b for a, b in ((2, 8), (4, 24), (8, 64)))
        r = cells[y][i] % level
        order = sorted(range(len(masses)), key=lambda j: -masses[j])
        for attempt, g in enumerate(order[:-1]):
            remaining = sum(masses[j] for j in order[attempt:])
            if guesses.guess(g == r >> shift, masses[g], remaining, kind, attempt):
                break
        number(guesses.log, shift, r % 2**shift)
    return guesses.log
