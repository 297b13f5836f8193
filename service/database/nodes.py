"""The processes of the service, each alive for as long as its heartbeat says."""

from collections.abc import Collection

import sqlalchemy as sa

from ..settings import QueueName
from .connection import clock, upsert
from .tables import NODES


def beat(connection: sa.Connection, node_id: str, queues: Collection[QueueName], seconds: float) -> None:
    until = clock(connection) + seconds
    upsert(connection, NODES, id=node_id, cpu="cpu" in queues, gpu="gpu" in queues, alive_until=until)


def forget(connection: sa.Connection, node_ids: Collection[str]) -> None:
    """Those nodes, and any whose time has run out."""
    connection.execute(NODES.delete().where(NODES.c.id.in_(node_ids) | (NODES.c.alive_until < clock(connection))))


def alive(connection: sa.Connection) -> set[str]:
    return set(connection.scalars(sa.select(NODES.c.id).where(NODES.c.alive_until >= clock(connection))))


def workers(connection: sa.Connection) -> dict[QueueName, int]:
    """How many are alive on each queue."""
    rows = connection.execute(sa.select(NODES.c.cpu, NODES.c.gpu).where(NODES.c.alive_until >= clock(connection))).all()
    return {"cpu": sum(row.cpu for row in rows), "gpu": sum(row.gpu for row in rows)}
