"""A source's sound as plain samples, on the clock of its pictures."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer
from numpy.typing import NDArray

from fgs.container.sound import SoundFormat

Samples: TypeAlias = NDArray[np.float32]
"""Channels × time, from -1 to 1."""

_MOST_DRIFT = 0.015
"""In seconds. Up to this, timestamps that disagree with the count of samples are taken for jitter."""
_LEAST_RESTART = 1.0
_SILENCE_AT_A_TIME = 1 << 16


def sound_stream(container: InputContainer) -> AudioStream | None:
    """The track that a player would choose."""
    streams = [stream for stream in container.streams.audio if stream.codec_context and stream.codec_context.channels]
    return min(streams, key=lambda stream: not stream.disposition & av.stream.Disposition.default, default=None)


def layout_of(sound: SoundFormat) -> str:
    return "mono" if sound.channels == 1 else "stereo"


def aligned(
    frames: Iterable[av.AudioFrame], origins: Sequence[Fraction], sound: SoundFormat, count: int
) -> Iterator[Samples]:
    """Exactly `count` samples from time zero: gaps become silence, and overlaps are dropped.

    `origins` are the timestamps of time zero: one at first, and another for each time that the timestamps restart.
    """
    done = 0
    for place, samples in _placed(frames, origins, sound):
        yield from _silence(sound, min(place, count) - done)
        done = max(done, min(place, count))
        if (kept := samples[:, done - place : count - place]).size and done < count:
            yield np.nan_to_num(kept).clip(-1, 1)
            done += kept.shape[1]
        if done == count:
            return
    yield from _silence(sound, count - done)


def _placed(
    frames: Iterable[av.AudioFrame], origins: Sequence[Fraction], sound: SoundFormat
) -> Iterator[tuple[int, Samples]]:
    """Converted samples, each run with the number of its first."""
    converter: _Converter | None = None
    origin, *later_origins = map(float, origins)
    expected = 0.0
    for frame in frames:
        time = expected if frame.time is None else frame.time - origin
        if converter and later_origins and abs(time - expected) > _LEAST_RESTART:
            restarted = time + origin - later_origins[0]
            if abs(restarted - expected) < abs(time - expected):
                time, origin = restarted, later_origins.pop(0)
        is_steady = converter is not None and abs(time - expected) <= _MOST_DRIFT
        time = expected if is_steady else time
        if not (converter and is_steady and converter.takes(frame)):
            yield from converter.convert(None) if converter else ()
            converter = _Converter(frame, sound, round(time * sound.sample_rate))
        expected = time + frame.samples / frame.sample_rate
        yield from converter.convert(frame)
    yield from converter.convert(None) if converter else ()


class _Converter:
    """Resamples and mixes down a run of frames of one kind that follow each other without a gap."""

    def __init__(self, first: av.AudioFrame, sound: SoundFormat, place: int) -> None:
        self._kind, self._place = self._kind_of(first), place
        self._resampler = av.AudioResampler("fltp", layout_of(sound), sound.sample_rate)

    def takes(self, frame: av.AudioFrame) -> bool:
        return self._kind_of(frame) == self._kind

    def convert(self, frame: av.AudioFrame | None) -> Iterator[tuple[int, Samples]]:
        """None ends the run."""
        for converted in self._resampler.resample(frame):
            yield self._place, np.asarray(converted.to_ndarray(), np.float32)
            self._place += converted.samples

    @staticmethod
    def _kind_of(frame: av.AudioFrame) -> tuple[str, str, int]:
        return frame.format.name, frame.layout.name, frame.sample_rate


def _silence(sound: SoundFormat, count: int) -> Iterator[Samples]:
    for done in range(0, count, _SILENCE_AT_A_TIME):
        yield np.zeros((sound.channels, min(count - done, _SILENCE_AT_A_TIME)), np.float32)
