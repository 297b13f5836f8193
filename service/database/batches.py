"""A batch is the videos that were submitted together. Each is encoded, and fails, on its own."""

import time
from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa

from fgs import OptionError

from ..failures import Missing
from ..schemas import Batch, BatchPage
from . import uploads, videos
from .connection import is_id, new_id
from .paging import next_number, page_of
from .summaries import summarise, summary_of
from .tables import BATCHES, VIDEOS
from .videos import NewVideo


def add(connection: sa.Connection, owner: str, request_id: str, items: Sequence[NewVideo]) -> str:
    names = uploads.take(connection, owner, {item.source for item in items})
    for position, item in enumerate(items):
        if item.source not in names:
            raise OptionError(f"item {position}: {Missing('upload', item.source)}; it may have expired or been used")
    batch_id, number = new_id(), next_number(connection, BATCHES, owner)
    connection.execute(BATCHES.insert().values(id=batch_id, owner=owner, number=number, created_at=time.time()))
    named = [replace(item, name=item.name or names[item.source]) for item in items]
    videos.add(connection, owner, request_id, named, batch_id)
    return batch_id


def get(connection: sa.Connection, owner: str, batch_id: str) -> Batch:
    row = _own(connection, owner, batch_id)
    items = videos.matching(connection, VIDEOS.c.batch == batch_id)
    return Batch(**dict(summary_of(row, [(item.state, 1, 1 - item.progress) for item in items])), items=items)


def page(connection: sa.Connection, owner: str, limit: int, cursor: str | None) -> BatchPage:
    rows, following = page_of(connection, BATCHES, BATCHES.c.owner == owner, limit, cursor)
    return BatchPage(items=summarise(connection, rows), next=following)


def cancel(connection: sa.Connection, owner: str, batch_id: str) -> list[str]:
    _own(connection, owner, batch_id)
    return videos.end(connection, VIDEOS.c.batch == batch_id, "cancelled")


def retry(connection: sa.Connection, owner: str, batch_id: str) -> Batch:
    _own(connection, owner, batch_id)
    videos.restart(connection, VIDEOS.c.batch == batch_id)
    return get(connection, owner, batch_id)


def remove(connection: sa.Connection, owner: str, batch_id: str) -> list[str]:
    _own(connection, owner, batch_id)
    connection.execute(BATCHES.delete().where(BATCHES.c.id == batch_id))
    return videos.erase(connection, VIDEOS.c.batch == batch_id)


def _own(connection: sa.Connection, owner: str, batch_id: str) -> sa.RowMapping:
    """Raises unless the batch is this owner's."""
    query = BATCHES.select().where(BATCHES.c.id == batch_id, BATCHES.c.owner == owner)
    row = connection.execute(query).mappings().first() if is_id(batch_id) else None
    if row is None:
        raise Missing("batch", batch_id)
    return row
