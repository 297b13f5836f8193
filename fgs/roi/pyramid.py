"""A picture at successively halved sizes, so that analysis costs about the same at any resolution."""

import math
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from fgs.frame import Frame, Plane

_THUMBNAIL_SAMPLES = 4000
_GREY_CHROMA_DEVIATION = 0.8


class Square(NamedTuple):
    """A square on the picture, by its centre and side in luma pixels."""

    x: float
    y: float
    side: float
    tilt: float = 0.0
    """Degrees clockwise."""

    def at(self, right: float, down: float, scale: float = 1.0) -> "Square":
        """Moved along its own axes by shares of its side, and resized."""
        cos, sin = math.cos(math.radians(self.tilt)), math.sin(math.radians(self.tilt))
        x = self.x + self.side * (right * cos - down * sin)
        y = self.y + self.side * (right * sin + down * cos)
        return Square(x, y, self.side * scale, self.tilt)


class Pyramid:
    """Level 0 is the luma size, level 1 the chroma size, and so on. Levels are made on first use."""

    def __init__(self, frame: Frame) -> None:
        self.width, self.height = frame.width, frame.height
        self._frame = frame
        self._luma = [frame.y]

    def luma(self, level: int) -> Plane:
        while len(self._luma) <= level:
            self._luma.append(_halved(self._luma[-1]))
        return self._luma[level]

    def planes(self, level: int) -> list[Plane]:
        """Y, Cb and Cr at the size of a level. Sampled rather than averaged, which is far cheaper."""
        size = -(-self.width >> level), -(-self.height >> level)
        return [np.asarray(cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)) for plane in self._frame.planes]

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

    def contains(self, square: Square) -> bool:
        return 0 < square.x < self.width and 0 < square.y < self.height

    def view(self, centre: Square, samples_per_side: float, size: tuple[int, int]) -> Plane:
        """The luma about a square, turned upright, as `size` (columns, rows) samples."""
        level = _level_for(centre.side / samples_per_side)
        return _resampled(self.luma(level), level, centre, samples_per_side, size)

    def colour_view(self, centre: Square, samples_per_side: float, size: tuple[int, int]) -> list[Plane]:
        """Y, Cb and Cr about a square. Most pictures need only this, so it makes no level."""
        fine = _resampled(self._frame.y, 0, centre, 2 * samples_per_side, (2 * size[0], 2 * size[1]))
        chroma = (_resampled(plane, 1, centre, samples_per_side, size) for plane in self._frame.planes[1:])
        return [_halved(fine), *chroma]


def _halved(plane: Plane) -> Plane:
    rows, columns = plane.shape
    if rows % 2 or columns % 2:
        plane = np.pad(plane, ((0, rows % 2), (0, columns % 2)), mode="edge")
    return np.asarray(cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))


def _level_for(step: float) -> int:
    """The smallest level that has all the detail of a view with `step` pixels between its samples."""
    return max(math.floor(math.log2(step) + 0.2), 0)


def _resampled(plane: Plane, level: int, centre: Square, samples_per_side: float, size: tuple[int, int]) -> Plane:
    step = centre.side / samples_per_side / 2**level
    cos, sin = step * math.cos(math.radians(centre.tilt)), step * math.sin(math.radians(centre.tilt))
    column, row = (size[0] - 1) / 2, (size[1] - 1) / 2
    x, y = centre.x / 2**level - 0.5, centre.y / 2**level - 0.5
    to_plane = np.array([[cos, -sin, x - column * cos + row * sin], [sin, cos, y - column * sin - row * cos]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(plane, to_plane, size, flags=flags, borderMode=cv2.BORDER_REPLICATE))
