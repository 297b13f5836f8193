"""Reads and analyses one segment while those before it are coded."""

import time
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, islice
from typing import NamedTuple, Protocol

from fgs import roi as regions
from fgs.backends.choice import Backend, on_backend
from fgs.encoder.analysis.lookahead import OpenSegment, divide
from fgs.encoder.gop import gop_for, segment_length, stream_parameters
from fgs.encoder.live.control import ENTRY_SIZE, LiveRateControl, rates_for
from fgs.encoder.live.governor import MOST_STRIDE, Governor, Reading
from fgs.encoder.passes import second_pass, summarise
from fgs.encoder.pictures import Tools
from fgs.encoder.plan import Outcome, SegmentSummary, Work
from fgs.encoder.soundtrack import aac_packets, coded_format, packets_before, sound_rate
from fgs.encoder.timeline import Timeline
from fgs.errors import Notice
from fgs.format.container.boxes import pack
from fgs.format.container.index import read_entry
from fgs.format.container.movie import Track, segment_index_size, write_head
from fgs.format.container.sound import PACKET_SAMPLES, SILENT, SoundRun
from fgs.format.container.storage import MemoryStorage
from fgs.format.h264.level_limits import lowest_level
from fgs.frame import Frame, Plane
from fgs.options.encoding import Options
from fgs.runtime.tasks import TaskPool
from fgs.source.feed import Feed
from fgs.source.feed_sound import FeedSound

_USUAL_SEGMENT_SECONDS = Fraction(1)
_SEGMENTS_AT_ONCE = 2
"""A segment starts with a chain of pictures, which the end of the one before it can run beside."""
_PEAK_OVER_MIN_RATE = 2


class Outlet(Protocol):
    def publish(self, segment: bytes) -> None:
        """Takes the segments in order."""

    @property
    def audience_rate(self) -> int | None:
        """What the viewers receive, if that is known."""


class Resumption(NamedTuple):
    """A video to go on with. Its track's duration is that of the segments so far."""

    track: Track
    segments: int


@dataclass
class _Arrived:
    number: int
    frames: list[Frame]
    analysis: OpenSegment
    timeline: Timeline
    sound: SoundRun
    reading: Reading


