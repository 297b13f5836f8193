"""Sources that are arriving, or wait to be encoded. One that came by tus is stored as parts, which are never joined."""

import time
from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from ..failures import Conflict, Missing
from ..schemas import Upload, UploadPage
from ..storage.sources import Part
from ..storage.store import part_key, upload_folder
from . import garbage
from .connection import is_id
from .paging import next_number, page_of
from .tables import PARTS, UPLOADS, VIDEOS

_MOST_PARTS = 100_000


@dataclass(frozen=True)
class NewPart:
    upload: str
    start: int
    size: int
    file: str


def add(connection: sa.Connection, owner: str, upload: Upload) -> None:
    values = upload.model_dump() | {"expires_at": upload.expires_at.timestamp()}
    connection.execute(UPLOADS.insert().values(**values, owner=owner, number=next_number(connection, UPLOADS, owner)))


def get(connection: sa.Connection, owner: str, upload_id: str) -> Upload:
    row = connection.execute(UPLOADS.select().where(_among(owner, [upload_id]))).mappings().first()
    if row is None:
        raise Missing("upload", upload_id)
    return Upload.model_validate(dict(row))


def get_finished(connection: sa.Connection, owner: str, upload_id: str) -> Upload:
    return _finished(get(connection, owner, upload_id))


def page(connection: sa.Connection, owner: str, limit: int, cursor: str | None) -> UploadPage:
    rows, following = page_of(connection, UPLOADS, (UPLOADS.c.owner == owner) & _is_current(), limit, cursor)
    return UploadPage(items=[Upload.model_validate(dict(row)) for row in rows], next=following)


def count(connection: sa.Connection, owner: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(UPLOADS.c.owner == owner)) or 0


def extend(connection: sa.Connection, owner: str, part: NewPart, expires_at: float) -> Upload:
    """Of two requests that send the same place, the first to get here counts."""
    follows = _among(owner, [part.upload]) & (UPLOADS.c.received == part.start)
    update = UPLOADS.update().where(follows).values(received=part.start + part.size, expires_at=expires_at)
    is_extended = connection.execute(update).rowcount
    upload = get(connection, owner, part.upload)
    if not is_extended:
        raise Conflict(f"another request has sent those bytes; go on from the offset {upload.received}")
    if (connection.scalar(sa.select(sa.func.count()).where(PARTS.c.upload == part.upload)) or 0) >= _MOST_PARTS:
        raise Conflict(f"an upload can come in at most {_MOST_PARTS} pieces; start again, with larger ones")
    connection.execute(PARTS.insert().values(vars(part)))
    return upload


def parts(connection: sa.Connection, upload_id: str) -> list[Part]:
    """None, for a source that came in one request."""
    rows = connection.execute(PARTS.select().where(PARTS.c.upload == upload_id).order_by(PARTS.c.start))
    return [Part(part_key(upload_id, row.file), row.start, row.size) for row in rows]


def take(connection: sa.Connection, owner: str, upload_ids: Collection[str]) -> dict[str, str | None]:
    """The names of those that were there, by id. Their bytes are now the caller's to account for."""
    taken = connection.execute(UPLOADS.delete().where(_among(owner, upload_ids)).returning(UPLOADS)).mappings().all()
    return {row["id"]: _finished(Upload.model_validate(dict(row))).name for row in taken}


def remove(connection: sa.Connection, owner: str, upload_id: str) -> list[str]:
    get(connection, owner, upload_id)
    return erase(connection, UPLOADS.c.id == upload_id)


def expire(connection: sa.Connection) -> None:
    erase(connection, ~_is_current())


def erase(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[str]:
    return discard(connection, set(connection.scalars(UPLOADS.delete().where(which).returning(UPLOADS.c.id))))


def discard(connection: sa.Connection, sources: set[str]) -> list[str]:
    """Makes garbage of those that nothing needs any more. The items of a batch may share one."""
    for column in (VIDEOS.c.source, UPLOADS.c.id) if sources else ():
        sources = sources - set(connection.scalars(sa.select(column).where(column.in_(sources))))
    if sources:
        connection.execute(PARTS.delete().where(PARTS.c.upload.in_(sources)))
    return garbage.add(connection, [upload_folder(source) for source in sources])


def _finished(upload: Upload) -> Upload:
    if upload.received < upload.size:
        raise Conflict(f"the upload {upload.id} is not finished; {upload.received} of {upload.size} bytes have come")
    return upload


def _is_current() -> sa.ColumnElement[bool]:
    return UPLOADS.c.expires_at >= time.time()


def _among(owner: str, upload_ids: Collection[str]) -> sa.ColumnElement[bool]:
    return (UPLOADS.c.owner == owner) & UPLOADS.c.id.in_(list(filter(is_id, upload_ids))) & _is_current()
