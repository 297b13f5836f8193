"""When each picture is shown: timestamps become rising times, which can be trimmed and resampled."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import av

from fgs.source.medium import Medium
from fgs.source.salvage import Damage

SOUND_OVERHANG = 0.25
"""In seconds. Up to this much sound outside the pictures is taken for padding."""

# Matroska rounds times to the millisecond.
_JITTER = Fraction(11, 10_000)
_LEAST_GAP = Fraction(1, 1000)
_LONGEST_STEP_BACK = Fraction(1, 2)
_LONGEST_GAP, _LONGEST_GAP_IF_RESTARTING = 3600, 10
"""In seconds. A longer one with neither pictures nor sound is taken for a jump of the clock, not for a pause."""
_LONGEST_STATED_GAP = 86_400
_MOST_SKEW = 1
"""In seconds, between pictures and sound that lie side by side in a file."""


class Shown(NamedTuple):
    picture: av.VideoFrame
    time: Fraction
    end: Fraction


def stamp_of(picture: av.VideoFrame) -> Fraction | None:
    return None if picture.pts is None or not picture.time_base else picture.pts * picture.time_base


class Epoch(NamedTuple):
    """A part of a file in which the clock does not jump."""

    position: int
    origin: Fraction
    """The timestamp of time zero."""


class Clock:
    """Gives rising times, on the grid of the frame rate wherever they are close to it."""

    def __init__(self, medium: Medium, origin: Fraction) -> None:
        self._medium, self._period = medium, 1 / medium.frame_rate
        stated = max(_LONGEST_GAP, min(math.ceil(medium.seconds or 0), _LONGEST_STATED_GAP))
        self._longest_gap = max(
            Fraction(_LONGEST_GAP_IF_RESTARTING if medium.may_restart else stated), 2 * self._period
        )
        self.epochs = [Epoch(0, origin)]
        self._positions, self._times = array("q"), array("d")
        """Of the pictures so far."""
        self._has_ended = False

    def timed(self, pictures: Iterable[av.VideoFrame], damage: Damage) -> Iterator[Shown]:
        held, time, position = None, Fraction(0), 0
        for picture in pictures:
            position = max(position, picture.opaque if isinstance(picture.opaque, int) else 0)
            following = self._time_of(stamp_of(picture), position, None if held is None else time)
            damage.now = float(following)
            self._positions.append(position)
            self._times.append(damage.now)
            if held is not None:
                yield Shown(held, time, following)
            held, time = picture, following
        self._has_ended = True
        if held is not None:
            stated = (held.duration or 0) * (held.time_base or 0)
            is_credible = self._period / 2 <= stated <= self._longest_gap
            end = self._snapped(time + (stated if is_credible else self._period))
            yield Shown(held, time, self._held_for_sound(end, max(self._longest_gap, Fraction(_LONGEST_GAP))))

    def origin_for(self, stamp: float, position: int, expected: float | None) -> float | None:
        """The timestamp of time zero for sound that starts or jumps here, by the pictures around it in the file.

        None if that is beyond the pictures that were read, and so may be after a restart.
        """
        after = bisect_right(self._positions, position)
        is_past = after == len(self._times)
        if is_past and self._medium.may_restart and not self._has_ended:
            return None
        earliest, latest = self._times[after - 1] if after else -math.inf, math.inf if is_past else self._times[after]
        expected = max(earliest, 0) if expected is None else expected

        def misfit(origin: float) -> tuple[float, float]:
            return max(earliest - (time := stamp - origin), time - latest, _MOST_SKEW), abs(time - expected)

        own = bisect_right(self.epochs, position, key=lambda epoch: epoch.position) - 1
        origin = min((float(epoch.origin) for epoch in self.epochs[max(own - 1, 0) : own + 2]), key=misfit)
        is_astray = self._medium.may_restart and misfit(origin)[0] > _LONGEST_GAP_IF_RESTARTING
        return stamp - max(expected, earliest - _MOST_SKEW) if is_astray else origin

    def _time_of(self, stamp: Fraction | None, position: int, previous: Fraction | None) -> Fraction:
        origin = self.epochs[-1].origin
        if previous is None:
            return Fraction(0) if stamp is None else self._snapped(stamp - origin)
        if stamp is None:
            return previous + self._period
        time = self._snapped(stamp - origin)
        if (gap := time - previous) == self._period:
            return time
        is_jump = (
            gap > self._longest_gap and time - self._held_for_sound(previous, self._longest_gap) > self._longest_gap
        )
        if is_jump or gap < -_LONGEST_STEP_BACK:
            time = self._held_for_sound(previous + self._period, self._longest_gap, before=position)
            self.epochs.append(Epoch(position, stamp - time))
        return time if time > previous else previous + min(_LEAST_GAP, self._period)

    def _held_for_sound(self, end: Fraction, longest_gap: Fraction, before: float = math.inf) -> Fraction:
        """A screen recorder writes no picture while nothing moves, so the latest one stays while the sound goes on."""
        since, origin = self.epochs[-1]
        reach = self._medium.sound_spans.reach(
            float(end + origin), self._positions[-1], float(longest_gap), since=since, before=before
        )
        sound_end = Fraction(reach).limit_denominator(1000) - origin
        return sound_end if sound_end - end > SOUND_OVERHANG else end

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


def repeated(shown: Iterable[Shown], longest: int) -> Iterator[Shown]:
    """A picture that stays for more than `longest` seconds is given several times."""
    for each in shown:
        time = each.time
        while each.end - time > longest:
            yield Shown(each.picture, time, time := time + longest // 2)
        yield each._replace(time=time)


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
