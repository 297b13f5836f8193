"""The section "Reconstruction" of docs/format.md, in plain Python. It shares no code with fgs.

A picture is three lists of rows, and `blocks` is what `SliceDecoder.decode` returns.
"""

from collections import defaultdict
from itertools import product

from plain_planes import TABLES, WIDE, blocks_of, clamp

SMOOTHING_TAPS = [tap for tap in product(range(-2, 3), repeat=2) if 0 < abs(tap[0]) + abs(tap[1]) <= 2]
PAIRS = (0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)


def step_size(q):
    return (40, 45, 51, 57, 64, 72)[q % 6] << (q // 6)


def scaled(value, q):
    m = abs(value)
    half = m & -m
    bias = 3 if m == 3 * half else 1
    return min(((8 * m - bias * half) * step_size(q) + 64) >> 7, 32767) * (1 if value > 0 else -1)


def transformed(version, base, blocks, step, chroma_offset):
    picture, wide = [[list(row) for row in component] for component in base], defaultdict(dict)
    for (component, y, x), (basis, values) in blocks.items():
        q = clamp(step + chroma_offset, 0, 71) if component else step
        coefficients = {divmod(position, 8): scaled(value, q) for position, value in values.items()}
        if basis < WIDE:
            add(picture[component], 8 * y, 8 * x, coefficients, *TABLES[version]["bases"][basis])
        else:
            wide[y // 2, x // 2] |= {(y % 2 * 8 + r, x % 2 * 8 + c): each for (r, c), each in coefficients.items()}
    for (y, x), coefficients in wide.items():
        add(picture[0], 16 * y, 16 * x, coefficients, TABLES[version]["wide"], TABLES[version]["wide"])
    return picture


def add(rows, top, left, coefficients, v, h):
    for row, samples in enumerate(rows[top : top + len(v)]):
        sums = [2**12] * len(h)
        for (r, c), coefficient in coefficients.items():
            sums[c] += v[r][row] * coefficient
        t = [clamp(total >> 13, -32768, 32767) for total in sums]
        for column in range(len(h)):
            residual = (sum(t[i] * h[i][column] for i in range(len(h))) + 2**15) >> 16
            samples[left + column] = clamp(samples[left + column] + residual, 0, 255)


def difference(rough, y, x, down, across):
    return rough[clamp(y + down, 0, len(rough) - 1)][clamp(x + across, 0, len(rough[0]) - 1)] - rough[y][x]


def square(y, x, size):
    return list(product(range(size * y, size * y + size), range(size * x, size * x + size)))


def apply_alf(luma, blocks, macroblocks):
    """`macroblocks` maps the row and column of each to its kind and its q."""
    rough = [list(row) for row in luma]

    def bend(y, x, pair, limit=255):
        return sum(clamp(difference(rough, y, x, way * pair[0], way * pair[1]), -limit, limit) for way in (1, -1))

    def lean(a, b):
        return 2 + (a > b + b // 4 + b // 8) + (a > 2 * b + b // 2) - (b > a + a // 4 + a // 8) - (b > 2 * a + a // 2)

    for (y, x), (kind, q) in macroblocks.items():
        own = [blocks.get(block, (0, {})) for block in blocks_of(y, x)[:4]]
        counts = [len(values) for _, values in own]
        if any(basis >= WIDE for basis, _ in own):
            counts = [(sum(counts) + 3) // 4] * 4
        if kind < 2 and not any(counts):
            continue
        rows, columns = slice(max(16 * y - 2, 0), 16 * y + 18), slice(max(16 * x - 2, 0), 16 * x + 18)
        if len({sample for row in rough[rows] for sample in row[columns]}) == 1:
            continue  # flat ground stays flat, and is slow to filter
        gradients = {
            cell: [2 + sum(abs(bend(*place, pair)) for place in square(*cell, 4)) for pair in PAIRS[:4]]
            for cell in square(y, x, 4)
        }
        sharp = any(g[0] + g[1] > 2000 for g in gradients.values())
        inner = clamp(((16 if sharp else 5) * step_size(q) + 512) >> 10, 1, 127)
        outer = 2 * inner + 1 if sharp else 255
        for (row, column), g in gradients.items():
            count = counts[row // 2 % 2 * 2 + column // 2 % 2]
            activity = sum(g[0] + g[1] > step_size(q) >> 4 << i for i in range(8))
            state = 4 if sharp else 3 if kind >= 4 else (count >= 1) + (count >= 4)
            weights = TABLES[2]["filters"][state][25 * activity + 5 * lean(g[0], g[1]) + lean(g[2], g[3])]
            for r, c in square(row, column, 4):
                inputs = (bend(r, c, pair, each) for pair in PAIRS for each in (outer, inner))
                total = 128 + sum(weight * each for weight, each in zip(weights, inputs, strict=True))
                change = clamp(((total + 2**15) % 2**16 - 2**15) >> 8, -inner, inner)
                luma[r][c] = clamp(rough[r][c] + change, 0, 255)


def apply_smoothing(luma, blocks, step):
    rough = [list(row) for row in luma]
    for (component, y, x), (_, values) in blocks.items():
        if component == 0 and len(values) >= 2:
            limit = min((min(value & -value for value in values.values()) * step_size(step) + 16) >> 5, 63)
            for row, column in square(y, x, 8):
                luma[row][column] = smoothed(rough, row, column, TABLES[1]["smoothing"][len(values) > 5], limit)


def smoothed(rough, y, x, tables, limit):
    total = 128
    for down, across in SMOOTHING_TAPS:
        towards = difference(rough, y, x, down, across)
        room = max(limit - abs(towards), 0)
        r, c = 7 - y % 8 if down < 0 else y % 8, 7 - x % 8 if across < 0 else x % 8
        if abs(down) > abs(across):
            r, c = c, r
        tap = 2 if 2 in (abs(down), abs(across)) else abs(down) + abs(across) - 1
        total += tables[tap][r][c] * clamp(towards, -room, room)
    return clamp(rough[y][x] + (total >> 8), 0, 255)
