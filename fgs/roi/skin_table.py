"""Skin as a look-up table of colours. A back end may do the looking up."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fgs import _core
from fgs.format.picture import Picture
from fgs.frame import Frame, Plane
from fgs.roi.selection import FACE, Mask, RegionMap, Selector
from fgs.video_format import VideoFormat

_MOST_BITS = 16


@dataclass(frozen=True, eq=False)
class SkinTable:
    cells: Mask
    """Indexed by the top bits of Y, Cb and Cr."""

    @property
    def bits(self) -> list[int]:
        return [length.bit_length() - 1 for length in self.cells.shape]

    @cached_property
    def packed(self) -> Plane:
        """A bit for each cell, as the core takes them."""
        cells = np.zeros(2**_MOST_BITS // 8, np.uint8)
        packed = np.packbits(self.cells, bitorder="little")
        cells[: len(packed)] = packed
        return cells

    def count(self, frames: Sequence[Frame]) -> Plane:
        """How many of each macroblock's 64 chroma samples are skin, as frames × rows × columns."""
        return np.array([self._count(frame) for frame in frames], np.uint8)

    def _count(self, frame: Frame) -> Plane:
        picture = Picture.from_frame(frame)
        # What repeats at the edges is the last luma that goes with a chroma sample.
        luma, (rows, columns) = picture.planes[0], (2 * length for length in frame.cb.shape)
        luma[:, columns:] = luma[:, columns - 2, None]
        luma[rows:] = luma[rows - 2]
        counts = np.empty(picture.grid, np.uint8)
        _core.count_skin(picture, self.packed, self.bits, counts)
        return counts


SkinCounter: TypeAlias = Callable[[SkinTable, Sequence[Frame]], Plane]


class TableSelector(Selector):
    """A selector that needs nothing of a picture but its counts of skin."""

    def __init__(self, video_format: VideoFormat, table: SkinTable) -> None:
        super().__init__(video_format)
        self._table = table
        self.count_skin: SkinCounter = SkinTable.count

    def select(self, frames: Sequence[Frame]) -> RegionMap:
        maps = self._empty_maps(len(frames))
        for region, counts in zip(maps, self.count_skin(self._table, frames), strict=True):
            region[self._macroblocks(counts)] = FACE
        return maps

    @abstractmethod
    def _macroblocks(self, counts: Plane) -> Mask:
        """The selected macroblocks of one picture."""
