"""Pictures as the core sees them: whole macroblocks, with the three planes in one buffer."""

import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fgs import _core
from fgs.frame import Frame, Plane
from fgs.video_format import MACROBLOCK, VideoFormat, macroblock_grid


class BufferSizes(NamedTuple):
    macroblocks: int
    hints: int
    slice_data: int
    search_planes: int
    thumbnail: int


@dataclass(eq=False)
class Picture:
    mb_rows: int
    mb_columns: int
    samples: Plane
    search_planes: Plane | None = field(default=None, kw_only=True)
    """The luma at each half-sample phase, of a picture that the encoder searches in."""

    @staticmethod
    def empty(mb_rows: int, mb_columns: int) -> "Picture":
        return Picture(mb_rows, mb_columns, np.empty(mb_rows * mb_columns * MACROBLOCK**2 * 3 // 2, np.uint8))

    @staticmethod
    def from_frame(frame: Frame) -> "Picture":
        """A copy, which the caller may change."""
        picture = Picture.empty(*macroblock_grid(frame.width, frame.height))
        picture.fill_from(frame)
        return picture

    def fill_from(self, frame: Frame) -> None:
        """The frame's last row and column are repeated to fill the macroblocks."""
        for plane, given in zip(self.planes, frame.planes, strict=True):
            rows, columns = given.shape
            plane[:rows, :columns] = given
            plane[:rows, columns:] = given[:, -1:]
            plane[rows:] = plane[rows - 1]

    @property
    def grid(self) -> tuple[int, int]:
        return self.mb_rows, self.mb_columns

    @property
    def planes(self) -> tuple[Plane, Plane, Plane]:
        height, width = self.mb_rows * MACROBLOCK, self.mb_columns * MACROBLOCK
        cb, cr = self.samples[height * width :].reshape(2, height // 2, width // 2)
        return self.samples[: height * width].reshape(height, width), cb, cr

    @property
    def buffer_sizes(self) -> BufferSizes:
        return BufferSizes(*_core.buffer_sizes(*self.grid))

    def with_search_planes(self) -> "Picture":
        if self.search_planes is not None:
            return self
        planes = np.empty(self.buffer_sizes.search_planes, np.uint8)
        _core.build_search_planes(self, planes)
        return Picture(*self.grid, self.samples, search_planes=planes)

    def copy(self) -> "Picture":
        return Picture(self.mb_rows, self.mb_columns, self.samples.copy())

    def to_frame(self, video_format: VideoFormat, time: Fraction) -> Frame:
        """A view of the visible part. It is read-only, since later pictures may predict from it."""
        y, cb, cr = self.planes
        height, width = video_format.height, video_format.width
        visible = y[:height, :width], cb[: height // 2, : width // 2], cr[: height // 2, : width // 2]
        for plane in visible:
            plane.flags.writeable = False
        return Frame(*visible, time, video_format.colour)


@dataclass(frozen=True, eq=False)
class PaddedFrame(Frame):
    """A frame that is a view of its own picture, so that it is copied only once."""

    picture: Picture = field(kw_only=True)


def padded_frames(frames: Iterable[Frame], grid: tuple[int, int]) -> Iterator[PaddedFrame]:
    """For frames that are held a while. Their memory is used again, so that trimming the heap spares it."""
    spare: list[memoryview] = []
    for frame in frames:
        memory = spare.pop() if spare else Picture.empty(*grid).samples.data
        picture = Picture(*grid, np.frombuffer(memory, np.uint8))
        weakref.finalize(picture.samples, spare.append, memory)  # every view of the samples keeps them alive
        picture.fill_from(frame)
        y, cb, cr = (own[: len(each), : each.shape[1]] for own, each in zip(picture.planes, frame.planes, strict=True))
        yield PaddedFrame(y, cb, cr, frame.time, frame.colour, picture=picture)
