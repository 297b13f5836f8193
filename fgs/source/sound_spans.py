"""Where a file has sound, by its packets alone. That tells a pause in the pictures from a jump of the clock."""

import math
from bisect import bisect_right
from dataclasses import dataclass

_MOST_JITTER = 0.5


@dataclass
class _Span:
    """Sound without a break: its timestamps in seconds, and the positions in the file of its first and last packet."""

    start: float
    end: float
    first: int
    last: int


class SoundSpans:
    def __init__(self) -> None:
        self._spans: list[_Span] = []
        self._latest: dict[int, _Span] = {}
        """By stream."""

    @property
    def start(self) -> float:
        return self._spans[0].start if self._spans else math.inf

    def add(self, stream: int, position: int, start: float, end: float) -> None:
        if (span := self._latest.get(stream)) and abs(start - span.end) <= _MOST_JITTER:
            span.end, span.last = end, position
        else:
            self._latest[stream] = _Span(start, end, position, position)
            self._spans.append(self._latest[stream])

    def reach(self, stamp: float, position: int, longest_gap: float, *, since: int, before: float) -> float:
        """The timestamp up to which sound goes on from a picture, with no longer gap and no restart.

        Only spans count that end between the positions `since` and `before`.
        """
        spans = [span for span in self._spans if since <= span.last < before]
        previous_start = -math.inf
        for span in spans[max(bisect_right(spans, position, key=lambda span: span.first) - 1, 0) :]:
            if span.start < previous_start:
                break
            if span.start - stamp <= longest_gap:
                stamp, previous_start = max(stamp, span.end), span.start
        return stamp
