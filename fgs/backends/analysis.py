"""What a back end finds out from source pictures alone: the look-ahead's stats, and MCTF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.format.picture import PaddedFrame, Picture
from fgs.format.versions import newest_version
from fgs.frame import Frame, Plane

MB_STATS = np.dtype([("mv", np.int16, (2, 2)), ("lists", np.uint8), ("log_error", np.uint8)])
OCTAVES = 8
HISTOGRAM = np.dtype([("counts", np.uint16, OCTAVES), ("error", np.uint16), ("motion_gain", np.uint16)])
_HISTOGRAMS_A_PICTURE = 198  # half of CIF, so that it is sampled too


@dataclass(eq=False)
class LookaheadPicture(Picture):
    """A source picture with a thumbnail for coarse searches, made when it is first needed."""

    _thumbnail: Plane | None = None

    @staticmethod
    def of(frame: Frame) -> "LookaheadPicture":
        picture = frame.picture if isinstance(frame, PaddedFrame) else Picture.from_frame(frame)
        return LookaheadPicture(*picture.grid, picture.samples)

    @property
    def thumbnail(self) -> Plane:
        if self._thumbnail is None:
            thumbnail = np.empty(self.buffer_sizes.thumbnail, np.uint8)
            _core.make_thumbnail(self, thumbnail)
            self._thumbnail = thumbnail
        return self._thumbnail


@dataclass(frozen=True)
class PictureStats:
    mb_stats: NDArray[Any]
    histograms: NDArray[Any]
    """Of every `histogram_period`th macroblock. core/lookahead/lookahead.h describes both."""


@dataclass(frozen=True)
class StatsJob:
    picture: LookaheadPicture
    references: Sequence[LookaheadPicture]
    between: Sequence[NDArray[Any] | None] = (None, None)
    """For each reference, the stats of a picture that predicts from it and from this one. Its motion is a guide."""

    @property
    def histogram_count(self) -> int:
        rows, columns = grid = self.picture.grid
        return -(-rows * columns // histogram_period(grid))


@dataclass(frozen=True)
class FilterJob:
    picture: LookaheadPicture
    earlier: Sequence[LookaheadPicture]
    later: Sequence[LookaheadPicture]
    """On each side, each neighbour is twice as far away as the one before."""
    tolerance: float
    """A mean squared difference."""


def histogram_period(grid: tuple[int, ...]) -> int:
    """Shares no factor with the row length, so that samples do not line up in columns."""
    period = max(grid[0] * grid[1] // _HISTOGRAMS_A_PICTURE, 1)
    while math.gcd(period, grid[1]) > 1:
        period += 1
    return period


def gather_stats(job: StatsJob) -> PictureStats:
    mb_stats, histograms = np.empty(job.picture.grid, MB_STATS), np.empty(job.histogram_count, HISTOGRAM)
    period, model = histogram_period(job.picture.grid), newest_version().model
    _core.gather_stats(job.picture, job.references, job.between, model, mb_stats, period, histograms)
    return PictureStats(mb_stats, histograms)


def filtered(job: FilterJob) -> Picture:
    output = Picture.empty(*job.picture.grid)
    _core.mctf(job.picture, job.earlier, job.later, job.tolerance, output)
    return output
