"""Lin, Chang and Chen: a Gaussian model of skin chroma, then double integral projection to one face box."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fgs.frame import Frame
from fgs.roi import fitted
from fgs.roi.bt601 import as_bt601
from fgs.roi.grid import Box, coverage, neighbour_counts
from fgs.roi.selection import Mask, PictureSelector
from fgs.video_format import Colour, VideoFormat

_LEAST_COVERAGE = 0.25


class ProjectionShares(NamedTuple):
    k: float
    """The paper's k, from 1/3 to 1/2: the share of the rows with skin that are as wide as the face."""
    top: float
    """The face goes up as long as rows have this share of its width."""
    sides: float
    """The face takes in the columns that have this share of the fullest one's skin."""


def squared_distances(mean: ArrayLike, covariance: ArrayLike) -> NDArray[np.float64]:
    """The squared Mahalanobis distance of every Cb and Cr. A limit on it is a threshold on the density."""
    offsets = np.moveaxis(np.indices((256, 256)), 0, -1) - np.asarray(mean)
    inverse = np.linalg.inv(np.asarray(covariance, np.float64))
    distances: NDArray[np.float64] = np.einsum("bri,ij,brj->br", offsets, inverse, offsets)
    return distances


def median_filtered(mask: Mask) -> Mask:
    return neighbour_counts(mask) + mask >= 5


def projected_face(skin: Mask, shares: ProjectionShares) -> Box | None:
    """The paper's six steps. The box is in samples of the mask."""
    widths = skin.sum(axis=1)
    if not widths.any():
        return None
    # The second projection: entry x counts the rows that are wider than x.
    rows_wider = np.bincount(widths)[::-1].cumsum()[::-1][1:]
    face_width = np.count_nonzero(rows_wider >= shares.k * rows_wider[0])
    # Equation 8 as printed gives the picture's last row. Its text means the row where the neck begins.
    bottom = int(np.flatnonzero(widths >= face_width)[-1]) + 1
    top, bottom = _run_through(widths[:bottom] >= shares.top * face_width, bottom - 1)
    heights = skin[top:bottom].sum(axis=0)
    left, right = _run_through(heights >= shares.sides * heights.max(), int(heights.argmax()))
    return Box(left, top, right, bottom)


def _run_through(flags: Mask, index: int) -> tuple[int, int]:
    """The start and end of the run of set flags that holds the index."""
    gaps = np.concatenate([[-1], np.flatnonzero(~flags), [len(flags)]])
    after = int(np.searchsorted(gaps, index))
    return int(gaps[after - 1]) + 1, int(gaps[after])


class GaussianSkin:
    def __init__(self, colour: Colour) -> None:
        model = fitted.constants("gaussian")
        y, cb, cr = np.indices((1, 256, 256))
        _, cb, cr = as_bt601(y, cb, cr, colour)
        self._table = squared_distances(model["mean"], model["covariance"])[cb, cr].ravel() < model["squared_distance"]

    def samples(self, frame: Frame) -> Mask:
        """The chroma samples that are skin, after the median filter."""
        return median_filtered(self._table.take(frame.cb.astype(np.uint16) << 8 | frame.cr))


class GaussianSelector(PictureSelector):
    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        self._skin = GaussianSkin(video_format.colour)
        self._shares = ProjectionShares(**fitted.constants("projection"))

    def _macroblocks(self, frame: Frame) -> Mask:
        box = projected_face(self._skin.samples(frame), self._shares)
        if box is None:
            return np.zeros(self.format.grid, np.bool_)
        return coverage(box.scaled(2, 2), self.format.grid) >= _LEAST_COVERAGE
