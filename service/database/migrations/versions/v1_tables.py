"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_ID, _OWNER = sa.String(32), sa.String(64)
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in columns.items()]


def _optional(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in columns.items()]


def upgrade() -> None:
    op.create_table(
        "uploads",
        *_required(id=_ID, owner=_OWNER, size=sa.BigInteger, expires_at=sa.Double),
        *_optional(name=sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table("batches", *_required(id=_ID, owner=_OWNER, created_at=sa.Double), sa.PrimaryKeyConstraint("id"))
    op.create_table(
        "videos",
        *_required(number=_SERIAL, id=_ID, owner=_OWNER, position=sa.Integer, options=sa.JSON, needs_gpu=sa.Boolean),
        *_required(request_id=sa.String(64), created_at=sa.Double, run=sa.Integer, admitted=sa.Boolean),
        *_required(state=sa.String(16), progress=sa.Double, warnings=sa.JSON),
        *_optional(name=sa.Text, batch=_ID, source=_ID, waiting_for=sa.Text, error=sa.Text, info=sa.JSON),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "idempotency",
        *_required(owner=_OWNER, key=sa.String(255), fingerprint=sa.String(64), made=_ID, created_at=sa.Double),
        sa.PrimaryKeyConstraint("owner", "key"),
    )
    op.create_table(
        "reports",
        *_required(number=_SERIAL, owner=_OWNER, video=_ID, rate=sa.BigInteger, created_at=sa.Double),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_table(
        "nodes",
        *_required(id=_ID, cpu=sa.Boolean, gpu=sa.Boolean, alive_until=sa.Double),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "garbage",
        *_required(folder=sa.String(128), due_at=sa.Double, removed=sa.Boolean),
        *_optional(holder=_ID),
        sa.PrimaryKeyConstraint("folder"),
    )
    op.create_table("secrets", *_required(name=sa.String(32), value=sa.Text), sa.PrimaryKeyConstraint("name"))
    for table, *columns in (
        ("uploads", "owner"),
        ("uploads", "expires_at"),
        ("videos", "batch"),
        ("videos", "source"),
        ("videos", "state"),
        ("videos", "owner", "number"),
        ("idempotency", "created_at"),
        ("reports", "owner", "number"),
        ("reports", "video", "number"),
        ("garbage", "due_at"),
    ):
        op.create_index(f"ix_{table}_{columns[0]}", table, columns)
