"""docs/spec/dense.md as an encoder, line by line: a second opinion on the kernel's tricks."""

from collections import namedtuple

HALVE, SIDE, UP, DOWN, UNEVEN = range(5)
Entry = namedtuple("Entry", "estimate miss reach")


def table(text):
    """Read offsets in the form "-1 0, 0 -1"."""
    return [tuple(map(int, item.split())) for item in text.split(",") if item]


# Each for the base, then for a refinement.
OWN = [
    table("-1 0, 0 -1, -1 -1, 1 -1, -2 0, 0 -2, -1 -2, 1 -2"),
    table("-1 0, 0 -1, -1 -1, 1 -1, 1 0, 0 1, -1 1, 1 1"),
]
ACROSS = [table("-1 0, 0 -1, -1 -1, 1 -1"), table("-1 0, 0 -1, 1 0, 0 1")]
OUTER = [
    table("2 -1 1 -1, -2 -1 -1 -1, -2 -2 -1 -1, 2 -2 1 -1")
    + table("-3 0 -2 0, 3 -1 2 -1, -3 -1 -2 -1, -3 -2 -2 -1"),
    table("-2 0 -1 0, 2 0 1 0, -2 -1 -1 -1, 2 -1 1 -1")
    + table("-2 1 -1 1, 2 1 1 1, 0 -2 0 -1, 1 -2 1 -1"),
]
MOSAIC = [
    [
        table("-1 -1 -2 0, 1 -1 0 -2, -1 -1 -1 -3, 0 -1 0 -3"),
        table("-1 0 -3 0, -1 0 -1 -2, 1 0 1 -2, 0 -1 -2 -1"),
    ],
    [table("-1 -1 -2 0, 1 -1 0 -2, 1 1 2 0, -1 1 0 2"), []],
]


def clamp(value, low, high):
    return min(max(value, low), high)


def within(bits, *values):
    """Hold the specification to its table of widths."""
    assert all(abs(value) < 1 << bits for value in values)


def make_zeros():
    zeros, o = [0] * 768, 2**30 - 2**30 // 92
    for j in range(384):
        zeros[384 + j] = o // (2**30 + o >> 16)
        zeros[383 - j] = 65536 - zeros[384 + j]
        o -= o // 46
    return zeros


def first_odds(kind, w, d):
    halving = min((2 * d + 1) * min(2 * w + 1, 16) * 640, (4 * w + 1) * 8192)
    striding = (w + d) * 18432 - 196608
    return min([halving, (2 * d + 1) * 10240, striding, striding, halving][kind], 458752)


ZEROS = make_zeros()
FIRST_ODDS = [first_odds(kind, w, d) for kind in range(5) for w in range(24) for d in range(24)]


