"""Predicts a segment's bits at any level from the first pass, by counting the coefficients that would be coded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fgs.encoder.lookahead import OCTAVES, Survey, census_period

LEVELS = np.arange(-6, 91)
"""A level is the threshold below which a coefficient of weight 1 is not coded, on the scale of H.264's QP."""
ANCHORS = (20, 32, 44, 56)
"""Weights depend on the level, so curves are made with the weights of each of these and blended."""

BITS_PER_TERM = np.array([5.5, 0.0, 5.5, 2.0, 0.05, 70.0])
"""See `terms`. tools/fit_rate_model.py fits these."""

_MOST_LIFT = 60


def terms(survey: Survey, census: NDArray[np.uint16], lift: NDArray[np.floating]) -> NDArray[np.float64]:
    """What the bits are a weighted sum of, by level. `lift` is how many levels finer each macroblock is coded.

    For intra and then inter macroblocks: their coefficients, and the square roots of those counts, since the first
    few of a macroblock cost most. Then the number of macroblocks and of pictures.
    """
    pictures, rows, columns = survey.forecasts.shape
    period = census_period((rows, columns))
    is_inter = survey.forecasts["lists"].reshape(pictures, -1)[:, ::period].ravel() > 0
    classes = (
        np.rint(lift.reshape(pictures, -1)[:, ::period]).clip(0, _MOST_LIFT).astype(np.intp).ravel() * 2
        + is_inter
    )
    counts = census.reshape(-1, OCTAVES).T.astype(np.float64)
    totals = np.array(
        [[np.bincount(classes, row, 2 * _MOST_LIFT + 2) for row in each] for each in (counts, counts**0.5)]
    )
    result = np.zeros((6, len(LEVELS)))
    for group in np.flatnonzero(totals[0, 0]):
        octave = (LEVELS - group // 2 - 4) / 6
        for power, by_octave in enumerate(totals[:, :, group]):
            logs = np.log([*(by_octave + 0.05), 0.001])
            result[2 * (group % 2) + power] += np.exp(np.interp(octave, np.arange(OCTAVES + 1), logs))
            if not power:
                # Below a step of 1 the census sees no more coefficients, but each goes on gaining a bit an octave.
                result[2 * (group % 2)] += by_octave[0] * np.maximum(-octave, 0) / 4
    result *= rows * columns / census.shape[1]
    result[4], result[5] = pictures * rows * columns, pictures
    return result


@dataclass(frozen=True)
class RateCurve:
    bits: NDArray[np.float64]
    """By anchor and level."""

    @staticmethod
    def of(
        survey: Survey, census: NDArray[np.uint16], lift_at: Callable[[float], NDArray[np.floating]]
    ) -> "RateCurve":
        return RateCurve(
            np.array([BITS_PER_TERM @ terms(survey, census, lift_at(anchor)) for anchor in ANCHORS])
        )

    @staticmethod
    def total(curves: Sequence["RateCurve"]) -> "RateCurve":
        return RateCurve(sum((curve.bits for curve in curves[1:]), curves[0].bits))

    def _log_bits(self, middle: float) -> NDArray[np.float64]:
        blend = [np.interp(middle, ANCHORS, row) for row in np.eye(len(ANCHORS))]
        # The slight tilt keeps a flat curve invertible.
        return np.asarray(blend @ np.log(self.bits) - 1e-6 * LEVELS)

    def bits_at(self, level: float, middle: float) -> float:
        return float(np.exp(np.interp(level, LEVELS, self._log_bits(middle))))

    def level_for(self, bits: float, middle: float) -> float:
        level = np.interp(-np.log(max(bits, 1)), -self._log_bits(middle), LEVELS)
        # Rounding keeps the last bits of floating-point sums, which vary by processor, out of the encoded bytes.
        return round(float(level) * 16) / 16

    def middle_for(self, bits: float) -> float:
        """The level that gives these bits with its own weights."""
        middle = float(ANCHORS[1])
        for _ in range(6):
            middle = self.level_for(bits, middle)
        return middle
