"""Chooses a few moments of a video, and keeps the same crop of each version of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from fgs.frame import Frame, Plane
from fgs.roi.selection import Mask
from fgs.video_format import MACROBLOCK

_MOMENTS = 3
# Crops are never scaled down, since that would hide what they are there to show.
_LEAST_SIDE, _USUAL_SIDE, _GREATEST_SIDE = 64, 192, 320


@dataclass(frozen=True)
class Moment:
    number: int
    time: float
    has_face: bool
    pictures: list[Plane]
    """In RGB."""


class Crops:
    """In each third of the video, the frame with a face that is nearest to the middle. Quality has no say."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._best: dict[int, tuple[tuple[bool, float], int, Sequence[Frame], Mask]] = {}

    def consider(self, number: int, versions: Sequence[Frame], faces: Mask) -> None:
        part, place = divmod(_MOMENTS * (number + 0.5) / self._count, 1)
        merit = bool(faces.any()), -abs(place - 0.5)
        if int(part) not in self._best or merit > self._best[int(part)][0]:
            self._best[int(part)] = merit, number, versions, faces

    @property
    def moments(self) -> list[Moment]:
        return [
            Moment(
                number, float(versions[0].time), has_face, [each.to_rgb()[_window(each, faces)] for each in versions]
            )
            for (has_face, _), number, versions, faces in self._best.values()
        ]


def _window(frame: Frame, faces: Mask) -> tuple[slice, slice]:
    """A square round the largest face, or else in the middle of the picture."""
    x, y, side = frame.width // 2, frame.height // 2, _USUAL_SIDE
    if faces.any():
        boxes = np.asarray(cv2.connectedComponentsWithStats(faces.astype(np.uint8))[2])[1:]
        left, top, width, height = (MACROBLOCK * boxes[boxes[:, cv2.CC_STAT_AREA].argmax(), :4]).tolist()
        x, y, side = left + width // 2, top + height // 2, max(width, height) + MACROBLOCK
    side = min(max(side, _LEAST_SIDE), _GREATEST_SIDE, frame.width, frame.height)
    left, top = (min(max(centre - side // 2, 0), end - side) for centre, end in ((x, frame.width), (y, frame.height)))
    return slice(top, top + side), slice(left, left + side)
