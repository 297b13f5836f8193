"""Trew's fallback tracker: the motion of the coherent group of blocks inside a rectangle."""

import itertools
from collections import Counter

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.frame import Plane
from fgs.roi.grid import Box

BLOCK = 8
_RANGE = 5
# Shortest first, so that a flat block stays still.
_VECTORS = np.array(
    sorted(itertools.product(range(-_RANGE, _RANGE + 1), repeat=2), key=lambda v: v[0] ** 2 + v[1] ** 2)
)
_LEAST_GROUP_SHARE = 0.2
_MOST_ACCELERATION = 5


def coherent_motion(previous: Plane, current: Plane, box: Box, last_motion: tuple[float, float]) -> tuple[float, float]:
    """How far right and down the box's content has moved. Zero if no group of blocks agrees on it."""
    vectors = _block_vectors(previous, current, box)
    moving = vectors.any(axis=-1)
    plausible = moving & (np.abs(vectors - last_motion).max(axis=-1) <= _MOST_ACCELERATION)
    if not plausible.any():
        return 0.0, 0.0
    [(commonest, _)] = Counter(map(tuple, vectors[plausible].tolist())).most_common(1)
    alike = plausible & (np.abs(vectors - commonest).max(axis=-1) <= 1)
    _, segments = cv2.connectedComponents(alike.view(np.uint8), connectivity=8)
    group = segments == np.bincount(np.asarray(segments, np.intp)[alike]).argmax()
    if group.mean() < _LEAST_GROUP_SHARE:
        return 0.0, 0.0
    right, down = vectors[group].mean(axis=0).tolist()
    return right, down


def _block_vectors(previous: Plane, current: Plane, box: Box) -> NDArray[np.int64]:
    """Rows × columns × (right, down), looking forwards from the previous picture."""
    height, width = previous.shape
    inside = box.within(Box(_RANGE, _RANGE, width - _RANGE, height - _RANGE))
    rows, columns = int(inside.height) // BLOCK, int(inside.width) // BLOCK
    if not rows or not columns:
        return np.zeros((0, 0, 2), np.int64)

    def window(plane: Plane, right: int, down: int) -> Plane:
        top, left = int(inside.top) + down, int(inside.left) + right
        return plane[top : top + rows * BLOCK, left : left + columns * BLOCK]

    blocks = window(previous, 0, 0)
    errors = [
        cv2.resize(cv2.absdiff(blocks, window(current, *vector)), (columns, rows), interpolation=cv2.INTER_AREA)
        for vector in _VECTORS.tolist()
    ]
    vectors: NDArray[np.int64] = _VECTORS[np.argmin(errors, axis=0)]
    return vectors
