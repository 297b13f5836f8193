"""Codes a source's sound as AAC, once the pictures have settled where the segments start and end."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import av

from fgs.encoder.plan import Plan, Work, pack_sound, unpack_sound
from fgs.format.container.sound import PACKET_SAMPLES, PRIMING, SoundFormat, SoundRun
from fgs.format.container.storage import Spool
from fgs.options.encoding import LOWEST_AUDIO_RATE, Options
from fgs.source import Source
from fgs.source.sound import Samples, layout_of

_FULL_RATE_PER_CHANNEL = 48_000
_SHARE_OF_MIN_RATE, _SHARE_OF_MAX_RATE = 4, 12
_LEAST_STEREO_RATE = 48_000
_SAMPLE_RATE_BELOW = {12_000: 16_000, 20_000: 24_000}
"""By bits a second for each channel. Fewer samples make fewer packets, and each packet has a fixed cost."""


class Soundtrack:
    """Keeps the packets of each segment in a temporary file."""

    def __init__(self, source: Source, options: Options, spool: Spool) -> None:
        self._source, self._options, self._spool = source, options, spool
        self._places: list[tuple[int, int]] = []

    def add_to_plan(self, plan: Plan, on_segment: Callable[[], None]) -> Plan:
        """Codes all the sound. The source's pictures must have been read."""
        original = None if self._options.audio_rate == "off" else self._source.sound_format()
        if original is None:
            return plan
        rate = sound_rate(self._options, original.channels)
        sound, second = coded_format(rate, original), plan.track.timescale
        # Whole packets that end with the pictures or just before, so that the sound never lengthens the video.
        count = max(plan.track.duration * sound.sample_rate // (second * PACKET_SAMPLES), 1)
        packets = aac_packets(self._source.sound(sound, count * PACKET_SAMPLES), sound, rate)
        segments, first = [], 0
        for segment in plan.segments:
            stop = packets_before(segment.end, second, sound)
            run = SoundRun(first, list(islice(packets, None if segment is plan.segments[-1] else stop - first)))
            data = pack_sound(run)
            self._places.append((self._spool.append(data), len(data)))
            segments.append(replace(segment, sound_size=run.size))
            first = stop
            on_segment()
        return Plan(replace(plan.track, sound=sound), segments)

    def add_to_work(self, work: Work) -> Work:
        return replace(work, sound=unpack_sound(self._spool.read(*self._places[work.number]))) if self._places else work


def packets_before(ticks: int, timescale: int, sound: SoundFormat) -> int:
    """A packet goes with the segment in which it ends."""
    return (ticks * sound.sample_rate // timescale + PRIMING) // PACKET_SAMPLES


def sound_rate(options: Options, channels: int) -> int:
    """By default, at most a quarter of the base layer."""
    if isinstance(options.audio_rate, int):
        return options.audio_rate
    rate = _FULL_RATE_PER_CHANNEL * channels
    if options.min_rate:
        rate = min(rate, options.min_rate // _SHARE_OF_MIN_RATE)
    elif options.max_rate:
        rate = min(rate, options.max_rate // _SHARE_OF_MAX_RATE)
    return max(rate, LOWEST_AUDIO_RATE)


def coded_format(rate: int, original: SoundFormat) -> SoundFormat:
    channels = original.channels if rate >= _LEAST_STEREO_RATE else 1
    full = 44_100 if original.sample_rate % 11_025 == 0 else 48_000
    return SoundFormat(
        next((low for limit, low in _SAMPLE_RATE_BELOW.items() if rate < limit * channels), full), channels
    )


def aac_packets(runs: Iterable[Samples], sound: SoundFormat, rate: int) -> Iterator[bytes]:
    """The first holds only the priming."""
    encoder = av.CodecContext.create("aac", "w")
    encoder.sample_rate, encoder.layout, encoder.format = sound.sample_rate, layout_of(sound), "fltp"
    encoder.bit_rate = rate
    encoder.options = {"flags": "+bitexact"}  # or it writes its version into the packets
    done = 0
    for samples in runs:
        frame = av.AudioFrame.from_ndarray(samples, "fltp", layout_of(sound))
        frame.sample_rate, frame.pts = sound.sample_rate, done
        done += frame.samples
        yield from map(bytes, encoder.encode(frame))
    yield from map(bytes, encoder.encode(None))
