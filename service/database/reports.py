"""The rates that players say they received."""

import time

import sqlalchemy as sa

from ..schemas import Estimate
from . import videos
from .tables import REPORTS

_KEPT_FOR_A_VIDEO = 200  # so that the viewers of one link cannot outvote all the others
_CONSIDERED = 2000
_LONGEST_AGE = 30 * 24 * 3600
_LONGEST_LIVE_AGE = 20


def add(connection: sa.Connection, owner: str | None, video_id: str, rate: int) -> None:
    video = videos.locate(connection, owner, video_id)
    connection.execute(REPORTS.insert().values(owner=video.owner, video=video_id, rate=rate, created_at=time.time()))
    own = REPORTS.c.video == video_id
    newest = sa.select(REPORTS.c.number).where(own).order_by(REPORTS.c.number.desc())
    first_too_old = newest.offset(_KEPT_FOR_A_VIDEO).limit(1).scalar_subquery()
    connection.execute(REPORTS.delete().where(own, REPORTS.c.number <= first_too_old))


def estimate(connection: sa.Connection, owner: str, video_id: str | None) -> Estimate:
    query = sa.select(REPORTS.c.rate).where(REPORTS.c.owner == owner, REPORTS.c.created_at > time.time() - _LONGEST_AGE)
    if video_id is not None:
        query = query.where(REPORTS.c.video == videos.get(connection, owner, video_id).id)
    return _estimate(connection, query)


def audience_rate(connection: sa.Connection, video_id: str) -> int | None:
    """What nine in ten of a live video's viewers are receiving now."""
    is_recent = REPORTS.c.created_at > time.time() - _LONGEST_LIVE_AGE
    return _estimate(connection, sa.select(REPORTS.c.rate).where(REPORTS.c.video == video_id, is_recent)).expect_rate


def _estimate(connection: sa.Connection, query: sa.Select[int]) -> Estimate:
    rates = sorted(connection.scalars(query.order_by(REPORTS.c.number.desc()).limit(_CONSIDERED)))
    if not rates:
        return Estimate(reports=0, expect_rate=None, median_rate=None)
    return Estimate(reports=len(rates), expect_rate=rates[len(rates) // 10], median_rate=rates[len(rates) // 2])
