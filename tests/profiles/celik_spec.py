"""docs/spec/celik.md as an encoder, line by line: a second opinion on the kernel's tricks.

Each function returns the (context, probability, value) of every coder operation in one layer.
"""


class Table:
    def __init__(self, size, context, log):
        self.count, self.wait, self.context, self.log = [1] * size, 0, context, log

    def code(self, symbol):
        if self.wait == 0:
            if sum(self.count) > 60000:
                self.count = [count + 1 >> 1 for count in self.count]
            total = sum(self.count)
            unit = 2**31 // total
            self.starts = [sum(self.count[:j]) * unit >> 15 for j in range(len(self.count))]
            self.starts.append(65536)
            self.wait = (total >> 8) + 1
        self.wait -= 1
        self.log.append((self.context, self.starts[symbol + 1] - self.starts[symbol], symbol))
        self.count[symbol] += 16


def number(log, bits, value):
    if bits > 8:
        number(log, bits - 8, value >> 8)
        number(log, 8, value & 255)
    elif bits:
        log.append((-1, 65536 >> bits, value))


def at(row, i, dx):
    if len(row) < dx:
        return row[0]
    return row[i + dx if i < 0 else i - dx if i >= len(row) else i]


def base(cells, top, dx, dy):
    log = []
    errors = [Table(n, j, log) for j, n in enumerate((18, 26, 34, 50, 66, 82, 114, 256))]
    binary = [Table(3, 8 + pattern, log) for pattern in range(32)]
    sums = [0] * 1024
    max_scale = max(top.bit_length() - 8, 0)
    scale = max_scale >> 1

    def code_rank(rank, first):
        passed = 0
        for table in errors[first : first + 2]:
            escape = len(table.count) - 1
            table.code(min((rank >> scale) - passed, escape))
            if (rank >> scale) - passed < escape:
                return number(log, scale, rank % 2**scale)
            passed += escape
        return number(log, top.bit_length(), rank)

    for y, row in enumerate(cells):
        sizes = []
        for c in range(min(dx, len(row))):
            w = ww = cells[y - dy][c] if y >= dy else top + 1 >> 1
            last_error = 0
            for i in range(c, len(row), dx):
                x = row[i]
                nw = n = ne = nn = nne = w
                if y >= dy:
                    nw, n, ne = (at(cells[y - dy], j, dx) for j in (i - dx, i, i + dx))
                    far = cells[y - 2 * dy if y >= 2 * dy else y - dy]
                    nn, nne = far[i], at(far, i + dx, dx)
                values = {w, n, nw, ne, ww, nn}
                if y >= dy and len(values) <= 2:
                    pattern = sum((v == w) << j for j, v in enumerate((n, nw, ne, ww, nn)))
                    binary[pattern].code(0 if x == w else 1 if x in values else 2)
                    if x in values:
                        ww, w, last_error = w, x, 0
                        continue
                dh = abs(w - ww) + abs(n - nw) + abs(n - ne)
                dv = abs(w - nw) + abs(n - nn) + abs(ne - nne)
                smooth = 8 * (w + n) + 4 * (ne - nw)
                along = 16 * (w if dv > dh else n)
                edge = abs(dv - dh) >> scale
                quarters = (edge > 8) + (edge > 32) + 2 * (edge > 80)
                gap = smooth + ((along - smooth) * quarters >> 2)
                energy = dh + dv + 2 * last_error >> scale
                level = sum(t <= energy for t in (5, 15, 25, 42, 60, 85, 140))
                texture = (n, w, nw, ne, nn, ww, 2 * n - nn, 2 * w - ww)
                context = sum((16 * v < gap) << j for j, v in enumerate(texture)) + level // 2 * 256
                predicted = min(max(gap + (sums[context] >> 7) + 8 >> 4, 0), top)
                p, v = (top - predicted, top - x) if sums[context] < 0 else (predicted, x)
                room = min(p, top - p)
                last_error = abs(v - p)
                code_rank(
                    room + last_error if last_error > room else 2 * last_error - (v > p), level
                )
                sums[context] += 16 * x - gap - (sums[context] >> 7)
                sizes.append(last_error)
                ww, w = w, x
        if sizes:
            scale = 0
            while scale < max_scale and sum(sizes) >> scale >= 8 * len(sizes):
                scale += 1
    return log


def enhancement(cells, level, dx, dy):
    log = []
    low_bits = max((level - 1).bit_length() - 4, 0)
    thetas = (level - 1 >> low_bits + 1) + 2
    tables = [Table((level - 1 >> low_bits) + 1, j, log) for j in range(8 * thetas)]
    sums, zero = [0] * 128, [2**23] * 16
    mid = [[cell - cell % level + (level >> 1) for cell in row] for row in cells]
    for y, row in enumerate(cells):
        above = cells[y - dy] if y >= dy else mid[y]
        below = mid[y + dy if y + dy < len(cells) else y]
        for i in sorted(range(len(row)), key=lambda i: i % dx):
            nw, n, ne = (at(above, j, dx) for j in (i - dx, i, i + dx))
            sw, s, se = (at(below, j, dx) for j in (i - dx, i, i + dx))
            w, e = row[i - dx] if i >= dx else n, at(mid[y], i + dx, dx)
            mean = w + n + e + s
            deviation = sum(abs(4 * f - mean) for f in (nw, n, ne, w, e, sw, s, se))
            activity = sum(t <= deviation >> 5 + low_bits for t in (1, 2, 3, 4, 6, 10, 15))
            context = 16 * activity + sum((4 * f > mean) << j for j, f in enumerate((s, e, n, w)))
            r = row[i] % level
            peak = (4 * mean + (sums[context] >> 7) + 8 >> 4) - (row[i] - r)
            if 2 * peak > level - 1:
                peak, r = level - 1 - peak, level - 1 - r
            table = activity * thetas + (0 if peak < 0 else (peak >> low_bits) + 1)
            if level == 2:
                log.append((table, 65536 - (zero[table] >> 8) if r else zero[table] >> 8, r))
                zero[table] += (16 if r else 65520) * 256 - zero[table] >> 8
            else:
                tables[table].code(r >> low_bits)
                number(log, low_bits, r % 2**low_bits)
            sums[context] += 16 * row[i] - 4 * mean - (sums[context] >> 7)
    return log
