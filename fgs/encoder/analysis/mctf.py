"""MCTF, motion-compensated temporal filtering: takes the noise out of the anchors, which many pictures inherit."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial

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

    wanted = [([entry.number], neighbours(entry, -1), neighbours(entry, 1)) for entry in entries]
    last_use = {number: turn for turn, groups in enumerate(wanted) for group in groups for number in group}
    numbered = enumerate(frames)
    held: dict[int, LookaheadPicture] = {}
    for turn, ((own,), earlier, later) in enumerate(wanted):
        while max([own, *later]) not in held:
            number, frame = next(numbered, (0, None))
            if frame is None:
                raise SourceError("the source changed while it was being encoded")
            held[number] = LookaheadPicture.of(frame)
        job = FilterJob(held[own], [held[each] for each in earlier], [held[each] for each in later], tolerance)
        held = {number: picture for number, picture in held.items() if last_use[number] > turn}
        source: Future[Picture] = (
            unwrapped(pool.submit(partial(backend.filter, job))) if earlier or later else finished(job.picture)
        )
        del job
        yield source
