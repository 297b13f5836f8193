"""Pictures as the core sees them: whole macroblocks, with the three planes in one buffer."""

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
        """The frame, with its last row and column repeated to fill the macroblocks."""
        if isinstance(frame, PaddedFrame):
            return frame.picture
        picture = Picture.empty(*macroblock_grid(frame.width, frame.height))
        for plane, given in zip(picture.planes, frame.planes, strict=True):
            rows, columns = given.shape
            plane[:rows, :columns] = given
            plane[:rows, columns:] = given[:, -1:]
            plane[rows:] = plane[rows - 1]
        return picture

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

    @staticmethod
    def of(frame: Frame) -> "PaddedFrame":
        picture = Picture.from_frame(frame)
        y, cb, cr = (
            own[: len(given), : given.shape[1]] for own, given in zip(picture.planes, frame.planes, strict=True)
        )
        return PaddedFrame(y, cb, cr, frame.time, frame.colour, picture=picture)
