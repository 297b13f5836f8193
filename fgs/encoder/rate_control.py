"""Chooses each segment's levels, checks what they gave, and names the segments that must be coded again.

All segments share their levels, which keeps quality even. The rate model only has to be roughly right: the base layer
aims well under the minimum rate, the planes go past the maximum, and the finished file is cut to size.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from fgs.encoder.options import Options
from fgs.encoder.passes import CodedSegment, SurveyedSegment
from fgs.encoder.quality import TYPICAL_LIFT, Levels
from fgs.encoder.rate_model import LEVELS, RateCurve
from fgs.encoder.timeline import Timeline
from fgs.errors import RateError
from fgs.rates import format_rate

BASE_GAP = 3.0
MIDDLE_POWER = 0.5
REFERENCE_GAP = 1.0
TOP_GAP = 1.0
TOP_SHARE = 1.2
LOW_DELAY_REFERENCE = 2.0

_DEFAULT_LOWEST_LEVEL = 38.0
_DEFAULT_RANGE = 6
_WIDEST_MOTION_GAP = 9.0
_TRANSPARENT_LEVEL = 16.0
_MOST_CAPPING = 6.0
_SHORTEST_CAPPED_SECONDS = 1.0
_COARSEST, _FINEST = float(LEVELS[-1]), float(LEVELS[0])
_CLOSE_ENOUGH = 0.93
_MOST_DEPTH_TRIALS = 6


@dataclass
class _DepthSearch:
    """Looks for the finest reference level whose passes an expected client receives in one segment."""

    budget: float
    level: float | None
    too_fine: float = -math.inf
    fits: float = math.inf
    trials: int = 0


class RateControl:
    def __init__(
        self, options: Options, segments: Sequence[SurveyedSegment], timeline: Timeline, front_size: int
    ) -> None:
        self._options, self._segments = options, segments
        self._front_bits = 8 * front_size
        self._seconds = timeline.seconds_at(len(timeline))
        self._spans = [
            (timeline.seconds_at(each.first), timeline.seconds_at(each.first + each.count))
            for each in segments
        ]
        self._curve = RateCurve.total([segment.curve for segment in segments])
        self._levels = self._first_levels()
        self._rounds = 0
        self._searches = self._start_searches()

    @property
    def base_level(self) -> float:
        return self._levels.base

    def levels(self) -> dict[int, Levels]:
        return {number: self._levels_of(number) for number in range(len(self._segments))}

    def revise(self, coded: Mapping[int, CodedSegment]) -> dict[int, Levels]:
        """The segments to code again, if the promises are not kept yet."""
        before = self.levels()
        self._rounds += 1
        self._check_base(self._front_bits + 8 * sum(each.entry.least_size for each in coded.values()))
        if not all(each.exhausted for each in coded.values()):
            self._check_top(self._front_bits + 8 * sum(each.entry.size for each in coded.values()))
        for number, search in self._searches.items():
            self._check_depth(search, self._segments[number].curve, coded[number])
        return {number: levels for number, levels in self.levels().items() if levels != before[number]}

    def _ends(self) -> tuple[float, float]:
        lowest, highest = self._range()
        middle = self._curve.middle_for(math.sqrt(lowest * highest))
        return self._curve.level_for(max(lowest - self._front_bits, 1), middle), self._curve.level_for(highest, middle)

    def _first_levels(self) -> Levels:
        options = self._options
        low, high = self._ends()
        base = low + BASE_GAP if options.base_qp is None else self._level_of_base_qp(options.base_qp)
        middle = min(low + max(MIDDLE_POWER * (high - low), -_WIDEST_MOTION_GAP), base)
        top = min(high - TOP_GAP, base)
        if options.base_qp is not None and not options.max_rate:
            top = min(top, _TRANSPARENT_LEVEL)
        # A long chain of P pictures drifts badly below its reference rate, so that is set low.
        depth = max(low - LOW_DELAY_REFERENCE, high) if options.structure == "low-delay" else high + REFERENCE_GAP
        return Levels(base, middle, None if options.loop == "open" else depth, top)

    def _level_of_base_qp(self, qp: int) -> float:
        return qp + (0 if self._options.structure == "low-delay" else TYPICAL_LIFT) - 3

    def _range(self) -> tuple[float, float]:
        """In bits for the whole video. An end that was not given comes from the content and from the other end."""
        options = self._options
        level = _DEFAULT_LOWEST_LEVEL if options.base_qp is None else self._level_of_base_qp(options.base_qp)
        natural = self._curve.bits_at(level, level - 4) + self._front_bits
        highest = options.max_rate * self._seconds if options.max_rate else math.inf
        lowest = options.min_rate * self._seconds if options.min_rate else min(natural, highest / 3)
        expected = [rate * self._seconds for rate in options.expected.rates] if options.expected else []
        if expected and not options.min_rate:
            lowest = min(lowest, max(min(expected), natural / 4))
        if not options.max_rate:
            highest = max(_DEFAULT_RANGE * min(lowest, natural), 3 * lowest, 2 * max(expected, default=0))
        return lowest, highest

    def _levels_of(self, number: int) -> Levels:
        levels = self._levels
        start, end = self._spans[number]
        if (
            self._options.min_rate
            and self._options.base_qp is None
            and end - start >= _SHORTEST_CAPPED_SECONDS
        ):
            # A coarser base in a hard segment lets a constant-rate cut reach the minimum rate there too.
            cap = self._segments[number].curve.level_for(
                0.9 * self._options.min_rate * (end - start), levels.middle
            )
            levels = replace(levels, base=min(max(levels.base, cap), levels.base + _MOST_CAPPING))
        if search := self._searches.get(number):
            top = levels.top if search.level is None else min(levels.top, search.level)
            levels = replace(levels, reference=search.level, top=top)
        return levels

    def _scaled(self, curve: RateCurve, level: float, factor: float) -> float:
        """The level that the model expects to give `factor` times the bits of `level`."""
        return curve.level_for(curve.bits_at(level, self._levels.middle) * factor, self._levels.middle)

    def _check_base(self, bits: int) -> None:
        options, levels = self._options, self._levels
        limit = options.min_rate or options.max_rate
        if not limit or bits <= limit * self._seconds:
            return
        if options.base_qp is not None or levels.base >= _COARSEST:
            lowest = math.ceil(bits / self._seconds)
            reason = "at its coarsest" if options.base_qp is None else f"at QP {options.base_qp}"
            message = (
                f"{format_rate(limit)} is below the base layer, which needs {format_rate(lowest)} {reason}"
            )
            raise RateError(message, lowest)
        wanted = self._scaled(self._curve, levels.base, 0.85 * limit * self._seconds / bits)
        base = min(max(wanted, levels.base + 2 ** (self._rounds - 1)), _COARSEST)
        self._levels = replace(levels, base=base, middle=min(levels.middle + base - levels.base, base))

    def _check_top(self, bits: int) -> None:
        options, levels = self._options, self._levels
        if not options.max_rate or bits >= options.max_rate * self._seconds or levels.top <= _FINEST:
            return
        wanted = self._scaled(self._curve, levels.top, TOP_SHARE * options.max_rate * self._seconds / bits)
        top = max(min(wanted, levels.top - 2**self._rounds), _FINEST)
        reference = levels.reference
        if reference is not None and options.structure == "hierarchical":
            reference += top - levels.top
        self._levels = replace(levels, reference=reference, top=top)

    def _start_searches(self) -> dict[int, _DepthSearch]:
        expected = self._options.expected
        if expected is None or self._options.loop == "open":
            return {}
        searches = {}
        for number, (start, end) in enumerate(self._spans):
            rate = min(expected.lowest(start, end), self._options.max_rate or math.inf)
            budget = (rate - self._front_bits / self._seconds) * (end - start) - 16
            searches[number] = _DepthSearch(
                budget, self._segments[number].curve.level_for(budget, self._levels.middle)
            )
        return searches

    def _check_depth(self, search: _DepthSearch, curve: RateCurve, coded: CodedSegment) -> None:
        if search.level is None:
            return
        bits = 8 * coded.required_size
        search.trials += 1
        if bits <= search.budget:
            search.fits = search.level
            if (
                bits >= _CLOSE_ENOUGH * search.budget
                or coded.exhausted
                or search.trials >= _MOST_DEPTH_TRIALS
            ):
                return
        else:
            search.too_fine = search.level
            if search.fits <= search.level:
                search.fits = math.inf  # that was with another base layer
            if search.trials >= _MOST_DEPTH_TRIALS:
                search.level = search.fits if search.fits < math.inf else None
                return
        guess = self._scaled(curve, search.level, (1 + _CLOSE_ENOUGH) / 2 * search.budget / bits)
        if search.fits - search.too_fine < 0.5:
            guess = search.fits
        elif not search.too_fine < guess < search.fits:
            guess = (
                search.too_fine + 2
                if search.fits == math.inf
                else max(search.too_fine, search.fits - 4) / 2 + search.fits / 2
            )
        search.level = guess