class OnePass:
    def __init__(self, feed: Feed, options: Options, roi: "regions.Roi", resumed: Resumption | None = None) -> None:
        """A feed that resumes a video must have that video's format."""
        lowest, highest = self.rates = rates_for(options, feed.format)
        self._feed, self._options = feed, replace(options, min_rate=lowest, max_rate=highest)
        self.length = segment_length(feed.format.frame_rate, options.segment_seconds or _USUAL_SEGMENT_SECONDS)
        """Of a segment, in frames of the feed."""
        self.track, self._first = resumed or (self._new_track(), 0)
        self._selector = regions.selector(roi, feed.format)
        self._control = LiveRateControl(self._options, self.track)
        self._governor = Governor(options.preset, float(feed.format.frame_rate), time.monotonic())

    def run(self, outlet: Outlet, threads: int) -> None:
        """Until the feed ends. Input that cannot be taken yet stays with its sender."""
        under_way: deque[Future[None]] = deque()
        with TaskPool(threads) as pool, ThreadPoolExecutor(min(threads, _SEGMENTS_AT_ONCE)) as coders:
            for arrived in self._arrivals(pool):
                while under_way and (under_way[0].done() or len(under_way) == _SEGMENTS_AT_ONCE):
                    under_way.popleft().result()
                under_way.append(coders.submit(self._code, arrived, pool, outlet, list(under_way)))
                del arrived
            for each in under_way:
                each.result()

    def _new_track(self) -> Track:
        feed, options = self._feed, self._options
        stream, timescale = stream_parameters(feed.format, options), Timeline(feed.format.frame_rate).timescale
        peak = self.rates[1] if options.base_qp is not None else _PEAK_OVER_MIN_RATE * self.rates[0]
        level = lowest_level(lambda each: peak <= each.bit_rate or each == options.level, stream.level_idc)
        # No later segment may need more, whatever becomes of the frame rate.
        delay = round(min(stream.reorder_depth * MOST_STRIDE, self.length) * timescale / feed.format.frame_rate)
        track = Track(replace(stream, level_idc=level.level_idc), timescale, delay, 0)
        if feed.sound is None or options.audio_rate == "off":
            return track
        original = feed.sound.format
        return replace(track, sound=coded_format(sound_rate(options, original.channels), original))

    def _arrivals(self, pool: TaskPool) -> Iterator[_Arrived]:
        feed, gop = self._feed, gop_for(self._feed.format, self._options)
        start, sound = Fraction(self.track.duration, self.track.timescale), _Sound(feed, self._options, self.track)
        for number in count(self._first):
            gear, began, waited = self._governor.gear, feed.end, feed.waited
            frames: list[Frame] = []
            selected = _noting(self._selector.select_all(feed.take(self.length, gear.stride)), frames)
            # Segments keep their length at a scene cut, since viewers hold the edge by their beat.
            analysis = next(divide(selected, self.length, gop, pool, at_cuts=False), None)
            if analysis is None:
                return
            timeline = Timeline(feed.format.frame_rate)
            timeline.add_segment([start + frame.time for frame in frames], list(analysis.picture_stats))
            timeline.finish(start + feed.end)
            timeline.delay = self.track.delay
            run = sound.until(timeline.ticks_at(len(frames)))
            reading = self._governor.read(gear, float(feed.end - began), feed.waited - waited, time.monotonic())
            yield _Arrived(number, frames, analysis, timeline, run, reading)

    def _code(self, arrived: _Arrived, pool: TaskPool, outlet: Outlet, earlier: list[Future[None]]) -> None:
        options, timeline, pictures = self._options, arrived.timeline, len(arrived.frames)
        stats, curve = summarise(arrived.analysis, options)
        start, end = timeline.ticks_at(0), timeline.ticks_at(pictures)
        summary = SegmentSummary(pictures, start, end, arrived.sound.size, curve)
        timings = timeline.timings(0, [entry.number for entry in stats.entries()])
        work = Work(arrived.number, 0, start, timings, stats, arrived.sound)
        # A last segment of a few pictures would be ruined by a budget that goes by its length.
        whole = round(self.length * self.track.timescale / self._feed.format.frame_rate)
        planned, audience = replace(summary, end=max(end, start + whole // 3)), outlet.audience_rate
        crfs = self._control.crfs(planned, audience)

        def code(backend: Backend) -> tuple[bytes, Outcome]:
            tools = Tools(self.track.stream, arrived.reading.gear.preset, backend)
            return next(second_pass(tools, options, pool, [(work, crfs, iter(arrived.frames))], lambda: None))

        data, outcome = on_backend(options.backend, code)
        if arrived.number == self._first and self._control.is_far_out(summary, crfs, outcome):
            # Nothing has corrected the model yet, and on text it can miss by half.
            self._control.record(summary, crfs, outcome)
            crfs = self._control.crfs(planned, audience)
            data, outcome = on_backend(options.backend, code)
        arrived.frames.clear()
        while earlier:
            earlier.pop().result()
        self._control.record(summary, crfs, outcome)
        front = ENTRY_SIZE if arrived.number else len(write_head(self.track)) + segment_index_size(1)
        outlet.publish(_cut(data, self.rates[1] * (end - start) // (8 * self.track.timescale) - front))
        self._governor.published(arrived.reading, time.monotonic())


class _Sound:
    """The track's packets. A sender that has no sound for them leaves them silent."""

    def __init__(self, feed: Feed, options: Options, track: Track) -> None:
        self._track, self._next = track, 0
        if track.sound is None:
            if feed.sound and options.audio_rate != "off":
                warnings.warn("the video began without sound, so later sound is left out", Notice, stacklevel=1)
            feed.sound = None
            return
        self._next = packets_before(track.duration, track.timescale, track.sound) if track.duration else 0
        first = self._next * PACKET_SAMPLES - track.duration * track.sound.sample_rate // track.timescale
        samples = feed.sound.samples(track.sound, first) if feed.sound else FeedSound.silence(track.sound)
        self._packets = aac_packets(samples, track.sound, sound_rate(options, track.sound.channels))

    def until(self, ticks: int) -> SoundRun:
        if self._track.sound is None:
            return SILENT
        first, self._next = self._next, packets_before(ticks, self._track.timescale, self._track.sound)
        return SoundRun(first, list(islice(self._packets, self._next - first)))


def _noting(selected: Iterator[tuple[Frame, Plane]], frames: list[Frame]) -> Iterator[tuple[Frame, Plane]]:
    for frame, region in selected:
        frames.append(frame)
        yield frame, region


def _cut(segment: bytes, size: int) -> bytes:
    """Its best `size` bytes, or its base layer if that is longer."""
    entry = read_entry(MemoryStorage(segment), 0)
    size = min(max(size, entry.least_size), entry.size)
    box_size = pack("I", size - entry.base_size)
    return segment[: entry.base_size] + box_size + segment[entry.base_size + len(box_size) : size]
