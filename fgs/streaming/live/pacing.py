"""Rate control with no view of the future: each picture's CRFs follow from the sizes of those before."""

import math
from collections.abc import Iterator

from fgs.encoder.quality import RateFactors
from fgs.encoder.rate.starvation import CLEAR_BASE

_BASE_SHARE = 0.85
_COARSEST = 72.0
_QP_PER_DOUBLING = 5.0
_LARGEST_RISE, _LARGEST_FALL = 4.0, 1.0
_MEMORY = 0.7
_MOTION_GAP = 2.0
_RETRY_STEP = 6
_CLEAR_IDR_SECONDS = 0.5


class Pacer:
    """Sizes are bytes a picture."""

    def __init__(self, base_size: float, full_size: float, macroblocks: int, frame_rate: float) -> None:
        self._target, self._full_size, self._frame_rate = _BASE_SHARE * base_size, full_size, frame_rate
        # Talking heads take about a byte a macroblock at CRF 34.
        self._base = min(max(34 - _QP_PER_DOUBLING * math.log2(self._target / macroblocks), 10), _COARSEST)
        self._top = self._base - _QP_PER_DOUBLING * math.log2(full_size / base_size) - 3
        self._complexity: float | None = None
        self._excess = 0.0

    def attempts(self, is_idr: bool) -> Iterator[tuple[RateFactors, float]]:
        """Ever coarser ways to code the next picture, each with the most bytes that its base layer may then take."""
        if is_idr and self._base > CLEAR_BASE + _RETRY_STEP:
            # The rate of plain video is nearly all headers. Its picture is cheap, and those that follow only keep it.
            yield self._crfs(CLEAR_BASE), self._target * self._frame_rate * _CLEAR_IDR_SECONDS
        for coarser in range(0, math.ceil(_COARSEST - self._base) + 1, _RETRY_STEP):
            yield self._crfs(self._base + coarser), math.inf

    def _crfs(self, base: float) -> RateFactors:
        top = min(max(self._top, 0), base)
        return RateFactors(base, max(base - _MOTION_GAP, top), top, top)

    def record(self, crfs: RateFactors, base_size: int, whole_size: int, is_idr: bool) -> None:
        """`whole_size` is before the packet is cut to the maximum rate."""
        second = self._target * self._frame_rate
        self._excess = max(self._excess + base_size - self._target, -second / 4)
        if is_idr:
            return
        complexity = base_size * 2 ** (crfs.base / _QP_PER_DOUBLING)
        self._complexity = _MEMORY * (self._complexity or complexity) + (1 - _MEMORY) * complexity
        wanted = self._target * max(1 - self._excess / second, 0.25)
        change = _QP_PER_DOUBLING * math.log2(self._complexity / wanted) - self._base
        self._base = min(max(self._base + min(max(change, -_LARGEST_FALL), _LARGEST_RISE), 0), _COARSEST)
        # The planes aim past the maximum rate, since a packet can be cut but not filled.
        surplus = math.log2(whole_size / (1.4 * self._full_size))
        self._top = min(max(self._top + min(max(2 * surplus, -3), 2), 0), self._base)
