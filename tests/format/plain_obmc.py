"""The section "OBMC" of docs/format.md, with H.264's luma prediction (8.4.2). It shares no code with fgs."""

from functools import cache
from itertools import product

from plain_planes import clamp
from plain_reconstruction import step_size

WEIGHTS = 22, 16, 10, 6, 3, 1, 0, 0
TAPS = 1, -5, 20, 20, -5, 1


def interpolator(rows):
    """Gives the sample at a row and column in quarters."""

    def whole(y, x):
        return rows[clamp(y, 0, len(rows) - 1)][clamp(x, 0, len(rows[0]) - 1)]

    @cache
    def half(y, x):
        down, across = (list(enumerate(TAPS, place // 2 - 2)) if place % 2 else [(place // 2, 32)] for place in (y, x))
        return clamp((sum(a * b * whole(r, c) for (r, a), (c, b) in product(down, across)) + 512) >> 10, 0, 255)

    def quarter(y, x):
        nearest = set(product({y // 2, (y + 1) // 2}, {x // 2, (x + 1) // 2}))
        used = [half(r, c) for r, c in nearest if len(nearest) < 4 or (r + c) % 2]
        return (used[0] + used[-1] + 1) >> 1

    return quarter


def overlapped(luma, motion, qps, lists, weights):
    """`motion` maps the row and column of each inter block to, for each list, its index and vector or None.

    `lists` hold the references' luma, and `weights[a][b]` is the implicit weight of list 1.
    """
    samplers = [[interpolator(rows) for rows in each] for each in lists]

    def predicted(y, x, parts):
        found = [samplers[i][part[0]](4 * y + part[2], 4 * x + part[1]) for i, part in enumerate(parts) if part]
        weight = weights[parts[0][0]][parts[1][0]] if len(found) == 2 else 32
        return (found[0] * (64 - weight) + found[-1] * weight + 32) >> 6

    result = [list(row) for row in luma]
    for (y, x), own in motion.items():
        limit = max((13 * step_size(qps[y // 2][x // 2]) + 2048) >> 12, 1)
        others = [motion.get(place, own) for place in ((y, x - 1), (y - 1, x), (y, x + 1), (y + 1, x))]
        for row, column in product(range(8), repeat=2) if set(others) != {own} else ():
            r, c, total = 8 * y + row, 8 * x + column, 32
            for other, distance in zip(others, (column, row, 7 - column, 7 - row), strict=True):
                if other != own and WEIGHTS[distance]:
                    total += WEIGHTS[distance] * clamp(predicted(r, c, other) - luma[r][c], -limit, limit)
            result[r][c] = clamp(luma[r][c] + (total >> 6), 0, 255)
    return result
