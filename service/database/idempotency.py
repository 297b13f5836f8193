"""Remembers what a POST with an Idempotency-Key made, so that repeating it makes nothing more."""

import time
from dataclasses import dataclass

import sqlalchemy as sa

from fgs import OptionError

from .tables import IDEMPOTENCY

_KEEP_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Attempt:
    owner: str
    key: str | None
    fingerprint: str
    """Of the route, the parameters and the body."""


def is_known(connection: sa.Connection, owner: str, key: str | None) -> bool:
    return _find(connection, owner, key) is not None


def made_before(connection: sa.Connection, attempt: Attempt) -> str | None:
    row = _find(connection, attempt.owner, attempt.key)
    if row is not None and row["fingerprint"] != attempt.fingerprint:
        raise OptionError(f"the Idempotency-Key {attempt.key!r:.80} was used for a different request")
    return None if row is None else str(row["made"])


def record(connection: sa.Connection, attempt: Attempt, made: str) -> None:
    if attempt.key is not None:
        connection.execute(IDEMPOTENCY.insert().values(**vars(attempt), made=made, created_at=time.time()))


def expire(connection: sa.Connection) -> None:
    connection.execute(IDEMPOTENCY.delete().where(IDEMPOTENCY.c.created_at < time.time() - _KEEP_SECONDS))


def _find(connection: sa.Connection, owner: str, key: str | None) -> sa.RowMapping | None:
    query = IDEMPOTENCY.select().where(IDEMPOTENCY.c.owner == owner, IDEMPOTENCY.c.key == key)
    return None if key is None else connection.execute(query).mappings().first()
