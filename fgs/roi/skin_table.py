"""Skin as a look-up table of colours. A back end may do the looking up."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fgs.frame import Frame, Plane
from fgs.roi.grid import CHROMA_MACROBLOCK, block_sums
from fgs.roi.selection import FACE, Mask, RegionMap, Selector
from fgs.video_format import VideoFormat


@dataclass(frozen=True, eq=False)
class SkinTable:
    cells: Mask
    """Indexed by the top bits of Y, Cb and Cr."""

    @property
    def bits(self) -> list[int]:
        return [length.bit_length() - 1 for length in self.cells.shape]

    def skin_samples(self, frame: Frame) -> Mask:
        """One decision for each chroma sample."""
        cells = np.zeros(frame.cb.shape, np.int32)
        for plane, bits in zip((frame.y[::2, ::2], frame.cb, frame.cr), self.bits, strict=True):
            cells = cells << bits | plane >> (8 - bits)
        return self.cells.take(cells)

    def count(self, frames: Sequence[Frame]) -> Plane:
        """How many of each macroblock's 64 chroma samples are skin, as frames × rows × columns."""
        return np.array([block_sums(self.skin_samples(frame), CHROMA_MACROBLOCK) for frame in frames], np.uint8)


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
