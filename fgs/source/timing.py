"""When each picture is shown: timestamps become rising times, which can be trimmed and resampled."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import av

from fgs.source.salvage import Damage

# Matroska rounds times to the millisecond.
_JITTER = Fraction(11, 10_000)
_LEAST_GAP = Fraction(1, 1000)
_LONGEST_STEP_BACK = Fraction(1, 2)
_LONGEST_GAP, _LONGEST_GAP_IF_RESTARTING = 3600, 10
"""In seconds. A longer one is taken for a jump of the clock, not for a pause."""


class Shown(NamedTuple):
    picture: av.VideoFrame
    time: Fraction
    end: Fraction


def stamp_of(picture: av.VideoFrame) -> Fraction | None:
    return None if picture.pts is None or not picture.time_base else picture.pts * picture.time_base


class Clock:
    """Gives rising times, on the grid of the frame rate wherever they are close to it."""

    def __init__(self, frame_rate: Fraction, origin: Fraction, may_restart: bool) -> None:
        self._period = 1 / frame_rate
        self._longest_gap = max(Fraction(_LONGEST_GAP_IF_RESTARTING if may_restart else _LONGEST_GAP), 2 * self._period)
        self.origins = [origin]
        """The timestamp of time zero: at first, and after each jump of the clock."""
        self.has_ended = False

    def timed(self, pictures: Iterable[av.VideoFrame], damage: Damage) -> Iterator[Shown]:
        held, time = None, Fraction(0)
        for picture in pictures:
            following = self._time_of(stamp_of(picture), None if held is None else time)
            damage.now = float(following)
            if held is not None:
                yield Shown(held, time, following)
            held, time = picture, following
        self.has_ended = True
        if held is not None:
            stated = (held.duration or 0) * (held.time_base or 0)
            is_credible = self._period / 2 <= stated <= self._longest_gap
            yield Shown(held, time, self._snapped(time + (stated if is_credible else self._period)))

    def _time_of(self, stamp: Fraction | None, previous: Fraction | None) -> Fraction:
        if previous is None:
            return Fraction(0) if stamp is None else self._snapped(stamp - self.origins[-1])
        if stamp is None:
            return previous + self._period
        time = self._snapped(stamp - self.origins[-1])
        if (gap := time - previous) == self._period:
            return time
        if not -_LONGEST_STEP_BACK <= gap <= self._longest_gap:
            time = previous + self._period
            self.origins.append(stamp - time)
        return time if time > previous else previous + min(_LEAST_GAP, self._period)

    def _snapped(self, time: Fraction) -> Fraction:
        if (steps := time / self._period).denominator == 1:
            return time
        on_grid = round(steps) * self._period
        return on_grid if abs(time - on_grid) <= _JITTER else time


def trimmed(shown: Iterable[Shown], start: Fraction, end: Fraction | None, period: Fraction) -> Iterator[Shown]:
    """From the first picture at or after `start`, unless the one before it stays for more than a period."""
    for each in shown:
        if end is not None and each.time >= end:
            return
        if each.time >= start or each.end - start >= period:
            is_long = end is not None and each.end - end >= period
            yield Shown(each.picture, max(each.time, start), end if end is not None and is_long else each.end)


def resampled(shown: Iterable[Shown], frame_rate: Fraction, source_period: Fraction) -> Iterator[Shown]:
    """Drops and repeats pictures. Each step takes the one that is on the screen then, or is just about to be."""
    shown, period = iter(shown), 1 / frame_rate
    early = min(period, source_period) / 2
    if (first := next(shown, None)) is None:
        return
    time = first.time
    for each in chain([first], shown):
        while time + early < each.end:
            yield Shown(each.picture, time, time + period)
            time += period
    if time == first.time:
        yield Shown(first.picture, time, time + period)
