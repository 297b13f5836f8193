"""Follows a face from picture to picture by its appearance, where the detector would lose it."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.roi.pyramid import Pyramid, Square

_SAMPLES_PER_SIDE = 18
_COLUMNS, _ROWS = 16, 20
_REACH = 8
_CHROMA_WEIGHT = 2.0
_LEARNING_RATE = 0.2
_MOMENTUM = 0.6
_LEAST_MATCH = 0.4
# Part of the template stays as the detector last saw the face, so that a passing hand cannot carry it off.
_ANCHOR_SHARE = 0.35
# Correlation is blind to mean colour, and would slide from a turning head onto the wall behind it.
_PENALTY_PER_COLOUR_CHANGE = 1.5
_CORE = 8, 10
# Of two places that match about equally, the nearer one is the face.
_OFFSETS = np.arange(-_REACH, _REACH + 1, dtype=np.float32) / _REACH
_DISTANCE_PENALTY = 0.15 * (_OFFSETS[:, None] ** 2 + _OFFSETS**2)


class Template:
    """A small colour picture of a face, matched by normalised correlation and slowly renewed."""

    def __init__(self, picture: Pyramid, square: Square) -> None:
        self._velocity = 0.0, 0.0
        self.restart(picture, square)

    def restart(self, picture: Pyramid, square: Square) -> None:
        """Takes the appearance afresh, from a place where the face is known to be."""
        self.square = square
        self._anchor = self._patch = _patch(picture, square, 0)
        self._colour = _core_colours(self._anchor)[0, 0]

    def follow(self, picture: Pyramid) -> bool:
        """Moves to the face in a neighbouring picture, or stays put and returns False."""
        last = self.square
        expected = last._replace(x=last.x + self._velocity[0], y=last.y + self._velocity[1])
        surroundings = _patch(picture, expected, _REACH)
        wanted = cv2.addWeighted(self._anchor, _ANCHOR_SHARE, self._patch, 1 - _ANCHOR_SHARE, 0)
        scores = np.asarray(cv2.matchTemplate(surroundings, wanted, cv2.TM_CCOEFF_NORMED), np.float32)
        scores -= self._colour_penalties(surroundings)
        _, _, _, (column, row) = cv2.minMaxLoc(scores - _DISTANCE_PENALTY)
        if scores[row, column] < _LEAST_MATCH:
            self._velocity = 0.0, 0.0
            return False
        right = _peak(scores[row].tolist(), column) - _REACH
        down = _peak(scores[:, column].tolist(), row) - _REACH
        step = last.side / _SAMPLES_PER_SIDE
        self.square = last._replace(x=expected.x + right * step, y=expected.y + down * step)
        self._velocity = _MOMENTUM * (self.square.x - last.x), _MOMENTUM * (self.square.y - last.y)
        matched = cv2.getRectSubPix(
            surroundings,
            (_COLUMNS, _ROWS),
            (_REACH + right + (_COLUMNS - 1) / 2, _REACH + down + (_ROWS - 1) / 2),
        )
        self._patch = self._patch + _LEARNING_RATE * (np.asarray(matched, np.float32) - self._patch)
        return True

    @property
    def speed(self) -> float:
        """In sides of the square per step."""
        return math.hypot(*self._velocity) / (_MOMENTUM * self.square.side)

    def _colour_penalties(self, surroundings: NDArray[np.float32]) -> NDArray[np.float32]:
        change = np.abs(_core_colours(surroundings) - self._colour)
        light = max(float(self._colour[0]) + 128, 24)
        relative = (0.25 * change[..., 0] + change[..., 1] + change[..., 2]) / light
        penalties: NDArray[np.float32] = _PENALTY_PER_COLOUR_CHANGE * np.maximum(relative - 0.08, 0)
        return penalties

    @property
    def likeness(self) -> float:
        """The correlation of the present appearance with that at the last restart."""
        return float(cv2.matchTemplate(self._patch, self._anchor, cv2.TM_CCOEFF_NORMED).item())


def _patch(picture: Pyramid, square: Square, margin: int) -> NDArray[np.float32]:
    size = _COLUMNS + 2 * margin, _ROWS + 2 * margin
    planes = picture.colour_view(square._replace(tilt=0), _SAMPLES_PER_SIDE, size)
    # Centred, because OpenCV's sums lose precision on a faint pattern with a large mean.
    patch = np.asarray(cv2.merge(planes), np.float32) - 128
    patch[..., 1:] *= _CHROMA_WEIGHT
    return patch


def _core_colours(patch: NDArray[np.float32]) -> NDArray[np.float32]:
    """The mean colour of the middle of the template, for each place that it can take in a patch."""
    means = np.asarray(cv2.blur(patch, _CORE), np.float32)
    return means[_ROWS // 2 : 1 - _ROWS // 2, _COLUMNS // 2 : 1 - _COLUMNS // 2]


def _peak(scores: list[float], index: int) -> float:
    """The top of the parabola through a score and its neighbours."""
    if not 0 < index < len(scores) - 1:
        return index
    before, at, after = scores[index - 1 : index + 2]
    curvature = 2 * at - before - after
    return index + (min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0)
