"""Spreads the search for new faces over time, so that it costs a small fixed amount per picture."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from fgs.frame import VideoFormat
from fgs.roi.detector import WINDOW, Pose

SIDE_STEP = 1.2
# Sizes of face, as the area of the view in which such a face fills the cascade's window.
_LARGE_VIEW = 22_000
_MEDIUM_VIEW = 110_000
_SMALL_VIEW = 260_000
_TILT = 24.0
# Sizes shift a little in each round, so that a face that falls between two of them is found later.
_PHASES = 0.0, 0.5, 0.25, 0.75

_WORK_PER_PICTURE_AT_720P = 1250
_LEAST_WORK_PER_PICTURE = 350
_SHARE_ONCE_FOUND = 0.75
# Pictures' worth of work that the start of a shot may borrow, and the most that can be owed.
_ADVANCE = 40
_MOST_DEBT = 80


class Sweep(NamedTuple):
    """One pass of a cascade over the picture."""

    side: float
    tilt: float = 0.0
    pose: Pose = Pose.FRONTAL


class SearchPlan:
    """An endless round of sweeps, likeliest and cheapest first, and the budget that paces it."""

    def __init__(self, video_format: VideoFormat) -> None:
        self._area = video_format.width * video_format.height
        self._largest_side = 1.05 * min(video_format.width, video_format.height)
        scale = min(math.sqrt(self._area / (1280 * 720)), 1.5)
        self._work_per_picture = max(_WORK_PER_PICTURE_AT_720P * scale, _LEAST_WORK_PER_PICTURE)
        self._earned = 0.0
        self._advanced = 0.0
        self._sweeps = self._rounds()

    def restart(self) -> None:
        """Begins a new shot, whose faces are worth finding at once."""
        self._sweeps = self._rounds()
        self._advanced = min(self._advanced + _ADVANCE * self._work_per_picture, self._most_debt)

    def earn(self, has_faces: bool) -> None:
        """Adds one picture's budget. Some of it pays back what was borrowed."""
        repaid = min(self._advanced, self._work_per_picture * (0.5 if has_faces else 0.2))
        self._advanced -= repaid
        self._earned += self._work_per_picture * (_SHARE_ONCE_FOUND if has_faces else 1)

    def next_sweep(self, work_done: float) -> Sweep | None:
        """The next sweep, if the budget covers the detector's work so far."""
        # Checks on tracked faces are never refused, so what they overspend is written off in the end.
        self._earned = max(self._earned, work_done - self._most_debt)
        return next(self._sweeps, None) if work_done < self._earned + self._advanced else None

    @property
    def _most_debt(self) -> float:
        return _MOST_DEBT * self._work_per_picture

    def _rounds(self) -> Iterator[Sweep]:
        if self._largest_side < WINDOW * SIDE_STEP:
            return
        for phase in itertools.cycle(_PHASES):
            large = self._sides(phase, 0, _LARGE_VIEW)
            medium = self._sides(phase, _LARGE_VIEW, _MEDIUM_VIEW)
            small = self._sides(phase, _MEDIUM_VIEW, _SMALL_VIEW)
            yield from map(Sweep, large + medium)
            yield from map(Sweep, small[: 1 if phase in _PHASES[::2] else None])
            for tilt in (_TILT, -_TILT):
                yield from (Sweep(side, tilt) for side in large)
            yield from map(Sweep, large + medium[:2])
            for pose in (Pose.FACING_LEFT, Pose.FACING_RIGHT):
                yield from (Sweep(side, pose=pose) for side in large)

    def _sides(self, phase: float, least_view: float, greatest_view: float) -> list[float]:
        """Sides of the faces whose views have an area in the given range, largest first."""
        sides = (self._largest_side / SIDE_STEP ** (step + phase) for step in itertools.count())
        return [
            side
            for side in itertools.takewhile(lambda side: side >= WINDOW, sides)
            if least_view < self._area * (WINDOW / side) ** 2 <= greatest_view
        ]
