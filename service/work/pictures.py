"""Frames as JPEG, in a child process."""

from collections.abc import Iterable

import cv2
import numpy as np

import fgs

_QUALITY = 88


def as_jpeg(frames: Iterable[fgs.Frame], width: int, height: int, columns: int) -> bytes:
    """Each at that size, in rows from the top left."""
    tiles = []
    for frame in frames:
        filtering = cv2.INTER_AREA if width < frame.width else cv2.INTER_CUBIC
        tiles.append(cv2.resize(frame.to_rgb(), (width, height), interpolation=filtering))
    columns = min(columns, len(tiles))
    tiles += [np.zeros_like(tiles[0])] * (-len(tiles) % columns)
    sheet = np.vstack([np.hstack(tiles[start : start + columns]) for start in range(0, len(tiles), columns)])
    return cv2.imencode(".jpg", cv2.cvtColor(sheet, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[
        1
    ].tobytes()
