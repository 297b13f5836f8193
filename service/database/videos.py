"""Videos as their owners see and change them. A function that returns folders has listed them as garbage."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..failures import Conflict, Missing, NoSegmentYet
from ..schemas import STATES, UNDER_WAY, UNFINISHED, State, Video, VideoPage
from ..storage.store import video_folder, work_folder
from . import captions, garbage, messages, nodes, renders, uploads
from .connection import is_id, new_id
from .paging import page_of
from .summaries import summarise
from .tables import BATCHES, CAPTIONS, RENDERS, REPORTS, SEGMENTS, STREAMS, VIDEOS

Which = sa.ColumnElement[bool]

IS_UNFINISHED = VIDEOS.c.state.in_(UNFINISHED)
_IS_UNDER_WAY = VIDEOS.c.state.in_(UNDER_WAY)
_FRESH = {"state": "queued", "progress": 0, "admitted": False, "waiting_for": None, "error": None, "warnings": []}
_ENDING = VIDEOS.c["id", "owner", "batch", "run", "state", "source", "admitted"]
# Built once, because every request for bytes runs it.
_LOCATE = sa.select(*VIDEOS.c["owner", "name", "run", "state", "error", "created_at", "info", "segments"]).where(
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
    segments: int | None
    """How many it has, if they are stored one by one, as those of a live video are."""
    is_live: bool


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
    which = (VIDEOS.c.owner == owner) & (VIDEOS.c.state == state if state else sa.true())
    rows, following = page_of(connection, VIDEOS, which, limit, cursor)
    return VideoPage(items=_described(connection, rows), next=following)


def locate(connection: sa.Connection, owner: str | None, video_id: str) -> Playable:
    """An owner of None is the holder of a link to this video."""
    row = _accessible(connection, owner, video_id)
    if row.state == "live" and not row.segments:
        raise NoSegmentYet
    if row.state not in ("ready", "live"):
        reason = f": {row.error}" if row.error and owner is not None else ""
        raise Conflict(f"the video is not ready; its state is {row.state}{reason}")
    folder, is_live = video_folder(job_id(video_id, row.run)), row.state == "live"
    return Playable(video_id, row.owner, row.name, folder, row.created_at, row.info, row.segments, is_live)


def owner_of(connection: sa.Connection, video_id: str) -> str:
    owner: str = _accessible(connection, None, video_id).owner
    return owner


def state_of(connection: sa.Connection, owner: str | None, video_id: str) -> State:
    state: State = _accessible(connection, owner, video_id).state
    return state


def check_access(connection: sa.Connection, owner: str | None, video_id: str) -> None:
    """Like `locate`, for a video in any state."""
    _accessible(connection, owner, video_id)


def _accessible(connection: sa.Connection, owner: str | None, video_id: str) -> sa.Row[*tuple[Any, ...]]:
    row = connection.execute(_LOCATE, {"id": video_id}).first() if is_id(video_id) else None
    if row is None or owner not in (None, row.owner):
        raise Missing("video", video_id)
    return row


def count_unfinished(connection: sa.Connection, owner: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(IS_UNFINISHED, VIDEOS.c.owner == owner)) or 0


def count_by_state(connection: sa.Connection) -> dict[State, int]:
    rows = connection.execute(sa.select(VIDEOS.c.state, sa.func.count()).group_by(VIDEOS.c.state)).all()
    return dict.fromkeys(STATES, 0) | {row[0]: row[1] for row in rows}


def end(connection: sa.Connection, which: Which, state: State, keep_source: bool = False, **values: Any) -> list[str]:
    """Ends the encodes of those that are under way. Their tasks see it at their next report, and stop."""
    rows = connection.execute(sa.select(*_ENDING).where(which, _IS_UNDER_WAY)).all()
    values |= {"state": state, "waiting_for": None} | ({} if keep_source else {"source": None})
    if live := [row.id for row in rows if row.state == "live"]:
        connection.execute(STREAMS.update().where(STREAMS.c.video.in_(live)).values(holder=None, ends_at=None))
        if state != "ready":
            connection.execute(SEGMENTS.delete().where(SEGMENTS.c.video.in_(live)))
            values |= {"info": None, "segments": 0}
    connection.execute(VIDEOS.update().where(which, _IS_UNDER_WAY).values(values))
    _announce(connection, rows)
    jobs = [job_id(row.id, row.run) for row in rows if row.admitted]
    folders = [*map(work_folder, jobs), *(map(video_folder, jobs) if state != "ready" else ())]
    return garbage.add(connection, folders) + uploads.discard(connection, {row.source for row in rows if row.source})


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
    ids = sa.select(VIDEOS.c.id).where(which)
    for table in REPORTS, CAPTIONS, STREAMS, SEGMENTS:
        connection.execute(table.delete().where(table.c.video.in_(ids)))
    rendered = renders.erase(connection, RENDERS.c.video.in_(ids))
    rows = connection.execute(VIDEOS.delete().where(which).returning(*_ENDING)).all()
    _announce(connection, [row for row in rows if row.state in UNDER_WAY])
    jobs = [job_id(row.id, row.run) for row in rows if row.admitted]
    folders = garbage.add(connection, [*map(work_folder, jobs), *map(video_folder, jobs)])
    return rendered + folders + uploads.discard(connection, {row.source for row in rows if row.source})


def remove(connection: sa.Connection, owner: str, video_id: str) -> list[str]:
    get(connection, owner, video_id)
    return erase(connection, VIDEOS.c.id == video_id)


def _announce(connection: sa.Connection, ended: Sequence[sa.Row[*tuple[Any, ...]]]) -> None:
    """Adds webhooks for one owner's videos that have just ended, unless by deletion, and for batches that end too."""
    if not ended or not messages.is_subscribed(connection, owner := ended[0].owner):
        return
    for video in matching(connection, VIDEOS.c.id.in_([row.id for row in ended])):
        messages.add(connection, owner, f"video.{video.state}", video)
    batches = BATCHES.select().where(BATCHES.c.id.in_({row.batch for row in ended if row.batch}))
    for batch in summarise(connection, connection.execute(batches).mappings().all()):
        if batch.state == "finished":
            messages.add(connection, owner, "batch.finished", batch)


def _described(connection: sa.Connection, rows: Sequence[sa.RowMapping]) -> list[Video]:
    workers = nodes.workers(connection) if any(row["state"] in UNFINISHED for row in rows) else {}
    tracks = captions.by_video(connection, [row["id"] for row in rows])

    def waiting_for(row: sa.RowMapping) -> str | None:
        if row["state"] not in UNFINISHED:
            return None
        if row["needs_gpu"] and not workers["gpu"]:
            return "a GPU worker"
        return row["waiting_for"] if workers["cpu"] else "a CPU worker"

    def derived(row: sa.RowMapping) -> dict[str, Any]:
        is_retryable = row["state"] == "failed" and bool(row["source"])
        return {"waiting_for": waiting_for(row), "retryable": is_retryable, "captions": tracks[row["id"]]}

    return [Video.model_validate({**row, **derived(row)}) for row in rows]
