"""Reads any video that PyAV can, one 4:2:0 picture at a time."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter
from av.video.stream import VideoStream

from fgs.container.sound import SoundFormat
from fgs.errors import SourceError
from fgs.frame import Frame, Plane
from fgs.limits import MAX_PIXELS, size_problem
from fgs.source.sound import Samples, aligned, sound_stream
from fgs.source_options import AS_IT_IS, Reading
from fgs.video_format import BT601, UNSPECIFIED, Colour, VideoFormat

_FALLBACK_FRAME_RATE = Fraction(30)
# Playlists and concat scripts name other files and URLs. With no protocol allowed, FFmpeg cannot open them.
_NO_OTHER_FILES = {"protocol_whitelist": "none"}
# Matroska rounds times to the millisecond.
_CLOCK_JITTER = Fraction(11, 10_000)


class Source:
    """A video file that can be read from the start any number of times."""

    def __init__(self, path: str | os.PathLike[str], reading: Reading = AS_IT_IS, *, frames: int | None = None) -> None:
        self.path = Path(path)
        frames = frames or reading.frames
        self._limit = frames
        with self._open() as (container, stream):
            first = next(container.decode(stream), None)
            if first is None:
                raise SourceError(f"{self.path.name} has no pictures")
            self._origin = Fraction(first.time or 0)
            self.format = _format_of(stream, first)
            seconds = (container.duration or 0) / av.time_base
            stated = stream.frames or round(seconds * self.format.frame_rate)
        if problem := size_problem(self.format.width, self.format.height):
            raise SourceError(f"{self.path.name}: {problem}")
        self.estimated_frames: int | None = min(filter(None, (stated, frames)), default=None)
        """What the header suggests, for progress only."""

    def frames(self) -> Iterator[Frame]:
        """The pictures in display order. Times start at zero and always rise."""
        clock = _Clock(self.format.frame_rate)
        reformatter = VideoReformatter()
        with self._open() as (container, stream):
            for decoded in itertools.islice(container.decode(stream), self._limit):
                y, cb, cr = map(_as_array, self._converted(decoded, reformatter).planes)
                yield Frame(y, cb, cr, clock.time_of(decoded), self.format.colour)

    def sound_format(self) -> SoundFormat | None:
        with self._open() as (container, _):
            stream = sound_stream(container)
            return stream and SoundFormat(stream.sample_rate, min(stream.channels, 2))

    def sound(self, sound: SoundFormat, count: int) -> Iterator[Samples]:
        with self._open() as (container, _):
            stream = sound_stream(container)
            assert stream
            yield from aligned(container.decode(stream), [self._origin], sound, count)

    def _converted(self, frame: av.VideoFrame, reformatter: VideoReformatter) -> av.VideoFrame:
        size = self.format.width, self.format.height
        full_range = frame.color_range == ColorRange.JPEG
        if frame.format.name == "yuv420p" and not full_range and (frame.width, frame.height) == size:
            return frame
        return reformatter.reformat(
            frame,
            *size,
            format="yuv420p",
            dst_colorspace=Colorspace.ITU601 if _is_rgb(frame) else None,
            src_color_range=ColorRange.JPEG if full_range else ColorRange.MPEG,
            dst_color_range=ColorRange.MPEG,
            interpolation="BICUBIC",
        )

    @contextmanager
    def _open(self) -> Iterator[tuple[InputContainer, VideoStream]]:
        name = self.path.name
        try:
            with self.path.open("rb") as file:
                if not file.seekable():
                    raise SourceError(f"{name} is a pipe; the encoder reads its input twice, so give it a file")
                if not file.peek(1):
                    raise SourceError(f"{name} is empty")
                with av.open(file, "r", container_options=_NO_OTHER_FILES) as container:
                    yield container, _video_stream(container, name)
        except av.FFmpegError as error:
            raise SourceError(f"{name} cannot be read as video: {error.strerror}") from error
        except OSError as error:
            raise SourceError(f"cannot read {self.path}: {error.strerror}") from error


class _Clock:
    """Turns a stream's timestamps into rising times, on the frame grid wherever they are close to it."""

    def __init__(self, frame_rate: Fraction) -> None:
        self._period = 1 / frame_rate
        self._origin: Fraction | None = None
        self._previous = -self._period

    def time_of(self, frame: av.VideoFrame) -> Fraction:
        time = following = self._previous + self._period
        if frame.pts is not None and frame.time_base is not None:
            stamp = frame.pts * frame.time_base
            if self._origin is None:
                self._origin = stamp - following
            time = stamp - self._origin
            on_grid = round(time / self._period) * self._period
            if abs(time - on_grid) <= _CLOCK_JITTER:
                time = on_grid
            if time <= self._previous:
                time = following
        self._previous = time
        return time


def _video_stream(container: InputContainer, name: str) -> VideoStream:
    for stream in container.streams.video:
        if stream.disposition & av.stream.Disposition.attached_pic:
            continue
        if stream.codec_context is None:
            raise SourceError(f"{name} uses a video codec that FFmpeg cannot decode")
        stream.codec_context.options = {"max_pixels": str(2 * MAX_PIXELS)}
        stream.codec_context.thread_count = 1
        return stream
    raise SourceError(f"{name} has no video stream")


def _format_of(stream: VideoStream, first: av.VideoFrame) -> VideoFormat:
    # 4:2:0 has no odd sizes. Stretching by one sample and saying so in the aspect keeps shapes true.
    width, height = first.width + first.width % 2, first.height + first.height % 2
    stretch = Fraction(first.width * height, first.height * width)
    colour = Colour(
        primaries=int(first.color_primaries) or UNSPECIFIED,
        transfer=int(first.color_trc) or UNSPECIFIED,
        matrix=BT601 if _is_rgb(first) else int(first.colorspace) or UNSPECIFIED,
    )
    frame_rate = stream.guessed_rate or stream.average_rate or _FALLBACK_FRAME_RATE
    aspect = (stream.sample_aspect_ratio or 1) * stretch
    return VideoFormat(width, height, Fraction(frame_rate), Fraction(aspect), colour)


def _is_rgb(frame: av.VideoFrame) -> bool:
    return bool(frame.format.is_rgb or frame.format.has_palette)


def _as_array(plane: VideoPlane) -> Plane:
    rows = np.frombuffer(memoryview(plane), np.uint8, plane.height * plane.line_size)
    return rows.reshape(plane.height, plane.line_size)[:, : plane.width]
