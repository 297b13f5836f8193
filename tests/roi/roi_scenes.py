"""Makes small scenes for the region tests, and runs selectors on them."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fgs import roi
from fgs.frame import Frame
from fgs.video_format import VideoFormat

SKIN_COLOUR = 150, 108, 152
BLUE = 90, 160, 110
# Macroblock rows and columns: Carphone's eyes and mouth, and what is well clear of his head.
EYES_AND_MOUTH = np.s_[..., 3:5, 4:6]
FAR_LEFT = np.s_[..., :, :2]
FAR_RIGHT = np.s_[..., :, 9:11]


def flat(width: int, height: int, colour: tuple[int, int, int] = BLUE) -> Frame:
    y, cb, cr = colour
    chroma = height // 2, width // 2
    return Frame(np.full((height, width), y, np.uint8), np.full(chroma, cb, np.uint8), np.full(chroma, cr, np.uint8))


def painted(frame: Frame, box: tuple[int, int, int, int], colour: tuple[int, int, int] = SKIN_COLOUR) -> Frame:
    left, top, right, bottom = box
    planes = [plane.copy() for plane in frame.planes]
    for plane, value, step in zip(planes, colour, (1, 2, 2), strict=True):
        plane[top // step : bottom // step, left // step : right // step] = value
    return Frame(*planes)


def pasted(frame: Frame, inset: Frame, left: int, top: int) -> Frame:
    planes = [plane.copy() for plane in frame.planes]
    for plane, part, step in zip(planes, inset.planes, (1, 2, 2), strict=True):
        plane[top // step :, left // step :][: part.shape[0], : part.shape[1]] = part
    return Frame(*planes)


def format_of(frame: Frame) -> VideoFormat:
    return VideoFormat(frame.width, frame.height, Fraction(30))


def maps_of(method: roi.Roi, frames: Sequence[Frame], batch: int = roi.BATCH) -> roi.RegionMap:
    selector = roi.selector(method, format_of(frames[0]))
    return np.concatenate([selector.select(frames[start : start + batch]) for start in range(0, len(frames), batch)])


def cells(region: roi.RegionMap) -> set[tuple[int, int]]:
    return {(row, column) for row, column in np.argwhere(region).tolist()}


def block(rows: range, columns: range) -> set[tuple[int, int]]:
    return {(row, column) for row in rows for column in columns}
