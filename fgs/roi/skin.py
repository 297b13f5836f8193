"""Learns the colour of one shot's skin from its faces, and finds the hands and arms that share it."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.frame import Plane
from fgs.roi.detector import Face
from fgs.roi.grid import Box, neighbour_counts
from fgs.roi.pyramid import Pyramid, View
from fgs.roi.selection import Mask
from fgs.video_format import MACROBLOCK

_MOST_SAMPLES = 8000
_COARSEST_LEVEL = 3  # two samples along a macroblock
_LIGHT_BINS, _CHROMA_BINS = 8, 40
_BINS = _LIGHT_BINS, _CHROMA_BINS, _CHROMA_BINS
# Light scales luma and chroma alike. Its logarithm and their ratio make shade and low exposure harmless.
_LIGHT = (np.arange(256) - 16).clip(0) + 12.0
_LIGHT_BIN = (np.log(_LIGHT / 12) * 2.6).astype(np.int32)
_CHROMA_GAIN = (40 / _LIGHT).astype(np.float32)
_MEMORY = 0.75
_LIKELIHOOD_RATIO = 4.0
_RAREST_SKIN_COLOUR = 0.02

_UPDATES_PER_SECOND = 15
_UPDATES_PER_SECOND_IN_HD = 9
_HD_MACROBLOCKS = 3000
_LEAST_CHANGE = 3
_CHANGE_PER_CONTRAST = 0.17
_SECONDS_ACTIVE = 1.5
_ENTER_SHARE = 0.35
_STAY_SHARE = 0.18
_SHARE_DECAY = 0.5
_MOST_SKIN_PER_FACE = 2.5
_MOST_SKIN_IN_PICTURE = 0.12


class SkinFinder:
    """Skin is what has the faces' colour, which the rest of the picture lacks, and has moved lately.

    Wood and walls can match the colour exactly. They do not move, or else are too large to be hands.
    """

    def __init__(self, picture: Pyramid, grid: tuple[int, int], frame_rate: float) -> None:
        self._grid = grid
        self._level = min(picture.level_within(_MOST_SAMPLES), _COARSEST_LEVEL)
        rate = _UPDATES_PER_SECOND if math.prod(grid) < _HD_MACROBLOCKS else _UPDATES_PER_SECOND_IN_HD
        self._stride = max(round(frame_rate / rate), 1)
        self._pictures_seen = 0
        self._updates_active = max(round(_SECONDS_ACTIVE * frame_rate / self._stride), 1)
        self._face_colours = np.zeros(_BINS, np.float32)
        self._other_colours = np.zeros(_BINS, np.float32)
        self._is_skin: Plane | None = None
        self._previous_luma: Plane | None = None
        self._activity = np.zeros(grid, np.int32)
        self._share = np.zeros(grid, np.float32)
        self._selected = np.zeros(grid, np.bool_)

    def train(self, picture: Pyramid, faces: Sequence[Face]) -> None:
        if picture.is_grey:
            self._is_skin = None
            return
        # From the brows to the mouth and between the cheeks, where there is no hair or background.
        views = [View(face.x, face.y, face.height / 34, 16, 18, face.roll) for face in faces]
        cores = [_colour_cells(picture.sample(view)) for view in views]
        cells = _colour_cells(picture.planes(self._level))
        elsewhere = np.ones(cells.shape, np.bool_)
        for face in faces:
            # The neck is left out of both classes. The hair counts against, as it is often near skin colour.
            box = face.box
            with_neck = box._replace(bottom=box.bottom + 0.3 * box.height)
            elsewhere[with_neck.scaled(2**-self._level, 2**-self._level).slices()] = False
        self._face_colours = _MEMORY * self._face_colours + _histogram(np.vstack(cores))
        self._other_colours = _MEMORY * self._other_colours + _histogram(cells[elsewhere])
        least = np.maximum(_LIKELIHOOD_RATIO * self._other_colours, _RAREST_SKIN_COLOUR * self._face_colours.max())
        self._is_skin = (self._face_colours > least) * np.uint8(255)

    def macroblocks(self, picture: Pyramid, faces: Sequence[Box], face_macroblocks: Mask) -> Mask:
        """The skin outside the faces, in the next picture."""
        if self._is_skin is None or not faces:
            self._previous_luma = None
            self._selected = np.zeros(self._grid, np.bool_)
            return self._selected
        self._pictures_seen += 1
        if (self._pictures_seen - 1) % self._stride:
            return self._selected
        planes = picture.planes(self._level)
        skin = self._is_skin.take(_colour_cells(planes))
        # Quick to rise and slow to fall, so that a moving hand is covered at once and nothing flickers.
        self._share = np.maximum(self._shares(skin), _SHARE_DECAY * self._share)
        self._note_movement(planes[0], skin)
        coloured = self._share > np.where(self._selected, _STAY_SHARE, _ENTER_SHARE)
        for face in faces:
            coloured[_hair(face).scaled(1 / MACROBLOCK, 1 / MACROBLOCK).slices()] = False
        # Patches without holes cost less to describe.
        coloured |= neighbour_counts(coloured) >= 6
        face_area = sum(face.area for face in faces) / MACROBLOCK**2
        most = min(_MOST_SKIN_PER_FACE * face_area, _MOST_SKIN_IN_PICTURE * coloured.size)
        self._selected = self._likeliest_patches(coloured & ~face_macroblocks, most)
        return self._selected

    def _note_movement(self, luma: Plane, skin: Plane) -> None:
        # Without the blur, the least sway of hair or fine print would count as movement.
        luma = np.asarray(cv2.blur(luma, (3, 3)), np.uint8)
        previous, self._previous_luma = self._previous_luma, luma
        self._activity -= 1
        if previous is not None:
            least = max(_CHANGE_PER_CONTRAST * cv2.meanStdDev(luma)[1].item(), _LEAST_CHANGE)
            moving_skin = skin * (cv2.absdiff(luma, previous) > least)
            self._activity[self._shares(moving_skin) > 0.1] = self._updates_active

    def _likeliest_patches(self, coloured: Mask, most: float) -> Mask:
        """Connected patches that have moved, the liveliest first, up to `most` macroblocks."""
        count, labels = cv2.connectedComponents(coloured.view(np.uint8), connectivity=8)
        flat = labels.ravel().astype(np.intp)
        areas = np.bincount(flat, minlength=count).clip(1)
        active = np.bincount(flat, (self._activity > 0).ravel(), count) / areas
        held = np.bincount(flat, self._selected.ravel(), count) / areas
        keep = np.zeros(count, np.bool_)
        merit = active + 0.25 * held
        least_area = max(most / 25, 2)
        eligible = (active > 0) & (merit > 0.35) & (areas * (1 + held) >= least_area)
        eligible[0] = False
        for label in sorted(np.flatnonzero(eligible).tolist(), key=lambda label: -merit[label] * areas[label]):
            if areas[label] <= most:
                keep[label] = True
                most -= areas[label]
        return keep[flat].reshape(self._grid)

    def _shares(self, mask: Plane) -> NDArray[np.float32]:
        """The share of each macroblock that is set, in a mask of 0 and 255."""
        rows, columns = self._grid
        side = MACROBLOCK >> self._level
        below, beside = rows * side - mask.shape[0], columns * side - mask.shape[1]
        whole = cv2.copyMakeBorder(mask, 0, below, 0, beside, cv2.BORDER_REPLICATE)
        means = cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
        return np.multiply(means, 1 / 255, dtype=np.float32)


def _hair(face: Box) -> Box:
    return Box(face.left - face.width / 4, face.top - face.height / 2, face.right + face.width / 4, face.top)


def _colour_cells(planes: Sequence[Plane]) -> NDArray[np.int32]:
    """Each sample's place in the flattened histogram."""
    luma, cb, cr = planes
    gain = cv2.LUT(luma, _CHROMA_GAIN)
    cells = np.asarray(cv2.LUT(luma, _LIGHT_BIN), np.int32)
    for plane in (cb, cr):
        bins = (plane - np.float32(128)) * gain + _CHROMA_BINS / 2
        cells = cells * _CHROMA_BINS + bins.clip(0, _CHROMA_BINS - 1).astype(np.int32)
    return cells


def _histogram(cells: NDArray[np.int32]) -> NDArray[np.float32]:
    """Sums to one. Smoothed, because hands are lit a little differently from faces."""
    counts = np.bincount(cells.ravel(), minlength=math.prod(_BINS)).astype(np.float32).reshape(_BINS)
    for axis in range(counts.ndim):
        before = np.moveaxis(counts, axis, 0)
        after = 0.6 * before
        after[1:] += 0.2 * before[:-1]
        after[:-1] += 0.2 * before[1:]
        counts = np.moveaxis(after, 0, axis)
    return np.ascontiguousarray(counts / max(float(counts.sum()), 1))
