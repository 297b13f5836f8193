"""What an ordinary player makes of our files. libavcodec is the independent judge of the base layer."""

import io
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np

_STRICT = {"err_detect": "crccheck+bitstream+buffer+careful+compliant+aggressive"}


@dataclass
class Playback:
    pictures: list
    times: list[Fraction]
    duration: Fraction
    complaints: list[str]


def planes_of(frame):
    """Writable views of the decoder's own memory."""
    return [
        np.frombuffer(plane, np.uint8, plane.height * plane.line_size).reshape(plane.height, -1)[:, : plane.width]
        for plane in frame.planes
    ]


@contextmanager
def _warnings():
    level, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as logs:
            yield logs
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skipping)


def play(data):
    with _warnings() as logs, av.open(io.BytesIO(data)) as container:
        stream = container.streams.video[0]
        stream.codec_context.thread_count = 1
        stream.codec_context.options = dict(_STRICT)
        frames = list(container.decode(stream))
        duration = Fraction(container.duration, av.time_base)
    complaints = [message for _, _, message in logs]
    complaints += [f"picture {number} is corrupt" for number, frame in enumerate(frames) if frame.is_corrupt]
    times = [frame.pts * frame.time_base for frame in frames]
    return Playback([planes_of(frame) for frame in frames], times, duration, complaints)


def play_with_references(data, references):
    """The uncropped pictures of an IPPP file, when each is overwritten by its reference once it is decoded.

    Undocumented: with these options, the frame that comes out is the memory that the next one predicts from.
    """
    pictures = []
    with av.open(io.BytesIO(data)) as container:
        stream = container.streams.video[0]
        stream.codec_context.thread_count = 1
        stream.codec_context.options = {"flags": "+low_delay", "apply_cropping": "0"}
        for frame, reference in zip(container.decode(stream), references, strict=True):
            pictures.append([plane.copy() for plane in planes_of(frame)])
            for plane, enhanced in zip(planes_of(frame), reference, strict=True):
                plane[:] = enhanced
    return pictures
