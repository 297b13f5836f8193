"""Regions that the user supplies: none, rectangles, a map or a function."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fgs.errors import OptionError
from fgs.frame import Frame
from fgs.roi.grid import Box, block_sums, coverage
from fgs.roi.selection import Mask, PictureSelector, RegionMap, Selector
from fgs.video_format import MACROBLOCK, VideoFormat

RECTANGLE_PREFIX = "rect:"
MAX_RECTANGLES = 256


class NoSelector(Selector):
    def select(self, frames: Sequence[Frame]) -> RegionMap:
        return self._empty_maps(len(frames))


class RectangleSelector(PictureSelector):
    """Every macroblock that a rectangle touches, in all pictures."""

    def __init__(self, video_format: VideoFormat, rectangles: Iterable[Box]) -> None:
        super().__init__(video_format)
        self._mask = np.zeros(video_format.grid, np.bool_)
        width, height = video_format.width, video_format.height
        for box in rectangles:
            if box.left >= width or box.top >= height or box.right <= 0 or box.bottom <= 0:
                corners = ",".join(f"{edge:g}" for edge in box)
                raise OptionError(f"the rectangle {corners} lies outside the {width}×{height} picture")
            self._mask |= coverage(box, video_format.grid) > 0

    def _macroblocks(self, frame: Frame) -> Mask:
        return self._mask


class MapSelector(PictureSelector):
    """A stored map: one for each picture, or one for all."""

    def __init__(self, video_format: VideoFormat, maps: NDArray[Any]) -> None:
        super().__init__(video_format)
        _check_numeric(maps, "the region map")
        rows, columns = video_format.grid
        if maps.ndim not in (2, 3) or maps.shape[-2:] != (rows, columns):
            raise OptionError(
                f"the region map has shape {maps.shape}, but this video needs "
                f"(frames, {rows}, {columns}) or ({rows}, {columns})"
            )
        self._maps = maps
        self._frames_done = 0

    def _macroblocks(self, frame: Frame) -> Mask:
        if self._maps.ndim == 2:
            return self._maps.astype(np.bool_)
        if self._frames_done == len(self._maps):
            raise OptionError(f"the region map has {len(self._maps)} frames, but the video has more")
        self._frames_done += 1
        return np.asarray(self._maps[self._frames_done - 1], np.bool_)


class FunctionSelector(PictureSelector):
    """Asks a function, which answers with a value per macroblock or per pixel."""

    def __init__(self, video_format: VideoFormat, function: Callable[[Frame], ArrayLike]) -> None:
        super().__init__(video_format)
        self._function = function

    def _macroblocks(self, frame: Frame) -> Mask:
        answer = self._function(frame)
        try:
            values = np.asarray(answer)
        except ValueError as error:
            raise OptionError("the region function's result is not a rectangular array") from error
        _check_numeric(values, "the region function's result")
        if values.shape == self.format.grid:
            return values.astype(np.bool_)
        if values.shape == frame.y.shape:
            return block_sums(values.astype(np.bool_), MACROBLOCK) > 0
        raise OptionError(
            f"the region function's result has shape {values.shape}, but this video needs "
            f"{self.format.grid} (macroblocks) or {frame.y.shape} (pixels)"
        )


def load_map(path: str | os.PathLike[str]) -> NDArray[Any]:
    """Maps a .npy file into memory, so that its length costs nothing."""
    try:
        maps: NDArray[Any] = np.lib.format.open_memmap(os.fspath(path), mode="r")
    except OSError as error:
        raise OptionError(f"cannot read the region map {path}: {error.strerror}") from error
    except (ValueError, EOFError, OverflowError) as error:
        raise OptionError(f"the region map {Path(path).name} is not a whole .npy file of numbers") from error
    return maps


def parse_rectangles(text: str) -> list[Box]:
    """Reads `rect:x0,y0,x1,y1;x0,y0,x1,y1`."""
    parts = text.removeprefix(RECTANGLE_PREFIX).removesuffix(";").split(";")
    if len(parts) > MAX_RECTANGLES:
        raise OptionError(f"{len(parts)} rectangles are more than the limit of {MAX_RECTANGLES}")
    return [as_rectangle(part.split(",")) for part in parts]


def as_rectangle(corners: Any) -> Box:
    try:
        box = Box(*map(float, corners))
    except (TypeError, ValueError, OverflowError) as error:
        raise OptionError(f"a rectangle is four numbers x0,y0,x1,y1, not {corners!r:.60}") from error
    if not all(map(math.isfinite, box)) or box.width <= 0 or box.height <= 0:
        edges = ",".join(f"{edge:g}" for edge in box)
        raise OptionError(f"the rectangle {edges} needs finite corners with x0 < x1 and y0 < y1")
    return box


def _check_numeric(values: NDArray[Any], name: str) -> None:
    if values.dtype.kind not in "biuf":
        raise OptionError(f"{name} must hold numbers or booleans, not {values.dtype}")
