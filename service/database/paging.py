"""Lists, newest first. A row's `number` is its place in the order of arrival, and the cursor."""

from collections.abc import Sequence

import sqlalchemy as sa


def next_number(connection: sa.Connection, table: sa.Table, owner: str) -> int:
    """Only within a change."""
    return (connection.scalar(sa.select(sa.func.max(table.c.number)).where(table.c.owner == owner)) or 0) + 1


def page_of(
    connection: sa.Connection, table: sa.Table, which: sa.ColumnElement[bool], limit: int, cursor: str | None
) -> tuple[Sequence[sa.RowMapping], str | None]:
    """The rows, and the cursor of the next page."""
    query = table.select().where(which).order_by(table.c.number.desc()).limit(limit + 1)
    rows = connection.execute(query.where(table.c.number < int(cursor)) if cursor else query).mappings().all()
    return rows[:limit], str(rows[limit - 1]["number"]) if len(rows) > limit else None
