"""Predicts a segment's bits at any CRF from the first pass, by counting what would be coded there.

The bits are weighted sums of counts. tools/fit_rate_model.py fits the weights.
"""

import bisect
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.backends.analysis import OCTAVES, histogram_period
from fgs.encoder.analysis.lookahead import SegmentStats
from fgs.encoder.analysis.mbtree import KNOTS
from fgs.encoder.emphasis import base_lifts, shifts_of
from fgs.encoder.quality import QP_PER_PLANE, Role
from fgs.options.encoding import Options

Floats = NDArray[np.float64]

WEIGHTS_FILE = Path(__file__).with_name("model.json")
FINEST, COARSEST = -6.0, 90.0
CRFS = np.arange(FINEST, COARSEST + 1, 3)
GROUPS = 4
GROUP_OF_ROLE = {Role.LEAF: 0, Role.SHORT_B: 0, Role.LONG_B: 0, Role.ANCHOR: 1, Role.INTRA: 2, Role.LOW_DELAY: 3}
OFFSETS = np.array([-3.0, 3.0, 9.0])
"""Each count is taken at these distances from a picture's QP."""
COEFFICIENT_TERMS = slice(0, 2 * len(OFFSETS))
MOTION_TERMS = slice(2 * len(OFFSETS), None)
# At the finest CRFs all pictures have the same step, so each codes its references' rounding noise again. The first
# pass predicts from source pictures, and does not see that.
NOISY_BELOW = 17.0
_QP_PER_NOISE_DOUBLING = 16.0
_WORTH = ((np.arange(33)[:, None] - 2 * np.arange(OCTAVES) - 1.5) / 2 + 0.5).clip(0, 1)
"""By the bit length of a squared error, and octave."""


def _counts_by_octave(histograms: NDArray[Any]) -> Floats:
    """By picture, sample, kind and octave.

    The kinds are coefficients; their square root, since the first few of a macroblock cost most; and whether the gain
    from motion, and the error, are worth some bits at that step.
    """
    counts = np.empty((*histograms.shape, 4, OCTAVES))
    counts[:, :, 0] = histograms["counts"]
    np.sqrt(counts[:, :, 0], out=counts[:, :, 1])
    counts[:, :, 2], counts[:, :, 3] = (_WORTH.take(histograms[name], axis=0) for name in ("motion_gain", "error"))
    return counts


def terms(stats: SegmentStats, counts: Floats, lifts: NDArray[Any], options: Options) -> Floats:
    """By group, term and CRF. `lifts` says how many QPs finer than its picture each macroblock is coded."""
    pictures, rows, columns = stats.mb_stats.shape
    sampled_lifts = np.rint(lifts.reshape(pictures, -1)[:, :: histogram_period((rows, columns))] / 2).clip(-12) * 2
    own = CRFS + np.array([np.interp(CRFS, KNOTS, qps - KNOTS) for qps in stats.picture_qps])
    totals = np.zeros((pictures, counts.shape[2], len(OFFSETS), len(CRFS)))
    for lift in sorted(set(sampled_lifts.ravel().tolist())):  # np.unique takes 30 ms to load
        chosen = (sampled_lifts == lift)[:, None].astype(np.float64)
        sums = (chosen @ counts.reshape(*sampled_lifts.shape, -1)).reshape(pictures, -1, OCTAVES)
        totals += _between_octaves(sums, (own[:, None, None] + OFFSETS[:, None] - lift - 4) / 6)
    totals *= rows * columns / counts.shape[1]
    constants = np.broadcast_to([[rows * columns], [1]], (pictures, 2, len(CRFS)))
    by_picture = np.concatenate([totals.reshape(pictures, -1, len(CRFS)), constants], axis=1)
    grouped = np.zeros((GROUPS, *by_picture.shape[1:]))
    for entry in stats.entries():
        grouped[GROUP_OF_ROLE[Role.of(entry, options)]] += by_picture[entry.number]
    return grouped


def _between_octaves(sums: Floats, octaves: Floats) -> Floats:
    """Counts fall about exponentially. Below the first octave each coefficient goes on gaining bits."""
    logs = np.log(np.pad(sums, [(0, 0), (0, 0), (0, 1)]) + 0.02)[:, :, None]
    within = octaves.clip(0, OCTAVES - 1e-9)
    below, above = (np.take_along_axis(logs, within.astype(np.intp) + step, axis=3) for step in (0, 1))
    counts = np.exp(below + (above - below) * (within % 1)) - 0.02
    counts[:, 0] *= 1 + np.maximum(-octaves[:, 0], 0) / 3
    return np.asarray(counts)


def segment_terms(stats: SegmentStats, histograms: NDArray[Any], options: Options) -> tuple[Floats, Floats]:
    """For the base layer, and for the enhancement."""
    in_base = base_lifts(stats.regions, stats.mb_stats, options)
    in_planes = QP_PER_PLANE * shifts_of(stats.regions, stats.mb_stats["log_error"], options)
    counts = _counts_by_octave(histograms)
    for_base = terms(stats, counts, in_base, options)
    return for_base, for_base if np.array_equal(in_base, in_planes) else terms(stats, counts, in_planes, options)


@cache
def _weights() -> dict[str, Floats]:
    return {name: np.array(values) for name, values in json.loads(WEIGHTS_FILE.read_text()).items()}


@dataclass(frozen=True)
class RateCurve:
    """Bits at each of CRFS."""

    residual: Floats
    """Of the base layer's levels, by base CRF."""
    motion: Floats
    """Of the rest of the base layer, by motion CRF."""
    texture: Floats
    """Of the base layer's levels and the planes together, by reference CRF."""

    @staticmethod
    def of(stats: SegmentStats, histograms: NDArray[Any], options: Options) -> "RateCurve":
        for_base, for_planes = segment_terms(stats, histograms, options)
        parts = {
            "residual": for_base[:, COEFFICIENT_TERMS],
            "motion": for_base[:, MOTION_TERMS],
            "texture": for_planes[:, COEFFICIENT_TERMS],
        }
        return RateCurve(*(np.tensordot(_weights()[name], counts) + 1 for name, counts in parts.items()))

    @staticmethod
    def total(curves: Sequence["RateCurve"]) -> "RateCurve":
        return RateCurve(*np.sum([(curve.residual, curve.motion, curve.texture) for curve in curves], axis=0))

    def base_bits(self, base: float, motion: float) -> float:
        return at_crf(self.residual, base) + at_crf(self.motion, motion)

    def whole_bits(self, reference: float, motion: float) -> float:
        doublings = max(NOISY_BELOW - reference, 0) / _QP_PER_NOISE_DOUBLING
        return at_crf(self.texture, reference) * math.exp2(doublings) + at_crf(self.motion, motion)


def at_crf(bits: Floats, crf: float) -> float:
    return float(np.exp(np.interp(crf, CRFS, np.log(bits))))


def crf_for(bits_at: Callable[[float], float], bits: float) -> float:
    """The finest CRF, in 16ths, that gives no more than `bits`; the coarsest if none does."""
    sixteenths = range(round(16 * FINEST), round(16 * COARSEST))
    return FINEST + bisect.bisect_left(sixteenths, True, key=lambda each: bits_at(each / 16) <= bits) / 16
