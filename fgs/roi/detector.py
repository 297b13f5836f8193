"""OpenCV's Haar cascades, used in two steps: a sparse sweep proposes, and a dense local look votes."""

import enum
import math
import threading
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.errors import OptionError
from fgs.frame import Plane
from fgs.roi.grid import Box
from fgs.roi.pyramid import Pyramid, Square
from fgs.roi.warmth import could_be_skin, without_cold_parts

WINDOW = 20
"""The side of the cascades' window, and so of the smallest face."""

_FRONTAL = "haarcascade_frontalface_alt2.xml"
_SECOND_OPINION = "haarcascade_frontalface_default.xml"
_PROFILE = "haarcascade_profileface.xml"
_CLOSE_UP_CONTRAST = 48
_CERTAIN_VOTES = 22
_SAME_FACE_OVERLAP = 0.5
_LEAST_VIEW_TO_MASK = 5000
_FLAT_CONTRAST = 1.5
_LEAST_WINDOW_CONTRAST = 10  # OpenCV's own limit
# The profile cascade has no second opinion, and more false alarms.
_PROFILE_WEIGHT = 0.7
# Face-like patterns in colours that no skin has are mostly print, leaves and footballs.
_COLD_WEIGHT = 0.35

# Work is counted in microseconds of a typical core and never timed, so that results repeat.
_WORK_PER_SAMPLE = 0.02
_WORK_PER_TEXTURED_SAMPLE = 0.14
_WORK_PER_CALL = 120


class _CloseUp(NamedTuple):
    """A view of one candidate and the windows to try on it, in samples."""

    face: int
    side: int
    least_window: int
    greatest_window: int
    work: int


# OpenCV tries every other position, or every one for windows of twice the cascade's size or more.
_SPARSE = _CloseUp(face=28, side=44, least_window=24, greatest_window=36, work=700)
_DENSE = _CloseUp(face=56, side=84, least_window=44, greatest_window=70, work=1800)


class Pose(enum.Enum):
    FRONTAL = enum.auto()
    FACING_LEFT = enum.auto()
    FACING_RIGHT = enum.auto()


class Sighting(NamedTuple):
    square: Square
    pose: Pose
    votes: float
    """How many neighbouring windows saw a face."""


def face_box(square: Square) -> Box:
    """Hairline to chin and cheek to cheek, from the cascade's window."""
    centre = square.at(0, 0.03)
    lean = abs(math.sin(math.radians(square.tilt)))
    return Box.around(centre.x, centre.y, square.side * (0.8 + 0.2 * lean), square.side * 1.06)


def same_face(one: Square, other: Square) -> bool:
    return face_box(one).overlap(face_box(other)) > _SAME_FACE_OVERLAP


class _Cascades(threading.local):
    """Loaded once, which takes 20 ms each, but per thread, because a cascade keeps its buffers."""

    def __init__(self) -> None:
        self._loaded: dict[str, cv2.CascadeClassifier] = {}

    def named(self, name: str) -> cv2.CascadeClassifier:
        if name not in self._loaded:
            path = Path(cv2.__file__).parent / "data" / name
            if not path.is_file():
                raise OptionError(f"OpenCV {cv2.__version__} has no {name}; install opencv-python-headless<5")
            self._loaded[name] = cv2.CascadeClassifier(str(path))
        return self._loaded[name]


_CASCADES = _Cascades()


