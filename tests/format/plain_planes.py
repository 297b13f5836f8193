"""The sections "Planes" and "Reconstruction" of docs/format.md, in plain Python. It shares no code with fgs."""

import json
import math
from collections import defaultdict
from contextlib import suppress
from itertools import product
from pathlib import Path

MODEL = json.loads((Path(__file__).parents[2] / "fgs/format/tables/1.json").read_text())
SHAPES = {
    "unused": (1,),
    "shift": (2, 2, 2, 2, 2),
    "wake_base": (7, 12, 2),
    "wake_neighbours": (8, 8, 4),
    "any_amounts": (2, 8, 8, 4),
    "any_base": (2, 7, 12),
    "any_macroblock": (6, 2, 8, 2),
    "basis_base": (7, 2, 7),
    "basis_neighbours": (7, 3, 3),
    "one_position": (2, 2, 8, 64),
    "one_near": (2, 9, 15, 4),
    "one_block": (2, 2, 8, 8),
    "more_place": (2, 4, 15),
    "more_amounts": (8, 8, 4),
    "refine": (3, 5, 12),
    "sign": (2, 3, 3, 3),
}
NAMES = [(table, *index) for table, shape in SHAPES.items() for index in product(*map(range, shape))]
WEIGHTS = {name: 1024 * weight for name, weight in zip(NAMES, MODEL["weights"], strict=True)}
ZIGZAG = sorted(range(64), key=lambda x: (x // 8 + x % 8, x // 8 if (x // 8 + x % 8) % 2 else x % 8))
TAPS = [tap for tap in product(range(-2, 3), repeat=2) if 0 < abs(tap[0]) + abs(tap[1]) <= 2]


def positions(is_near):
    return [{y for y in range(64) if y != x and is_near(abs(y // 8 - x // 8), abs(y % 8 - x % 8))} for x in range(64)]


BESIDE = positions(lambda down, across: down + across == 1)
AROUND = positions(lambda down, across: max(down, across) == 1)
LINES = positions(lambda down, across: min(down, across) == 0)


def clamp(value, low, high):
    return min(max(value, low), high)


def amount(count):
    return sum(count >= first for first in (1, 2, 3, 5, 8, 13, 23))


class Stop(Exception):
    pass


class ArithmeticDecoder:
    def __init__(self, data):
        self.bytes, self.weights = iter(data), dict(WEIGHTS)
        self.range, self.code, self.doubt = 2**32 - 1, 0, 0
        for _ in range(4):
            self.take()
        if self.code >= self.range:
            raise Stop

    def take(self):
        byte = next(self.bytes, None)
        self.code = 256 * self.code + (byte or 0)
        if byte is None:
            self.doubt = 256 * self.doubt + 255

    def split(self, width):
        if self.code >= width:
            bit, self.code, self.range = 0, self.code - width, self.range - width
        elif self.code + self.doubt < width:
            bit, self.range = 1, width
        else:
            raise Stop
        while self.range < 2**24:
            self.range *= 256
            self.take()
        return bit

    def even(self):
        return self.split(self.range >> 1)

    def bit_and_lesson(self, *names):
        total = (sum(self.weights[name] for name in names) + 2**31) % 2**32 - 2**31
        i = clamp((total >> 11) + 384, 0, 767)
        p = clamp(round(65536 / (1 + math.exp((383.5 - i) / 32))), 4, 65532)
        bit = self.split((self.range >> 16) * p)
        return bit, (65536 * bit - p + 32) >> 6

    def decide(self, *names):
        bit, lesson = self.bit_and_lesson(*names)
        for name in names:
            self.weights[name] += lesson
        return bit


def blocks_of(row, column):
    """Each is its colour component, and its row and column among that component's blocks."""
    return [(0, 2 * row + i // 2, 2 * column + i % 2) for i in range(4)] + [(1, row, column), (2, row, column)]


class SliceDecoder:
    """`hints` maps the row and column of each macroblock of the slice, in raster order, to (coded, kind, qp)."""

    def __init__(self, hints, step, planes):
        self.hints, self.step, self.planes = hints, step, planes
        self.values, self.bases = defaultdict(dict), {}
        self.shifts, self.counts = defaultdict(int), defaultdict(int)

    def decode(self, data, passes):
        """Returns the basis and the values of each block that has any, after so many passes."""
        with suppress(Stop):
            self.coder = ArithmeticDecoder(data)
            self.read_shifts()
            for number in range(passes):
                if number % 3 == 0:
                    self.earlier = defaultdict(set, {block: set(values) for block, values in self.values.items()})
                for macroblock in self.hints:
                    self.macroblock = macroblock
                    self.visit(number)
        return {block: (self.bases[block], values) for block, values in self.values.items() if values}

    def read_shifts(self):
        limit = 0
        while limit < 4 and self.coder.even():
            limit += 1
        for y, x in self.hints:
            near = [self.shifts[place] for place in ((y, x - 1), (y - 1, x), (y - 1, x - 1), (y - 1, x + 1))]
            s = 0
            while s < limit and self.coder.decide(("shift", s > 0, *(other > s for other in near))):
                s += 1
            self.shifts[y, x] = s

    def visit(self, number):
        self.plane = self.planes - 1 - number // 3 - self.shifts[self.macroblock]
        coded, self.kind, qp = self.hints[self.macroblock]
        self.coarseness = clamp(self.step + 6 * self.plane - qp + 27, 0, 35) // 3
        self.asleep = not self.counts[self.macroblock]
        if not 0 <= self.plane <= 11 or (self.asleep and not (number % 3 == 2 and self.wakes(any(coded)))):
            return
        for numbered in enumerate(blocks_of(*self.macroblock)):
            self.number, self.block = numbered
            component, y, x = self.block
            self.neighbours = [(component, *place) for place in ((y, x - 1), (y - 1, x), (y, x + 1), (y + 1, x))]
            self.outside = set().union(*(self.values[each] for each in self.neighbours))
            self.crowd = amount((1 + sum(len(self.values[each]) for each in self.neighbours)) // 2)
            self.known, self.coded, self.chroma = self.values[self.block], coded[self.number], self.number >= 4
            earlier = self.earlier[self.block]
            likely = set().union(*(BESIDE[x] for x in earlier)) - earlier
            (self.likely_pass, self.refinement_pass, self.rest_pass)[number % 3](earlier, likely)

    def wakes(self, is_coded):
        (y, x), count = self.macroblock, self.counts
        corners = (count[y - 1, x - 1] > 0) + (count[y - 1, x + 1] > 0) + (count[y + 1, x + 1] > 0)
        before, after = count[y, x - 1] + count[y - 1, x], count[y, x + 1] + count[y + 1, x]
        return self.coder.decide(
            ("wake_base", self.kind, self.coarseness, is_coded),
            ("wake_neighbours", amount(before), amount(after), corners),
        )

    def likely_pass(self, earlier, likely):
        self.open_search(rest=0)
        for x in sorted(likely):
            self.test(x)
        self.close_search()

    def refinement_pass(self, earlier, likely):
        for x in sorted(earlier):
            age = min(abs(self.known[x]) >> (self.plane + 3), 2)
            grows = self.coder.decide(("refine", age, min(len(earlier & AROUND[x]), 4), self.coarseness))
            self.known[x] += 2**self.plane * (1 if grows == (self.known[x] > 0) else -1)

    def rest_pass(self, earlier, likely):
        ahead = set(range(64)) - earlier - likely
        fresh = self.counts[self.macroblock] - sum(len(self.earlier[each]) for each in blocks_of(*self.macroblock))
        if not ahead or not self.coder.decide(
            ("any_amounts", self.chroma, amount(len(self.known)), self.crowd, min(len(self.known) - len(earlier), 3)),
            ("any_base", self.chroma, self.kind, self.coarseness),
            ("any_macroblock", self.number, self.asleep, amount(fresh), bool(self.coded)),
        ):
            return
        if not self.known:
            self.read_basis()
        self.open_search(rest=1)
        found = 0
        for x in sorted(ahead, key=ZIGZAG.index):
            ahead.remove(x)
            if self.test(x):
                if not self.coder.decide(
                    ("more_place", self.chroma, min(found, 3), x // 8 + x % 8),
                    ("more_amounts", self.start, self.crowd, min(len((self.outside | self.coded) & ahead), 9) // 3),
                ):
                    break
                found += 1
        self.close_search()

    def read_basis(self):
        near = [self.bases[each] if self.values[each] else -1 for each in self.neighbours[:2]]
        basis = 0
        while basis < 7 and self.coder.decide(
            ("basis_base", basis, self.chroma, self.kind),
            ("basis_neighbours", basis, *(clamp(other - basis + 1, 0, 2) for other in near)),
        ):
            basis += 1
        self.bases[self.block] = basis

    def open_search(self, rest):
        self.rest, self.start, self.lessons = rest, amount(len(self.known)), 0
        self.one_block = "one_block", rest, self.kind >= 4, self.start, self.crowd

    def close_search(self):
        self.coder.weights[self.one_block] += self.lessons

    def test(self, x):
        known = self.known.keys()
        elsewhere = 2 * (x in self.outside) + (x in self.coded)
        bit, lesson = self.coder.bit_and_lesson(
            ("one_position", self.rest, self.chroma, self.bases[self.block], x),
            ("one_near", self.rest, len(known & AROUND[x]), len(known & LINES[x]), elsewhere),
            self.one_block,
        )
        self.lessons += lesson
        if not bit:
            return 0
        if x in (0, 1, 8) and x in self.outside:
            near = [self.values[each].get(x, 0) for each in self.neighbours[:2]]
            negative = self.coder.decide(("sign", self.chroma, min(x, 2), *((v > 0) + 2 * (v < 0) for v in near)))
        else:
            negative = self.coder.even()
        self.known[x] = 3 * 2**self.plane * (-1 if negative else 1)
        self.counts[self.macroblock] += 1
        return 1


def step_size(q):
    return (40, 45, 51, 57, 64, 72)[q % 6] << (q // 6)


def scaled(value, q):
    m = abs(value)
    half = m & -m
    bias = 3 if m == 3 * half else 1
    return min(((8 * m - bias * half) * step_size(q) + 64) >> 7, 32767) * (1 if value > 0 else -1)


def reconstruct(base, blocks, step, chroma_offset):
    """A picture is three lists of rows."""
    picture = [[list(row) for row in component] for component in base]
    for (component, y, x), (basis, values) in blocks.items():
        q = clamp(step + chroma_offset, 0, 71) if component else step
        v, h = MODEL["bases"][basis]
        for row in range(8):
            sums = [2**12] * 8
            for position, value in values.items():
                sums[position % 8] += v[position // 8][row] * scaled(value, q)
            t, samples = [clamp(total >> 13, -32768, 32767) for total in sums], picture[component][8 * y + row]
            for column in range(8):
                residual = (sum(t[i] * h[i][column] for i in range(8)) + 2**15) >> 16
                samples[8 * x + column] = clamp(samples[8 * x + column] + residual, 0, 255)
    rough = [list(row) for row in picture[0]]
    for (component, y, x), (_, values) in blocks.items():
        if component == 0 and len(values) >= 2:
            limit = min((min(value & -value for value in values.values()) * step_size(step) + 16) >> 5, 63)
            tables = MODEL["smoothing"][len(values) > 5]
            for place in product(range(8 * y, 8 * y + 8), range(8 * x, 8 * x + 8)):
                picture[0][place[0]][place[1]] = smoothed(rough, *place, tables, limit)
    return picture


def smoothed(rough, y, x, tables, limit):
    total = 128
    for down, across in TAPS:
        difference = rough[clamp(y + down, 0, len(rough) - 1)][clamp(x + across, 0, len(rough[0]) - 1)] - rough[y][x]
        room = max(limit - abs(difference), 0)
        r, c = 7 - y % 8 if down < 0 else y % 8, 7 - x % 8 if across < 0 else x % 8
        if abs(down) > abs(across):
            r, c = c, r
        tap = 2 if 2 in (abs(down), abs(across)) else abs(down) + abs(across) - 1
        total += tables[tap][r][c] * clamp(difference, -room, room)
    return clamp(rough[y][x] + (total >> 8), 0, 255)
