"""Folders of the storage that are to be removed.

A folder is listed here in the transaction that stops needing it, so neither a crash nor an outage leaves bytes
behind. And only what is listed is ever removed, so a server with the wrong database destroys nothing.
"""

import time
from collections.abc import Collection

import sqlalchemy as sa

from ..failures import Unavailable
from . import nodes
from .connection import upsert
from .tables import GARBAGE

_SECONDS_FOR_LATE_WRITERS = 600
_AT_ONCE = 500


def add(connection: sa.Connection, folders: Collection[str]) -> list[str]:
    for folder in folders:
        upsert(connection, GARBAGE, folder=folder, holder=None, due_at=time.time(), removed=False)
    return list(folders)


def hold(connection: sa.Connection, folder: str, node_id: str) -> None:
    """The folder is about to be written. It is garbage if the node dies before it calls `keep`."""
    upsert(connection, GARBAGE, folder=folder, holder=node_id, due_at=0, removed=False)


def keep(connection: sa.Connection, folder: str) -> None:
    if not connection.execute(
        GARBAGE.delete().where(GARBAGE.c.folder == folder, GARBAGE.c.holder.is_not(None))
    ).rowcount:
        raise Unavailable("the server stalled while it stored the upload; send it again")


def release(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[str]:
    """Gives up the held folders among these. Those that were kept are not here any more."""
    update = GARBAGE.update().where(GARBAGE.c.holder.is_not(None), which).values(holder=None)
    return list(connection.scalars(update.returning(GARBAGE.c.folder)))


def release_folder(connection: sa.Connection, folder: str) -> list[str]:
    return release(connection, GARBAGE.c.folder == folder)


def release_abandoned(connection: sa.Connection) -> None:
    release(connection, GARBAGE.c.holder.not_in(nodes.alive(connection)))


def due(connection: sa.Connection) -> list[str]:
    query = sa.select(GARBAGE.c.folder).where(GARBAGE.c.holder.is_(None), GARBAGE.c.due_at <= time.time())
    return list(connection.scalars(query.order_by(GARBAGE.c.due_at).limit(_AT_ONCE)))


def mark_removed(connection: sa.Connection, folder: str) -> None:
    """Each is removed twice, because a task that was stopped may have been in the middle of a write."""
    this = (GARBAGE.c.folder == folder) & (GARBAGE.c.due_at <= time.time())
    connection.execute(GARBAGE.delete().where(this, GARBAGE.c.removed))
    later = time.time() + _SECONDS_FOR_LATE_WRITERS
    connection.execute(GARBAGE.update().where(this).values(removed=True, due_at=later))