class Detector:
    def __init__(self) -> None:
        self.work = 0.0
        """An estimate of the CPU time used so far, in microseconds."""

    def propose(self, picture: Pyramid, area: Box, side: float, tilt: float, pose: Pose) -> list[Square]:
        """Places in the area that may hold a face of one size and tilt. Many do not."""
        centre = Square(*area.centre, side, tilt)
        # The margin finds faces that the edge cuts, and covers most of what a tilt turns out of view.
        margin = side * 0.25 + abs(math.sin(math.radians(tilt))) * 0.2 * max(area.width, area.height)
        columns, rows = (round((length + margin) * WINDOW / side) for length in (area.width, area.height))
        self.work += _WORK_PER_CALL + _WORK_PER_SAMPLE * columns * rows
        if min(columns, rows) <= WINDOW:
            return []
        view = _brightened(picture.view(centre, WINDOW, (columns, rows)))
        # The cascades skip flat windows almost for free.
        if view.size > _LEAST_VIEW_TO_MASK:
            view = without_cold_parts(view, picture, centre, WINDOW)
        self.work += _WORK_PER_TEXTURED_SAMPLE * _textured_share(view) * view.size
        hits = self._hits(view, _cascade_for(pose), pose, WINDOW, WINDOW)
        squares = (centre.at((x - columns / 2) / WINDOW, (y - rows / 2) / WINDOW) for x, y, _ in hits.tolist())
        return [square for square in squares if picture.contains(square)]

    def glance(self, picture: Pyramid, square: Square, pose: Pose) -> Sighting:
        """A cheap look near a square, which it moves onto the face. A clear face gets 5 to 12 votes."""
        return self._look(picture, square, pose, _cascade_for(pose), _SPARSE)

    def examine(self, picture: Pyramid, square: Square, pose: Pose) -> Sighting:
        """A thorough look. A clear face gets 15 to 50 votes, and little else gets 10."""
        square, _, votes = self._look(picture, square, pose, _cascade_for(pose), _DENSE)
        if pose is not Pose.FRONTAL:
            votes *= _PROFILE_WEIGHT
        elif 0 < votes < _CERTAIN_VOTES:
            second = self._look(picture, square, pose, _SECOND_OPINION, _DENSE).votes
            votes = min(1.25 * votes, math.sqrt(votes * second))
        if votes and not could_be_skin(picture, square):
            votes *= _COLD_WEIGHT
        return Sighting(square, pose, votes * _size_weight(square, picture))

    def _look(self, picture: Pyramid, square: Square, pose: Pose, cascade: str, close_up: _CloseUp) -> Sighting:
        self.work += close_up.work
        view = picture.view(square, close_up.face, (close_up.side, close_up.side))
        # The cascades ignore windows of low contrast, which would lose dark skin and dim light.
        inset = close_up.side // 4
        mean, contrast = (value.item() for value in cv2.meanStdDev(view[inset:-inset, inset:-inset]))
        if contrast < _FLAT_CONTRAST:
            return Sighting(square, pose, 0)
        gain = _CLOSE_UP_CONTRAST / contrast
        levelled = np.asarray(cv2.addWeighted(view, gain, view, 0, 120 - gain * mean), np.uint8)
        hits = self._hits(levelled, cascade, pose, close_up.least_window, close_up.greatest_window)
        if not len(hits):
            return Sighting(square, pose, 0)
        x, y, side = (hits.mean(axis=0) / close_up.face).tolist()
        middle = close_up.side / 2 / close_up.face
        return Sighting(square.at(x - middle, y - middle, side), pose, len(hits))

    def _hits(self, view: Plane, cascade: str, pose: Pose, least: int, greatest: int) -> NDArray[np.float64]:
        """Centre and side of each window that passes, sorted because OpenCV's threads decide their order."""
        mirrored = pose is Pose.FACING_RIGHT
        found = _CASCADES.named(cascade).detectMultiScale(
            cv2.flip(view, 1) if mirrored else view,
            1.1,
            0,
            minSize=(least, least),
            maxSize=(greatest, greatest),
        )
        hits = np.array(sorted((x + side / 2, y + side / 2, side) for x, y, side, _ in found), np.float64)
        if mirrored and len(hits):
            hits[:, 0] = view.shape[1] - hits[:, 0]
        return hits


def _cascade_for(pose: Pose) -> str:
    return _FRONTAL if pose is Pose.FRONTAL else _PROFILE


def _size_weight(square: Square, picture: Pyramid) -> float:
    """A picture has far more small windows than large ones, and so more chances of a small fluke."""
    share = square.side / min(picture.width, picture.height)
    return float(np.interp(share, (0.07, 0.15, 0.35), (0.75, 1.0, 1.2)))


def _textured_share(view: Plane) -> float:
    """The share of the windows that have enough contrast for the cascades to try them."""
    coarse = view[::4, ::4]
    size = WINDOW // 4, WINDOW // 4
    means = cv2.boxFilter(coarse, cv2.CV_32F, size)
    variances = cv2.subtract(cv2.sqrBoxFilter(coarse, cv2.CV_32F, size), cv2.multiply(means, means))
    return float(np.mean(variances > _LEAST_WINDOW_CONTRAST**2))


def _brightened(view: Plane) -> Plane:
    """Stretched to the full range, with the shadows lifted."""
    darkest, brightest, _, _ = cv2.minMaxLoc(view)
    return np.asarray(cv2.LUT(view, _tone_curve(int(darkest) // 4 * 4, int(brightest) // 4 * 4 + 3)))


@lru_cache(maxsize=256)
def _tone_curve(darkest: int, brightest: int) -> Plane:
    shares = ((np.arange(256) - darkest) / max(brightest - darkest, 24)).clip(0, 1)
    curve: Plane = ((np.sqrt(shares + 0.04) - 0.2) * (255 / 0.82)).astype(np.uint8)
    return curve
