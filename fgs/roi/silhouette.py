"""Trew and others, section 3: finds the head of a head-and-shoulders shape in what moves."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.frame import Frame, Plane
from fgs.roi import fitted
from fgs.roi.block_motion import BLOCK, coherent_motion
from fgs.roi.grid import Box, block_sums, coverage, neighbour_counts
from fgs.roi.one_thread import one_thread
from fgs.roi.pyramid import Pyramid
from fgs.roi.selection import Mask, PictureSelector
from fgs.video_format import VideoFormat

FEATURES = 12
_MOST_SAMPLES = 160_000  # The paper's blocks are 8×8 at CIF.
_CHANGED_PIXEL = 5
_LEAST_CHANGED_PIXELS = 5
_LEAST_DIFFERENCE_SUM = 110
_LEAST_MOVING_NEIGHBOURS = 2
_PICTURES_ORED = 8
_LEAST_ROWS = 4
_HEAD_SHARE_OF_ROWS = 0.4
# The head must be recognised in so many of the latest few pictures.
_RECOGNITIONS, _OUT_OF = 3, 5
_SMOOTHING = 0.3
_SECONDS_HELD = 10


class Outline(NamedTuple):
    """What is kept of a silhouette. Positions are in blocks."""

    widths: NDArray[np.float64]
    """From top to bottom, resampled to `FEATURES` entries, with the widest as 1."""
    axis: float
    top: int
    size: float
    """The square root of its area."""


class MotionSilhouette:
    """Sections 3.1.1 and 3.1.2: the blocks that have changed lately."""

    def __init__(self, video_format: VideoFormat) -> None:
        self.level = 0
        while video_format.width * video_format.height > _MOST_SAMPLES * 4**self.level:
            self.level += 1
        self.lumas: deque[Plane] = deque(maxlen=2)
        self._recent: deque[Mask] = deque(maxlen=_PICTURES_ORED)

    def update(self, frame: Frame) -> Mask:
        self.lumas.append(Pyramid(frame).luma(self.level))
        difference = np.asarray(cv2.absdiff(self.lumas[0], self.lumas[-1]))
        moving = (block_sums(difference, BLOCK) >= _LEAST_DIFFERENCE_SUM) & (
            block_sums(difference > _CHANGED_PIXEL, BLOCK) >= _LEAST_CHANGED_PIXELS
        )
        self._recent.append(moving & (neighbour_counts(moving) >= _LEAST_MOVING_NEIGHBOURS))
        return np.asarray(np.any(self._recent, axis=0))


def outline_of(silhouette: Mask) -> Outline | None:
    """Section 3.1.3. A width spans the outermost blocks, since flat clothes move only at their edges."""
    rows = np.flatnonzero(silhouette.any(axis=1))
    if len(rows) < _LEAST_ROWS:
        return None
    lefts = silhouette[rows].argmax(axis=1)
    rights = silhouette.shape[1] - silhouette[rows, ::-1].argmax(axis=1)
    widths = np.interp(np.linspace(rows[0], rows[-1], FEATURES), rows, rights - lefts)
    head = slice(round(_HEAD_SHARE_OF_ROWS * len(rows)))
    axis = float(np.median(lefts[head] + rights[head])) / 2
    return Outline(widths / widths.max(), axis, int(rows[0]), float(np.sqrt(np.sum(rights - lefts))))


class SilhouetteSelector(PictureSelector):
    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        self._constants = fitted.constants("silhouette")
        self._weights = np.array(self._constants["weights"])
        self._silhouette = MotionSilhouette(video_format)
        self._recognised: deque[bool] = deque(maxlen=_OUT_OF)
        self._face: Box | None = None
        self._motion = 0.0, 0.0
        self._pictures_left = 0

    @one_thread()
    def _macroblocks(self, frame: Frame) -> Mask:
        silhouette = self._silhouette.update(frame)
        outline = outline_of(silhouette)
        is_head = outline is not None and (outline.widths * self._weights).sum() > self._constants["threshold"]
        self._recognised.append(bool(is_head))
        if outline is not None and is_head and sum(self._recognised) >= _RECOGNITIONS:
            self._place(self._rectangle(outline, silhouette.size**0.5))
        elif self._face is not None:
            self._track(self._face)
        if self._face is None:
            return np.zeros(self.format.grid, np.bool_)
        scale = 2**self._silhouette.level
        return coverage(self._face.scaled(scale, scale), self.format.grid) > 0.25

    def _rectangle(self, outline: Outline, picture_size: float) -> Box:
        """Section 3.2: one of three sizes, hung from the top of the silhouette."""
        size_class = int(np.searchsorted(self._constants["size_limits"], outline.size / picture_size))
        width, height, drop = (share * picture_size for share in self._constants["rectangles"][size_class])
        return Box.around(outline.axis, outline.top + drop, width, height).scaled(BLOCK, BLOCK)

    def _place(self, box: Box) -> None:
        earlier = self._face or box
        self._face = Box(*(old + _SMOOTHING * (new - old) for old, new in zip(earlier, box, strict=True)))
        self._motion = 0.0, 0.0
        self._pictures_left = round(_SECONDS_HELD * self.format.frame_rate)

    def _track(self, face: Box) -> None:
        previous, current = self._silhouette.lumas
        self._motion = coherent_motion(previous, current, face, self._motion)
        self._pictures_left -= 1
        self._face = face.moved(*self._motion) if self._pictures_left > 0 else None
