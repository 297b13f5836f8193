"""Carillo and Osamoto: limits on the decimated means of 8×8 blocks, a vote, and morphology."""

import numpy as np
from numpy.typing import NDArray

from fgs.frame import Frame
from fgs.roi import fitted
from fgs.roi.bt601 import as_bt601
from fgs.roi.grid import block_sums, neighbour_counts
from fgs.roi.selection import Mask, PictureSelector
from fgs.video_format import MACROBLOCK, VideoFormat

DECIMATION = 4
MOST_SELECTED = 0.3
_VOTES = 2
_CODED_NEIGHBOURS = (0, -1), (-1, -1), (-1, 0), (-1, 1)


def block_means(frame: Frame) -> list[NDArray[np.int32]]:
    """Y, Cb and Cr of each 8×8 block, from four luma samples and one of each chroma."""
    luma, cb, cr = (plane[::DECIMATION, ::DECIMATION] for plane in frame.planes)
    return list(as_bt601(block_sums(luma, 2) // 4, cb.astype(np.int32), cr.astype(np.int32), frame.colour))


def activity(frame: Frame) -> NDArray[np.float64]:
    """The mean luma gradient of each macroblock, at the decimated positions."""
    across, down = frame.y[::DECIMATION, 1::DECIMATION], frame.y[1::DECIMATION, ::DECIMATION]
    samples = frame.y[::DECIMATION, ::DECIMATION].astype(np.int16)
    side = MACROBLOCK // DECIMATION
    return np.asarray(block_sums(abs(across - samples) + abs(down - samples), side) / side**2, np.float64)


def refined(skin: Mask) -> Mask:
    """Erosion drops lone macroblocks, then dilation fills holes such as eyes and mouth."""
    kept = skin & (neighbour_counts(skin) >= 2)
    return kept | (neighbour_counts(kept) >= 5)


def causally_refined(skin: Mask) -> Mask:
    """The same, from only the four neighbours that an encoder has already met."""
    # Erosion must count neighbours as first classified, or no region could ever begin.
    kept = skin & (neighbour_counts(skin, _CODED_NEIGHBOURS) >= 1)
    return kept | (neighbour_counts(kept, _CODED_NEIGHBOURS) >= 3)


class BlockSelector(PictureSelector):
    """The pre-processing form, which sees the whole picture."""

    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        constants = fitted.constants("blocks")
        self._limits = [constants[plane] for plane in ("y", "cb", "cr")]
        self._most_activity: float = constants["most_activity"]

    def _macroblocks(self, frame: Frame) -> Mask:
        region = refined(self._skin(frame))
        return region if region.mean() <= MOST_SELECTED else np.zeros_like(region)

    def _skin(self, frame: Frame) -> Mask:
        pairs = zip(block_means(frame), self._limits, strict=True)
        blocks = np.all([(means >= low) & (means <= high) for means, (low, high) in pairs], axis=0)
        # Busy macroblocks of skin colour are crowds and patterns rather than a face in front.
        return (block_sums(blocks, 2) >= _VOTES) & (activity(frame) <= self._most_activity)


class CausalBlockSelector(BlockSelector):
    """The form inside an encoder: no macroblock depends on a later one."""

    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        self._previous_share = 0.0

    def _macroblocks(self, frame: Frame) -> Mask:
        region = causally_refined(self._skin(frame))
        # This picture's share is known only at its end, so the last picture's stands in.
        share, self._previous_share = self._previous_share, float(region.mean())
        return region if share <= MOST_SELECTED else np.zeros_like(region)
