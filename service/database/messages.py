"""The outbox of webhooks. A message is added in the transaction that it tells of, and stays until it is delivered."""

import json
import time
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel

from .connection import new_id, upsert
from .tables import MESSAGES, SUBSCRIBERS

_KEEP_SECONDS = 3 * 24 * 3600


class Message(NamedTuple):
    id: str
    owner: str
    body: str
    attempts: int


def subscribe(connection: sa.Connection, owners: Iterable[str]) -> None:
    """So the process that ends a video need not be one that has the URLs and their secrets."""
    for owner in sorted(owners):
        upsert(connection, SUBSCRIBERS, owner=owner, expires_at=time.time() + _KEEP_SECONDS)


def is_subscribed(connection: sa.Connection, owner: str) -> bool:
    return connection.scalar(sa.select(SUBSCRIBERS.c.owner).where(SUBSCRIBERS.c.owner == owner)) is not None


def add(connection: sa.Connection, owner: str, event: str, data: BaseModel) -> None:
    now = time.time()
    moment = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    body = json.dumps({"type": event, "timestamp": moment, "data": data.model_dump(mode="json")})
    times = {"due_at": now, "expires_at": now + _KEEP_SECONDS}
    connection.execute(MESSAGES.insert().values(id=new_id(), owner=owner, body=body, attempts=0, **times))


def owners_with_due(connection: sa.Connection, owners: Collection[str]) -> list[str]:
    query = sa.select(MESSAGES.c.owner).where(MESSAGES.c.owner.in_(owners), MESSAGES.c.due_at <= time.time())
    return list(connection.scalars(query.distinct()))


def claim(connection: sa.Connection, owner: str, seconds: float) -> Message | None:
    """It falls due again after `seconds`, in case this process dies."""
    now = time.time()
    is_due = (MESSAGES.c.owner == owner) & (MESSAGES.c.due_at <= now)
    first = sa.select(MESSAGES.c.id).where(is_due).order_by(MESSAGES.c.due_at).limit(1).scalar_subquery()
    update = MESSAGES.update().where(MESSAGES.c.id == first, is_due)
    update = update.values(due_at=now + seconds, attempts=MESSAGES.c.attempts + 1)
    row = connection.execute(update.returning(*MESSAGES.c[Message._fields])).first()
    return None if row is None else Message(*row)


def put_off(connection: sa.Connection, message: Message, seconds: float) -> None:
    connection.execute(MESSAGES.update().where(MESSAGES.c.id == message.id).values(due_at=time.time() + seconds))


def remove(connection: sa.Connection, message: Message) -> None:
    connection.execute(MESSAGES.delete().where(MESSAGES.c.id == message.id))


def count(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(MESSAGES)) or 0


def expire(connection: sa.Connection) -> int:
    """Returns how many were given up."""
    connection.execute(SUBSCRIBERS.delete().where(SUBSCRIBERS.c.expires_at < time.time()))
    return connection.execute(MESSAGES.delete().where(MESSAGES.c.expires_at < time.time())).rowcount
