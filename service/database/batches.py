"""A batch is the videos that were submitted together. Each is encoded, and fails, on its own."""

import time
from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa

from fgs import OptionError

from ..failures import Missing
from ..schemas import STATES, UNFINISHED, Batch
from . import uploads, videos
from .connection import is_id, new_id
from .tables import BATCHES, VIDEOS
from .videos import NewVideo


def add(connection: sa.Connection, owner: str, request_id: str, items: Sequence[NewVideo]) -> str:
    names = uploads.take(connection, owner, {item.source for item in items})
    for position, item in enumerate(items):
        if item.source not in names:
            raise OptionError(f"item {position}: {Missing('upload', item.source)}; it may have expired or been used")
    batch_id = new_id()
    connection.execute(BATCHES.insert().values(id=batch_id, owner=owner, created_at=time.time()))
    named = [replace(item, name=item.name or names[item.source]) for item in items]
    videos.add(connection, owner, request_id, named, batch_id)
    return batch_id


def get(connection: sa.Connection, owner: str, batch_id: str) -> Batch:
    created_at = _created_at(connection, owner, batch_id)
    items = videos.matching(connection, VIDEOS.c.batch == batch_id)
    counts = {state: sum(item.state == state for item in items) for state in STATES}
    left = [1 - item.progress for item in items if item.state in UNFINISHED]
    state = "finished" if not left else "queued" if counts["queued"] == len(items) else "encoding"
    progress = 1 - sum(left) / max(len(items), 1)
    return Batch.model_validate(
        {
            "id": batch_id,
            "state": state,
            "progress": progress,
            "counts": counts,
            "created_at": created_at,
            "items": items,
        }
    )


def cancel(connection: sa.Connection, owner: str, batch_id: str) -> list[str]:
    _created_at(connection, owner, batch_id)
    return videos.end(connection, VIDEOS.c.batch == batch_id, "cancelled")


def retry(connection: sa.Connection, owner: str, batch_id: str) -> Batch:
    _created_at(connection, owner, batch_id)
    videos.restart(connection, VIDEOS.c.batch == batch_id)
    return get(connection, owner, batch_id)


def remove(connection: sa.Connection, owner: str, batch_id: str) -> list[str]:
    _created_at(connection, owner, batch_id)
    connection.execute(BATCHES.delete().where(BATCHES.c.id == batch_id))
    return videos.erase(connection, VIDEOS.c.batch == batch_id)


def _created_at(connection: sa.Connection, owner: str, batch_id: str) -> float:
    """Raises unless the batch is this owner's."""
    query = sa.select(BATCHES.c.created_at).where(BATCHES.c.id == batch_id, BATCHES.c.owner == owner)
    created_at: float | None = connection.scalar(query) if is_id(batch_id) else None
    if created_at is None:
        raise Missing("batch", batch_id)
    return created_at
