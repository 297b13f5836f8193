"""The section "Planes" of docs/format.md, in plain Python. It shares no code with fgs."""

import json
import math
from collections import defaultdict
from contextlib import suppress
from itertools import product
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "fgs/format/tables"
TABLES = {version: json.loads((FOLDER / f"{version}.json").read_text()) for version in (1, 2)}
WIDE = 8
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
WIDE_SHAPES = {"wide_base": (7, 12), "wide_neighbours": (3, 3, 3)}
ZIGZAG = sorted(range(64), key=lambda x: (x // 8 + x % 8, x // 8 if (x // 8 + x % 8) % 2 else x % 8))


def names_in(shapes, is_second=False):
    return [(is_second, table, *index) for table, shape in shapes.items() for index in product(*map(range, shape))]


NAMES = {1: names_in(SHAPES), 2: names_in(SHAPES) + names_in(SHAPES, True) + names_in(WIDE_SHAPES)}
WEIGHTS = {
    version: {name: 1024 * weight for name, weight in zip(NAMES[version], tables["weights"], strict=True)}
    for version, tables in TABLES.items()
}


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
    def __init__(self, data, version):
        self.bytes, self.weights, self.in_second_set = iter(data), dict(WEIGHTS[version]), False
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
        total = (sum(self.weights[self.in_second_set, *name] for name in names) + 2**31) % 2**32 - 2**31
        i = clamp((total >> 11) + 384, 0, 767)
        p = clamp(round(65536 / (1 + math.exp((383.5 - i) / 32))), 4, 65532)
        bit = self.split((self.range >> 16) * p)
        return bit, (65536 * bit - p + 32) >> 6

    def decide(self, *names):
        bit, lesson = self.bit_and_lesson(*names)
        for name in names:
            self.learn(name, lesson)
        return bit

    def learn(self, name, lesson):
        self.weights[self.in_second_set, *name] += lesson


def blocks_of(row, column):
    """Each is its colour component, and its row and column among that component's blocks."""
    return [(0, 2 * row + i // 2, 2 * column + i % 2) for i in range(4)] + [(1, row, column), (2, row, column)]


class SliceDecoder:
    """`hints` maps the row and column of each macroblock of the slice, in raster order, to (coded, kind, qp)."""

    def __init__(self, version, hints, step, planes):
        self.version, self.hints, self.step, self.planes = version, hints, step, planes
        self.values, self.bases, self.wide, self.whole = defaultdict(dict), {}, set(), 0
        self.shifts, self.counts = defaultdict(int), defaultdict(int)

    def decode(self, data, passes):
        """Returns the basis and the values of each block that has any, after so many passes."""
        with suppress(Stop):
            self.coder = ArithmeticDecoder(data, self.version)
            self.read_shifts()
            for number in range(passes):
                if number % 3 == 0:
                    self.earlier = defaultdict(set, {block: set(values) for block, values in self.values.items()})
                for macroblock in self.hints:
                    self.macroblock = macroblock
                    self.visit(number)
                self.whole += 1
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
        self.asleep, self.coder.in_second_set = not self.counts[self.macroblock], False
        if not 0 <= self.plane <= 11 or (self.asleep and not (number % 3 == 2 and self.wakes(any(coded)))):
            return
        if self.asleep and self.version >= 2:
            self.read_wide()
        for numbered in enumerate(blocks_of(*self.macroblock)):
            self.number, self.block = numbered
            self.is_quarter = self.coder.in_second_set = self.macroblock in self.wide and self.number < 4
            self.neighbours = self.neighbours_of_block()
            self.outside = set().union(*(self.values[each] for each in self.neighbours))
            self.crowd = amount((1 + sum(len(self.values[each]) for each in self.neighbours)) // 2)
            self.known, self.coded, self.chroma = self.values[self.block], coded[self.number], self.number >= 4
            earlier = self.earlier[self.block]
            likely = set().union(*(BESIDE[x] for x in earlier)) - earlier
            (self.likely_pass, self.refinement_pass, self.rest_pass)[number % 3](earlier, likely)

    def neighbours_of_block(self):
        component, y, x = self.block
        if not self.is_quarter:
            return [(component, *place) for place in ((y, x - 1), (y - 1, x), (y, x + 1), (y + 1, x))]
        own = blocks_of(*self.macroblock)
        others = [[(0, y, x + 2), (0, y + 2, x)], [own[0], own[3]], [own[3], own[0]], [own[2], own[1]]]
        return [(0, y, x - 2), (0, y - 2, x), *others[self.number]]

    def read_wide(self):
        y, x = self.macroblock
        left, above, right, below = (
            (self.counts[place] > 0) * (1 + (place in self.wide))
            for place in ((y, x - 1), (y - 1, x), (y, x + 1), (y + 1, x))
        )
        self.wide.discard(self.macroblock)
        if self.coder.decide(
            ("wide_base", self.kind, self.coarseness), ("wide_neighbours", left, above, max(right, below))
        ):
            self.wide.add(self.macroblock)
            self.bases.update(zip(blocks_of(y, x)[:4], range(WIDE, WIDE + 4), strict=True))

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
        if not self.known and not self.is_quarter:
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
        self.coder.learn(self.one_block, self.lessons)

    def test(self, x):
        known = self.known.keys()
        elsewhere = 2 * (x in self.outside) + (x in self.coded)
        bit, lesson = self.coder.bit_and_lesson(
            ("one_position", self.rest, self.chroma, self.bases[self.block] % 8, x),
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
