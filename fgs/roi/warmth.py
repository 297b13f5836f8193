"""A loose test of whether a colour could be skin, for use before any face has been seen.

Skin of any tone is redder than neutral or, under a colour cast, than the rest of the picture.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.frame import Plane
from fgs.roi.pyramid import Pyramid, Square
from fgs.roi.selection import Mask

_LEAST_REDNESS = 0.025
_CELLS_PER_FACE = 4
# Black-and-white film under a coloured caption is still black and white.
_MOST_COLOURLESS_SHARE = 0.8


def could_be_skin(picture: Pyramid, square: Square) -> bool:
    if not _colour_tells(picture):
        return True
    means = [np.asarray(cv2.mean(plane)[:1], np.float32) for plane in picture.colour_view(square, 12, (7, 8))]
    return bool(_is_warm(picture, means).item())


def without_cold_parts(view: Plane, picture: Pyramid, centre: Square, face_samples: int) -> Plane:
    """A view about `centre`, made black wherever no face could reach from a patch of warm colour."""
    if not _colour_tells(picture):
        return view
    rows, columns = view.shape
    size = -(-columns * _CELLS_PER_FACE // face_samples), -(-rows * _CELLS_PER_FACE // face_samples)
    cells = [plane.astype(np.float32) for plane in picture.colour_view(centre, _CELLS_PER_FACE, size)]
    patches = cv2.erode(_is_warm(picture, cells).view(np.uint8), np.ones((2, 2), np.uint8))
    reach = cv2.dilate(patches, np.ones((6, 6), np.uint8), anchor=(2, 2))
    return np.asarray(cv2.multiply(view, cv2.resize(reach, (columns, rows), interpolation=cv2.INTER_NEAREST)))


def _colour_tells(picture: Pyramid) -> bool:
    _, cb, cr = picture.thumbnail
    return not picture.is_grey and bool(np.mean((cb == 128) & (cr == 128)) < _MOST_COLOURLESS_SHARE)


def _is_warm(picture: Pyramid, planes: list[NDArray[np.float32]]) -> Mask:
    luma, cb, cr = planes
    usual_cb, usual_cr = (cv2.mean(plane)[0] for plane in picture.thumbnail[1:])
    margin = _LEAST_REDNESS * (luma - 16)
    redder_than_neutral = cr - 128 > np.maximum(margin, cb - 128)
    redder_than_usual = cr - usual_cr > np.maximum(margin, cb - usual_cb)
    warm: Mask = redder_than_neutral | redder_than_usual
    return warm
