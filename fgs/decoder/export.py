"""Writes what a video decodes to in forms that other programs read: Y4M, or an ordinary H.264 MP4."""

import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain, pairwise
from types import SimpleNamespace
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

import numpy as np

from fgs.errors import Notice
from fgs.frame import Frame
from fgs.runtime.tasks import thread_count

if TYPE_CHECKING:
    from av import VideoCodecContext, VideoFrame
    from av.container import InputContainer, OutputContainer

    from fgs.video import Video
    from fgs.video_format import VideoFormat

Progress: TypeAlias = Callable[[float], None]

# Fine enough that the second encode hides little of the difference between two cuts.
_X264_OPTIONS = {"crf": "12", "preset": "veryfast"}
_LEAST_TIMESCALE = 90_000


def write_y4m(video: "Video", file: BinaryIO, threads: int | None = None, progress: Progress | None = None) -> None:
    """The exact samples, one picture for each frame. Y4M has no place for uneven times or colour tags."""
    frames = _reported(video, thread_count(threads), progress)
    rate, aspect = video.frame_rate, video.pixel_aspect
    file.write(
        f"YUV4MPEG2 W{video.width} H{video.height} F{rate.numerator}:{rate.denominator} Ip "
        f"A{aspect.numerator}:{aspect.denominator} C420mpeg2 XCOLORRANGE=LIMITED\n".encode()
    )
    drift = Fraction(0)
    for number, frame in enumerate(frames):
        drift = max(drift, abs(frame.time - number / rate))
        file.write(b"FRAME\n")
        for plane in frame.planes:
            file.write(np.ascontiguousarray(plane).data)
    if drift > 1 / rate:
        message = (
            f"Y4M has only a steady frame rate, so pictures are up to {float(drift):.2f} s off; MP4 keeps their times"
        )
        warnings.warn(message, Notice, stacklevel=2)


def write_mp4(video: "Video", file: BinaryIO, threads: int | None = None, progress: Progress | None = None) -> None:
    """A second, finely quantised encode that keeps the times, the colour tags, the aspect and the sound."""
    import av  # Slow to load, and Y4M does without it.

    threads = thread_count(threads)
    frames = _reported(video, threads, progress)
    first = next(frames)
    timescale = _timescale(video.frame_rate)
    with _sound_of(video) as original, writing_mp4(file) as (container, flush):
        stream = container.add_stream("libx264", video.frame_rate, dict(_X264_OPTIONS))
        assert isinstance(stream, av.VideoStream)
        context = stream.codec_context
        describe_pictures(context, video, first)
        stream.time_base = context.time_base = Fraction(1, timescale)
        context.thread_count = threads
        # With reordered pictures, the muxer misjudges the length of a video whose times are uneven.
        context.max_b_frames = 0
        durations: dict[int | None, int] = {}
        sound_copy = container.add_stream_from_template(original.streams.audio[0]) if original else None
        sound = (packet for packet in original.demux(audio=0) if packet.size) if original else iter(())

        def copy_sound(until: float) -> None:
            for packet in sound:
                assert sound_copy and packet.pts is not None and packet.time_base
                time, packet.stream = packet.pts * packet.time_base, sound_copy
                container.mux(packet)
                if time > until:
                    return

        def mux(picture: av.VideoFrame | None) -> None:
            for packet in stream.encode(picture):
                packet.duration = durations.pop(packet.pts)
                container.mux(packet)

        for frame, start, stop in _spans(chain([first], frames), video.duration, timescale):
            picture = as_picture(frame)
            picture.pts, picture.time_base = start, Fraction(1, timescale)
            durations[start] = stop - start
            mux(picture)
            copy_sound(stop / timescale)
            flush()
        mux(None)
        copy_sound(math.inf)


def describe_pictures(encoder: "VideoCodecContext", video: "Video | VideoFormat", first: Frame) -> None:
    from av.video.reformatter import ColorRange

    encoder.width, encoder.height, encoder.pix_fmt = video.width, video.height, "yuv420p"
    encoder.sample_aspect_ratio = video.pixel_aspect
    encoder.color_range = ColorRange.MPEG
    encoder.color_primaries = first.colour.primaries
    encoder.color_trc = first.colour.transfer
    encoder.colorspace = first.colour.matrix


def as_picture(frame: Frame) -> "VideoFrame":
    import av

    samples = np.concatenate([plane.ravel() for plane in frame.planes])
    return av.VideoFrame.from_ndarray(samples.reshape(-1, frame.width), format="yuv420p")


@contextmanager
def writing_mp4(file: BinaryIO) -> Iterator[tuple["OutputContainer", Callable[[], None]]]:
    """A container, and a function that passes on what it has for a pipe. Call that after each picture.

    PyAV prints and drops whatever Ctrl-C raises while it calls a file. So it gets only methods in which no signal
    handler runs: not those written in Python, not a buffered file's, and none that wait.
    """
    import av

    pieces: list[bytes] = []

    def flush() -> None:
        for piece in pieces:
            file.write(piece)
        pieces.clear()

    if is_seekable := file.seekable():
        file.flush()
        target, layout = getattr(file, "raw", file), {}
    else:
        target, layout = SimpleNamespace(write=pieces.append), {"movflags": "frag_keyframe+delay_moov"}
    with av.open(target, "w", format="mp4", container_options=layout) as container:
        yield container, flush
    flush()
    if is_seekable:
        file.seek(0, os.SEEK_END)


@contextmanager
def _sound_of(video: "Video") -> Iterator["InputContainer | None"]:
    """The base layer, if it has sound. PyAV reads it from a real file, for the reason given in `writing_mp4`."""
    import av

    if not video._index.track.sound:
        yield None
        return
    with tempfile.TemporaryFile() as copy:
        video.cut("base").save(copy)
        copy.seek(0)
        # Unable to seek, FFmpeg takes each segment as it comes.
        with av.open(SimpleNamespace(read=copy.raw.read), "r", format="mp4") as container:
            yield container


def _timescale(frame_rate: Fraction) -> int:
    """Ticks a second, chosen so that a frame lasts a whole number of them."""
    return frame_rate.numerator * math.ceil(_LEAST_TIMESCALE / frame_rate.numerator)


def _spans(frames: Iterator[Frame], duration: float, timescale: int) -> Iterator[tuple[Frame, int, int]]:
    """Each frame with the ticks at which it appears and gives way, counted from the first frame."""
    start = 0
    origin: Fraction | None = None
    for frame, following in pairwise(chain(frames, [None])):
        assert frame is not None
        origin = frame.time if origin is None else origin
        end = duration if following is None else following.time - origin
        stop = max(round(end * timescale), start + 1)
        yield frame, start, stop
        start = stop


def _reported(video: "Video", threads: int, progress: Progress | None) -> Iterator[Frame]:
    total = video.frame_count
    for done, frame in enumerate(video.frames(threads), 1):
        yield frame
        if progress is not None:
            progress(done / total)
