"""The two passes over the source. Both stream it, so that memory does not grow with its length."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any

from fgs.container.movie import MAX_SEGMENTS, Track
from fgs.container.segment import write_segment
from fgs.container.storage import Spool
from fgs.encoder.lookahead import OpenSegment, Survey, census_period, divide
from fgs.encoder.options import Options
from fgs.encoder.pictures import CodedPicture, Tools
from fgs.encoder.plan import Outcome, Plan, SurveyedSegment, Work
from fgs.encoder.quality import Levels
from fgs.encoder.rate_model import RateCurve
from fgs.encoder.segments import start_segment
from fgs.encoder.structure import gop_for, segment_length, stream_parameters
from fgs.encoder.tiers import arrange
from fgs.encoder.timeline import Timeline
from fgs.encoder.weights import own_levels
from fgs.errors import SourceError
from fgs.frame import Frame, Plane
from fgs.source import Source
from fgs.source.reader import LONGEST_FRAME
from fgs.tasks import TaskPool

_PICTURES_AHEAD_PER_THREAD = 20
"""A group starts with a chain of large pictures. The small ones that end the group before keep other threads busy."""
_MOST_MACROBLOCKS_AHEAD = 1_500_000
_LONGEST_SHARED_PAUSE = 10
"""In seconds."""
_FIRST_TIER_ABOVE_BASE = 4
"""In levels. Bytes worth more than this share a tier, since no cut falls among them."""


class FirstPass:
    """Divides the video into segments, and keeps what it learns of each in a temporary file."""

    def __init__(self, source: Source, options: Options, pool: TaskPool, spool: Spool) -> None:
        self._source, self._format = source, source.format
        self._options, self._pool, self._spool = options, pool, spool
        self._timeline = Timeline(source.format.frame_rate)
        self._pictures: list[range] = []
        self._summaries: list[Future[tuple[RateCurve, range]]] = []

    def run(self, frames: Iterable[tuple[Frame, Plane]]) -> Plan:
        """Takes every frame of the source with its region."""
        timeline, longest = self._timeline, segment_length(self._format.frame_rate)
        gop = gop_for(self._format, self._options)
        stretches = (divide(own, longest, gop, self._pool) for own in self._stretches(frames))
        for segment in chain.from_iterable(stretches):
            if len(self._pictures) == MAX_SEGMENTS:
                raise SourceError(f"the video is too long: a file holds at most {MAX_SEGMENTS} segments")
            if self._summaries:
                self._summaries[-1].result()
            self._pictures.append(range(len(timeline), len(timeline) + len(segment.times)))
            timeline.add_segment(segment.times, list(segment.outlooks))
            self._summaries.append(self._pool.submit(partial(self._summarise, segment), [*segment.outlooks.values()]))
        timeline.finish(self._source.end)
        segments = [
            SurveyedSegment(len(own), timeline.ticks_at(own.start), timeline.ticks_at(own.stop), 0, summary.result()[0])
            for own, summary in zip(self._pictures, self._summaries, strict=True)
        ]
        stream = stream_parameters(self._format, self._options)
        return Plan(Track(stream, timeline.timescale, timeline.delay, segments[-1].end), segments)

    def work(self, number: int) -> Work:
        _, place = self._summaries[number].result()
        survey, first = Survey.parse(self._spool.read(place.start, len(place))), self._pictures[number].start
        timings = self._timeline.timings(first, [place.number for place in survey.places()])
        return Work(number, first, self._timeline.ticks_at(first), timings, survey)

    def _stretches(self, frames: Iterable[tuple[Frame, Plane]]) -> Iterator[Iterator[tuple[Frame, Plane]]]:
        """Runs of frames that may share segments. A picture that is held stands alone.

        Reordering across it would delay every picture of the video by its length, and its sound may fill a segment.
        """
        period, longest = 1 / self._format.frame_rate, segment_length(self._format.frame_rate)
        pause = min(max(float(2 * period), _LONGEST_SHARED_PAUSE), LONGEST_FRAME / longest)

        def numbered() -> Iterator[tuple[int, tuple[Frame, Plane]]]:
            number = 0
            for own, following in pairwise(chain(frames, [None])):
                assert own
                is_held = (following[0].time if following else self._source.end) - own[0].time > pause
                yield number + is_held, own
                number += 2 * is_held

        return (map(itemgetter(1), run) for _, run in groupby(numbered(), itemgetter(0)))

    def _summarise(self, segment: OpenSegment) -> tuple[RateCurve, range]:
        """The segment's curve, and where its survey lies in the spool."""
        survey, census = segment.result()
        survey = replace(survey, own_levels=own_levels(survey, census_period(self._format.grid)))
        data = survey.to_bytes()
        offset = self._spool.append(data)
        return RateCurve.of(survey, census, self._options), range(offset, offset + len(data))


def second_pass(
    tools: Tools,
    options: Options,
    pool: TaskPool,
    segments: Iterable[tuple[Work, Levels, Iterator[Frame]]],
    on_frame: Callable[[], None],
) -> Iterator[tuple[bytes, Outcome]]:
    """Codes the segments. Each is started before the one before it is done, so that no thread waits."""
    packaging: deque[Future[tuple[bytes, Outcome]]] = deque()
    running: deque[Future[Any]] = deque()
    rows, columns = grid = tools.stream.format.grid
    ahead = min(_PICTURES_AHEAD_PER_THREAD * pool.threads, _MOST_MACROBLOCKS_AHEAD // (rows * columns))
    ahead = max(ahead if pool.threads > 1 else 0, tools.backend.pictures_ahead(grid))
    for work, levels, frames in segments:
        pictures = []
        for picture in start_segment(tools, options, pool, work.number, work.survey, levels, frames):
            pictures.append(picture.coded)
            running.append(picture.released)
            while len(running) > ahead:
                running.popleft().result()
                on_frame()
        packaging.append(pool.submit(partial(_package, tools, work, levels, options, pictures), pictures))
        while packaging and packaging[0].done():
            yield packaging.popleft().result()
    for unfinished in running:
        unfinished.result()
        on_frame()
    for segment in packaging:
        yield segment.result()


def _package(
    tools: Tools, work: Work, levels: Levels, options: Options, futures: list[Future[CodedPicture]]
) -> tuple[bytes, Outcome]:
    pictures = [future.result() for future in futures]
    payload = arrange(pictures, options.expected is not None, ceiling=levels.base + _FIRST_TIER_ABOVE_BASE)
    nals = [picture.nal for picture in pictures]
    data = write_segment(
        tools.version, work.number, work.start, work.timings, nals, payload.header, payload.body, work.sound
    )
    least_size = len(data) - len(payload.body)
    return data, Outcome(
        least_size,
        len(data),
        required_size=least_size + payload.required_size,
        size_at_reference_level=least_size + sum(picture.size_at_reference_level for picture in pictures),
        is_exhausted=all(picture.is_exhausted for picture in pictures),
    )
