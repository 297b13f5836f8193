"""Rao and Lin's rule: fixed chroma limits, and a count of skin pixels per macroblock."""

from fgs.errors import OptionError
from fgs.frame import Frame
from fgs.roi import fitted
from fgs.roi.grid import CHROMA_MACROBLOCK, block_sums
from fgs.roi.selection import Mask, PictureSelector
from fgs.video_format import MACROBLOCK, VideoFormat

CB_RANGE = 77, 127
CR_RANGE = 133, 173
_PIXELS_PER_CHROMA_SAMPLE = 4


def skin_samples(frame: Frame) -> Mask:
    """The chroma samples that lie within the paper's limits."""
    cb, cr = frame.cb, frame.cr
    return (cb >= CB_RANGE[0]) & (cb <= CB_RANGE[1]) & (cr >= CR_RANGE[0]) & (cr <= CR_RANGE[1])


class ThresholdSelector(PictureSelector):
    def __init__(self, video_format: VideoFormat, min_skin_pixels: int | None = None) -> None:
        """`min_skin_pixels` is the paper's T, out of 256. It gives no value, so ours is fitted."""
        super().__init__(video_format)
        if min_skin_pixels is None:
            min_skin_pixels = fitted.constants("threshold")["min_skin_pixels"]
        if not 1 <= min_skin_pixels <= MACROBLOCK**2:
            raise OptionError(f"the skin pixel count must be from 1 to 256, not {min_skin_pixels}")
        self._min_skin_pixels = min_skin_pixels

    def _macroblocks(self, frame: Frame) -> Mask:
        pixels = block_sums(skin_samples(frame), CHROMA_MACROBLOCK) * _PIXELS_PER_CHROMA_SAMPLE
        return pixels >= self._min_skin_pixels
