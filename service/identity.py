"""Ties a database to its storage, by an id that both hold. A process with another storage would fail every job."""

from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fgs import Error

from .database.connection import new_id
from .database.tables import SECRETS, UPLOADS, VIDEOS
from .database.videos import job_id
from .storage.store import IDENTITY, INDEX, NotStored, Store, source_key, video_folder

_NAME = "storage"
_SAMPLES = 5


def identity_in(store: Store) -> str | None:
    try:
        return store.read(IDENTITY).decode(errors="replace").strip()
    except NotStored:
        store.check()
        return None


def recorded_identity(connection: sa.Connection) -> str | None:
    recorded: str | None = connection.scalar(sa.select(SECRETS.c.value).where(SECRETS.c.name == _NAME))
    return recorded


def record_identity(connection: sa.Connection, store: Store, scratch: Path) -> str:
    """At the first start. If the database has videos by then, they tell the right storage from a wrong one."""
    if recorded := recorded_identity(connection):
        return recorded
    if (keys := _some_keys(connection)) and not any(_holds(store, key) for key in keys):
        raise wrong_storage("none of the database's videos")
    if (identity := identity_in(store)) is None:
        (scratch / IDENTITY).write_text(identity := new_id())
        store.put(IDENTITY, scratch / IDENTITY)
    connection.execute(SECRETS.insert().values(name=_NAME, value=identity))
    return identity


def wrong_storage(what_it_has: str) -> Error:
    return Error(
        f"this is not the storage that the database belongs with: it has {what_it_has}; check FGS_STORAGE_URL, "
        "FGS_S3_ENDPOINT and --data-dir"
    )


def _some_keys(connection: sa.Connection) -> list[str]:
    ready = sa.select(*VIDEOS.c["id", "run"]).where(VIDEOS.c.state == "ready").order_by(VIDEOS.c.number.desc())
    keys = [f"{video_folder(job_id(*row))}/{INDEX}" for row in connection.execute(ready.limit(_SAMPLES))]
    for column in VIDEOS.c.source, UPLOADS.c.id:
        keys += map(source_key, connection.scalars(sa.select(column).where(column.is_not(None)).limit(_SAMPLES)))
    return keys


def _holds(store: Store, key: str) -> bool:
    with suppress(NotStored):
        return store.size(key) > 0
    return False
