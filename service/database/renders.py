"""What workers make of a stored video while a viewer waits: previews, pictures, and segments of HLS.

The table is both their queue and their cache. A row is `waiting`, `running`, and then `done` or `failed`.
"""

import time
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import sqlalchemy as sa

from ..failures import Busy, Fault, Missing
from ..storage.store import render_folder
from . import garbage, nodes
from .connection import insert_into
from .tables import RENDERS, VIDEOS

Kind: TypeAlias = Literal["preview", "thumbnail", "sheet", "transcode"]

_VIEWERS_IN_A_KEYS_LIMIT = 16
_RENEW_SECONDS = 1
_SECONDS_TO_COLLECT = 3
"""For so long after it has ended, a render is kept for whoever waits for it."""
_ABANDONED_SECONDS = 30


class Lane(NamedTuple):
    """Lanes have slots of their own, since a preview can take minutes and a player cannot wait."""

    kinds: tuple[Kind, ...]
    most_waiting: int
    """For one viewer."""
    turn_seconds: float
    """How much later each that a viewer has waiting makes their next one."""


SLOW, QUICK = Lane(("preview",), 16, 60), Lane(("thumbnail", "sheet", "transcode"), 256, 0.5)


@dataclass(frozen=True)
class Order:
    name: str
    """Among those of one video, it settles the arguments."""
    kind: Kind
    arguments: dict[str, Any]
    needed_in: float = 0


class Customer(NamedTuple):
    video: str
    owner: str
    viewer: str
    """Stands for the link that is used, or for the key."""


class Render(NamedTuple):
    video: str
    name: str
    owner: str
    kind: Kind
    arguments: dict[str, Any]
    state: str
    used_at: float
    file: str | None
    size: int | None
    error: str | None
    fault: str | None


_COLUMNS = RENDERS.c[Render._fields]
_IS_WAITING, _IS_RUNNING, _IS_DONE = (RENDERS.c.state == state for state in ("waiting", "running", "done"))
_ANY_WAITING = sa.select(RENDERS.c.name).where(_IS_WAITING).limit(1)  # built once, because idle workers keep asking


def request(connection: sa.Connection, customer: Customer, orders: Sequence[Order]) -> Render | None:
    """Queues what is missing, and gives the first if it was there. The others are for later, if there is room."""
    now = time.time()
    wanted = (RENDERS.c.video == customer.video) & RENDERS.c.name.in_([order.name for order in orders])
    known = {row.name: Render(*row) for row in connection.execute(sa.select(*_COLUMNS).where(wanted))}
    for order in sorted(orders, key=lambda each: each.needed_in):
        if (render := known.get(order.name)) is None:
            if not _add(connection, customer, order) and order is orders[0]:
                raise Busy("too many previews, pictures or segments are waiting to be made; try again soon")
        elif render.state != "failed" and render.used_at < now - _RENEW_SECONDS:
            due_at = now + order.needed_in
            is_sooner = (RENDERS.c.due_at > due_at) & (RENDERS.c.kind == "transcode")
            sooner = sa.case((is_sooner, due_at), else_=RENDERS.c.due_at)
            connection.execute(RENDERS.update().where(_is(render)).values(used_at=now, due_at=sooner))
    return known.get(orders[0].name)


def _add(connection: sa.Connection, customer: Customer, order: Order) -> bool:
    if connection.scalar(sa.select(VIDEOS.c.id).where(VIDEOS.c.id == customer.video)) is None:
        raise Missing("video", customer.video)
    lane, now = SLOW if order.kind in SLOW.kinds else QUICK, time.time()
    counts = sa.select(sa.func.count(), sa.func.count().filter(RENDERS.c.viewer == customer.viewer))
    unfinished = _IS_WAITING | _IS_RUNNING, RENDERS.c.kind.in_(lane.kinds), RENDERS.c.owner == customer.owner
    of_the_key, of_the_viewer = connection.execute(counts.where(*unfinished)).one()
    if of_the_viewer >= lane.most_waiting or of_the_key >= _VIEWERS_IN_A_KEYS_LIMIT * lane.most_waiting:
        return False
    due_at = now + max(order.needed_in, of_the_viewer * lane.turn_seconds)
    values = {"name": order.name, "kind": order.kind, "arguments": order.arguments, **customer._asdict()}
    insert = insert_into(connection, RENDERS).values(**values, state="waiting", due_at=due_at, used_at=now)
    connection.execute(insert.on_conflict_do_nothing())
    return True


def any_waiting(connection: sa.Connection) -> bool:
    return connection.scalar(_ANY_WAITING) is not None


