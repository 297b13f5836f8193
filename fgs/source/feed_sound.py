"""The sound of a feed. It cannot be surveyed first, so it follows its timestamps by gaps and overlaps alone."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import repeat

import av
import numpy as np

from fgs.format.container.sound import PACKET_SAMPLES, SoundFormat
from fgs.source.downmix import Downmix, Samples
from fgs.source.salvage import Damage, Packet, decoded
from fgs.source.sound import layout_of

_MOST_FRAMES_HELD = 4096
_UNHEARD_SLIP = 0.06
"""In seconds. Timestamps jitter by less, and a drifting clock is put right when it gets this far."""
_LONGEST_SLIP = 15
"""Sound that is further from the pictures has another clock, and is played as it comes."""
_LONGEST_SILENCE = 2


class FeedSound:
    def __init__(self, stream: av.AudioStream) -> None:
        self.stream, decoder = stream, stream.codec_context
        self.format = SoundFormat(decoder.sample_rate or 48_000, min(decoder.channels or 1, 2))
        self.origin = 0.0
        """The timestamp of the pictures' time zero."""
        self.reach = -math.inf
        """The timestamp at which the sound so far ends."""
        self._frames: deque[av.AudioFrame] = deque(maxlen=_MOST_FRAMES_HELD)
        self._lead = 0.0

    def add(self, packet: Packet, damage: Damage) -> None:
        for frame in decoded(self.stream.codec_context, packet, self.stream.time_base, damage):
            if frame.samples and frame.sample_rate and frame.layout.nb_channels:
                self._frames.append(frame)
                self.reach = (self.reach if frame.time is None else frame.time) + frame.samples / frame.sample_rate

    def is_awaited(self, time: float) -> bool:
        """Whether what an encoder needs for the pictures up to that time is still to come, and is likely to."""
        return 0 < time + self._lead - max(self.reach - self.origin, 0) < _LONGEST_SILENCE

    def samples(self, sound: SoundFormat, first: int = 0) -> Iterator[Samples]:
        """A packet's worth at a time, for ever, from that sample on. It never waits: what has not come is silent."""
        self._lead = 2 * PACKET_SAMPLES / sound.sample_rate  # AAC looks that far ahead
        return self._in_packets(sound, first)

    @staticmethod
    def silence(sound: SoundFormat) -> Iterator[Samples]:
        return repeat(np.zeros((sound.channels, PACKET_SAMPLES), np.float32))

    def _in_packets(self, sound: SoundFormat, done: int) -> Iterator[Samples]:
        converter, rate = _Converter(sound), sound.sample_rate
        ready: Samples = np.zeros((sound.channels, 0), np.float32)
        is_adrift = True
        while True:
            while self._frames and ready.shape[1] < PACKET_SAMPLES:
                samples = converter.converted(frame := self._frames.popleft())
                gap = 0 if frame.time is None else round((frame.time - self.origin) * rate) - done - ready.shape[1]
                is_before_start = frame.time is not None and frame.time < self.origin and done <= PACKET_SAMPLES
                if abs(gap) > _LONGEST_SLIP * rate and not is_before_start:
                    gap = 0
                if is_adrift or abs(gap) > _UNHEARD_SLIP * rate:
                    samples = np.pad(samples, ((0, 0), (gap, 0))) if gap > 0 else samples[:, -gap:]
                is_adrift = not samples.size
                ready = np.hstack([ready, samples])
            if (lacking := PACKET_SAMPLES - ready.shape[1]) > 0:
                ready, is_adrift = np.pad(ready, ((0, 0), (0, lacking))), True
            yield ready[:, :PACKET_SAMPLES].clip(-1, 1)
            ready, done = ready[:, PACKET_SAMPLES:], done + PACKET_SAMPLES


class _Converter:
    """To one format, from frames whose own may change."""

    def __init__(self, sound: SoundFormat) -> None:
        self._sound, self._downmix = sound, Downmix()
        self._resampler: tuple[int, av.AudioResampler] | None = None

    def converted(self, frame: av.AudioFrame) -> Samples:
        sound, stereo = self._sound, self._downmix.stereo(frame)
        samples = stereo if sound.channels == 2 else stereo.mean(axis=0, keepdims=True)
        if frame.sample_rate == sound.sample_rate:
            return samples
        if not self._resampler or self._resampler[0] != frame.sample_rate:
            self._resampler = frame.sample_rate, av.AudioResampler("fltp", layout_of(sound), sound.sample_rate)
        mixed = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", layout_of(sound))
        mixed.sample_rate, pieces = frame.sample_rate, []
        with suppress(av.FFmpegError):  # a sample rate that the resampler refuses
            pieces = [each.to_ndarray() for each in self._resampler[1].resample(mixed)]
        return np.hstack([samples[:, :0], *pieces], dtype=np.float32)
