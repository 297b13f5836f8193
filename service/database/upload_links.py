"""Permissions to send one video each. A link has the id of the video that it will make."""

import time
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ..failures import Busy, Conflict, Missing
from . import uploads
from .tables import UPLOAD_LINKS, UPLOADS


@dataclass(frozen=True)
class Terms:
    id: str
    owner: str
    name: str | None
    options: dict[str, Any]
    max_bytes: int
    expires_at: float
    upload: str | None = None
    """The one that is being sent, or that became the video."""
    used_bytes: int | None = None

    def check_unused(self) -> None:
        if self.used_bytes is not None:
            raise Conflict("this link is for one video, which has been sent")


def add(connection: sa.Connection, terms: Terms, most_unused: int) -> None:
    unused = sa.select(sa.func.count()).where(UPLOAD_LINKS.c.owner == terms.owner, UPLOAD_LINKS.c.used_bytes.is_(None))
    if (connection.scalar(unused) or 0) >= most_unused:
        raise Busy(f"a key can have at most {most_unused} unused upload links; try again when some have expired")
    connection.execute(UPLOAD_LINKS.insert().values(vars(terms)))


def get(connection: sa.Connection, link_id: str) -> Terms:
    row = connection.execute(UPLOAD_LINKS.select().where(UPLOAD_LINKS.c.id == link_id)).mappings().first()
    if row is None:
        raise Missing("upload link", link_id)
    return Terms(**row)


def attach(connection: sa.Connection, link_id: str, upload_id: str, used_bytes: int | None = None) -> None:
    """A link holds one upload at a time, so it never takes more room than its size."""
    terms = get(connection, link_id)
    terms.check_unused()
    if terms.upload not in (None, upload_id):
        uploads.erase(connection, UPLOADS.c.id == terms.upload)
    update = UPLOAD_LINKS.update().where(UPLOAD_LINKS.c.id == link_id)
    connection.execute(update.values(upload=upload_id, used_bytes=used_bytes))


def expire(connection: sa.Connection) -> None:
    has_expired = UPLOAD_LINKS.c.expires_at < time.time()
    uploads.erase(connection, UPLOADS.c.id.in_(sa.select(UPLOAD_LINKS.c.upload).where(has_expired)))
    connection.execute(UPLOAD_LINKS.delete().where(has_expired))
