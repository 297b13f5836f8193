"""The two passes over the source. Both stream it, and keep what they learn in a temporary file."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from fgs.container.index import SegmentEntry, read_entry
from fgs.container.movie import MAX_SEGMENTS
from fgs.container.segment import write_segment
from fgs.container.storage import MemoryStorage, Spool
from fgs.encoder.lookahead import OpenSegment, Survey, census_period, divide
from fgs.encoder.options import Options
from fgs.encoder.pictures import CodedPicture, Tools
from fgs.encoder.quality import Levels
from fgs.encoder.rate_model import RateCurve
from fgs.encoder.segments import start_pictures
from fgs.encoder.structure import group_length, segment_length
from fgs.encoder.tiers import arrange
from fgs.encoder.timeline import Timeline
from fgs.encoder.weights import own_levels
from fgs.errors import SourceError
from fgs.frame import Frame, Plane
from fgs.source import Source
from fgs.tasks import TaskPool

_PICTURES_AHEAD_PER_THREAD = 10
CEILING = 4


@dataclass(frozen=True)
class SurveyedSegment:
    first: int
    count: int
    curve: RateCurve
    survey: range
    """Where it lies in the spool."""


@dataclass(frozen=True)
class CodedSegment:
    entry: SegmentEntry
    """Where it lies in the spool."""
    required_size: int
    """All that a client needs to avoid drift, if the options name an expected rate."""
    size_at_reference_level: int
    is_exhausted: bool


class Passes:
    def __init__(self, source: Source, options: Options, pool: TaskPool, spool: Spool) -> None:
        self._source, self._options, self._pool, self._spool = source, options, pool, spool
        self.timeline = Timeline(source.format.frame_rate)
        self.segments: list[SurveyedSegment] = []

    def survey(self, frames: Iterator[tuple[Frame, Plane]], on_frame: Callable[[], None]) -> None:
        def counted() -> Iterator[tuple[Frame, Plane]]:
            for frame_and_region in frames:
                yield frame_and_region
                on_frame()

        longest = segment_length(self._source.format.frame_rate)
        pending: deque[Future[SurveyedSegment]] = deque()
        for segment in divide(counted(), longest, group_length(self._options), self._pool):
            if len(self.segments) + len(pending) == MAX_SEGMENTS:
                raise SourceError(f"the video is too long: a file holds at most {MAX_SEGMENTS} segments")
            summarise = partial(self._summarise, segment, len(self.timeline))
            pending.append(self._pool.submit(summarise, list(segment.outlooks.values())))
            self.timeline.add_segment(segment.times, list(segment.outlooks))
            if len(pending) > 1:
                self.segments.append(pending.popleft().result())
        self.segments += (future.result() for future in pending)

    def _summarise(self, segment: OpenSegment, first: int) -> SurveyedSegment:
        survey, census = segment.result()
        survey = replace(survey, own_levels=own_levels(survey, census_period(self._source.format.grid)))
        curve = RateCurve.of(survey, census, self._options)
        data = survey.to_bytes()
        offset = self._spool.append(data)
        return SurveyedSegment(first, len(segment.times), curve, range(offset, offset + len(data)))

    def code(self, tools: Tools, levels: Mapping[int, Levels], on_frame: Callable[[], None]) -> dict[int, CodedSegment]:
        """Codes the segments that `levels` names."""
        coded: dict[int, Future[CodedSegment]] = {}
        running: deque[Future[CodedPicture]] = deque()
        ahead = _PICTURES_AHEAD_PER_THREAD * self._pool.threads if self._pool.threads > 1 else 0
        frames = self._source.frames()
        for number, segment in enumerate(self.segments[: max(levels) + 1]):
            own_frames = islice(frames, segment.count)
            if number not in levels:
                deque(own_frames, maxlen=0)
                continue
            survey = Survey.parse(self._spool.read(segment.survey.start, len(segment.survey)))
            pictures = []
            for picture in start_pictures(tools, self._options, self._pool, number, survey, levels[number], own_frames):
                pictures.append(picture)
                running.append(picture)
                while len(running) > ahead:
                    running.popleft().result()
                    on_frame()
            order = [place.number for place in survey.places()]
            coded[number] = self._pool.submit(partial(self._package, number, order, levels[number], pictures), pictures)
        for picture in running:
            picture.result()
            on_frame()
        return {number: future.result() for number, future in coded.items()}

    def _package(
        self, number: int, order: list[int], levels: Levels, futures: list[Future[CodedPicture]]
    ) -> CodedSegment:
        pictures = [future.result() for future in futures]
        first = self.segments[number].first
        payload = arrange(pictures, self._options.expected is not None, ceiling=levels.base + CEILING)
        timings = self.timeline.timings(first, order)
        nals = [picture.nal for picture in pictures]
        data = write_segment(number, self.timeline.ticks_at(first), timings, nals, payload.header, payload.body)
        entry = replace(read_entry(MemoryStorage(data), 0), offset=self._spool.append(data))
        return CodedSegment(
            entry,
            required_size=entry.least_size + payload.required_size,
            size_at_reference_level=entry.least_size + sum(picture.size_at_reference_level for picture in pictures),
            is_exhausted=all(picture.is_exhausted for picture in pictures),
        )
