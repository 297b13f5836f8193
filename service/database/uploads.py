"""Sources that wait for a batch to take them."""

import time
from collections.abc import Collection

import sqlalchemy as sa

from ..failures import Missing
from ..schemas import Upload
from ..storage.store import upload_folder
from . import garbage
from .connection import is_id
from .tables import UPLOADS


def add(connection: sa.Connection, owner: str, upload: Upload) -> None:
    values = upload.model_dump() | {"expires_at": upload.expires_at.timestamp()}
    connection.execute(UPLOADS.insert().values(**values, owner=owner))


def get(connection: sa.Connection, owner: str, upload_id: str) -> Upload:
    row = connection.execute(UPLOADS.select().where(_among(owner, [upload_id]))).mappings().first()
    if row is None:
        raise Missing("upload", upload_id)
    return Upload.model_validate(dict(row))


def count(connection: sa.Connection, owner: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(UPLOADS.c.owner == owner)) or 0


def take(connection: sa.Connection, owner: str, upload_ids: Collection[str]) -> dict[str, str | None]:
    """The names of those that were there, by id. Their bytes are now the caller's to account for."""
    taken = connection.execute(
        UPLOADS.delete().where(_among(owner, upload_ids)).returning(UPLOADS.c.id, UPLOADS.c.name)
    )
    return {row.id: row.name for row in taken}


def remove(connection: sa.Connection, owner: str, upload_id: str) -> list[str]:
    if not take(connection, owner, [upload_id]):
        raise Missing("upload", upload_id)
    return garbage.add(connection, [upload_folder(upload_id)])


def expire(connection: sa.Connection) -> None:
    expired = connection.scalars(UPLOADS.delete().where(UPLOADS.c.expires_at < time.time()).returning(UPLOADS.c.id))
    garbage.add(connection, [upload_folder(each) for each in expired.all()])


def _among(owner: str, upload_ids: Collection[str]) -> sa.ColumnElement[bool]:
    return (UPLOADS.c.owner == owner) & UPLOADS.c.id.in_(list(filter(is_id, upload_ids)))
