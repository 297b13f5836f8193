"""The first pass: divides the video into segments, and sees how well each picture can be predicted."""

import io
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.backends.analysis import LookaheadPicture, PictureStats, StatsJob
from fgs.backends.choice import started_on_backend
from fgs.encoder.gop import FULL_DPB_FRAMES, GOP_LENGTH, Gop, GopEntry, coding_order, group
from fgs.frame import Frame, Plane
from fgs.runtime.futures import finished, unwrapped
from fgs.runtime.tasks import TaskPool, read_ahead

_CUT_NOVELTY = 150
_CUT_JUMP = 70
"""Over the last few pictures, since one that is shown again has no novelty at all."""
_SHORTEST_SHOT = 8
_MOST_PICTURES_HELD = 2 * GOP_LENGTH
"""One GOP is analysed while the next is read and its regions are found."""


@dataclass(frozen=True)
class SegmentStats:
    """Of one segment. The arrays are by picture in display order, then macroblock row and column."""

    anchors: tuple[int, ...]
    mb_stats: NDArray[Any]
    regions: Plane
    picture_qps: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """By picture and knot, once mbtree.py has worked them out."""
    dpb_frames: int = FULL_DPB_FRAMES

    def entries(self, references: int = 1) -> Sequence[GopEntry]:
        return coding_order(self.anchors, references, self.dpb_frames)

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        for array in np.array(self.anchors), self.mb_stats, self.regions, self.picture_qps, np.array(self.dpb_frames):
            np.save(file, array)
        return zlib.compress(file.getbuffer(), 1)

    @staticmethod
    def parse(data: bytes) -> "SegmentStats":
        file = io.BytesIO(zlib.decompress(data))
        stats = SegmentStats(tuple(np.load(file).tolist()), np.load(file), np.load(file), np.load(file))
        # A job that an earlier version surveyed has no DPB size.
        return replace(stats, dpb_frames=int(np.load(file))) if file.tell() < len(file.getbuffer()) else stats


def _start_stats(
    backend: str,
    picture: LookaheadPicture,
    references: Sequence[LookaheadPicture],
    between: Sequence[Future[PictureStats] | None],
) -> Future[PictureStats]:
    job = StatsJob(picture, references, [each.result().mb_stats if each else None for each in between])
    return started_on_backend(backend, lambda chosen: chosen.gather_stats(job))


@dataclass
class OpenSegment:
    """A segment whose pictures are being analysed."""

    gop: Gop
    backend: str
    times: list[Fraction] = field(default_factory=list)
    regions: list[Plane] = field(default_factory=list)
    anchors: list[int] = field(default_factory=list)
    picture_stats: dict[int, Future[PictureStats]] = field(default_factory=dict)
    """In coding order."""
    pictures: dict[int, LookaheadPicture] = field(default_factory=dict)
    """The last anchor picture and those after it."""

    @property
    def pending(self) -> int:
        return len(self.times) - len(self.picture_stats)

    def close_gop(self, pool: TaskPool) -> list[Future[PictureStats]]:
        """Makes the newest picture an anchor picture, and starts on it and on those before it."""
        if not self.pending:
            return []
        anchor = len(self.times) - 1
        entries = list(group(self.anchors, anchor, 1, self.gop.dpb_frames))
        started: dict[int, Future[PictureStats]] = {}
        by_references: dict[tuple[int, ...], Future[PictureStats]] = {}
        for entry in reversed(entries):
            number, references = entry.number, [self.pictures[other] for other in entry.nearest]
            between = [by_references.get(pair) for pair in ((*entry.past[:1], number), (number, *entry.future[:1]))]
            task = partial(_start_stats, self.backend, self.pictures[number], references, between)
            started[number] = by_references[entry.nearest] = unwrapped(pool.submit(task, list(filter(None, between))))
        self.picture_stats |= reversed(started.items())
        self.anchors.append(anchor)
        self.pictures = {anchor: self.pictures[anchor]}
        return list(started.values())

    def result(self) -> tuple[SegmentStats, NDArray[Any]]:
        """The stats and the histograms."""
        picture_stats = [self.picture_stats[number].result() for number in range(len(self.times))]
        mb_stats = np.stack([each.mb_stats for each in picture_stats])
        stats = SegmentStats(tuple(self.anchors), mb_stats, np.stack(self.regions), dpb_frames=self.gop.dpb_frames)
        return stats, np.stack([each.histograms for each in picture_stats])


def _with_novelties(
    frames: Iterable[tuple[Frame, Plane]], pool: TaskPool, are_wanted: bool
) -> Iterator[tuple[Fraction, Plane, LookaheadPicture, int]]:
    """The work is in the pool, since the caller's thread alone would hold back many cores."""

    def novelty(own: Future[LookaheadPicture], previous: Future[LookaheadPicture]) -> int:
        return _core.novelty(own.result(), previous.result())

    def started() -> Iterator[tuple[Fraction, Plane, Future[LookaheadPicture], Future[int]]]:
        previous = None
        for frame, region in frames:
            own = pool.submit(partial(_with_thumbnail, frame))
            found = pool.submit(partial(novelty, own, previous), [own, previous]) if previous else finished(0)
            yield frame.time, region, own, found
            previous = own if are_wanted else None

    for time, region, picture, found in read_ahead(started(), 2 * (pool.threads - 1)):
        yield time, region, picture.result(), found.result()


def _with_thumbnail(frame: Frame) -> LookaheadPicture:
    picture = LookaheadPicture.of(frame)
    _ = picture.thumbnail
    return picture


def divide(
    frames: Iterable[tuple[Frame, Plane]],
    longest: int,
    gop: Gop,
    pool: TaskPool,
    at_cuts: bool = True,
    backend: str = "cpu",
) -> Iterator[OpenSegment]:
    """Takes frames with their regions. A segment ends when it is `longest`, or at a scene cut."""
    segment = OpenSegment(gop, backend)
    novelties = deque([0], _SHORTEST_SHOT)
    started: deque[Future[PictureStats]] = deque()
    for time, region, picture, novelty in _with_novelties(frames, pool, at_cuts):
        # The nearer the next IDR picture, the less an early one wastes. So a new slide may start a segment too.
        least = max(_CUT_NOVELTY * (1 - len(segment.times) / longest), max(novelties) + _CUT_JUMP)
        novelties.append(novelty)
        if (novelty >= least and len(segment.times) >= _SHORTEST_SHOT) or len(segment.times) == longest:
            started += segment.close_gop(pool)
            segment.pictures.clear()
            yield segment
            segment = OpenSegment(gop, backend)
        number = len(segment.times)
        segment.pictures[number] = picture
        segment.times.append(time)
        segment.regions.append(region)
        if number == 0 or segment.pending == gop.length:
            started += segment.close_gop(pool)
        while len(started) + segment.pending > _MOST_PICTURES_HELD:
            started.popleft().result()
    if segment.times:
        segment.close_gop(pool)
        yield segment
