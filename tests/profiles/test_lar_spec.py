"""A second encoder, written from docs/spec/lar.md: whole arrays, one layer after another."""

import itertools
from collections import defaultdict

import numpy as np
import pytest

import lecstream
from lecstream.container.scan import StreamScan
from lecstream.entropy.adaptive import AdaptiveBits
from lecstream.entropy.coder import Coder
from tests.support import scene

DEFAULTS = {
    "lar-plain": (),
    "lar-context": (256, 512, 768, 2048, 40, 64, 160, 320),
    "lar-activity": (64, 128, 384, 8, 16, 96),
}
AROUND = [(-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1)]


def clamp(value, low, high):
    return min(max(value, low), high)


def size(c, amount):
    return min(abs(amount) >> (3 if c == 1 else 4), 65535)


def pyramid(plane):
    levels = [plane.astype(int)]
    for _ in range(4):
        padded = np.pad(levels[-1], [(0, length % 2) for length in levels[-1].shape], "edge")
        levels.append(padded[::2, ::2] + padded[1::2, 1::2] >> 1)
    return levels


class Symbols:
    def __init__(self, bits):
        self.bits, self.credit, self.coder = bits, 8192, Coder()
        self.contexts = AdaptiveBits(9 + 12 * 16 * (2 * bits + 4), 255)

    def overdrawn(self, n):
        self.credit += 17 * n
        return 256 * self.coder.words > self.credit - 17 * n

    def bit(self, context, bit):
        return self.contexts.code(self.coder, context, int(bit), 0)

    def flag(self, context, flag):
        return self.coder.raw(1, int(flag), 0) if self.overdrawn(1) else self.bit(context, flag)

    def coefficient(self, table, v, prediction, low):
        s = int(low < 0)
        if self.overdrawn(self.bits + s):
            self.coder.number(self.bits, v - low >> s, 0)
            self.coder.number(s, v - low & s, 0)
            return
        nearest = prediction + 128 >> 8
        e = nearest - v if prediction < nearest << 8 else v - nearest
        t = 9 + table * (2 * self.bits + 4)
        if self.bit(t, e != 0):
            self.bit(t + 1, e < 0)
            n = abs(e).bit_length() - 1
            for k in range(min(n, self.bits - 1) + 1):
                self.bit(t + 2 + 2 * k, k < n)
            if n:
                self.bit(t + 3 + 2 * n, abs(e) >> n - 1 & 1)
                self.coder.number(n - 1, abs(e) & (1 << n - 1) - 1, 0)


