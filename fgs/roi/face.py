"""Trew and others, section 4: candidate faces are tracked, and the steadily likeliest one is selected.

OpenCV's cascades stand in for the paper's feature triplets and eye perceptron.
"""

import math
import statistics
from collections import deque

import numpy as np

from fgs.frame import Frame
from fgs.roi.detector import WINDOW, Detector, Pose, Sighting, face_box, same_face
from fgs.roi.grid import Box, coverage
from fgs.roi.one_thread import one_thread
from fgs.roi.pyramid import Pyramid
from fgs.roi.selection import Mask, PictureSelector
from fgs.roi.template import Template
from fgs.video_format import VideoFormat

_SECONDS_BETWEEN_SEARCHES = 0.4
_GREATEST_VIEW = 130_000
_SIDE_STEP = 1.2
_VOTES_FOR_EVEN_ODDS = 10
_HISTORY = 5
_MOST_CANDIDATES = 6
_LEAST_KEPT = 0.15
_LEAST_SELECTED = 0.5
# Once selected, a face may turn away without being dropped.
_LEAST_STILL_SELECTED = 0.25
_ABOUT_EQUAL = 0.1
_TILTS = 0.0, 18.0, -18.0


class _Candidate:
    def __init__(self, picture: Pyramid, sighting: Sighting) -> None:
        self.template = Template(picture, sighting.square)
        self._probabilities = deque([_probability(sighting)], maxlen=_HISTORY)

    @property
    def probability(self) -> float:
        """Smoothed by a median, which ignores both a blink and a fluke."""
        return statistics.median_high(self._probabilities)

    def assess(self, picture: Pyramid, detector: Detector) -> None:
        sightings = []
        for tilt in _TILTS:
            sightings.append(detector.examine(picture, self.template.square._replace(tilt=tilt), Pose.FRONTAL))
            if _probability(sightings[-1]) >= _LEAST_SELECTED:
                break
        best = max(sightings, key=_probability)
        self._probabilities.append(_probability(best))
        if _probability(best) >= _LEAST_STILL_SELECTED:
            self.template.restart(picture, best.square)


class FaceSelector(PictureSelector):
    """Selects one face, as the paper does."""

    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        self._detector = Detector()
        self._interval = max(round(_SECONDS_BETWEEN_SEARCHES * video_format.frame_rate), 1)
        self._pictures_seen = 0
        self._candidates: list[_Candidate] = []
        self._selected: _Candidate | None = None

    @one_thread()
    def _macroblocks(self, frame: Frame) -> Mask:
        picture = Pyramid(frame)
        for candidate in self._candidates:
            candidate.template.follow(picture)
        if self._pictures_seen % self._interval == 0:
            self._review(picture)
            self._search(picture)
            self._selected = self._choice()
        self._pictures_seen += 1
        if self._selected is None:
            return np.zeros(self.format.grid, np.bool_)
        return coverage(face_box(self._selected.template.square), self.format.grid) >= 0.25

    def _review(self, picture: Pyramid) -> None:
        for candidate in self._candidates:
            candidate.assess(picture, self._detector)
        likely = [
            candidate
            for candidate in self._candidates
            if candidate.probability >= _LEAST_KEPT and picture.contains(candidate.template.square)
        ]
        self._candidates = sorted(likely, key=lambda candidate: -candidate.probability)[:_MOST_CANDIDATES]

    def _search(self, picture: Pyramid) -> None:
        whole = Box(0, 0, picture.width, picture.height)
        side = WINDOW * max(math.sqrt(whole.area / _GREATEST_VIEW), 1)
        sides = []
        while side < min(whole.width, whole.height):
            sides.append(side)
            side *= _SIDE_STEP
        for side in reversed(sides):
            for square in self._detector.propose(picture, whole, side, 0, Pose.FRONTAL):
                if any(same_face(square, known.template.square) for known in self._candidates):
                    continue
                sighting = self._detector.examine(picture, square, Pose.FRONTAL)
                if _probability(sighting) >= _LEAST_STILL_SELECTED:
                    self._candidates.append(_Candidate(picture, sighting))

    def _choice(self) -> _Candidate | None:
        """Section 4.3: the likeliest, or the most central of several that are about as likely."""
        eligible = [
            candidate
            for candidate in self._candidates
            if candidate.probability >= (_LEAST_STILL_SELECTED if candidate is self._selected else _LEAST_SELECTED)
        ]
        highest = max((candidate.probability for candidate in eligible), default=0)
        centre = self.format.width / 2, self.format.height / 2
        return min(
            (candidate for candidate in eligible if candidate.probability >= highest - _ABOUT_EQUAL),
            key=lambda candidate: math.dist(candidate.template.square[:2], centre),
            default=None,
        )


def _probability(sighting: Sighting) -> float:
    return sighting.votes**2 / (sighting.votes**2 + _VOTES_FOR_EVEN_ODDS**2)
