"""Rao and Lin's rule: fixed chroma limits, and a count of skin pixels per macroblock."""

import numpy as np

from fgs.errors import OptionError
from fgs.frame import Plane
from fgs.roi import fitted
from fgs.roi.bt601 import as_bt601
from fgs.roi.selection import Mask
from fgs.roi.skin_table import SkinTable, TableSelector
from fgs.video_format import MACROBLOCK, VideoFormat

CB_RANGE = 77, 127
CR_RANGE = 133, 173
_PIXELS_PER_CHROMA_SAMPLE = 4


def within_limits(cb: Plane, cr: Plane) -> Mask:
    return (cb >= CB_RANGE[0]) & (cb <= CB_RANGE[1]) & (cr >= CR_RANGE[0]) & (cr <= CR_RANGE[1])


class ThresholdSelector(TableSelector):
    def __init__(self, video_format: VideoFormat, min_skin_pixels: int | None = None) -> None:
        """`min_skin_pixels` is the paper's T, out of 256. It gives no value, so ours is fitted."""
        y, cb, cr = np.indices((1, 256, 256), np.uint8)
        _, cb, cr = as_bt601(y, cb, cr, video_format.colour)
        super().__init__(video_format, SkinTable(within_limits(cb, cr)))
        if min_skin_pixels is None:
            min_skin_pixels = fitted.constants("threshold")["min_skin_pixels"]
        if not 1 <= min_skin_pixels <= MACROBLOCK**2:
            raise OptionError(f"the skin pixel count must be from 1 to 256, not {min_skin_pixels}")
        self._min_skin_pixels = min_skin_pixels

    def _macroblocks(self, counts: Plane) -> Mask:
        return counts >= self._min_skin_pixels / _PIXELS_PER_CHROMA_SAMPLE
