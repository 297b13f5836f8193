"""Finds the macroblocks that sharpen first. The methods are described in docs/regions.md."""

import importlib
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fgs.errors import OptionError
from fgs.format.picture import padded_frames
from fgs.frame import Frame
from fgs.roi import given
from fgs.roi.selection import BATCH, FACE, SKIN, Method, RegionMap, Selector
from fgs.roi.skin_table import SkinCounter, SkinTable, TableSelector
from fgs.runtime.tasks import TaskPool
from fgs.source import Source
from fgs.video_format import VideoFormat

__all__ = [
    "BATCH",
    "FACE",
    "METHODS",
    "SKIN",
    "Method",
    "RegionMap",
    "Roi",
    "Selector",
    "check_name",
    "select_video",
    "selector",
]

# Imported on first use, because most need OpenCV, which is slow to load.
_MODULE_AND_CLASS = {
    "auto": ("auto", "AutoSelector"),
    "off": ("given", "NoSelector"),
    "threshold": ("threshold", "ThresholdSelector"),
    "gaussian": ("gaussian", "GaussianSelector"),
    "blocks": ("blocks", "BlockSelector"),
    "blocks-causal": ("blocks", "CausalBlockSelector"),
    "bayes": ("bayes", "BayesSelector"),
    "silhouette": ("silhouette", "SilhouetteSelector"),
    "face": ("face", "FaceSelector"),
}
METHODS = tuple(_MODULE_AND_CLASS)
_TRAINING_PREFIX = "bayes:"

Roi: TypeAlias = (
    str | os.PathLike[str] | NDArray[Any] | Sequence[Sequence[float]] | Callable[[Frame], ArrayLike] | Method
)
"""A name, `rect:...`, `bayes:PICTURE,MASK`, a .npy path, an array, rectangles, a function or a Method."""


def check_name(text: str) -> None:
    """Raises `OptionError` unless the text is a method's name or rectangles. It never reads a file."""
    if text.startswith(given.RECTANGLE_PREFIX):
        given.parse_rectangles(text)
    elif text not in METHODS:
        raise OptionError(f"unknown region method {text!r:.60}; use {', '.join(METHODS)} or rect:x0,y0,x1,y1")


def selector(roi: Roi, video_format: VideoFormat) -> Selector:
    """A new selector for one pass over a video."""
    if isinstance(roi, Method):
        return roi.selector(video_format)
    if isinstance(roi, os.PathLike):
        return given.MapSelector(video_format, given.load_map(roi))
    if isinstance(roi, str):
        return _named_selector(roi, video_format)
    if isinstance(roi, np.ndarray):
        return given.MapSelector(video_format, roi)
    if isinstance(roi, Sequence):
        return given.RectangleSelector(video_format, map(given.as_rectangle, roi))
    if callable(roi):
        return given.FunctionSelector(video_format, roi)
    raise OptionError(f"a region is a method's name, a map, rectangles or a function, not {roi!r:.60}")


def select_video(
    source: Source, roi: Roi, count_skin: SkinCounter = SkinTable.count, pool: TaskPool | None = None
) -> Iterator[tuple[Frame, RegionMap]]:
    """Each picture with its map. A bad `roi` is refused at once, before any picture is read."""
    chosen = selector(roi, source.format)
    if isinstance(chosen, TableSelector):
        chosen.count_skin = count_skin
    return chosen.select_all(padded_frames(source.frames(), source.format.grid), pool)


def _named_selector(text: str, video_format: VideoFormat) -> Selector:
    if text.startswith(given.RECTANGLE_PREFIX):
        return given.RectangleSelector(video_format, given.parse_rectangles(text))
    if text.startswith(_TRAINING_PREFIX):
        return _trained_selector(text.removeprefix(_TRAINING_PREFIX), video_format)
    if text.lower().endswith(".npy"):
        return given.MapSelector(video_format, given.load_map(text))
    check_name(text)
    module, name = _MODULE_AND_CLASS[text]
    method: type[Selector] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    return method(video_format)


def _trained_selector(paths: str, video_format: VideoFormat) -> Selector:
    from fgs.roi.bayes import SkinClassifier

    if paths.count(",") != 1:
        raise OptionError(f"training takes two files, as bayes:PICTURE,MASK, not {paths!r:.60}")
    return SkinClassifier.train_on_files(*paths.split(",")).selector(video_format)
