"""Trew and others, section 4: candidate faces are tracked, and the steadily likeliest one is selected.

YuNet stands in for the paper's feature triplets and eye perceptron.
"""

import math
import statistics

import numpy as np

from fgs.frame import Frame
from fgs.roi.detector import Detector
from fgs.roi.grid import coverage
from fgs.roi.one_thread import one_thread
from fgs.roi.pyramid import Pyramid
from fgs.roi.selection import Mask, PictureSelector
from fgs.roi.track import Track
from fgs.roi.tracker import FaceTracker
from fgs.video_format import VideoFormat

_ABOUT_EQUAL = 0.1


class FaceSelector(PictureSelector):
    """Selects one face, as the paper does."""

    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        self._tracker = FaceTracker(video_format, Detector())

    @one_thread()
    def _macroblocks(self, frame: Frame) -> Mask:
        self._tracker.add(Pyramid(frame))
        self._tracker.catch_up()
        self._tracker.pop()
        if not self._tracker.tracks:
            return np.zeros(self.format.grid, np.bool_)
        return coverage(self._choice(self._tracker.tracks).face.box, self.format.grid) >= 0.25

    def _choice(self, candidates: list[Track]) -> Track:
        """Section 4.3: the likeliest, or the most central of several that are about as likely."""
        highest = max(map(_probability, candidates))
        centre = self.format.width / 2, self.format.height / 2
        return min(
            (candidate for candidate in candidates if _probability(candidate) >= highest - _ABOUT_EQUAL),
            key=lambda candidate: math.dist(candidate.face[:2], centre),
        )


def _probability(candidate: Track) -> float:
    """Smoothed by a median, which ignores both a blink and a fluke."""
    return statistics.median_high(candidate.scores)
