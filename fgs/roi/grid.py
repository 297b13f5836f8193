"""From pixels and boxes to the macroblock grid, and morphology on that grid."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fgs.roi.selection import Mask
from fgs.video_format import MACROBLOCK

CHROMA_MACROBLOCK = MACROBLOCK // 2
ALL_NEIGHBOURS = tuple((down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right)


class Box(NamedTuple):
    """A rectangle in pixels. The right and bottom edges are outside it."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float) -> "Box":
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def area(self) -> float:
        return self.width * self.height

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def moved(self, right: float, down: float) -> "Box":
        return Box(self.left + right, self.top + down, self.right + right, self.bottom + down)

    def padded(self, margin: float) -> "Box":
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def within(self, other: "Box") -> "Box":
        """The part that lies in the other box."""
        left, top = max(self.left, other.left), max(self.top, other.top)
        return Box(left, top, max(min(self.right, other.right), left), max(min(self.bottom, other.bottom), top))

    def scaled(self, across: float, down: float) -> "Box":
        """The same box on a resized picture."""
        return Box(self.left * across, self.top * down, self.right * across, self.bottom * down)

    def overlap(self, other: "Box") -> float:
        """The share of the smaller box that lies in the other."""
        return self.within(other).area / min(self.area, other.area)

    def slices(self) -> tuple[slice, slice]:
        """Indexes the part of an array that lies in the box."""
        left, top, right, bottom = (max(round(edge), 0) for edge in self)
        return slice(top, bottom), slice(left, right)


def coverage(box: Box, grid: tuple[int, int]) -> NDArray[np.float64]:
    """The share of each macroblock that lies in the box."""

    def along(start: float, end: float, count: int) -> NDArray[np.float64]:
        edges = np.minimum(np.maximum(np.arange(count + 1.0), start / MACROBLOCK), end / MACROBLOCK)
        shares: NDArray[np.float64] = edges[1:] - edges[:-1]
        return shares

    return np.outer(along(box.top, box.bottom, grid[0]), along(box.left, box.right, grid[1]))


def block_sums(samples: NDArray[Any], side: int) -> NDArray[np.int32]:
    """Sums over square blocks. The last row and column repeat to fill the blocks at the edges."""
    rows, columns = (-(-length // side) for length in samples.shape)
    missing = (0, rows * side - samples.shape[0]), (0, columns * side - samples.shape[1])
    if missing != ((0, 0), (0, 0)):
        samples = np.pad(samples, missing, mode="edge")
    strips = samples.reshape(rows, side, columns * side).sum(axis=1, dtype=np.int32)
    sums: NDArray[np.int32] = strips.reshape(rows, columns, side).sum(axis=2, dtype=np.int32)
    return sums


def neighbour_counts(mask: Mask, offsets: tuple[tuple[int, int], ...] = ALL_NEIGHBOURS) -> NDArray[np.uint8]:
    """How many of each cell's neighbours, given as (down, right) offsets, are set."""
    rows, columns = mask.shape
    padded = np.zeros((rows + 2, columns + 2), np.uint8)
    padded[1:-1, 1:-1] = mask
    counts = np.zeros(mask.shape, np.uint8)
    for down, right in offsets:
        counts += padded[1 + down : 1 + down + rows, 1 + right : 1 + right + columns]
    return counts


def dilated(mask: Mask) -> Mask:
    return mask | (neighbour_counts(mask) > 0)


def closed(mask: Mask) -> Mask:
    """With holes and gaps up to two cells wide filled."""
    return ~dilated(~dilated(np.pad(mask, 1)))[1:-1, 1:-1]