class Reference:
    """Arrays are dictionaries by (level, plane, i, j), and hold only what exists."""

    def __init__(self, planes, regions, top, profile, texture, spread):
        self.values = [pyramid(plane) for plane in planes]
        self.regions, self.top, self.profile = regions, top, profile
        self.texture, self.spread, self.bits = texture, spread, top.bit_length()
        self.known, self.diagonals, self.states, self.marks = {}, {}, {}, {}

    def payloads(self):
        passes = [(kind, n) for n in (3, 2, 1, 0) for kind in (1, 2)[: 1 + bool(self.texture)]]
        for self.kind, self.level in [(0, 4), *passes]:
            self.symbols = Symbols(self.bits)
            self.expand() if self.kind else self.base()
            self.symbols.coder.finish()
            yield self.symbols.coder.take()

    def blocks(self, p, j, level):
        height, width = self.values[p][level].shape
        return range(width if j < height else 0)

    def base(self):
        for j, p in itertools.product(range(len(self.values[0][4])), range(len(self.values))):
            for i in self.blocks(p, j, 4):
                w, nw, n = (self.known.get((4, p, i + x, j + y), 0) for x, y in AROUND[:3])
                self.known[4, p, i, j] = v = int(self.values[p][4][j, i])
                self.symbols.coefficient(p, v, clamp(w + n - nw, min(w, n), max(w, n)) << 8, 0)

    def expand(self):
        self.weights, self.guides, self.ranks = defaultdict(int), {}, {}
        self.census = defaultdict(lambda: [0] * 33)
        rows, level = len(self.values[0][self.level + 1]), self.level
        if self.kind == 1:
            for p, c, j in itertools.product(range(len(self.values)), range(3), range(rows)):
                for i in self.blocks(p, j, level + 1):
                    parent = self.marks.get((level + 1, p, c, i >> 1, j >> 1), 0)
                    self.marks[level, p, c, i, j] = parent
        self.open(0)
        for j in range(rows):
            if j + 1 < rows:
                self.open(j + 1)
            for p, levels in enumerate(self.values):
                if 2 * j + 1 < len(levels[level]):
                    self.renew(p, 1), self.renew(p, 2)
                    for i in range(levels[level].shape[1] // 2):
                        if self.states[level, i, j] == self.kind:
                            self.second(p, i, j)

    def open(self, j):
        for i in self.blocks(0, j, self.level + 1):
            self.choose(i, j)
        for p in range(len(self.values)):
            self.renew(p, 0)
            for i in self.blocks(p, j, self.level + 1):
                self.first(p, i, j)

    def choose(self, i, j):
        level, states, side = self.level, self.states, 2 << self.level
        under = np.s_[j * side : (j + 1) * side, i * side : (i + 1) * side]
        span = max(np.ptp(v[0][under]) for v in self.values if v[0][under].size)
        parent = 1 if level == 3 else states[level + 1, i >> 1, j >> 1]
        context = 3 * states.get((level, i, j - 1), 0) + states.get((level, i - 1, j), 0)
        if self.kind == 1:
            states[level, i, j] = parent == 1 and self.symbols.flag(context, span > self.spread)
        elif not states[level, i, j] and parent:
            inside = self.texture == 1 or any(region[under].any() for region in self.regions)
            wanted = bool(span or level < 2) and inside
            if level >= 2 or self.texture == 2:
                self.symbols.flag(context, wanted)
            states[level, i, j] = 2 * wanted

    def around(self, p, i, j):
        m = self.known[self.level + 1, p, i, j]

        def end(which):
            return lambda x, y: self.diagonals.get((self.level, p, i + x, j + y), (m, m))[which]

        return m, end(0), end(1), min(2 * m + 1, 2 * (self.top - m))

    def first(self, p, i, j):
        level, d = self.level, 0
        m, lead, trail, reach = self.around(p, i, j)
        block = self.values[p][level][2 * j : 2 * j + 2, 2 * i : 2 * i + 2]
        if self.states[level, i, j] != self.kind:
            if self.kind == 2:
                return
        elif block.size > 1:
            ahead = sum(self.known.get((level + 1, p, *at), m) for at in [(i + 1, j), (i, j + 1)])
            guess = 54 * m - 90 * (trail(0, -1) + trail(-1, -1) + trail(-1, 0))
            guess += 27 * (lead(0, -1) + lead(-1, 0)) + 81 * ahead
            d = int(block[-1, -1] - block[0, 0])
            self.code(p, 0, i, j, d, guess, -reach, reach, size(0, guess), size(0, guess))
        self.diagonals[level, p, i, j] = pair = m - (d >> 1), m - (d >> 1) + d
        for y, x in np.ndindex(block.shape):
            self.known[level, p, 2 * i + x, 2 * j + y] = pair[x or y]

    def second(self, p, i, j):
        m, lead, trail, _ = self.around(p, i, j)
        left, right = trail(-1, 0) + lead(0, 1), trail(0, -1) + lead(1, 0)
        rise, slope = 16 * (left + right - 4 * m), 64 * (left - right)
        a, b = size(1, rise), size(2, slope)
        places = [(2 * i + 1, 2 * j), (2 * i, 2 * j + 1)]
        start, end = (int(self.values[p][self.level][y, x]) for x, y in places)
        mean, flat = start + end >> 1, self.kind == 1
        reach = min(2 * mean + 1, 2 * (self.top - mean))
        self.code(p, 1, i, j, mean, (m << 8) + rise, 0, self.top, a, a if flat else b)
        self.code(p, 2, i, j, end - start, slope, -reach, reach, b, b if flat else a)
        for place, value in zip(places, (start, end), strict=True):
            self.known[self.level, p, *place] = value

    def renew(self, p, c):
        census, total = self.census[p, c], sum(self.census[p, c])
        self.ranks[p, c] = [(4 - self.level) * sum(census[:k]) // (total + 1) for k in range(33)]
        census[:] = [count >> (total >= 65536) for count in census]

    def table(self, p, c, i, j, own, partner):
        if self.profile == "lar-plain":
            return 3 * p + c
        t = [value << max(self.bits - 8, 0) // 2 for value in DEFAULTS[self.profile]]
        t = t[: len(t) // 2] if self.kind == 1 else t[len(t) // 2 :]
        marks = [self.marks.get((self.level, p, c, i + x, j + y), 0) for x, y in AROUND]
        if self.profile == "lar-context":
            near, far = max(*marks[:4], self.marks[self.level, p, c, i, j]), max(marks[4:])
            grade = 0 if near < t[0] and far < t[1] else 1 if near < t[2] and far < t[3] else 2
            return (3 * p + c) * 3 + grade
        grade = next((k for k in range(3) if sum(marks) >> 3 < t[k]), 3)
        self.marks[self.level, p, c, i, j] = own
        bucket = (own * partner).bit_length()
        self.census[p, c][bucket] += 1
        return (3 * p + c) * 4 * (4 - self.level) + 4 * self.ranks[p, c][bucket] + grade

    def code(self, p, c, i, j, v, guess, low, high, own, partner):
        guess, guide = clamp(guess, low << 8, high << 8), self.guides[c, i, j] if p else 0
        prediction = clamp(guess + (self.weights[p, c] * guide >> 3), low << 8, high << 8)
        self.symbols.coefficient(self.table(p, c, i, j, own, partner), v, prediction, low)
        miss, self.guides[c, i, j] = (v << 8) - prediction, (v << 8) - guess >> 4
        if self.profile == "lar-context":
            self.marks[self.level, p, c, i, j] = size(c, miss)
        self.weights[p, c] = clamp(self.weights[p, c] + int(np.sign(guide * miss)), -192, 192)


def split(array, cfa):
    if cfa:
        return [array[y::2, x::2] for y in (0, 1) for x in (0, 1) if array[y::2, x::2].size]
    return list(np.moveaxis(np.atleast_3d(array), 2, 0))


def with_background(image):
    image[:40, :20] = 0
    return image


RANDOM = np.random.default_rng(0)
CASES = {
    "tall enough for every ring to wrap": (with_background(scene(331, 37, noise=4)), {}),
    "colour": (scene(35, 41, 3, depth=12, noise=60), {"depth": 12}),
    "a mosaic of odd size": (scene(67, 69, noise=5), {"cfa": "GRBG"}),
    "a mosaic one sample wide": (scene(37, 1, noise=5), {"cfa": "RGGB"}),
    "a region": (scene(67, 45), {"cfa": "RGGB", "roi": RANDOM.random((67, 45)) < 0.003}),
    "FLAT alone": (scene(170, 30), {"max_error": 9}),
    "noise beyond the budget": (RANDOM.integers(0, 1 << 16, (40, 41, 4), np.uint16), {}),
}


@pytest.mark.parametrize("profile", DEFAULTS)
@pytest.mark.parametrize("case", CASES)
def test_the_payloads_are_those_of_the_specification(profile, case):
    image, settings = CASES[case]
    scan = StreamScan(lecstream.encode(image, profile=profile, **settings))
    top, cfa = scan.header.frame.top, settings.get("cfa")
    texture = 2 if "roi" in settings else 0 if "max_error" in settings else 1
    spread = settings.get("max_error", 20 * (top + 1) >> 8)
    regions = split(settings["roi"], cfa) if "roi" in settings else []
    reference = Reference(split(image, cfa), regions, top, profile, texture, spread)
    assert [
        b"".join(scan.framing.unpack(chunk).payload for chunk in scan.chunks(layer))
        for layer in range(scan.header.layer_count)
    ] == list(reference.payloads())
