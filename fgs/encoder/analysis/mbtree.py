"""mbtree: how much each picture matters, for itself and for what the pictures predicted from it inherit of its error.

A CRF is a quality of the whole video, on the scale of H.264's QP: six to an octave of step, and lower is finer. It is
the threshold below which a coefficient of weight 1 is not coded. A picture's QP is finer by its weight.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.encoder.analysis.lookahead import SegmentStats
from fgs.options.tuning import Tuning

KNOTS = np.array([12.0, 21.0, 30.0, 42.0, 56.0])
"""Finer detail is shared less, so weights fall with the CRF. They are worked out at these, and interpolated."""

_MEAN_SQUARED_ERROR = (2 ** ((np.arange(256) + 0.5) / 8) - 1) / 256
_KNOT_LIST: list[float] = KNOTS.tolist()
_LEAST_SLOPE = 0.1
_USUAL_LIFT = 12


def step_size(crf: float) -> float:
    return float(2 ** ((crf - 4) / 6))


def mean_squared_errors(mb_stats: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(_MEAN_SQUARED_ERROR[mb_stats["log_error"]])


def steadied(qps: NDArray[Any]) -> NDArray[Any]:
    """In 16ths, to keep the last bits of logarithms and sums, which vary by processor, out of the encoded bytes."""
    return np.asarray(np.rint(qps * 16) / 16)


@dataclass(frozen=True)
class Importance:
    """Of one picture."""

    picture_qps: NDArray[np.float64]
    """At each of KNOTS."""
    variation: NDArray[np.floating]
    """How many QPs finer than the picture each macroblock should be."""

    @staticmethod
    def plain(grid: tuple[int, int]) -> "Importance":
        return Importance(KNOTS, np.zeros(grid))

    def qp_at(self, crf: float) -> float:
        return _mapped(crf, _KNOT_LIST, self.picture_qps.tolist())

    def crf_of(self, qp: float) -> float:
        return _mapped(qp, self.picture_qps.tolist(), _KNOT_LIST)


def _mapped(crf: float, sources: list[float], targets: list[float]) -> float:
    """Linear between the points, and with a slope of 1 beyond them. np.interp is slow for one value."""
    above = bisect_right(sources, crf)
    below = max(above - 1, 0)
    slope = (targets[above] - targets[below]) / (sources[above] - sources[below]) if 0 < above < len(sources) else 1
    return targets[below] + slope * (crf - sources[below])


def inherited_weights(tuning: Tuning, stats: SegmentStats, crf: float) -> NDArray[np.float32]:
    """By picture, row and column.

    A block that predicts well next to the step keeps its reference's error; one that predicts badly is coded anew.
    """
    weights = np.ones(stats.mb_stats.shape, np.float32)
    share = (tuning.most_inherited / (1 + tuning.error_weight * _MEAN_SQUARED_ERROR / step_size(crf) ** 2)).astype(
        np.float32
    )
    _, rows, columns = stats.mb_stats.shape
    for entry in reversed(stats.entries()[1:]):
        past, *future = entry.nearest
        past_share = (future[0] - entry.number) / (future[0] - past) if future else 1
        references = weights[past], weights[future[0]] if future else None
        _core.propagate_weights(
            stats.mb_stats[entry.number],
            rows,
            columns,
            weights[entry.number],
            share,
            past_share,
            references,
        )
    return weights


def _lifts(
    tuning: Tuning, stats: SegmentStats, crf: float, sampled: slice
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """How many QPs finer than weight 1 the sampled macroblocks should be, and each picture as a whole."""
    weights = inherited_weights(tuning, stats, crf).reshape(len(stats.mb_stats), -1)[:, sampled]
    errors = mean_squared_errors(stats.mb_stats.reshape(len(weights), -1)[:, sampled])
    # A picture has one step, so it follows the macroblocks that will have something to code.
    activity = np.log2(1.0001 + errors * weights * (8 / step_size(crf) ** 2))
    lifts = 3 * np.log2(weights)
    return lifts, (lifts * activity).sum(axis=1) / activity.sum(axis=1)


def picture_qps(tuning: Tuning, stats: SegmentStats, sample_period: int) -> NDArray[np.float64]:
    """By picture and knot."""
    lifts = np.array([_lifts(tuning, stats, knot, slice(None, None, sample_period))[1] for knot in KNOTS]).T
    shrink = 2 ** (-lifts / 3)
    qps = 4 + 3 * np.log2(2 ** ((KNOTS - 4) / 3) * shrink + tuning.rounding_floor**2 * (1 - shrink))
    # Equal slopes alone would leave a still shot far better than a busy one.
    moved = KNOTS + tuning.evenness * (lifts[0] - _USUAL_LIFT)
    qps = moved + np.array([np.interp(moved, KNOTS, row - KNOTS) for row in qps])
    rising = np.maximum.accumulate(qps - _LEAST_SLOPE * KNOTS, axis=1) + _LEAST_SLOPE * KNOTS
    return steadied(rising)


def variations(tuning: Tuning, stats: SegmentStats, crf: float) -> NDArray[np.floating]:
    """By picture, row and column. They are blurred, since every change of QP costs bits."""
    lifts, typical = _lifts(tuning, stats, crf, slice(None))
    padded = np.pad((lifts - typical[:, None]).reshape(stats.mb_stats.shape), [(0, 0), (1, 1), (1, 1)], "edge")
    rows = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
    return steadied((rows[..., :-2] + 2 * rows[..., 1:-1] + rows[..., 2:]) / 16)
