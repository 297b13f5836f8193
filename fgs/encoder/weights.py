"""How much each picture matters: itself, plus what the pictures predicted from it inherit of its error.

Qualities are *levels*, on the scale of H.264's QP: six to an octave of step, and lower is finer. A level of the
video is the threshold below which a coefficient of weight 1 is not coded. A picture's *own* level is finer by
its weight.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.encoder.lookahead import Survey

ANCHORS = np.array([12.0, 21.0, 30.0, 42.0, 56.0])
"""Finer detail is shared less, so weights fall with the level. They are worked out at these, and interpolated."""

MOST_INHERITED = 0.98
ERROR_WEIGHT = 20.0
ROUNDING_FLOOR = 2.7
"""Detail below about this step does not survive the rounding of 8-bit prediction, whatever the weight."""

EVENNESS = 0.5
"""How much of its first picture's lift a segment gives back, for the sake of even quality."""

_MEAN_SQUARED_ERROR = (2 ** ((np.arange(256) + 0.5) / 8) - 1) / 256
_ANCHOR_LIST: list[float] = ANCHORS.tolist()
_LEAST_SLOPE = 0.1
_USUAL_LIFT = 12


def step_size(level: float) -> float:
    return float(2 ** ((level - 4) / 6))


def mean_squared_errors(forecasts: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(_MEAN_SQUARED_ERROR[forecasts["log_error"]])


def steadied(levels: NDArray[Any]) -> NDArray[Any]:
    """In 16ths, to keep the last bits of logarithms and sums, which vary by processor, out of the encoded bytes."""
    return np.asarray(np.rint(levels * 16) / 16)


@dataclass(frozen=True)
class Importance:
    """Of one picture."""

    own_levels: NDArray[np.float64]
    """At each of ANCHORS."""
    variation: NDArray[np.floating]
    """How many levels finer than the picture each macroblock should be."""

    @staticmethod
    def plain(grid: tuple[int, int]) -> "Importance":
        return Importance(ANCHORS, np.zeros(grid))

    def own_level(self, level: float) -> float:
        return _mapped(level, _ANCHOR_LIST, self.own_levels.tolist())

    def level_of(self, own_level: float) -> float:
        return _mapped(own_level, self.own_levels.tolist(), _ANCHOR_LIST)


def _mapped(level: float, sources: list[float], targets: list[float]) -> float:
    """Linear between the points, and with a slope of 1 beyond them. np.interp is slow for one value."""
    above = bisect_right(sources, level)
    below = max(above - 1, 0)
    slope = (targets[above] - targets[below]) / (sources[above] - sources[below]) if 0 < above < len(sources) else 1
    return targets[below] + slope * (level - sources[below])


def inherited_weights(survey: Survey, level: float) -> NDArray[np.float32]:
    """By picture, row and column.

    A block that predicts well next to the step keeps its reference's error; one that predicts badly is coded anew.
    """
    weights = np.ones(survey.forecasts.shape, np.float32)
    share = (MOST_INHERITED / (1 + ERROR_WEIGHT * _MEAN_SQUARED_ERROR / step_size(level) ** 2)).astype(np.float32)
    _, rows, columns = survey.forecasts.shape
    for place in reversed(survey.places()[1:]):
        past, *future = place.nearest
        past_share = (future[0] - place.number) / (future[0] - past) if future else 1
        references = weights[past], weights[future[0]] if future else None
        _core.pass_on_weights(
            survey.forecasts[place.number],
            rows,
            columns,
            weights[place.number],
            share,
            past_share,
            references,
        )
    return weights


def _lifts(survey: Survey, level: float, sampled: slice) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """How many levels finer than weight 1 the sampled macroblocks should be, and each picture as a whole."""
    weights = inherited_weights(survey, level).reshape(len(survey.forecasts), -1)[:, sampled]
    errors = mean_squared_errors(survey.forecasts.reshape(len(weights), -1)[:, sampled])
    # A picture has one step, so it follows the macroblocks that will have something to code.
    activity = np.log2(1.0001 + errors * weights * (8 / step_size(level) ** 2))
    lifts = 3 * np.log2(weights)
    return lifts, (lifts * activity).sum(axis=1) / activity.sum(axis=1)


def own_levels(survey: Survey, sample_period: int) -> NDArray[np.float64]:
    """By picture and anchor."""
    lifts = np.array([_lifts(survey, anchor, slice(None, None, sample_period))[1] for anchor in ANCHORS]).T
    shrink = 2 ** (-lifts / 3)
    levels = 4 + 3 * np.log2(2 ** ((ANCHORS - 4) / 3) * shrink + ROUNDING_FLOOR**2 * (1 - shrink))
    # Equal slopes alone would leave a still shot far better than a busy one.
    moved = ANCHORS + EVENNESS * (lifts[0] - _USUAL_LIFT)
    levels = moved + np.array([np.interp(moved, ANCHORS, row - ANCHORS) for row in levels])
    rising = np.maximum.accumulate(levels - _LEAST_SLOPE * ANCHORS, axis=1) + _LEAST_SLOPE * ANCHORS
    return steadied(rising)


def variations(survey: Survey, level: float) -> NDArray[np.floating]:
    """By picture, row and column. They are blurred, since every change of QP costs bits."""
    lifts, typical = _lifts(survey, level, slice(None))
    padded = np.pad((lifts - typical[:, None]).reshape(survey.forecasts.shape), [(0, 0), (1, 1), (1, 1)], "edge")
    rows = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
    return steadied((rows[..., :-2] + 2 * rows[..., 1:-1] + rows[..., 2:]) / 16)
