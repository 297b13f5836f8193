"""A feed as the stream that is sent to the service: FLV, good enough to be coded again, and in real time."""

import math
import time
from collections.abc import Iterator
from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np

from fgs.decoder.export import as_picture, describe_pictures
from fgs.format.container.sound import SoundFormat
from fgs.source.feed import Feed
from fgs.source.sound import layout_of

_X264_OPTIONS = {"preset": "superfast", "tune": "zerolatency", "crf": "18"}
_MOST_BITS_A_PIXEL, _LEAST_CAP = 0.25, 1_000_000
_SAMPLE_RATE, _SOUND_RATE_A_CHANNEL = 48_000, 96_000


class Contribution:
    def __init__(self, feed: Feed) -> None:
        self._feed, self._samples_sent = feed, 0
        self._sound = SoundFormat(_SAMPLE_RATE, feed.sound.format.channels) if feed.sound else None
        self._samples = feed.sound.samples(self._sound) if feed.sound and self._sound else iter(())
        self.has_ended = False

    def stream(self) -> Iterator[bytes]:
        """What is left of the feed. Each call starts a stream of its own, with a keyframe."""
        feed, shape = self._feed, self._feed.format
        pieces: list[bytes] = []
        start, first_sample, began = feed.end, self._samples_sent, time.monotonic()
        layout = {"flush_packets": "1", "flvflags": "no_duration_filesize"}
        with av.open(SimpleNamespace(write=pieces.append), "w", "flv", container_options=layout) as container:
            cap = str(max(round(_MOST_BITS_A_PIXEL * shape.width * shape.height * shape.frame_rate), _LEAST_CAP))
            video = container.add_stream("libx264", shape.frame_rate, _X264_OPTIONS | {"maxrate": cap, "bufsize": cap})
            assert isinstance(video, av.VideoStream)
            audio = self._sound and container.add_stream("aac", _SAMPLE_RATE, layout=layout_of(self._sound))
            if audio:
                audio.bit_rate = _SOUND_RATE_A_CHANNEL * audio.channels
            for number, frame in enumerate(feed.take(None)):
                if not number:
                    describe_pictures(video.codec_context, shape, frame)
                picture = as_picture(frame)
                picture.pts, picture.time_base = number, 1 / shape.frame_rate
                container.mux(video.encode(picture))
                while audio and self._samples_sent < math.floor(feed.end * _SAMPLE_RATE):
                    samples = np.ascontiguousarray(next(self._samples), np.float32)
                    run = av.AudioFrame.from_ndarray(samples, "fltp", audio.layout.name)
                    run.sample_rate, run.time_base = _SAMPLE_RATE, Fraction(1, _SAMPLE_RATE)
                    run.pts, self._samples_sent = self._samples_sent - first_sample, self._samples_sent + run.samples
                    container.mux(audio.encode(run))
                # A camera is never early, so this holds back only what comes faster than it was filmed.
                time.sleep(max(began + float(frame.time - start) - time.monotonic(), 0))
                yield _taken(pieces)
            self.has_ended = True
            if feed.end > start:
                container.mux(video.encode(None))
                container.mux(audio.encode(None) if audio else [])
        yield _taken(pieces)


def _taken(pieces: list[bytes]) -> bytes:
    data = b"".join(pieces)
    pieces.clear()
    return data