class Layer:
    """Codes a whole layer. `log` has the (context, probability, value) of each modelled bit."""

    def __init__(self, layout, k, values, coarser, raw_rows=()):
        self.layout, self.k, self.values, self.coarser = layout, k, values, coarser
        self.step, self.level = layout.steps[k], layout.levels[k]
        self.size, self.top = 16 * self.step, layout.top // self.step
        self.noise_zero, self.noise_count = [32768] * 4096, [8] * 4096
        self.shape_odds, self.slot_odds, self.past = FIRST_ODDS[:], [0] * 4096, [10] * 4096
        self.history_odds, self.pattern_odds, self.asked = [0] * 160, [0] * 2560, 0
        self.w, self.lessons = [[0] * 16 for _ in range(4)], [0] * 4
        self.canvas, self.log = [], []
        for self.y in range(len(values)):
            self.begin()
            self.raw_row() if self.y in raw_rows else self.code_row()

    def begin(self):
        y, dx, dy, top = self.y, self.layout.dx, self.layout.dy, self.layout.top
        if self.k:
            self.row = dict(self.coarser.canvas[y])
        elif y >= dy:
            self.row = dict(self.canvas[y - dy])
        else:
            indices = range(-4 * dx, self.layout.row_samples + 4 * dx)
            self.row = dict.fromkeys(indices, Entry(8 * (top + 1), top >> 1, 0))
        self.canvas.append(self.row)

    def fill_borders(self):
        n, dx = self.layout.row_samples, self.layout.dx
        for j in range(1, 4 * dx + 1):
            self.row[-j] = self.row[-j + min(dx, n)]
            self.row[n - 1 + j] = self.row[n - 1 + j - min(dx, n)]

    def at(self, right, down):
        if 0 <= self.y + down < len(self.values):
            return (self.coarser if down > 0 else self).canvas[self.y + down][self.i + right]
        return None

    def raw_row(self):
        for i, value in enumerate(self.values[self.y]):
            middle = value // self.step * self.size + (self.size >> 1)
            self.row[i] = Entry(middle, self.row[i].miss, 0)
        self.fill_borders()

    def code_row(self):
        layout, y = self.layout, self.y
        patience = 13 if layout.cfa else 48 if layout.channels == 1 else 256
        limit = 196608 // (self.step * patience) if self.k and self.level == 2 else -1
        for self.turn in range(layout.dx):
            first = self.channel = self.turn
            if layout.cfa:
                first = (self.turn + y + (layout.cfa in ("RGGB", "BGGR"))) & 1
                self.channel += 2 * (y & 1)
            samples = range(first, layout.row_samples, layout.dx)
            for quiet, self.i in sorted((self.row[i].reach > limit, i) for i in samples):
                self.cell = self.values[y][self.i] // self.step
                self.code_quiet() if quiet else self.code_noisy()
            self.fill_borders()

    def bit(self, context, zero, t):
        assert 1 <= zero <= 65535
        answer = int(self.cell >= t)
        self.log.append((context, 65536 - zero if answer else zero, answer))
        return answer

    def code_noisy(self):
        t = 2 * (self.cell // 2) + 1
        if t > self.top:
            return
        e = self.at(0, 0)
        lead = t * self.size - (e.estimate - e.miss)
        gain = (self.size * e.reach >> 12) * e.reach
        within(22, lead)
        within(20, gain)
        tilt = clamp(lead * gain >> 12, -4096, 4096)
        slot = (t + 1025 * self.channel) & 4095
        z = self.noise_zero[slot]
        zero = z + ((z * (65536 - z) >> 16) * tilt >> 12)
        target = 16 if self.bit(2880, zero, t) else 65520
        rate = 65536 // (self.noise_count[slot] + 2)
        self.noise_zero[slot] = z + ((target - zero) * rate + 32768 >> 16)
        self.noise_count[slot] = min(self.noise_count[slot] + 1, 255)

    def pairs(self):
        dx, turn, refining = self.layout.dx, self.turn, self.k > 0
        if self.layout.cfa:
            return MOSAIC[refining][turn]
        found = []
        for other in range(self.layout.channels):
            if other < turn or (refining and other > turn):
                found += [(other - turn, 0, other - turn + a * dx, b) for a, b in ACROSS[refining]]
        return (found + [(a * dx, b, c * dx, d) for a, b, c, d in OUTER[refining]])[:8]

    def code_quiet(self):
        layout, size, dx = self.layout, self.size, self.layout.dx
        west = self.at(-dx, 0)
        n = self.n = [self.at(a * dx, b * layout.dy) or west for a, b in OWN[self.k > 0]]
        companions = [(1, -1), (1, 0)] if layout.cfa else [(-2 * dx, 0), (-1, 0)]
        companion = self.at(*companions[self.turn > 0]) or west
        weighted = zip((7, 7, 4, 4, 3, 3, 4), [*n[:6], companion], strict=True)
        scale = (sum(weight * abs(entry.miss) for weight, entry in weighted) >> 5) + 5
        self.reach = 196608 // scale

        reference = n[0].estimate + n[1].estimate >> 1
        taps = [entry.estimate - reference for entry in n] + [0] * 8
        for j, (a, b, c, d) in enumerate(self.pairs()):
            if self.at(a, b) and self.at(c, d):
                taps[8 + j] = self.at(a, b).estimate - self.at(c, d).estimate
        total = sum(tap * w for tap, w in zip(taps, self.w[self.channel], strict=True))
        self.prediction = clamp(reference + (total + 32768 >> 16), 8, 16 * layout.top + 8)
        assert self.find(scale) == self.cell

        leeway = size - 16 >> 1
        middle = self.cell * size + (size >> 1)
        share = min(leeway * self.reach >> 11, 176)
        estimate = middle + (clamp(self.prediction - middle, -leeway, leeway) * share >> 8)
        assert 0 <= estimate < 16 * layout.levels[0] * layout.steps[0]  # the RAM formula needs it
        miss = estimate - self.prediction
        kept = min(max(abs(miss), leeway >> 1), 32767)
        self.row[self.i] = Entry(estimate, -kept if miss < 0 else kept, self.reach)
        if abs(miss) > scale:
            self.learn(miss, taps)

    def learn(self, miss, taps):
        w = self.w[self.channel]
        shift = (2**18 + miss * miss + sum(tap * tap for tap in taps)).bit_length() - 12
        for j in range(16):
            w[j] += miss * taps[j] + (1 << shift - 1) >> shift
        within(21, miss, *taps, *w)
        self.lessons[self.channel] += 1
        if self.lessons[self.channel] % 256 == 0:
            w[:] = [clamp(weight, -(2**19), 2**19) for weight in w]

    def find(self, scale):
        if self.k:
            self.low = self.cell // self.level * self.level
            self.high = min(self.low + self.level, self.top + 1)
        else:
            self.low, self.high, stride, strides = 0, self.top + 1, 1, 0
            while 4 * stride * self.size <= scale:
                stride *= 2
            assert stride <= self.top
            t = (self.prediction + (stride * self.size >> 1)) // (stride * self.size) * stride
            upward = self.ask(SIDE, clamp(t, stride, self.top // stride * stride), stride)
            while self.high - self.low > stride:
                kind, t = (UP, self.low + stride) if upward else (DOWN, self.high - stride)
                if self.ask(kind, t, stride) != upward:
                    break
                strides += 1
                if strides >= 3:
                    stride *= 2
        while self.high - self.low > 1:
            half = self.high - self.low + 1 >> 1
            self.ask(UNEVEN if (self.high - self.low) & 1 else HALVE, self.low + half, half)
        return self.low

    def classify(self, length):
        v = min(length * self.reach >> 15, 251) + 4
        octave = v.bit_length() - 3
        return 4 * octave + (v >> octave) - 4

    def ask(self, kind, t, stride):
        edge, width = t * self.size, stride * self.size
        within(21, edge, width)
        sign = -1 if self.prediction < edge else 1
        shape = (kind * 24 + self.classify(width)) * 24 + self.classify(abs(self.prediction - edge))
        slot = (t + 1025 * self.channel + 256 * (kind & 3)) & 4095
        history = kind * 32 + self.past[slot]
        pattern, near = kind, [entry.estimate for entry in self.n[:4]]
        if self.turn:
            pattern += 5
            near[3] = near[0] + self.at(-1, 0).estimate - self.at(-1 - self.layout.dx, 0).estimate
        for e in near:
            pattern = 4 * pattern + (e >= edge - width) + (e >= edge) + (e >= edge + width)
        odds = sign * self.shape_odds[shape] + self.slot_odds[slot] + self.history_odds[history]
        zero = ZEROS[clamp(odds + self.pattern_odds[pattern] >> 11, -384, 383) + 384]
        answer = self.bit(shape, zero, t)

        surprise = zero if answer else zero - 65536
        change = surprise + 16 >> 5
        self.shape_odds[shape] += sign * change
        self.slot_odds[slot] += change
        self.pattern_odds[pattern] += 0 if self.layout.cfa else change
        self.history_odds[history] += surprise + 32 >> 6
        self.past[slot] = (2 * self.past[slot] + answer) & 31
        self.asked += 1
        if self.asked % 2**17 == 0:
            for odds in (self.shape_odds, self.slot_odds, self.history_odds, self.pattern_odds):
                odds[:] = [clamp(entry, -(2**20), 2**20) for entry in odds]
        self.low, self.high = (t, self.high) if answer else (self.low, t)
        return answer
