"""Follows a face from picture to picture by its appearance, where the detector would lose it."""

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
# Of two places that match about equally, the nearer one is the face.
_OFFSETS = np.arange(-_REACH, _REACH + 1, dtype=np.float32) / _REACH
_DISTANCE_PENALTY = 0.15 * (_OFFSETS[:, None] ** 2 + _OFFSETS**2)


class Template:
    """A small colour picture of a face, matched by normalised correlation and slowly renewed."""

    def __init__(self, picture: Pyramid, square: Square) -> None:
        self.square = square
        self._velocity = 0.0, 0.0
        self._first = self._patch = _patch(picture, square, 0)

    def restart(self, picture: Pyramid, square: Square) -> None:
        """Takes the appearance afresh, from a place where the face is known to be."""
        self.square = square
        self._first = self._patch = _patch(picture, square, 0)

    def follow(self, picture: Pyramid) -> bool:
        """Moves to the face in a neighbouring picture, or stays put and returns False."""
        last = self.square
        expected = last._replace(x=last.x + self._velocity[0], y=last.y + self._velocity[1])
        scores = cv2.matchTemplate(_patch(picture, expected, _REACH), self._patch, cv2.TM_CCOEFF_NORMED)
        _, _, _, (column, row) = cv2.minMaxLoc(scores - _DISTANCE_PENALTY)
        if scores[row, column] < _LEAST_MATCH:
            self._velocity = 0.0, 0.0
            return False
        right = _peak(scores[row].tolist(), column) - _REACH
        down = _peak(scores[:, column].tolist(), row) - _REACH
        step = last.side / _SAMPLES_PER_SIDE
        self.square = last._replace(x=expected.x + right * step, y=expected.y + down * step)
        self._velocity = _MOMENTUM * (self.square.x - last.x), _MOMENTUM * (self.square.y - last.y)
        self._patch = self._patch + _LEARNING_RATE * (_patch(picture, self.square, 0) - self._patch)
        return True

    @property
    def likeness(self) -> float:
        """The correlation of the present appearance with that at the last restart."""
        return float(cv2.matchTemplate(self._patch, self._first, cv2.TM_CCOEFF_NORMED).item())


def _patch(picture: Pyramid, square: Square, margin: int) -> NDArray[np.float32]:
    size = _COLUMNS + 2 * margin, _ROWS + 2 * margin
    planes = picture.colour_view(square._replace(tilt=0), _SAMPLES_PER_SIDE, size)
    # Centred, because OpenCV's sums lose precision on a faint pattern with a large mean.
    patch = np.asarray(cv2.merge(planes), np.float32) - 128
    patch[..., 1:] *= _CHROMA_WEIGHT
    return patch


def _peak(scores: list[float], index: int) -> float:
    """The top of the parabola through a score and its neighbours."""
    if not 0 < index < len(scores) - 1:
        return index
    before, at, after = scores[index - 1 : index + 2]
    curvature = 2 * at - before - after
    return index + (min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0)
