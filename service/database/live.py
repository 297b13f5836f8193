"""Live videos. A take is one sender's connection; only the newest may add segments."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from fgs.hosting.cuts import Listing
from fgs.hosting.live import MAX_TAKES, Beginning, Totals

from ..failures import Busy, Conflict
from ..schemas import Video
from . import nodes, videos
from .connection import clock, insert_into, new_id
from .tables import SEGMENTS, STREAMS, VIDEOS

SECONDS_TO_YIELD = 3
"""A sender that has been silent for so long gives way to a new one. Its connection may be dead with no sign of it."""

_IS_LIVE = VIDEOS.c.state == "live"
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Take:
    video: str
    owner: str
    number: int
    options: dict[str, Any]
    head: bytes | None
    before: Totals


def create(
    connection: sa.Connection, owner: str, request_id: str, name: str | None, options: dict[str, Any], wait: float
) -> str:
    """It waits for so many seconds for its first sender."""
    videos.add(connection, owner, request_id, [videos.NewVideo("", name, options, video_id := new_id())], None)
    as_live = {"state": "live", "source": None, "admitted": True, "segments": 0}
    connection.execute(VIDEOS.update().where(VIDEOS.c.id == video_id).values(as_live))
    connection.execute(STREAMS.insert().values(video=video_id, take=0, heard_at=0, ends_at=clock(connection) + wait))
    return video_id


def check_room(connection: sa.Connection, owner: str, limit: int) -> None:
    if (connection.scalar(sa.select(sa.func.count()).where(_IS_LIVE, VIDEOS.c.owner == owner)) or 0) >= limit:
        raise Busy(f"a key can have at most {limit} live videos; end or delete one first")


def is_free(connection: sa.Connection, owner: str | None, video_id: str) -> bool:
    """Whether a new sender may have it. Raises unless it is live."""
    if (state := videos.state_of(connection, owner, video_id)) != "live":
        raise Conflict(f"the video is not live; its state is {state}")
    is_heard = STREAMS.c.heard_at > clock(connection) - SECONDS_TO_YIELD
    holder = connection.scalar(sa.select(STREAMS.c.holder).where(STREAMS.c.video == video_id, is_heard))
    return holder not in nodes.alive(connection)


def claim(connection: sa.Connection, owner: str | None, video_id: str, node_id: str, wait: float) -> Take:
    if not is_free(connection, owner, video_id):
        raise Conflict("another sender is sending this video")
    own = STREAMS.update().where(STREAMS.c.video == video_id)
    claiming = own.values(take=STREAMS.c.take + 1, holder=node_id, heard_at=clock(connection))
    stream = connection.execute(claiming.returning(STREAMS.c.take, STREAMS.c.head)).one()
    if stream.take > MAX_TAKES:
        raise Conflict(f"a live video can be sent to at most {MAX_TAKES} times; make another")
    video = connection.execute(sa.select(VIDEOS.c.owner, VIDEOS.c.options).where(VIDEOS.c.id == video_id)).one()
    sums = (sa.func.sum(column) for column in SEGMENTS.c["duration", "frames", "size", "least_size"])
    totals = connection.execute(sa.select(sa.func.count(), *sums).where(SEGMENTS.c.video == video_id)).one()
    before = Totals(*(int(each or 0) for each in totals))
    renew(connection, take := Take(video_id, video.owner, stream.take, video.options, stream.head, before), wait)
    return take


def renew(connection: sa.Connection, take: Take, wait: float, is_heard: bool = True) -> None:
    """The video goes on for at least so many seconds more. Raises if the take is over."""
    now = clock(connection)
    values = {"ends_at": sa.case((STREAMS.c.ends_at > now + wait, STREAMS.c.ends_at), else_=now + wait)}
    if not connection.execute(_of(take).values(values | ({"heard_at": now} if is_heard else {}))).rowcount:
        is_free(connection, None, take.video)
        raise Conflict("another sender has taken this video over")


def publish(
    connection: sa.Connection, take: Take, listing: Listing, beginning: Beginning, totals: Totals, wait: float
) -> None:
    """The totals include this segment. Publishing it again changes nothing."""
    renew(connection, take, wait)
    if totals.segments == 1:
        connection.execute(_of(take).values(**beginning._asdict(), ends_at=clock(connection) + wait))
    row = {"video": take.video, "number": totals.segments - 1, "take": take.number, **listing._asdict()}
    connection.execute(insert_into(connection, SEGMENTS).values(row).on_conflict_do_nothing())
    grown = {"segments": totals.segments, "info": totals.info(beginning.head)}
    connection.execute(VIDEOS.update().where(VIDEOS.c.id == take.video).values(grown))


def warn(connection: sa.Connection, video_id: str, warnings: list[str]) -> None:
    this = (VIDEOS.c.id == video_id) & _IS_LIVE
    known = connection.scalar(sa.select(VIDEOS.c.warnings).where(this)) or []
    connection.execute(VIDEOS.update().where(this).values(warnings=[*dict.fromkeys(known + warnings)][:_MOST_WARNINGS]))


def release(connection: sa.Connection, take: Take) -> None:
    connection.execute(_of(take).values(holder=None))


def finish(connection: sa.Connection, take: Take) -> tuple[list[str], Video]:
    renew(connection, take, 0)
    return end(connection, take.owner, take.video)


def end(connection: sa.Connection, owner: str | None, video_id: str) -> tuple[list[str], Video]:
    """It is ready with what it has. Ending it again changes nothing. Gives the garbage too."""
    videos.check_access(connection, owner, video_id)
    this = VIDEOS.c.id == video_id
    if (segments := connection.scalar(sa.select(VIDEOS.c.segments).where(this))) is None:
        raise Conflict("the video is not live; it was uploaded")
    if segments:
        folders = videos.end(connection, this, "ready", progress=1)
    else:
        folders = videos.end(connection, this, "failed", error="it ended before any picture had been sent")
    return folders, videos.matching(connection, this)[0]


def expire(connection: sa.Connection) -> None:
    for video_id in connection.scalars(sa.select(STREAMS.c.video).where(STREAMS.c.ends_at < clock(connection))).all():
        end(connection, None, video_id)


def stored(connection: sa.Connection, video_id: str, first: int) -> tuple[Beginning, list[tuple[int, Listing]]] | None:
    """Its segments from that one on, each with its take. None if it has been removed."""
    own = sa.select(SEGMENTS.c.take, *SEGMENTS.c[Listing._fields]).where(SEGMENTS.c.video == video_id)
    rows = connection.execute(own.where(SEGMENTS.c.number >= first).order_by(SEGMENTS.c.number)).all()
    stream = connection.execute(sa.select(*STREAMS.c[Beginning._fields]).where(STREAMS.c.video == video_id)).first()
    return (Beginning(*stream), [(row[0], Listing(*row[1:])) for row in rows]) if stream and rows else None


def _of(take: Take) -> sa.Update:
    is_current = (STREAMS.c.take == take.number) & STREAMS.c.ends_at.is_not(None)
    return STREAMS.update().where(STREAMS.c.video == take.video, is_current)
