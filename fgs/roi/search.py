"""Spreads the search for new faces over time, so that it costs a small fixed amount per picture."""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2

from fgs.frame import Plane
from fgs.roi.detector import WINDOW, Pose
from fgs.roi.grid import Box
from fgs.roi.pyramid import Pyramid, Square
from fgs.video_format import VideoFormat

_SIDE_STEP = 1.2
# Sizes of face, as the area of the view in which such a face fills the cascade's window.
_LARGE_VIEW = 12_000
_MIDDLE_VIEW = 45_000
_SMALL_VIEW = 130_000
_TINY_VIEW = 280_000
_TILTS = 20.0, 28.0
# Sizes shift a little in each round, so that a face that falls between two of them is found later.
_PHASES = 0.0, 0.5, 0.25, 0.75
# People in one shot have faces of about one size, which gets an extra sweep after every third.
_COMPANION_SCALES = [turn for scale in (1.0, 0.85, 1.15, 0.92, 0.72) for turn in (None, None, scale)]

# Microseconds per picture: at 720p, and the least at any size, while no face is known and once one is.
_WORK_AT_720P = 1300, 320
_LEAST_WORK = 900, 160
# In pictures' worth of work: what the start of a shot may borrow, and the most that can be owed.
_ADVANCE = 40
_MOST_DEBT = 120

_PICTURES_REMEMBERED = 8
_CHANGE_PER_CONTRAST = 0.25
_LEAST_CHANGE = 3


class Sweep(NamedTuple):
    """One pass of a cascade over a part of the picture."""

    area: Box
    side: float
    tilt: float = 0.0
    pose: Pose = Pose.FRONTAL


class SearchPlan:
    """Endless rounds of sweeps, likeliest and cheapest first, and the budget that paces them.

    Most rounds cover only the part of the picture that moves, since that is where people appear.
    """

    def __init__(self, video_format: VideoFormat) -> None:
        self._whole = Box(0, 0, video_format.width, video_format.height)
        self._area = video_format.width * video_format.height
        self._largest_side = 1.05 * min(video_format.width, video_format.height)
        scale = min(math.sqrt(self._area / (1280 * 720)), 1.5)
        self._work_per_picture, self._work_once_found = (
            max(work * scale, least) for work, least in zip(_WORK_AT_720P, _LEAST_WORK, strict=True)
        )
        self._budget = 0.0
        self._debt = 0.0
        self._companion_scales = itertools.cycle(_COMPANION_SCALES)
        self._thumbnails: deque[Plane] = deque(maxlen=_PICTURES_REMEMBERED)
        self._sweeps = self._rounds()

    def restart(self) -> None:
        """Begins a new shot, whose faces are worth finding at once."""
        self._sweeps = self._rounds()
        self._thumbnails.clear()
        wanted = _ADVANCE * self._work_per_picture - self._budget
        loan = min(wanted, _MOST_DEBT * self._work_per_picture - self._debt)
        self._budget += loan
        self._debt += loan

    def sweeps(self, picture: Pyramid, faces: Sequence[Square]) -> Iterator[Sweep]:
        """The sweeps for the next picture. The caller reports the cost of each to `spend`."""
        self._thumbnails.append(picture.thumbnail[0])
        self._budget += self._work_once_found if faces else self._work_per_picture
        self._budget = min(self._budget, _ADVANCE * self._work_per_picture)
        self._debt = max(self._debt - self._work_per_picture / 2, 0)
        # What is left of a loan is not needed once the first pass has found someone.
        if faces:
            self._budget = min(self._budget, self._work_per_picture)
        while self._budget > 0 and (sweep := next(self._sweeps, None)):
            yield sweep
            if faces and (scale := next(self._companion_scales)):
                yield Sweep(self._whole, max(scale * faces[0].side, WINDOW))

    def spend(self, work: float) -> None:
        self._budget -= work

    def _rounds(self) -> Iterator[Sweep | None]:
        if self._largest_side < WINDOW * _SIDE_STEP:
            return
        for number, phase in enumerate(itertools.cycle(_PHASES)):
            large = self._sides(phase, 0, _LARGE_VIEW)
            middle = self._sides(phase, _LARGE_VIEW, _MIDDLE_VIEW)
            small = self._sides(phase, _MIDDLE_VIEW, _SMALL_VIEW)
            tiny = self._sides(phase, _SMALL_VIEW, _TINY_VIEW)
            everywhere = number % 3 == 0
            # Each round tries one of the costlier kinds of face.
            tilted = large + middle if number % 3 == 1 else large
            turned = large + middle if number % 3 == 2 else large
            yield from self._pass(large + middle + small, everywhere)
            yield from self._pass(tilted[1:], False, _TILTS[number % 2])
            yield from self._pass(tilted[1:], False, -_TILTS[number % 2])
            yield from self._pass(large + middle + small, False)
            yield from self._pass(turned[1:], False, pose=Pose.FACING_LEFT)
            yield from self._pass(turned[1:], False, pose=Pose.FACING_RIGHT)
            yield from self._pass(tiny if number % 2 else tiny[:1], everywhere)

    def _pass(
        self, sides: list[float], everywhere: bool, tilt: float = 0.0, pose: Pose = Pose.FRONTAL
    ) -> Iterator[Sweep | None]:
        """Ends with a wait for later pictures, since a face that defeats one pass may soon move."""
        for side in sides:
            yield Sweep(self._whole if everywhere else self._moving_area(side), side, tilt, pose)
        yield from (None, None)

    def _moving_area(self, side: float) -> Box:
        """The box round all that has moved lately, with room for a face. All of a still picture."""
        earlier, latest = self._thumbnails[0], self._thumbnails[-1]
        least = max(_CHANGE_PER_CONTRAST * cv2.meanStdDev(latest)[1].item(), _LEAST_CHANGE)
        _, changed = cv2.threshold(cv2.absdiff(latest, earlier), least, 1, cv2.THRESH_BINARY)
        left, top, width, height = cv2.boundingRect(changed)
        if not width:
            return self._whole
        scale = self._whole.width / latest.shape[1]
        moving = Box(left, top, left + width, top + height).scaled(scale, scale)
        return moving.padded(side / 2).within(self._whole)

    def _sides(self, phase: float, least_view: float, greatest_view: float) -> list[float]:
        """Sides of the faces whose views have an area in the given range, largest first."""
        sides = (self._largest_side / _SIDE_STEP ** (step + phase) for step in itertools.count())
        return [
            side
            for side in itertools.takewhile(lambda side: side >= WINDOW, sides)
            if least_view < self._area * (WINDOW / side) ** 2 <= greatest_view
        ]
