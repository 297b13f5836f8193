"""The adaptive rule: how much of a segment to ask for, and when to stop waiting for it.

It has no clock and no network, so the client and the simulation in benchmarks/ run the same code. The browser player
has a twin, service/web/player/rule.js, and tests/client/shared_cases.json holds the two together. docs/streaming.md
explains the rule.
"""

import math
from typing import NamedTuple

BUFFER_SECONDS = 12.0

_GAIN_WHEN_EMPTY = 0.3
_GAIN_WHEN_FULL = 1.0
_PATIENCE = 1.5
_RESERVE_SHARE = 0.5
_SECONDS_TO_START = 0.25
_GRACE_SECONDS = 0.25  # stopping a response loses its connection, and what is in flight
_HALF_LIFE_SECONDS = 6.0


class Plan(NamedTuple):
    """For the fetch of one segment. Times count from its start."""

    size: float
    """The bytes to ask for."""
    least_seconds: float
    """Until then the buffer has no room for the next segment, so the link may as well bring more of this one."""
    deadline: float
    """Then the fetch stops, as soon as the base layer is there."""


class Rule:
    """`ahead` is how many seconds are buffered in front of the playhead, and `duration` is the next segment's."""

    def __init__(self) -> None:
        self._bits = self._seconds = 0.0

    @property
    def rate(self) -> float:
        """The estimate of the link, in bits per second. It is infinite until something has been observed."""
        return self._bits / self._seconds if self._seconds else math.inf

    def observe(self, size: int, seconds: float) -> None:
        kept = 0.5 ** (seconds / _HALF_LIFE_SECONDS)
        self._bits, self._seconds = kept * self._bits + 8 * size, kept * self._seconds + seconds

    def most_ahead(self, duration: float) -> float:
        """A fetch starts only when no more than this is buffered."""
        return max(BUFFER_SECONDS - duration, duration)

    def plan(self, ahead: float, duration: float) -> Plan:
        if not self._seconds:
            return Plan(math.inf, 0, _SECONDS_TO_START)
        if ahead <= 0:
            return Plan(self.rate * _SECONDS_TO_START / 8, 0, _SECONDS_TO_START + _GRACE_SECONDS)
        full = self.most_ahead(duration)
        # A fetch that takes less time than its segment lasts makes the buffer grow.
        seconds = duration * (_GAIN_WHEN_EMPTY + (_GAIN_WHEN_FULL - _GAIN_WHEN_EMPTY) * min(ahead / full, 1))
        limit = min(_PATIENCE * seconds, (1 - _RESERVE_SHARE) * ahead)
        deadline = min(limit + _GRACE_SECONDS, ahead)
        return Plan(self.rate * min(seconds, limit) / 8, min(ahead + duration - full, limit), deadline)
