"""Finds how the encoder read its source. A file does not record that it was scaled, trimmed or resampled."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from fgs.errors import SourceError
from fgs.format.limits import MAX_SIDE
from fgs.frame import Frame
from fgs.options.reading import Box, Reading
from fgs.source import Source
from fgs.video import Video

_PROBED_FRAMES = 128
_THUMBNAIL = 48, 48
# Coding noise averages out in a thumbnail, even at the lowest rates. Another picture does not.
_GREATEST_THUMBNAIL_ERROR = 8**2


def aligned_source(path: Path, video: Video, given: Reading, *, find_start: bool) -> Source:
    """The source, such that its frames are the ones that `video` was encoded from."""
    whole = _at_size(path, replace(given, start=Fraction(0), fps=None), video)
    times, probes = _thumbnails(islice(video.frames(), _PROBED_FRAMES))
    is_resampled = whole.format.frame_rate != video.frame_rate
    reading = replace(whole.reading, start=given.start, fps=given.fps or (video.frame_rate if is_resampled else None))
    starts: Iterable[Fraction] = [given.start]
    if find_start and (reading.fps or video.frame_count < (whole.estimated_frames or np.inf)):
        starts = _likely_starts(whole, times, probes, around=reading.fps is not None)
    error, source = min(
        ((_mismatch(source, probes), source) for source in (Source(path, replace(reading, start=at)) for at in starts)),
        key=lambda trial: trial[0],
    )
    if error > _GREATEST_THUMBNAIL_ERROR:
        raise SourceError(
            f"the encoded pictures are not those of {path.name}; "
            "if it is the source, give the --start and --fps that it was encoded with"
        )
    return source


def _at_size(path: Path, reading: Reading, video: Video) -> Source:
    width, height = video.width, video.height
    for box in None, Box(width, height), Box(None, height), Box(width, MAX_SIDE):
        source = Source(path, replace(reading, size=box))
        if (source.format.width, source.format.height) == (width, height):
            return source
    own = Source(path, reading).format
    raise SourceError(f"{path.name} is {own.width}×{own.height}, so it is not the source of a {width}×{height} encode")


def _likely_starts(
    whole: Source, times: Sequence[Fraction], probes: NDArray[np.float32], *, around: bool
) -> Iterator[Fraction]:
    """The time at which the source is most like the probes. Resampling blurs that, so `around` adds its neighbours."""
    step = max(len(probes) // 16, 1)
    source_times, errors = [], []
    for frame in whole.frames():
        source_times.append(frame.time)
        errors.append(np.square(probes[::step] - _thumbnail(frame)).mean(axis=1))
    seconds, offsets = np.array(source_times, float), np.array(times[::step], float)
    nearest = np.searchsorted((seconds[1:] + seconds[:-1]) / 2, seconds[:, None] + offsets)
    best = int(np.take_along_axis(np.array(errors), nearest, axis=0).sum(axis=1).argmin())
    yield source_times[best]
    if around:
        yield from source_times[max(best - 2, 0) : best] + source_times[best + 1 : best + 3]


def _mismatch(source: Source, probes: NDArray[np.float32]) -> float:
    _, thumbnails = _thumbnails(islice(source.frames(), len(probes)))
    return float(np.square(thumbnails - probes).mean()) if len(thumbnails) == len(probes) else np.inf


def _thumbnails(frames: Iterable[Frame]) -> tuple[Sequence[Fraction], NDArray[np.float32]]:
    times, thumbnails = zip(*((frame.time, _thumbnail(frame)) for frame in frames), strict=True)
    return times, np.array(thumbnails)


def _thumbnail(frame: Frame) -> NDArray[np.float32]:
    return np.asarray(
        cv2.resize(frame.y.astype(np.float32), _THUMBNAIL, interpolation=cv2.INTER_AREA), np.float32
    ).ravel()
