"""What every way of finding the region has in common: the map it returns and how it is called."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fgs.frame import Frame
from fgs.runtime.tasks import TaskPool
from fgs.video_format import VideoFormat

SKIN = 1
FACE = 2
BATCH = 32
"""Pictures that a selector gets at a time from a file."""

RegionMap: TypeAlias = NDArray[np.uint8]
"""One value per macroblock: 0, `SKIN` or `FACE`."""
Mask: TypeAlias = NDArray[np.bool_]


class Selector(ABC):
    """Finds the region in one video. It keeps state, so each pass over a video needs a new one."""

    def __init__(self, video_format: VideoFormat) -> None:
        self.format = video_format

    @abstractmethod
    def select(self, frames: Sequence[Frame]) -> RegionMap:
        """Maps of the next pictures in display order, as frames × macroblock rows × columns."""

    def select_all(self, frames: Iterator[Frame], pool: TaskPool | None = None) -> Iterator[tuple[Frame, RegionMap]]:
        """Each picture of a whole video with its map. It reads ahead, and a dear method works in the pool."""
        while batch := list(itertools.islice(frames, BATCH)):
            for region, _ in zip(self.select(batch), range(len(batch)), strict=True):
                yield batch.pop(0), region  # each picture's memory is free as soon as the caller is done with it

    def _empty_maps(self, count: int) -> RegionMap:
        return np.zeros((count, *self.format.grid), np.uint8)


class PictureSelector(Selector):
    """A selector that neither looks ahead nor tells faces from other skin."""

    def select(self, frames: Sequence[Frame]) -> RegionMap:
        maps = self._empty_maps(len(frames))
        for region, frame in zip(maps, frames, strict=True):
            region[self._macroblocks(frame)] = FACE
        return maps

    @abstractmethod
    def _macroblocks(self, frame: Frame) -> Mask:
        """The selected macroblocks of the next picture."""


@runtime_checkable
class Method(Protocol):
    """Makes selectors. A trained `bayes.SkinClassifier` is one."""

    def selector(self, video_format: VideoFormat) -> Selector: ...
