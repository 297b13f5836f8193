"""Finds scene cuts."""

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.roi.pyramid import Pyramid

_LAYOUT_SIZE = 16, 12
# Averaging is fast only by a whole factor.
_DETAIL_SIZE = 48, 36
_CHROMA_WEIGHT = 2
_LEAST_CUT = 0.3
_CUT_OVER_USUAL = 3.0
# Keeps noise on a flat picture from looking like change.
_CONTRAST_FLOOR = 3.0


class CutDetector:
    """A cut is a change in the layout of light and colour that is both large and sudden.

    Change is measured against the picture's own contrast, so dim video behaves like bright video.
    """

    def __init__(self) -> None:
        self._previous: NDArray[np.float32] | None = None
        self._usual_change = 0.0

    def starts_shot(self, picture: Pyramid) -> bool:
        layout = _layout(picture)
        previous, self._previous = self._previous, layout
        if previous is None:
            return True
        change = float(np.abs(layout - previous).sum(axis=0).mean())
        cut = change > _LEAST_CUT + _CUT_OVER_USUAL * self._usual_change
        self._usual_change += 0.4 * (min(change, self._usual_change + _LEAST_CUT) - self._usual_change)
        return cut


def _layout(picture: Pyramid) -> NDArray[np.float32]:
    small = cv2.resize(cv2.merge(picture.thumbnail), _DETAIL_SIZE, interpolation=cv2.INTER_LINEAR)
    layout = np.asarray(cv2.resize(small, _LAYOUT_SIZE, interpolation=cv2.INTER_AREA), np.float32).transpose(2, 0, 1)
    mean, contrast = (float(value[0, 0]) for value in cv2.meanStdDev(layout[0]))
    layout[0] -= mean
    layout[1:] = (layout[1:] - 128) * _CHROMA_WEIGHT
    layout /= contrast + _CONTRAST_FLOOR
    return layout
