"""Pictures that a program holds or makes, as a medium."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sized
from dataclasses import astuple
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from fgs.errors import SourceError
from fgs.frame import Frame
from fgs.options.reading import Reading, standard_rate
from fgs.source.decoders import MAX_SOURCE_PIXELS
from fgs.source.medium import Medium
from fgs.source.opening import given_frame_rate
from fgs.source.salvage import Damage
from fgs.source.sound_spans import SoundSpans
from fgs.video_format import Colour

Pictures: TypeAlias = Iterable[Frame | NDArray[Any]] | NDArray[Any]
"""Frames, or uint8 arrays of rows × columns (grey), × 3 (RGB) or × 4 (RGBA)."""

_PIXEL_FORMATS = {(): "gray", (1,): "gray", (3,): "rgb24", (4,): "rgba"}
_TICK = Fraction(1, 720_720_000)
"""The common frame rates all have periods of whole ticks."""


class _Kept(NamedTuple):
    offset: int
    pixel_format: str
    colour: Colour
    time: Fraction


class Arrays(Medium):
    """Takes each picture when it is first needed, and keeps a copy in a temporary file for the later passes."""

    name = "the input"

    def __init__(self, pictures: Pictures, reading: Reading, scratch: Path | None) -> None:
        if isinstance(pictures, np.ndarray) and (pictures.ndim < 3 or pictures.shape[2:] in ((3,), (4,))):
            raise SourceError(f"an array of the shape {pictures.shape} is one picture; give a sequence of them")
        self.frame_count = len(pictures) if isinstance(pictures, Sized) else None
        self.sound_spans = SoundSpans()
        self._coming = iter(pictures)
        self._kept: list[_Kept] = []
        self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        gap = self._kept[1].time - self._kept[0].time if self._has(0) and self._has(1) else Fraction(0)
        self._keeps_times = gap > 0 and not reading.raw_fps
        is_usual = self._keeps_times and Fraction(1, 1000) <= gap <= 100
        self.frame_rate = standard_rate(1 / gap).limit_denominator(1001) if is_usual else given_frame_rate(reading)

    def pictures(self, damage: Damage, near: float | None = None) -> Iterator[av.VideoFrame]:
        for number in count():
            if not self._has(number):
                return
            kept = self._kept[number]
            self._file.seek(kept.offset)
            picture = av.VideoFrame.from_ndarray(np.load(self._file), kept.pixel_format)
            picture.color_primaries, picture.color_trc, picture.colorspace = astuple(kept.colour)
            picture.color_range = ColorRange.MPEG if kept.pixel_format == "yuv420p" else ColorRange.JPEG
            picture.time_base = _TICK
            picture.pts = round((kept.time if self._keeps_times else number / self.frame_rate) / _TICK)
            yield picture

    def _has(self, number: int) -> bool:
        if number < len(self._kept):
            return True
        for picture in self._coming:
            offset = self._file.seek(0, 2)
            if isinstance(picture, Frame):
                samples, kept = (
                    _joined(picture, number),
                    _Kept(offset, "yuv420p", picture.colour, Fraction(picture.time)),
                )
            else:
                samples = _checked(np.asarray(picture), number)
                kept = _Kept(offset, _PIXEL_FORMATS[samples.shape[2:]], Colour(), Fraction(0))
            np.save(self._file, np.ascontiguousarray(samples))
            self._kept.append(kept)
            return True
        return False


def _checked(samples: NDArray[Any], number: int) -> NDArray[np.uint8]:
    if samples.dtype != np.uint8:
        raise SourceError(f"picture {number} holds {samples.dtype}; give uint8, from 0 to 255")
    if samples.ndim < 2 or samples.shape[2:] not in _PIXEL_FORMATS:
        raise SourceError(f"picture {number} has the shape {samples.shape}; give rows × columns, or those × 3 or × 4")
    if not 0 < samples.shape[0] * samples.shape[1] <= MAX_SOURCE_PIXELS:
        raise SourceError(f"picture {number} has the shape {samples.shape}; it must have from 1 to 8192×4352 pixels")
    return samples[..., 0] if samples.shape[2:] == (1,) else samples


def _joined(frame: Frame, number: int) -> NDArray[np.uint8]:
    y, cb, cr = (_checked(np.asarray(plane), number) for plane in frame.planes)
    if not (y.ndim == 2 and cb.shape == cr.shape and y.shape == tuple(2 * side for side in cb.shape)):
        raise SourceError(f"picture {number} is not 4:2:0: its planes are {y.shape}, {cb.shape} and {cr.shape}")
    return np.concatenate((y, cb, cr), axis=None).reshape(-1, y.shape[1])
