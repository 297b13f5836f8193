"""When each picture is decoded and shown, in the ticks of the MP4 track."""

from array import array
from collections.abc import Iterable, Sequence
from fractions import Fraction

from fgs.format.container.segment import Timing
from fgs.format.h264.parameter_sets import in_bits

_LEAST_TIMESCALE = 24_000


class Timeline:
    """Pictures are decoded at the times at which, in display order, they would be shown; showing waits by `delay`."""

    def __init__(self, frame_rate: Fraction) -> None:
        pictures, _ = in_bits(frame_rate, 17)
        multiple = -(-_LEAST_TIMESCALE // pictures)
        self.timescale = pictures * multiple
        self._ticks = array("q")
        self._end = 0
        self.delay = 0

    def __len__(self) -> int:
        return len(self._ticks)

    def add_segment(self, times: Iterable[Fraction], coding_order: Sequence[int]) -> None:
        first = len(self)
        for time in times:
            self._ticks.append(max(round(time * self.timescale), self._ticks[-1] + 1 if self._ticks else 0))
        ticks = self._ticks[first:]
        self.delay = max(
            self.delay,
            *(decoded - ticks[number] for decoded, number in zip(ticks, coding_order, strict=True)),
        )

    def finish(self, end: Fraction) -> None:
        self._end = max(round(end * self.timescale), self._ticks[-1] + 1)

    def ticks_at(self, picture: int) -> int:
        """One past the last picture gives the end of the video."""
        return self._ticks[picture] if picture < len(self) else self._end

    def timings(self, first: int, coding_order: Sequence[int]) -> list[Timing]:
        ticks = [self.ticks_at(first + number) for number in range(len(coding_order) + 1)]
        return [
            Timing(ticks[turn + 1] - ticks[turn], ticks[number] - ticks[turn] + self.delay)
            for turn, number in enumerate(coding_order)
        ]
