"""Videos as workers see them. A job is one run of a video's encode, and is live until the video leaves that run."""

from typing import Any, TypedDict

import sqlalchemy as sa

from ..failures import Fault
from ..storage.store import video_folder, work_folder
from . import captions, garbage, nodes, videos
from .tables import VIDEOS
from .videos import IS_UNFINISHED, job_id


class Job(TypedDict):
    id: str
    video: str
    run: int
    source: str
    name: str | None
    options: dict[str, Any]
    is_in_batch: bool
    request_id: str


_IN_BATCH = VIDEOS.c.batch.is_not(None)
_LANE = VIDEOS.c.owner, _IN_BATCH, VIDEOS.c.needs_gpu


def admissible(connection: sa.Connection, tasks_per_worker: int) -> list[str]:
    """The videos whose turn it is.

    Each owner has a lane for single uploads and one for batches, and a lane holds twice as many jobs as can be
    worked on. So a thousand queued files never stand before anyone else's, nor before a small batch of their owner.
    """
    waiting = sa.func.count().filter(~VIDEOS.c.admitted)
    query = sa.select(*_LANE, sa.func.count().filter(VIDEOS.c.admitted)).where(IS_UNFINISHED)
    lanes = connection.execute(query.group_by(*_LANE).having(waiting > 0)).all()
    workers = nodes.workers(connection) if lanes else {}
    chosen: list[str] = []
    for *lane, admitted in lanes:
        room = 2 * tasks_per_worker * workers["gpu" if lane[-1] else "cpu"] - admitted
        if room > 0:
            within = [column == value for column, value in zip(_LANE, lane, strict=True)]
            queued = sa.select(VIDEOS.c.id).where(IS_UNFINISHED, ~VIDEOS.c.admitted, *within)
            chosen += connection.scalars(queued.order_by(VIDEOS.c.position, VIDEOS.c.number).limit(room))
    return chosen


def admit(connection: sa.Connection, tasks_per_worker: int) -> list[Job]:
    chosen = VIDEOS.c.id.in_(admissible(connection, tasks_per_worker))
    connection.execute(VIDEOS.update().where(chosen).values(admitted=True))
    return _jobs(connection, chosen)


def admitted(connection: sa.Connection) -> list[Job]:
    return _jobs(connection, IS_UNFINISHED & VIDEOS.c.admitted)


def is_live(connection: sa.Connection, job: Job) -> bool:
    return connection.scalar(sa.select(VIDEOS.c.id).where(_of(job), IS_UNFINISHED)) is not None


def advance(connection: sa.Connection, job: Job, gain: float, ceiling: float) -> bool:
    """Adds to the progress, which never falls. Returns whether the job is live."""
    before = VIDEOS.c.progress
    after = sa.case((before >= ceiling, before), (before + gain > ceiling, ceiling), else_=before + gain)
    update = VIDEOS.update().where(_of(job), IS_UNFINISHED).values(state="encoding", progress=after)
    return connection.execute(update).rowcount > 0


def set_waiting(connection: sa.Connection, job: Job, waiting_for: str | None) -> None:
    connection.execute(VIDEOS.update().where(_of(job), IS_UNFINISHED).values(waiting_for=waiting_for))


def add_captions(connection: sa.Connection, job: Job, tracks: list[captions.Track]) -> None:
    if is_live(connection, job):
        captions.add_missing(connection, job["video"], tracks)


def finish(connection: sa.Connection, job: Job, info: dict[str, Any], warnings: list[str]) -> list[str]:
    return videos.end(connection, _of(job), "ready", progress=1, info=info, warnings=warnings)


def fail(connection: sa.Connection, job: Job, reason: str, fault: Fault) -> list[str]:
    return videos.end(connection, _of(job), "failed", keep_source=fault != Fault.INPUT, error=reason)


def leftovers(connection: sa.Connection, job: Job) -> list[str]:
    """What a task may have written after its job had ended."""
    is_ready = connection.scalar(sa.select(VIDEOS.c.state).where(_of(job))) == "ready"
    return garbage.add(connection, [work_folder(job["id"]), *([] if is_ready else [video_folder(job["id"])])])


def _of(job: Job) -> sa.ColumnElement[bool]:
    return (VIDEOS.c.id == job["video"]) & (VIDEOS.c.run == job["run"])


def _jobs(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[Job]:
    return [
        Job(
            id=job_id(row.id, row.run),
            video=row.id,
            run=row.run,
            source=row.source,
            name=row.name,
            options=row.options,
            is_in_batch=row.batch is not None,
            request_id=row.request_id,
        )
        for row in connection.execute(VIDEOS.select().where(which).order_by(VIDEOS.c.number))
    ]
