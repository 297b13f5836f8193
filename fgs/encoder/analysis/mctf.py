"""MCTF, motion-compensated temporal filtering: takes the noise out of the anchors, which many pictures inherit."""

from collections.abc import Sequence

from fgs import _core
from fgs.encoder.analysis.lookahead import LookaheadPicture
from fgs.encoder.analysis.mbtree import step_size
from fgs.format.picture import Picture
from fgs.options.tuning import Tuning


def tolerance_for(tuning: Tuning, crf: float) -> float:
    """A mean squared difference."""
    squared_step = step_size(crf) ** 2
    return round(min(squared_step * min(squared_step / tuning.mctf_fading_below, 1), tuning.mctf_highest_tolerance))


def neighbours_of(number: int, count: int, distances: Sequence[int]) -> list[int]:
    return [other for distance in distances for other in (number - distance, number + distance) if 0 <= other < count]


def filtered(picture: LookaheadPicture, neighbours: Sequence[LookaheadPicture], tolerance: float) -> Picture:
    if not neighbours:
        return picture
    output = Picture.empty(*picture.grid)
    _core.mctf(picture, neighbours, tolerance, output)
    return output
