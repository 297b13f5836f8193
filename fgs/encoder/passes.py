"""The two passes over the source. Both stream it, so that memory does not grow with its length."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any

from fgs.backends.analysis import histogram_period
from fgs.encoder.analysis.lookahead import OpenSegment, SegmentStats, divide
from fgs.encoder.analysis.mbtree import picture_qps
from fgs.encoder.gop import gop_for, segment_length, stream_parameters
from fgs.encoder.pcrd import arrange
from fgs.encoder.pictures import CodedPicture, Tools
from fgs.encoder.plan import Outcome, Plan, SegmentSummary, Work
from fgs.encoder.quality import RateFactors
from fgs.encoder.rate.model import RateCurve
from fgs.encoder.segments import start_segment
from fgs.encoder.timeline import Timeline
from fgs.errors import SourceError
from fgs.format.container.movie import MAX_SEGMENTS, Track
from fgs.format.container.segment import write_segment
from fgs.format.container.storage import Spool
from fgs.frame import Frame, Plane
from fgs.options.encoding import Options
from fgs.runtime.tasks import TaskPool
from fgs.source import Source
from fgs.source.reader import LONGEST_FRAME

_PICTURES_AHEAD_PER_THREAD = 20
"""A GOP starts with a chain of large pictures. The small ones that end the GOP before keep other threads busy."""
_MACROBLOCKS_AHEAD_PER_THREAD, _MOST_MACROBLOCKS_AHEAD = 100_000, 1_500_000
_LONGEST_SHARED_PAUSE = 10
"""In seconds."""
_FIRST_TIER_ABOVE_BASE = 4
"""Bytes worth more than this share a tier, since no cut falls among them."""


class FirstPass:
    """Divides the video into segments, and keeps what it learns of each in a temporary file."""

    def __init__(self, source: Source, options: Options, pool: TaskPool, spool: Spool) -> None:
        self._source, self._format = source, source.format
        self._options, self._pool, self._spool = options, pool, spool
        self._timeline = Timeline(source.format.frame_rate)
        self._longest = segment_length(source.format.frame_rate, options.segment_seconds)
        self._pictures: list[range] = []
        self._summaries: list[Future[tuple[RateCurve, range]]] = []

    def run(self, frames: Iterable[tuple[Frame, Plane]]) -> Plan:
        """Takes every frame of the source with its region."""
        timeline, gop = self._timeline, gop_for(self._format, self._options)
        backend = self._options.backend
        stretches = (divide(own, self._longest, gop, self._pool, backend=backend) for own in self._stretches(frames))
        for segment in chain.from_iterable(stretches):
            if len(self._pictures) == MAX_SEGMENTS:
                raise SourceError(f"the video is too long: a file holds at most {MAX_SEGMENTS} segments")
            if len(self._summaries) >= self._pool.threads:
                self._summaries[-self._pool.threads].result()
            self._pictures.append(range(len(timeline), len(timeline) + len(segment.times)))
            timeline.add_segment(segment.times, list(segment.picture_stats))
            self._summaries.append(
                self._pool.submit(partial(self._summarise, segment), [*segment.picture_stats.values()])
            )
        timeline.finish(self._source.end)
        segments = [
            SegmentSummary(len(own), timeline.ticks_at(own.start), timeline.ticks_at(own.stop), 0, summary.result()[0])
            for own, summary in zip(self._pictures, self._summaries, strict=True)
        ]
        stream = stream_parameters(self._format, self._options)
        return Plan(Track(stream, timeline.timescale, timeline.delay, segments[-1].end), segments)

    def work(self, number: int) -> Work:
        _, place = self._summaries[number].result()
        stats, first = SegmentStats.parse(self._spool.read(place.start, len(place))), self._pictures[number].start
        timings = self._timeline.timings(first, [entry.number for entry in stats.entries()])
        return Work(number, first, self._timeline.ticks_at(first), timings, stats)

    def _stretches(self, frames: Iterable[tuple[Frame, Plane]]) -> Iterator[Iterator[tuple[Frame, Plane]]]:
        """Runs of frames that may share segments. A picture that is held stands alone.

        Reordering across it would delay every picture of the video by its length, and its sound may fill a segment.
        """
        pause = min(max(float(2 / self._format.frame_rate), _LONGEST_SHARED_PAUSE), LONGEST_FRAME / self._longest)

        def numbered() -> Iterator[tuple[int, tuple[Frame, Plane]]]:
            number = 0
            for own, following in pairwise(chain(frames, [None])):
                assert own
                is_held = (following[0].time if following else self._source.end) - own[0].time > pause
                yield number + is_held, own
                number += 2 * is_held

        return (map(itemgetter(1), run) for _, run in groupby(numbered(), itemgetter(0)))

    def _summarise(self, segment: OpenSegment) -> tuple[RateCurve, range]:
        """The segment's curve, and where its stats lie in the spool."""
        stats, curve = summarise(segment, self._options)
        data = stats.to_bytes()
        offset = self._spool.append(data)
        return curve, range(offset, offset + len(data))


def summarise(segment: OpenSegment, options: Options) -> tuple[SegmentStats, RateCurve]:
    """What coding the segment and choosing its CRFs need of the look-ahead."""
    stats, histograms = segment.result()
    stats = replace(stats, picture_qps=picture_qps(options.tuning, stats, histogram_period(stats.mb_stats.shape[1:])))
    return stats, RateCurve.of(stats, histograms, options)


def second_pass(
    tools: Tools,
    options: Options,
    pool: TaskPool,
    segments: Iterable[tuple[Work, RateFactors, Iterator[Frame]]],
    on_frame: Callable[[], None],
) -> Iterator[tuple[bytes, Outcome]]:
    """Codes the segments. Each is started before the one before it is done, so that no thread waits."""
    packaging: deque[Future[tuple[bytes, Outcome]]] = deque()
    running: deque[Future[Any]] = deque()
    rows, columns = grid = tools.stream.format.grid
    room = min(_MACROBLOCKS_AHEAD_PER_THREAD * pool.threads, _MOST_MACROBLOCKS_AHEAD)
    ahead = min(_PICTURES_AHEAD_PER_THREAD * pool.threads, room // (rows * columns))
    ahead = max(ahead if pool.threads > 1 else 0, tools.backend.pictures_ahead(grid))
    for work, crfs, frames in segments:
        pictures = []
        for picture in start_segment(tools, options, pool, work.number, work.stats, crfs, frames):
            pictures.append(picture.coded)
            running.append(picture.released)
            while len(running) > ahead:
                running.popleft().result()
                on_frame()
        packaging.append(pool.submit(partial(_package, tools, work, crfs, options, pictures), pictures))
        while packaging and packaging[0].done():
            yield packaging.popleft().result()
    for unfinished in running:
        unfinished.result()
        on_frame()
    for segment in packaging:
        yield segment.result()


def _package(
    tools: Tools, work: Work, crfs: RateFactors, options: Options, futures: list[Future[CodedPicture]]
) -> tuple[bytes, Outcome]:
    pictures = [future.result() for future in futures]
    payload = arrange(pictures, options.expected is not None, top_crf=crfs.base + _FIRST_TIER_ABOVE_BASE)
    nals = [picture.nal for picture in pictures]
    data = write_segment(
        tools.version, work.number, work.start, work.timings, nals, payload.header, payload.body, work.sound
    )
    least_size = len(data) - len(payload.body)
    return data, Outcome(
        least_size,
        len(data),
        required_size=least_size + payload.required_size,
        size_at_reference=least_size + sum(picture.size_at_reference for picture in pictures),
        is_exhausted=all(picture.is_exhausted for picture in pictures),
    )
