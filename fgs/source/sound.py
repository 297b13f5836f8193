"""A source's sound as plain samples, on the clock of its pictures."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import av
import numpy as np

from fgs.format.container.sound import SoundFormat
from fgs.source.downmix import HALF_POWER, Downmix, Samples
from fgs.source.salvage import Damage
from fgs.source.sound_timing import Piece, runs_of, steadied
from fgs.source.timing import Clock

__all__ = ["Samples", "Sound", "layout_of"]

_LAYOUTS = {1: "mono", 2: "stereo"}
_LEAST_JUMP = 0.25
"""In seconds. After a longer step, timestamps may count from another origin."""
_STEADY_WITHIN = 0.015
_LOUDEST_MIX = 0.9
"""Resampling and AAC both overshoot."""
_SECONDS_AT_A_TIME = 0.25
_SILENCE_AT_A_TIME = 1 << 16
_DRIFT_CORRECTION = {
    "flags": "res",  # or the first correction would start the filter, with a click
    "min_comp": "0.0005",
    "comp_duration": "1",
    "max_soft_comp": "0.1",
    "min_hard_comp": "0.5",
}


def layout_of(sound: SoundFormat) -> str:
    return _LAYOUTS[sound.channels]


class _Survey(NamedTuple):
    format: SoundFormat
    gains: dict[int, float]
    """By the channels of a downmix: the highest, up to 1, at which it does not clip."""
    is_steady: bool
    """Whether the timestamps agree with the count of samples throughout."""


class Sound:
    """The sound that goes with the pictures which a clock has timed, for `seconds` from its time `zero`."""

    def __init__(
        self, read: Callable[[Damage], Iterator[av.AudioFrame]], clock: Clock, zero: Fraction, seconds: Fraction
    ) -> None:
        self._read, self._clock, self._zero, self._seconds = read, clock, float(zero), float(seconds)
        self.overlap = 0.0
        """The seconds that the latest reading dropped, since their time was taken."""

    @property
    def format(self) -> SoundFormat:
        """Stereo if any of it is."""
        return self._survey.format

    def samples(self, sound: SoundFormat, count: int, damage: Damage) -> Iterator[Samples]:
        """Exactly `count` of them: gaps become silence, and overlaps are dropped."""
        done, self.overlap = 0, 0
        for place, samples in self._placed(sound, damage):
            yield from _silence(sound, min(place, count) - done)
            self.overlap += max(min(done, place + samples.shape[1]) - max(place, 0), 0) / sound.sample_rate
            done = max(done, min(place, count))
            if done < count and (kept := samples[:, done - place : count - place]).size:
                yield kept.clip(-1, 1)
                done += kept.shape[1]
            if done == count:
                return
        yield from _silence(sound, count - done)

    @cached_property
    def _survey(self) -> _Survey:
        sample_rate, channels, peaks, downmix = 0, 1, {1: 0.0, 2: 0.0}, Downmix()
        expected, is_steady = None, True
        for frame, time, _ in self._timed(Damage()):
            seconds, expected = frame.samples / frame.sample_rate, time if expected is None else expected
            is_steady, expected = is_steady and abs(time - expected) <= _STEADY_WITHIN, expected + seconds
            is_heard = -_LEAST_JUMP - seconds < time < self._seconds
            if is_heard or not sample_rate:
                sample_rate, channels = sample_rate or frame.sample_rate, max(channels, frame.layout.nb_channels)
            if is_heard:
                stereo = downmix.stereo(frame)
                peaks[1] = max(peaks[1], HALF_POWER * float(np.abs(stereo[0] + stereo[1]).max()))
                peaks[2] = max(peaks[2], float(np.abs(stereo).max()))
        gains = {mix: _LOUDEST_MIX / max(peak, _LOUDEST_MIX) for mix, peak in peaks.items() if mix < channels}
        return _Survey(SoundFormat(sample_rate or 48_000, min(channels, 2)), gains, is_steady)

    def _placed(self, sound: SoundFormat, damage: Damage) -> Iterator[tuple[int, Samples]]:
        downmix, gain = Downmix(), self._survey.gains.get(sound.channels, 1)
        pieces = (
            Piece(gain * downmix.stereo(frame)[: self.format.channels], frame.sample_rate, time, is_restart)
            for frame, time, is_restart in self._timed(damage)
        )
        for run in runs_of(pieces):
            try:
                yield from _resampled(run, sound, {} if self._survey.is_steady else _DRIFT_CORRECTION)
            except av.FFmpegError:  # a sample rate that the resampler refuses
                damage.mark()

    def _timed(self, damage: Damage) -> Iterator[tuple[av.AudioFrame, float, bool]]:
        """Each frame, its time, and whether the clock restarts with it. Stops soon after the last picture."""
        origin: float | None = None
        expected: float | None = None
        position, beyond = 0, 0.0
        for frame in self._read(damage):
            if not (frame.samples and frame.sample_rate and frame.layout.nb_channels):
                continue
            position, before = frame.opaque if isinstance(frame.opaque, int) else position, origin
            if (stamp := frame.time) is None:
                time = expected or 0.0
            else:
                if origin is None or expected is None or abs(stamp - origin - expected) > _LEAST_JUMP:
                    origin = self._clock.origin_for(stamp, position, expected)
                if origin is None:
                    return
                time = stamp - origin
            yield frame, time - self._zero, before is not None and origin != before
            damage.now = expected = time + frame.samples / frame.sample_rate
            beyond = beyond + expected - time if time - self._zero > self._seconds else 0
            if beyond > 1:
                return


def _resampled(run: Iterable[Piece], sound: SoundFormat, options: dict[str, str]) -> Iterator[tuple[int, Samples]]:
    """Samples, each lot with the number of its first."""
    resampler = av.AudioResampler("fltp", layout_of(sound), sound.sample_rate, options=options, threads=1)
    start, done = None, 0

    def converted(frame: av.AudioFrame | None) -> Iterator[tuple[int, Samples]]:
        nonlocal done
        for each in aside.submit(resampler.resample, frame).result():
            yield round((start or 0) * sound.sample_rate) + done, np.asarray(each.to_ndarray(), np.float32)
            done += each.samples

    # PyAV's resampler raises and catches an error for each frame, and on the main thread a Ctrl-C can vanish with it.
    with ThreadPoolExecutor(1) as aside:
        for _, lot in groupby(steadied(run), lambda timed: timed[0] // _SECONDS_AT_A_TIME):
            times, pieces = zip(*lot, strict=True)
            start, samples = times[0] if start is None else start, np.hstack([piece.samples for piece in pieces])
            # Packed, since PyAV would pass by the resampler if there were nothing to convert.
            frame = av.AudioFrame.from_ndarray(samples.T.reshape(1, -1), "flt", _LAYOUTS[len(samples)])
            frame.sample_rate, frame.time_base = pieces[0].sample_rate, Fraction(1, pieces[0].sample_rate)
            frame.pts = round((times[0] - start) * frame.sample_rate)
            yield from converted(frame)
        yield from converted(None)


def _silence(sound: SoundFormat, count: int) -> Iterator[Samples]:
    for done in range(0, count, _SILENCE_AT_A_TIME):
        yield np.zeros((sound.channels, min(count - done, _SILENCE_AT_A_TIME)), np.float32)
