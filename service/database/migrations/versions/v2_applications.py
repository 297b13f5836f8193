"""Resumable uploads, upload links, captions, renders and webhooks, and the order of uploads and batches."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

_ID, _OWNER = sa.String(32), sa.String(64)


def _required(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in columns.items()]


def _optional(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in columns.items()]


def upgrade() -> None:
    op.drop_index("ix_uploads_owner", "uploads")
    for table, age in ("uploads", "expires_at"), ("batches", "created_at"):
        op.add_column(table, sa.Column("number", sa.BigInteger, nullable=False, server_default="0"))
        ranked = f"SELECT id, row_number() OVER (ORDER BY {age}, id) AS place FROM {table}"
        op.execute(f"UPDATE {table} SET number = ranked.place FROM ({ranked}) AS ranked WHERE ranked.id = {table}.id")
    op.add_column("uploads", sa.Column("received", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("uploads", sa.Column("metadata", sa.Text))
    op.execute("UPDATE uploads SET received = size")
    # The table of renders does not know these, so deleting their video would not find them.
    op.execute("UPDATE garbage SET due_at = 0 WHERE folder LIKE 'previews/%'")

    op.create_table(
        "parts",
        *_required(upload=_ID, start=sa.BigInteger, size=sa.BigInteger, file=_ID),
        sa.PrimaryKeyConstraint("upload", "start"),
    )
    op.create_table(
        "upload_links",
        *_required(id=_ID, owner=_OWNER, options=sa.JSON, max_bytes=sa.BigInteger, expires_at=sa.Double),
        *_optional(name=sa.Text, upload=_ID, used_bytes=sa.BigInteger),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "captions",
        *_required(video=_ID, language=sa.String(35), text=sa.Text),
        *_optional(label=sa.Text),
        sa.PrimaryKeyConstraint("video", "language"),
    )
    op.create_table(
        "renders",
        *_required(video=_ID, name=sa.String(64), owner=_OWNER, viewer=_ID, kind=sa.String(16), arguments=sa.JSON),
        *_required(state=sa.String(16), due_at=sa.Double, used_at=sa.Double),
        *_optional(holder=_ID, file=_ID, size=sa.BigInteger, error=sa.Text, fault=sa.String(16)),
        sa.PrimaryKeyConstraint("video", "name"),
    )
    op.create_table("subscribers", *_required(owner=_OWNER, expires_at=sa.Double), sa.PrimaryKeyConstraint("owner"))
    op.create_table(
        "messages",
        *_required(id=_ID, owner=_OWNER, body=sa.Text, attempts=sa.Integer, due_at=sa.Double, expires_at=sa.Double),
        sa.PrimaryKeyConstraint("id"),
    )
    for table, *columns in (
        ("uploads", "owner", "number"),
        ("batches", "owner", "number"),
        ("upload_links", "owner"),
        ("upload_links", "expires_at"),
        ("renders", "state", "used_at"),
        ("messages", "owner", "due_at"),
        ("messages", "expires_at"),
    ):
        op.create_index(f"ix_{table}_{columns[0]}", table, columns)