def claim(connection: sa.Connection, lane: Lane, node_id: str, not_of: Collection[str] = ()) -> Render | None:
    """The key with the fewest under way goes first, and among its renders the one that is due first."""
    in_lane, soonest = RENDERS.c.kind.in_(lane.kinds), sa.func.min(RENDERS.c.due_at)
    by_owner = sa.select(RENDERS.c.owner, soonest).where(_IS_WAITING, in_lane).group_by(RENDERS.c.owner)
    while owners := {owner: due_at for owner, due_at in connection.execute(by_owner) if owner not in not_of}:
        running = Counter(connection.scalars(sa.select(RENDERS.c.owner).where(_IS_RUNNING, in_lane)))
        own = RENDERS.c.owner == min(owners, key=lambda owner: (running[owner], owners[owner]))
        query = sa.select(*_COLUMNS).where(_IS_WAITING, in_lane, own).order_by(RENDERS.c.due_at).limit(1)
        for render in [Render(*row) for row in connection.execute(query)]:
            update = RENDERS.update().where(_is(render), _IS_WAITING).values(state="running", holder=node_id)
            if connection.execute(update).rowcount:
                return render
    return None


def is_held(connection: sa.Connection, render: Render, node_id: str) -> bool:
    return connection.scalar(sa.select(RENDERS.c.name).where(_held(render, node_id))) is not None


def finish(connection: sa.Connection, render: Render, node_id: str, file: str, size: int) -> None:
    """If its video has been deleted meanwhile, the file stays garbage."""
    done = {"state": "done", "file": file, "size": size, "used_at": time.time()}
    if connection.execute(RENDERS.update().where(_held(render, node_id)).values(done)).rowcount:
        garbage.keep(connection, render_folder(file))


def fail(connection: sa.Connection, render: Render, node_id: str, reason: str, fault: Fault) -> None:
    failed = {"state": "failed", "error": reason, "fault": fault, "used_at": time.time()}
    connection.execute(RENDERS.update().where(_held(render, node_id)).values(failed))


def forget(connection: sa.Connection, render: Render) -> list[str]:
    """So that the next request makes it again."""
    return erase(connection, _is(render) & (RENDERS.c.state == render.state) & (RENDERS.c.file == render.file))


def release(connection: sa.Connection, is_lost: sa.ColumnElement[bool]) -> None:
    connection.execute(RENDERS.update().where(_IS_RUNNING, is_lost).values(state="waiting", holder=None))


def release_abandoned(connection: sa.Connection) -> None:
    release(connection, RENDERS.c.holder.not_in(nodes.alive(connection)))


def release_held_by(connection: sa.Connection, node_id: str, but: Collection[Render] = ()) -> None:
    release(connection, sa.and_(RENDERS.c.holder == node_id, *(~_is(render) for render in but)))


def expire(connection: sa.Connection, preview_seconds: float) -> None:
    now = time.time()
    for which, seconds in (
        (_IS_WAITING, _ABANDONED_SECONDS),
        (RENDERS.c.state == "failed", _SECONDS_TO_COLLECT),
        (_IS_DONE & (RENDERS.c.kind == "preview"), preview_seconds),
    ):
        erase(connection, which & (RENDERS.c.used_at < now - seconds))


def evict(connection: sa.Connection, most_bytes: int) -> list[str]:
    """Those that were asked for longest ago."""
    excess = stored_bytes(connection) - most_bytes
    if excess <= 0:
        return []
    may_go = _IS_DONE & (RENDERS.c.used_at < time.time() - _SECONDS_TO_COLLECT)
    so_far = sa.func.sum(RENDERS.c.size).over(order_by=(RENDERS.c.used_at, RENDERS.c.file))
    aged = sa.select(RENDERS.c.file, (so_far - RENDERS.c.size).label("older_bytes")).where(may_go).subquery()
    return erase(connection, may_go & RENDERS.c.file.in_(sa.select(aged.c.file).where(aged.c.older_bytes < excess)))


def stored_bytes(connection: sa.Connection) -> int:
    return int(connection.scalar(sa.select(sa.func.sum(RENDERS.c.size))) or 0)


def erase(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[str]:
    files = connection.scalars(RENDERS.delete().where(which).returning(RENDERS.c.file)).all()
    return garbage.add(connection, [render_folder(file) for file in files if file])


def _is(render: Render) -> sa.ColumnElement[bool]:
    return (RENDERS.c.video == render.video) & (RENDERS.c.name == render.name)


def _held(render: Render, node_id: str) -> sa.ColumnElement[bool]:
    return _is(render) & _IS_RUNNING & (RENDERS.c.holder == node_id)
