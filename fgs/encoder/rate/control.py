"""Chooses each segment's CRFs, checks what they gave, and names the segments that must be coded again.

All segments share their CRFs, which keeps quality even. The rate model only has to be roughly right: the base layer
aims under the minimum rate, the planes go past the maximum, and the finished file is cut to size.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fgs.encoder.plan import Outcome, Plan
from fgs.encoder.quality import RateFactors
from fgs.encoder.rate.depth_search import DepthSearch
from fgs.encoder.rate.model import COARSEST, FINEST, NOISY_BELOW, RateCurve, crf_for
from fgs.encoder.rate.starvation import STARVED_BASE, BaseCeiling, warn_of_starvation
from fgs.errors import OptionError, RateError
from fgs.options.encoding import Options
from fgs.rates import format_rate

_NATURAL_CRF = 34.0
_DEFAULT_RANGE = 6
_LEAST_RANGE = 3
_TRANSPARENT_CRF = 16.0
_TYPICAL_LIFT = 3
_MOST_CAPPING = 4.0
_SHORTEST_CAPPED_SECONDS = 1.0
_WORST_MISS = 1.7
_LEAST_BEYOND = 2.5
"""How far the top CRF lies beyond that of the maximum rate, since the model may be that far out."""
_NOISY_SAVING = 0.4
"""Among rounding noise the rate grows faster still, so this share of the depth there is not needed."""
_QUOTED_MARGIN = 1.06
_TIER_LIST_BITS = 512
_DEEPENING = 4.0
_LEAST_GROWTH = 0.3
"""Of a segment whose planes go _DEEPENING further."""
_MOST_DEEPENED = 0.7


class RateControl:
    def __init__(self, options: Options, plan: Plan) -> None:
        segments, second = plan.segments, plan.track.timescale
        self._options, self._tuning, self._segments = options, options.tuning, segments
        self._front_bits = 8 * plan.front_size
        self._sound_bits = 8 * sum(segment.sound_size for segment in segments)
        self._seconds = plan.track.duration / second
        self._spans = [(segment.start / second, segment.end / second) for segment in segments]
        self._outcomes: dict[int, Outcome] = {}
        self._curve = RateCurve.total([segment.curve for segment in segments])
        self._lowest, self._highest = self._range()
        self._base_aim = self._tuning.base_share * self._lowest - self._front_bits
        self._model_errors = {FINEST: 1.0}
        """Measured over predicted bits, by rising CRF."""
        self._further, self._rounds = 0.0, 0
        self._deepened: set[int] = set()
        self._coarsened: dict[int, float] = {}
        """How far the base layers of some segments give way to the H.264 level's bit rate."""
        self._ceiling = BaseCeiling(*self._base_allowance())
        self._shared = self._shared_crfs()
        if self._lowers_ceiling():
            self._shared = self._shared_crfs()
        self._searches = self._start_searches()

    def crfs(self) -> dict[int, RateFactors]:
        return {number: self._crfs_of(number) for number in range(len(self._segments))}

    def revise(self, outcomes: Mapping[int, Outcome]) -> dict[int, RateFactors]:
        """Takes the outcomes of a round. Returns the segments to code again, if the promises are not kept yet."""
        before = self.crfs()
        self._rounds += 1
        self._outcomes |= outcomes
        coded = self._outcomes
        corrects_base = self._coarsens_for_max_br(coded) or self._corrects_base(coded)
        is_mended = not corrects_base and self._deepens_a_few(coded)
        if not is_mended and corrects_base | self._corrects_top(coded):
            self._shared = self._shared_crfs()
        for number, search in self._searches.items():
            search.record(
                8 * (coded[number].required_size - self._segments[number].sound_size), coded[number].is_exhausted
            )
        again = {number: crfs for number, crfs in self.crfs().items() if crfs != before[number]}
        if not again:
            self._warn_if_starved()
        return again

    def _warn_if_starved(self) -> None:
        options, base = self._options, self._shared.base
        if base + max(self._coarsened.values(), default=0) <= STARVED_BASE:
            return
        rate = options.min_rate or options.max_rate
        if options.level and (base <= STARVED_BASE or not rate or rate > options.level.bit_rate):
            warn_of_starvation(f"level {options.level.name}")
        elif rate:
            warn_of_starvation(f"the {'minimum' if options.min_rate else 'maximum'} rate {format_rate(rate)}")

    def _range(self) -> tuple[float, float]:
        """In bits for all the pictures. An end that was not given comes from the content and from the other end."""
        options = self._options
        crf = _NATURAL_CRF if options.base_qp is None else self._crf_of_base_qp(options.base_qp)
        natural = self._curve.whole_bits(crf, crf) + self._front_bits
        highest = self._picture_bits(options.max_rate) if options.max_rate else math.inf
        lowest = self._picture_bits(options.min_rate) if options.min_rate else min(natural, highest / _LEAST_RANGE)
        expected = [self._picture_bits(rate) for rate in options.expected.rates] if options.expected else []
        if expected and not options.min_rate:
            lowest = min(lowest, max(min(expected), natural / 4))
        if not options.max_rate:
            highest = max(_DEFAULT_RANGE * min(lowest, natural), _LEAST_RANGE * lowest, 2 * max(expected, default=0))
        if options.level:
            lowest = min(lowest, options.level.bit_rate * max(self._seconds, 1) + self._front_bits)
        return lowest, highest

    def _base_allowance(self) -> tuple[float, float]:
        """The bits that the base layer should keep to, and those that it must."""
        options = self._options
        most = self._picture_bits(options.min_rate or options.max_rate or math.inf)
        headers = self._curve.base_bits(COARSEST, COARSEST) + self._front_bits
        preferred = most if options.min_rate else headers + (most - headers) / _LEAST_RANGE
        if options.expected and not options.min_rate:
            preferred = min(preferred, self._tuning.base_share * self._picture_bits(min(options.expected.rates)))
        return preferred - self._front_bits, most - self._front_bits

    def _lowers_ceiling(self, coded_bits: float | None = None) -> bool:
        crfs = self._shared
        return self._options.base_qp is None and self._ceiling.lower(
            crfs.base, lambda base: self._curve.base_bits(base, base - (crfs.base - crfs.motion)), coded_bits
        )

    def _picture_bits(self, rate: float) -> float:
        """What the sound leaves of a rate. If that is nothing, the first round ends in an error that says so."""
        return max(rate * self._seconds - self._sound_bits, 1)

    def _crf_of_base_qp(self, qp: int) -> float:
        return qp + (0 if self._options.structure == "low-delay" else _TYPICAL_LIFT)

    def _shared_crfs(self) -> RateFactors:
        options, curve, tuning = self._options, self._curve, self._tuning
        is_open, is_low_delay = options.loop == "open", options.structure == "low-delay"
        depth = min(tuning.low_delay_reference * self._lowest, self._highest) if is_low_delay else self._highest
        if options.expected:
            depth = max(self._picture_bits(min(options.expected.rates)), self._lowest)
        width = min(math.log2(depth / self._lowest) / 2, 1)  # 1 for a range of 4× or more
        gap = 0 if is_open else tuning.widest_base_gap * width
        if options.base_qp is None:
            motion = crf_for(lambda crf: curve.base_bits(crf + gap, crf), self._base_aim)
            if self._ceiling.value:
                motion = min(motion, math.floor(16 * (self._ceiling.value - gap)) / 16)
        else:
            motion = self._crf_of_base_qp(options.base_qp) - gap

        def crf_at(bits: float) -> float:
            return min(crf_for(lambda crf: self._error_at(crf) * curve.whole_bits(crf, motion), bits), motion + gap)

        reference_bits = depth if is_low_delay else self._highest
        reference = top = crf_at(reference_bits)
        if not (options.max_rate or options.expected or is_low_delay or is_open or options.base_qp is not None):
            # No rate has to be reached, so the planes end with the references, where they are worth most.
            return RateFactors(motion + gap, motion, reference, COARSEST)
        if not is_low_delay:
            reference = min(reference + tuning.shallowing * width * max(reference, 0), motion + gap)
        beyond = tuning.qp_per_doubling * math.log2(max(tuning.surplus * self._highest / reference_bits, 1))
        if options.max_rate or is_low_delay:
            top -= max(beyond, _LEAST_BEYOND)
        top += _NOISY_SAVING * min(max(NOISY_BELOW - top, 0), beyond)
        top = max(min(top, reference) - self._further, FINEST)
        if options.base_qp is not None and not options.max_rate:
            top = min(top, _TRANSPARENT_CRF)
        return RateFactors(motion + gap, motion, None if is_open else reference, top)

    def _error_at(self, crf: float) -> float:
        crfs, errors = zip(*self._model_errors.items(), strict=True)
        return float(np.exp(np.interp(crf, crfs, np.log(errors))))

    def _crfs_of(self, number: int) -> RateFactors:
        crfs, curve = self._shared, self._segments[number].curve
        start, end = self._spans[number]
        if self._options.min_rate and self._options.base_qp is None and end - start >= _SHORTEST_CAPPED_SECONDS:
            # A coarser base in a hard segment lets a constant-rate cut reach down to the minimum rate there too.
            bits = self._options.min_rate * (end - start) - 8 * self._segments[number].sound_size
            cap = crf_for(lambda base: curve.base_bits(base, crfs.motion), bits)
            crfs = replace(crfs, base=min(max(crfs.base, cap), crfs.base + _MOST_CAPPING))
        if coarser := self._coarsened.get(number):
            crfs = replace(crfs, base=crfs.base + coarser, motion=crfs.motion + coarser)
        if number in self._deepened:
            crfs = replace(crfs, top=max(crfs.top - _DEEPENING, FINEST))
        if search := self._searches.get(number):
            top = crfs.top if search.crf is None else min(crfs.top, search.crf)
            crfs = replace(crfs, reference=search.crf, top=top)
        return crfs

    def _coarsens_for_max_br(self, coded: Mapping[int, Outcome]) -> bool:
        """Holds the base layer of each segment to the bit rate of the H.264 level, if one was given."""
        limits, before = self._options.level, dict(self._coarsened)
        if limits is None:
            return False
        for number, (start, end) in enumerate(self._spans):
            # The CPB has room for a short last segment.
            seconds = max(end - start, 1) if number == len(self._spans) - 1 else end - start
            rate = 8 * (coded[number].least_size - self._segments[number].sound_size) / seconds
            if rate > limits.bit_rate:
                if (qp := self._options.base_qp) is not None or self._crfs_of(number).motion >= COARSEST:
                    need = f"needs {format_rate(rate)} at {'its coarsest' if qp is None else f'QP {qp}'}"
                    raise OptionError(
                        f"level {limits.name} allows {format_rate(limits.bit_rate)}, but the base layer {need}"
                    )
                step = 6 * math.log2(rate / limits.bit_rate / self._tuning.base_share)
                self._coarsened[number] = before.get(number, 0) * 1.5 + math.ceil(step)
        return self._coarsened != before

    def _corrects_base(self, coded: Mapping[int, Outcome]) -> bool:
        options = self._options
        bits = 8 * sum(each.least_size for each in coded.values()) - self._sound_bits
        limit = options.min_rate or options.max_rate
        is_over = limit is not None and bits + self._front_bits > self._picture_bits(limit)
        if is_over and self._ceiling.value:
            self._ceiling.give_up()
            if self._shared_crfs().base > self._shared.base:
                return True
        if limit and is_over and (options.base_qp is not None or self._shared.motion >= COARSEST):
            # Other rates give other references, and so a slightly different base layer, and more tiers to list.
            needed = (bits + self._front_bits) * _QUOTED_MARGIN + len(coded) * _TIER_LIST_BITS
            lowest = math.ceil((needed + self._sound_bits) / self._seconds)
            reason = "at its coarsest" if options.base_qp is None else f"at QP {options.base_qp}"
            if self._sound_bits:
                reason += f", {format_rate(round(self._sound_bits / self._seconds))} of that for sound"
            message = f"{format_rate(limit)} is below the base layer, which needs {format_rate(lowest)} {reason}"
            raise RateError(message, lowest)
        is_far_under = self._rounds == 1 and options.min_rate and bits * _WORST_MISS < self._base_aim
        is_rescued = not is_over and not self._coarsened and self._lowers_ceiling(bits)
        if options.base_qp is not None or not (is_over or is_far_under):
            return is_rescued
        wanted = self._tuning.base_share * self._lowest - self._front_bits
        predicted = self._curve.base_bits(self._shared.base, self._shared.motion)
        self._base_aim = predicted * wanted / bits * 0.9 ** (2 ** (self._rounds - 1) - 1)
        return True

    def _whole_bits(self, coded: Mapping[int, Outcome]) -> int:
        return self._front_bits + 8 * sum(each.size for each in coded.values()) - self._sound_bits

    def _deepens_a_few(self, coded: Mapping[int, Outcome]) -> bool:
        """Makes up a small shortfall at the top from a few segments, which spares coding them all again."""
        bits = self._whole_bits(coded)
        needed = (self._highest - bits) / _LEAST_GROWTH
        if not self._options.max_rate or self._deepened or not 0 < needed < _MOST_DEEPENED * bits:
            return False
        # Steps of the golden ratio spread them through the video.
        for number in sorted(coded, key=lambda number: number * 0.618034 % 1):
            if needed > 0 and not coded[number].is_exhausted and self._crfs_of(number).top > FINEST:
                self._deepened.add(number)
                needed -= 8 * (coded[number].size - self._segments[number].sound_size)
        return bool(self._deepened)

    def _corrects_top(self, coded: Mapping[int, Outcome]) -> bool:
        options, crfs = self._options, self._shared
        if not options.max_rate:
            return False
        bits = self._whole_bits(coded)
        is_short = bits < self._highest and crfs.top > FINEST and not all(each.is_exhausted for each in coded.values())
        if self._rounds == 1 and crfs.reference is not None and not self._searches:
            measured = 8 * sum(each.size_at_reference for each in coded.values()) - self._sound_bits
            error = measured / self._curve.whole_bits(crfs.reference, crfs.motion)
            if is_short or (crfs.reference > FINEST and not 1 / _WORST_MISS < error < _WORST_MISS):
                # The model may be far out at one CRF and right at another.
                base_bits = 8 * sum(each.least_size for each in coded.values()) - self._sound_bits
                base_error = base_bits / self._curve.base_bits(crfs.base, crfs.motion)
                self._model_errors = {crfs.reference: error, max(crfs.base, crfs.reference + 1): base_error}
                self._further = is_short * (error > 0.9) * 3.0
                return True
        self._further += is_short * (2**self._rounds + 6 * math.log2(max(self._highest / bits, 1)))
        return is_short

    def _start_searches(self) -> dict[int, DepthSearch]:
        expected = self._options.expected
        if expected is None or self._options.loop == "open":
            return {}
        searches = {}
        for number, (start, end) in enumerate(self._spans):
            rate = min(expected.lowest(start, end), self._options.max_rate or math.inf)
            budget = (rate - self._front_bits / self._seconds) * (end - start) - 16
            budget -= 8 * self._segments[number].sound_size
            searches[number] = DepthSearch(self._segments[number].curve, self._shared.motion, budget)
        return searches
