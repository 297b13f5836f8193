"""Videos as their owners see and change them. A function that returns folders has listed them as garbage."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..failures import Conflict, Missing
from ..schemas import STATES, UNFINISHED, State, Video, VideoPage
from ..storage.store import preview_folder, upload_folder, video_folder, work_folder
from . import garbage, nodes
from .connection import is_id, new_id
from .tables import REPORTS, VIDEOS

Which = sa.ColumnElement[bool]

IS_UNFINISHED = VIDEOS.c.state.in_(UNFINISHED)
_FRESH = {"state": "queued", "progress": 0, "admitted": False, "waiting_for": None, "error": None, "warnings": []}
# Built once, because every request for bytes runs it.
_LOCATE = sa.select(*VIDEOS.c["owner", "name", "run", "state", "error", "created_at", "info"]).where(
    VIDEOS.c.id == sa.bindparam("id")
)


@dataclass(frozen=True)
class NewVideo:
    source: str
    name: str | None
    options: dict[str, Any]
    id: str = field(default_factory=new_id)


class Playable(NamedTuple):
    id: str
    owner: str
    name: str | None
    folder: str
    created_at: float
    info: dict[str, Any]


def job_id(video_id: str, run: int) -> str:
    return f"{video_id}-{run}"


def add(connection: sa.Connection, owner: str, request_id: str, new: Sequence[NewVideo], batch: str | None) -> None:
    shared = _FRESH | {"owner": owner, "request_id": request_id, "batch": batch, "created_at": time.time(), "run": 1}
    rows = [
        shared | vars(video) | {"position": position, "needs_gpu": video.options.get("backend") == "cuda"}
        for position, video in enumerate(new)
    ]
    connection.execute(VIDEOS.insert(), rows)


def get(connection: sa.Connection, owner: str, video_id: str) -> Video:
    found = matching(connection, (VIDEOS.c.owner == owner) & (VIDEOS.c.id == video_id)) if is_id(video_id) else None
    if not found:
        raise Missing("video", video_id)
    return found[0]


def matching(connection: sa.Connection, which: Which) -> list[Video]:
    rows = connection.execute(VIDEOS.select().where(which).order_by(VIDEOS.c.position))
    return _described(connection, rows.mappings().all())


def page(connection: sa.Connection, owner: str, limit: int, cursor: str | None, state: State | None) -> VideoPage:
    query = VIDEOS.select().where(VIDEOS.c.owner == owner).order_by(VIDEOS.c.number.desc()).limit(limit + 1)
    if cursor:
        query = query.where(VIDEOS.c.number < int(cursor))
    if state:
        query = query.where(VIDEOS.c.state == state)
    rows = connection.execute(query).mappings().all()
    following = str(rows[limit - 1]["number"]) if len(rows) > limit else None
    return VideoPage(items=_described(connection, rows[:limit]), next=following)


def locate(connection: sa.Connection, owner: str | None, video_id: str) -> Playable:
    """An owner of None is the holder of a link to this video."""
    row = connection.execute(_LOCATE, {"id": video_id}).first() if is_id(video_id) else None
    if row is None or owner not in (None, row.owner):
        raise Missing("video", video_id)
    if row.state != "ready":
        reason = f": {row.error}" if row.error and owner is not None else ""
        raise Conflict(f"the video is not ready; its state is {row.state}{reason}")
    return Playable(video_id, row.owner, row.name, video_folder(job_id(video_id, row.run)), row.created_at, row.info)


def count_unfinished(connection: sa.Connection, owner: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(IS_UNFINISHED, VIDEOS.c.owner == owner)) or 0


def count_by_state(connection: sa.Connection) -> dict[State, int]:
    rows = connection.execute(sa.select(VIDEOS.c.state, sa.func.count()).group_by(VIDEOS.c.state)).all()
    return dict.fromkeys(STATES, 0) | {row[0]: row[1] for row in rows}


def end(connection: sa.Connection, which: Which, state: State, keep_source: bool = False, **values: Any) -> list[str]:
    """Ends the encodes of those that are unfinished. Their tasks see it at their next report, and stop."""
    rows = connection.execute(sa.select(*VIDEOS.c["id", "run", "source", "admitted"]).where(which, IS_UNFINISHED)).all()
    values |= {"state": state, "waiting_for": None} | ({} if keep_source else {"source": None})
    connection.execute(VIDEOS.update().where(which, IS_UNFINISHED).values(values))
    jobs = [job_id(row.id, row.run) for row in rows if row.admitted]
    folders = [*map(work_folder, jobs), *(map(video_folder, jobs) if state != "ready" else ())]
    return garbage.add(connection, folders + _unneeded_sources(connection, {row.source for row in rows}))


def cancel(connection: sa.Connection, owner: str, video_id: str) -> list[str]:
    if (state := get(connection, owner, video_id).state) in ("ready", "failed"):
        raise Conflict(f"there is nothing to cancel; the video's state is {state}")
    return end(connection, VIDEOS.c.id == video_id, "cancelled")


def restart(connection: sa.Connection, which: Which) -> None:
    """Queues again those that failed and still have their source."""
    can = (VIDEOS.c.state == "failed") & VIDEOS.c.source.is_not(None)
    connection.execute(VIDEOS.update().where(which, can).values(**_FRESH, run=VIDEOS.c.run + 1))


def retry(connection: sa.Connection, owner: str, video_id: str) -> Video:
    if not get(connection, owner, video_id).retryable:
        raise Conflict("only a video that failed through the server's fault can be retried")
    restart(connection, VIDEOS.c.id == video_id)
    return get(connection, owner, video_id)


def erase(connection: sa.Connection, which: Which) -> list[str]:
    connection.execute(REPORTS.delete().where(REPORTS.c.video.in_(sa.select(VIDEOS.c.id).where(which))))
    rows = connection.execute(
        VIDEOS.delete().where(which).returning(*VIDEOS.c["id", "run", "source", "admitted"])
    ).all()
    folders = _unneeded_sources(connection, {row.source for row in rows if row.source})
    for row in rows:
        if row.admitted:
            folders += work_folder(job_id(row.id, row.run)), video_folder(job_id(row.id, row.run))
            folders += garbage.starting_with(connection, preview_folder(row.id, ""))
    return garbage.add(connection, folders)


def remove(connection: sa.Connection, owner: str, video_id: str) -> list[str]:
    get(connection, owner, video_id)
    return erase(connection, VIDEOS.c.id == video_id)


def _unneeded_sources(connection: sa.Connection, sources: set[str]) -> list[str]:
    """The items of a batch may share one."""
    needed = set(connection.scalars(sa.select(VIDEOS.c.source).where(VIDEOS.c.source.in_(sources))))
    return [upload_folder(source) for source in sources - needed]


def _described(connection: sa.Connection, rows: Sequence[sa.RowMapping]) -> list[Video]:
    workers = nodes.workers(connection) if any(row["state"] in UNFINISHED for row in rows) else {}

    def waiting_for(row: sa.RowMapping) -> str | None:
        if row["state"] not in UNFINISHED:
            return None
        if row["needs_gpu"] and not workers["gpu"]:
            return "a GPU worker"
        return row["waiting_for"] if workers["cpu"] else "a CPU worker"

    return [
        Video.model_validate(
            {**row, "waiting_for": waiting_for(row), "retryable": row["state"] == "failed" and bool(row["source"])}
        )
        for row in rows
    ]
