"""A picture at successively halved sizes, so that analysis costs about the same at any resolution."""

import math
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from fgs.frame import Frame, Plane

_THUMBNAIL_SAMPLES = 4000
_GREY_CHROMA_DEVIATION = 0.8


class View(NamedTuple):
    """A grid of samples laid on the picture, about a centre in luma pixels."""

    x: float
    y: float
    step: float
    """Pixels between samples."""
    columns: int
    rows: int
    roll: float = 0.0
    """Degrees clockwise."""

    def to_picture(self, across: float, down: float) -> tuple[float, float]:
        """Where a place in the view, measured in samples from its corner, lies in the picture."""
        cos, sin = self.step * math.cos(math.radians(self.roll)), self.step * math.sin(math.radians(self.roll))
        across, down = across - self.columns / 2, down - self.rows / 2
        return self.x + across * cos - down * sin, self.y + across * sin + down * cos


class Pyramid:
    """Level 0 is the luma size, level 1 the chroma size, and so on. Levels are made on first use."""

    def __init__(self, frame: Frame) -> None:
        self.width, self.height = frame.width, frame.height
        self.frame = frame
        self._luma = [frame.y]

    def luma(self, level: int) -> Plane:
        while len(self._luma) <= level:
            self._luma.append(_halved(self._luma[-1]))
        return self._luma[level]

    def planes(self, level: int) -> list[Plane]:
        """Y, Cb and Cr at the size of a level. Sampled rather than averaged, which is far cheaper."""
        size = -(-self.width >> level), -(-self.height >> level)
        return [np.asarray(cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)) for plane in self.frame.planes]

    def level_within(self, samples: int) -> int:
        """The largest level with colour that has at most so many samples."""
        return max(math.ceil(math.log(self.width * self.height / samples, 4)), 1)

    @cached_property
    def thumbnail(self) -> list[Plane]:
        return self.planes(self.level_within(_THUMBNAIL_SAMPLES))

    @cached_property
    def is_grey(self) -> bool:
        """Whether the picture has no colour, or one tint all over."""
        return all(cv2.meanStdDev(plane)[1].item() < _GREY_CHROMA_DEVIATION for plane in self.thumbnail[1:])

    def sample(self, view: View) -> list[Plane]:
        """Y, Cb and Cr in a view. Luma comes from the smallest level that has all its detail."""
        level = max(math.floor(math.log2(view.step) + 0.2), 0)
        half = view._replace(step=2 * view.step, columns=-(-view.columns // 2), rows=-(-view.rows // 2))
        chroma = (cv2.resize(_resampled(plane, 1, half), (view.columns, view.rows)) for plane in self.frame.planes[1:])
        return [_resampled(self.luma(level), level, view), *(np.asarray(plane, np.uint8) for plane in chroma)]


def _halved(plane: Plane) -> Plane:
    rows, columns = plane.shape
    if rows % 2 or columns % 2:
        plane = np.pad(plane, ((0, rows % 2), (0, columns % 2)), mode="edge")
    return np.asarray(cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))


def _resampled(plane: Plane, level: int, view: View) -> Plane:
    first, beside, below = np.array([view.to_picture(*place) for place in ((0.5, 0.5), (1.5, 0.5), (0.5, 1.5))])
    to_plane = np.column_stack([beside - first, below - first, first]) / 2**level - [0, 0, 0.5]
    size, flags = (view.columns, view.rows), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(plane, to_plane, size, flags=flags, borderMode=cv2.BORDER_REPLICATE))
