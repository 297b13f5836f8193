"""Rate control for one pass: each segment is planned as a file of its own, by a model that those before correct."""

import math
from dataclasses import replace

from fgs.encoder.plan import Outcome, Plan, SegmentSummary
from fgs.encoder.quality import RateFactors
from fgs.encoder.rate.control import RateControl
from fgs.encoder.rate.model import RateCurve
from fgs.encoder.rate.starvation import STARVED_BASE, warn_of_starvation
from fgs.format.container.movie import Track, segment_index_size
from fgs.options.bandwidth import BandwidthTrace
from fgs.options.encoding import Options
from fgs.rates import format_rate
from fgs.video_format import VideoFormat

ENTRY_SIZE = segment_index_size(1) - segment_index_size(0)

_USUAL_RANGE = 4
_RATE_AT_720P30, _LEAST_USUAL_RATE = 600_000, 80_000
_SHALLOWING = 0.03
"""Less than in a file. Drift ends sooner in short segments, and viewers who suffer from it steer the references."""
_LEARNING = 0.6
_WORST_ERROR, _FAR_OUT = 3, 1.5


def rates_for(options: Options, video_format: VideoFormat) -> tuple[int, int]:
    """The minimum and the maximum. The first seconds say little of a stream, so a default goes by its size."""
    pixels, pace = video_format.width * video_format.height / (1280 * 720), video_format.frame_rate / 30
    usual = max(round(_RATE_AT_720P30 * pixels**0.75 * math.sqrt(pace) / 1000) * 1000, _LEAST_USUAL_RATE)
    if options.level:
        usual = min(usual, options.level.bit_rate)
    lowest = options.min_rate or (min(usual, options.max_rate // _USUAL_RANGE) if options.max_rate else usual)
    return lowest, options.max_rate or _USUAL_RANGE * lowest


class _SegmentPlan(Plan):
    @property
    def front_size(self) -> int:
        return ENTRY_SIZE


class LiveRateControl:
    """The options have both rates."""

    def __init__(self, options: Options, track: Track) -> None:
        self._options, self._track = replace(options, tuning=replace(options.tuning, shallowing=_SHALLOWING)), track
        self._base_error = self._texture_error = 1.0
        """Measured over predicted bits."""

    def crfs(self, segment: SegmentSummary, audience_rate: int | None) -> RateFactors:
        """References lie within the audience's rate, unless the options name one to expect."""
        options, ticks = self._options, segment.end - segment.start
        if options.expected:
            second = self._track.timescale
            audience_rate = options.expected.lowest(segment.start / second, segment.end / second)
        elif audience_rate and audience_rate >= (options.max_rate or 0):
            audience_rate = None
        expected = BandwidthTrace((0,), (max(audience_rate, options.min_rate or 0),)) if audience_rate else None
        alone = replace(segment, start=0, end=ticks, curve=self._corrected(segment.curve))
        plan = _SegmentPlan(replace(self._track, duration=ticks), [alone])
        crfs = RateControl(replace(options, expected=expected), plan).crfs()[0]
        if crfs.base > STARVED_BASE and options.base_qp is None:
            warn_of_starvation(f"the minimum rate {format_rate(options.min_rate or 0)}")
        return crfs

    def record(self, segment: SegmentSummary, crfs: RateFactors, outcome: Outcome) -> None:
        base_miss, texture_miss = self._misses(segment, crfs, outcome)
        self._base_error = _learnt(self._base_error, base_miss)
        self._texture_error = _learnt(self._texture_error, texture_miss)

    def is_far_out(self, segment: SegmentSummary, crfs: RateFactors, outcome: Outcome) -> bool:
        return not all(1 / _FAR_OUT < miss < _FAR_OUT for miss in self._misses(segment, crfs, outcome))

    def _misses(self, segment: SegmentSummary, crfs: RateFactors, outcome: Outcome) -> tuple[float, float]:
        """Measured over predicted bits, of the base layer and up to the references."""
        curve, sound = self._corrected(segment.curve), segment.sound_size
        base = 8 * (outcome.least_size - sound) / curve.base_bits(crfs.base, crfs.motion)
        if crfs.reference is None or outcome.is_exhausted:
            return base, 1
        return base, 8 * (outcome.size_at_reference - sound) / curve.whole_bits(crfs.reference, crfs.motion)

    def _corrected(self, curve: RateCurve) -> RateCurve:
        base, texture = self._base_error, self._texture_error
        return RateCurve(base * curve.residual, base * curve.motion, texture * curve.texture)


def _learnt(error: float, miss: float) -> float:
    return float(min(max(error * miss**_LEARNING, 1 / _WORST_ERROR), _WORST_ERROR))
