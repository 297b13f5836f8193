"""The network estimate for a file: the deepest references that an expected client receives in one segment."""

import math

from fgs.encoder.rate.model import FINEST, RateCurve, crf_for

_CLOSE_ENOUGH = 0.93
_MOST_TRIALS = 6
_FINEST_DISTINCTION = 0.5


class DepthSearch:
    """The segment is coded at `crf` and the result recorded, until `crf` stops changing. Then it fits."""

    def __init__(self, curve: RateCurve, motion: float, budget: float) -> None:
        self._curve, self._motion, self._budget = curve, motion, budget
        self._too_fine, self._fits = -math.inf, math.inf
        self._trials = 0
        self.crf: float | None = self._guess(error=1)
        """None if no enhancement at all can be counted on."""

    def record(self, required_bits: int, is_exhausted: bool) -> None:
        crf = self.crf
        if crf is None:
            return
        self._trials += 1
        is_last = self._trials >= _MOST_TRIALS
        if required_bits <= self._budget:
            self._fits = crf
            if required_bits >= _CLOSE_ENOUGH * self._budget or is_exhausted or is_last or crf <= FINEST:
                return
        else:
            self._too_fine = crf
            if self._fits <= crf:
                self._fits = math.inf  # that was with another base layer
        if is_last or self._fits - self._too_fine < _FINEST_DISTINCTION:
            self.crf = self._fits if self._fits < math.inf else None
            return
        guess = self._guess(required_bits / self._curve.whole_bits(crf, self._motion))
        if self._fits == math.inf:
            self.crf = max(guess, crf + self._trials / 2)
        elif self._too_fine == -math.inf:
            self.crf = min(guess, crf - _FINEST_DISTINCTION)
        else:
            self.crf = guess if self._too_fine < guess < self._fits else (self._too_fine + self._fits) / 2

    def _guess(self, error: float) -> float:
        aim = (1 + _CLOSE_ENOUGH) / 2 * self._budget
        return crf_for(lambda crf: error * self._curve.whole_bits(crf, self._motion), aim)
