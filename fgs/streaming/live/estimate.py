"""The paper's network estimate for a live receiver, from its feedback."""

import math


class BandwidthEstimator:
    """Follows a fall at once and a rise slowly, since expecting too much makes the receiver drift."""

    _SECONDS_TO_RISE = 0.5
    _MARGIN = 0.9

    def __init__(self, initial_rate: int) -> None:
        self.rate = float(initial_rate)
        """What the receiver can be counted on to get."""

    def report(self, measured_rate: float, seconds: float) -> None:
        safe = self._MARGIN * measured_rate
        self.rate = min(safe, self.rate + (safe - self.rate) * -math.expm1(-seconds / self._SECONDS_TO_RISE))
