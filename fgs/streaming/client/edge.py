"""Where a viewer of a live video should be: as far behind its newest segment as the link and the sender require.

It has no clock and no network. The browser player has a twin, service/web/player/edge.js, and
tests/live/edge_cases.json holds the two together. docs/live.md explains the rule.
"""

import math
from collections import deque

from fgs.streaming.client.rule import Plan

LINK_SHARE = 0.75
"""Of a segment's duration, for which it may use the link. The rest is for its listing, and for catching up."""
LOST_SECONDS = 3.0
"""A viewer who is this far behind jumps, and does not hurry."""

_SECONDS_TO_DECODE = 0.5
_LEAST_SHARE = 0.2
_LONGEST_SHARE = 1.5
"""A base layer is fetched whole, however long that takes. But a link that needs more than this is no guide."""
_GRACE_SECONDS = 0.15
_REMEMBERED = 8
_CAUTION_SECONDS, _MOST_CAUTION_SECONDS, _FORGETTING = 0.5, 2, 0.01
_TOLERANCE_SECONDS, _FAR_SECONDS = 0.1, 0.75
_GENTLE, _BRISK = 0.06, 0.2


class Edge:
    def __init__(self) -> None:
        self._lags: deque[float] = deque(maxlen=_REMEMBERED)
        self._caution = 0.0

    def announce(self, now: float, start: float, duration: float, size: int, rate: float, base_size: int = 0) -> None:
        """The newest segment has just been listed. `rate` is the estimate of the link."""
        longest = min(max(LINK_SHARE * duration, 8 * base_size / rate), _LONGEST_SHARE * duration)
        self._lags.append(now - start + min(8 * size / rate, longest) + _SECONDS_TO_DECODE)
        self._caution = max(self._caution - _FORGETTING * duration, 0)

    def stall(self) -> None:
        """A link that has failed once may fail again, so the viewer stays further back for a while."""
        self._caution = min(self._caution + _CAUTION_SECONDS, _MOST_CAUTION_SECONDS)

    def behind(self, now: float, time: float) -> float:
        """How far a playhead is behind the latest one that all the recent segments would have been in time for."""
        return now - max(self._lags) - self._caution - time if self._lags else 0

    @staticmethod
    def speed(behind: float) -> float:
        if abs(behind) <= _TOLERANCE_SECONDS:
            return 1
        return 1 + math.copysign(_BRISK if abs(behind) > _FAR_SECONDS else _GENTLE, behind)

    @staticmethod
    def plan(rate: float, ahead: float, duration: float) -> Plan:
        """For the newest segment. There is no later one to fill the buffer with, so it has the link to itself."""
        seconds = min(max(ahead - _SECONDS_TO_DECODE, _LEAST_SHARE * duration), LINK_SHARE * duration)
        return Plan(rate * seconds / 8, 0, seconds + _GRACE_SECONDS)
