"""MCTF, motion-compensated temporal filtering: takes the noise out of the anchors, which many pictures inherit."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TypeAlias

from fgs.backends.analysis import FilterJob, LookaheadPicture
from fgs.backends.interface import Backend
from fgs.encoder.analysis.mbtree import step_size
from fgs.encoder.gop import GopEntry
from fgs.errors import SourceError
from fgs.format.enhancement.payload import ANCHOR_RANK
from fgs.format.picture import Picture
from fgs.frame import Frame
from fgs.options.tuning import Tuning
from fgs.runtime.futures import finished, unwrapped
from fgs.runtime.tasks import TaskPool

_Started: TypeAlias = Future[LookaheadPicture]


def tolerance_for(tuning: Tuning, crf: float) -> float:
    """A mean squared difference."""
    squared_step = step_size(crf) ** 2
    return round(min(squared_step * min(squared_step / tuning.mctf_fading_below, 1), tuning.mctf_highest_tolerance))


def filtered_sources(
    backend: Backend,
    pool: TaskPool,
    entries: Sequence[GopEntry],
    frames: Iterator[Frame],
    distances: Sequence[int],
    tolerance: float,
) -> Iterator[Future[Picture]]:
    """What each picture should look like, in coding order. Frames are read and held only as far as it needs."""

    def neighbours(entry: GopEntry, side: int) -> list[int]:
        numbers = (entry.number + side * distance for distance in distances)
        return [each for each in numbers if 0 <= each < len(entries) and entry.rank == ANCHOR_RANK and tolerance]

    def start(own: _Started, earlier: list[_Started], later: list[_Started]) -> Future[Picture]:
        sides = [each.result() for each in earlier], [each.result() for each in later]
        return (
            backend.filter(FilterJob(own.result(), *sides, tolerance)) if earlier or later else finished(own.result())
        )

    wanted = [([entry.number], neighbours(entry, -1), neighbours(entry, 1)) for entry in entries]
    last_use = {number: turn for turn, groups in enumerate(wanted) for group in groups for number in group}
    numbered = enumerate(frames)
    held: dict[int, _Started] = {}
    for turn, ((own,), earlier, later) in enumerate(wanted):
        while max([own, *later]) not in held:
            number, frame = next(numbered, (0, None))
            if frame is None:
                raise SourceError("the source changed while it was being encoded")
            held[number] = pool.submit(partial(LookaheadPicture.of, frame))
        task = partial(start, held[own], [held[each] for each in earlier], [held[each] for each in later])
        source = unwrapped(pool.submit(task, [held[each] for each in (own, *earlier, *later)]))
        held = {number: picture for number, picture in held.items() if last_use[number] > turn}
        del task
        yield source
