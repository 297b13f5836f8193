"""Where and when the detector searches a shot for new faces. The schedule counts pictures, never CPU time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from fgs.frame import Plane
from fgs.roi.detector import Face
from fgs.roi.grid import Box
from fgs.roi.pyramid import Pyramid, View
from fgs.video_format import VideoFormat

_COARSE_SAMPLES = 28_000
_FINE_SAMPLES = 100_000, 520_000
"""The fine scale is half the picture's, within these limits."""
_FINEST_STEP = 2 / 3
_QUARTER_OVERLAP = 12
"""In samples, on each side of the middle. A face too large for that shows in the coarse view."""
_LEAST_FRAME_RATE = 8
"""Slower video is searched as if it were this fast, which bounds the work per picture."""
_SECONDS_BETWEEN_COARSE = 1.1
_SECONDS_BETWEEN_QUARTERS = 0.7
_SECONDS_BETWEEN_STILL_QUARTERS = 1.9
_CHANGED_LUMA = 20
_LEAST_CHANGED_SHARE = 0.015


@dataclass
class _Quarter:
    view: View
    thumbnail: Plane
    """The picture's luma when this quarter was last searched."""
    searched: float = 0.0


class SearchSchedule:
    """A shot's first picture is searched whole, at a coarse and a fine scale.

    Later fine searches take one quarter, so that no picture is held up for long, and favour those that have changed.
    """

    def __init__(self, video_format: VideoFormat) -> None:
        width, height = video_format.width, video_format.height
        least, most = _FINE_SAMPLES

        def whole(samples: float) -> View:
            step = max(math.sqrt(width * height / samples), _FINEST_STEP)
            return View(width / 2, height / 2, step, math.ceil(width / step), math.ceil(height / step))

        self.coarse, self._fine = whole(_COARSE_SAMPLES), whole(min(max(width * height / 4, least), most))
        self._frame_rate = max(float(video_format.frame_rate), _LEAST_FRAME_RATE)
        self._coarse_searched = 0.0
        self._quarters: list[_Quarter] = []

    def views_due(self, number: int, picture: Pyramid, known: Sequence[Face]) -> list[View]:
        """For a picture, given its number in the shot and the faces that are tracked already."""
        now, views = number / self._frame_rate, []
        if not self._quarters:
            self._quarters = [_Quarter(view, picture.thumbnail[0]) for view in _quarters_of(self._fine)]
            return [self.coarse, self._fine]
        if now - self._coarse_searched >= _SECONDS_BETWEEN_COARSE:
            self._coarse_searched = now
            views.append(self.coarse)
        if quarter := self._quarter_due(now, picture, known):
            quarter.searched, quarter.thumbnail = now, picture.thumbnail[0]
            views.append(quarter.view)
        return views

    def _quarter_due(self, now: float, picture: Pyramid, known: Sequence[Face]) -> _Quarter | None:
        stalest_first = sorted(self._quarters, key=lambda quarter: quarter.searched)
        pause = now - stalest_first[-1].searched
        if pause < _SECONDS_BETWEEN_QUARTERS:
            return None
        # One busy quarter must not starve the others.
        if max(pause, (now - stalest_first[0].searched) / len(self._quarters)) >= _SECONDS_BETWEEN_STILL_QUARTERS:
            return stalest_first[0]
        return next((quarter for quarter in stalest_first if _has_changed(quarter, picture, known)), None)


def _quarters_of(whole: View) -> list[View]:
    columns, rows = whole.columns // 2 + _QUARTER_OVERLAP, whole.rows // 2 + _QUARTER_OVERLAP
    return [
        View(*whole.to_picture(across, down), whole.step, columns, rows)
        for down in (rows / 2, whole.rows - rows / 2)
        for across in (columns / 2, whole.columns - columns / 2)
    ]


def _has_changed(quarter: _Quarter, picture: Pyramid, known: Sequence[Face]) -> bool:
    """Since it was searched, apart from the heads and shoulders of the people who are known."""
    luma, view = picture.thumbnail[0], quarter.view
    scale = luma.shape[1] / picture.width, luma.shape[0] / picture.height
    changed = cv2.absdiff(luma, quarter.thumbnail) > _CHANGED_LUMA
    for face in known:
        bust = Box.around(face.x, face.y + 0.75 * face.height, 3 * face.width, 3.5 * face.height)
        changed[bust.scaled(*scale).slices()] = False
    own = changed[Box.around(view.x, view.y, view.columns * view.step, view.rows * view.step).scaled(*scale).slices()]
    # While no one is known, the turn of one distant head is enough.
    return bool(np.count_nonzero(own) > (_LEAST_CHANGED_SHARE * own.size if known else 0))
