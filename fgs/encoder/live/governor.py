"""Keeps a live encode up with the clock, by less effort and then by fewer frames."""

import warnings
from dataclasses import replace
from typing import NamedTuple

from fgs.encoder.presets import PRESETS, Preset
from fgs.errors import Notice, SourceError
from fgs.options.encoding import PresetName

_FAST = PRESETS["fast"]
_HASTY = replace(
    _FAST, bases=1, effort=replace(_FAST.effort, skip_below=40, skip_margin=24, split_above=1000, widen_above=1000)
)
_SLACK_SECONDS, _HOPELESS_SECONDS = 0.75, 10
_LOADING_SECONDS = 3
_AIMED_LOAD = 0.85
_FIRST_PATIENCE_SECONDS = 10
_WAITING_SHARE = 0.15
"""A reader that waits for less of its time than this has input piled up."""


class Gear(NamedTuple):
    preset: Preset
    stride: int
    """One frame in so many is coded."""
    cost: float
    """About how long it takes, beside the others."""


_GEARS = [
    Gear(PRESETS["slow"], 1, 2.5),
    Gear(PRESETS["medium"], 1, 1.5),
    Gear(_FAST, 1, 1),
    Gear(_HASTY, 1, 0.85),
    Gear(_HASTY, 2, 0.6),
    Gear(_HASTY, 3, 0.5),
    Gear(_HASTY, 4, 0.42),
]
MOST_STRIDE = _GEARS[-1].stride


class Reading(NamedTuple):
    """Of one segment. Times are on the wall, in seconds."""

    gear: Gear
    seconds: float
    """Of video."""
    ended_at: float
    backlog: float
    """How long its last picture had lain unread. It is negative for a sender that is ahead of real time."""


class Governor:
    """It has no clock of its own."""

    def __init__(self, preset: PresetName, frame_rate: float, now: float) -> None:
        self._gears = _GEARS[[gear.preset for gear in _GEARS].index(PRESETS[preset]) :]
        self._frame_rate, self._place = frame_rate, 0
        self._read_at = self._published_at = now
        self._backlog = self._delay = self._idle_seconds = 0.0
        self._patience = float(_FIRST_PATIENCE_SECONDS)
        self._has_published = self._has_shifted_up = False

    @property
    def gear(self) -> Gear:
        return self._gears[self._place]

    def read(self, gear: Gear, seconds: float, waited: float, now: float) -> Reading:
        """A segment has been read, and so long was spent waiting for its input."""
        taken, self._read_at = now - self._read_at, now
        self._backlog = 0 if waited > _WAITING_SHARE * taken else self._backlog + taken - seconds
        return Reading(gear, seconds, now, self._backlog)

    def published(self, reading: Reading, now: float) -> None:
        """Raises `SourceError` if there is no way left to catch up."""
        coding, load = now - reading.ended_at, (now - self._published_at) / reading.seconds
        delay = reading.backlog + coding
        # The first segment pays for loading, and those under way at a shift say nothing of the new gear.
        is_telling = (self._has_published or coding > reading.seconds + _LOADING_SECONDS) and reading.gear == self.gear
        is_losing = delay > reading.seconds + _SLACK_SECONDS and delay > self._delay
        self._published_at, self._delay, self._has_published = now, delay, True
        if is_telling and is_losing:
            self._shift_down(load)
        elif is_telling and self._place:
            needed = coding * self._gears[self._place - 1].cost / self.gear.cost
            has_room = needed < _AIMED_LOAD * reading.seconds and reading.backlog <= 0
            self._idle_seconds = self._idle_seconds + reading.seconds if has_room else 0
            if self._idle_seconds >= self._patience:
                self._place, self._idle_seconds, self._has_shifted_up = self._place - 1, 0, True

    def _shift_down(self, load: float) -> None:
        last = len(self._gears) - 1
        if self._place == last and self._delay > _HOPELESS_SECONDS:
            raise SourceError("this machine cannot keep up with the stream; send smaller pictures, or give a size")
        affordable = self.gear.cost * _AIMED_LOAD / max(load, 1)
        lower = range(self._place + 1, last)
        self._place = next((place for place in lower if self._gears[place].cost <= affordable), last)
        self._patience *= 2 if self._has_shifted_up else 1
        self._idle_seconds, self._has_shifted_up = 0, False
        warnings.warn("the encoder fell behind, so parts are coded with less effort", Notice, stacklevel=1)
        if (stride := self.gear.stride) > 1:
            rates = f"{self._frame_rate / stride:.3g} frames a second, not {self._frame_rate:.3g}"
            warnings.warn(f"the encoder fell behind, so parts have {rates}", Notice, stacklevel=1)
