"""Live videos: their senders, and their segments."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"

_ID = sa.String(32)


def upgrade() -> None:
    op.add_column("videos", sa.Column("segments", sa.Integer))
    op.create_table(
        "streams",
        sa.Column("video", _ID, primary_key=True),
        sa.Column("take", sa.Integer, nullable=False),
        sa.Column("holder", _ID),
        sa.Column("heard_at", sa.Double, nullable=False),
        sa.Column("ends_at", sa.Double, index=True),
        sa.Column("head", sa.LargeBinary),
        sa.Column("min_rate", sa.BigInteger),
        sa.Column("max_rate", sa.BigInteger),
    )
    counts = "take", "base_size", "least_size", "size", "duration", "frames"
    op.create_table(
        "segments",
        sa.Column("video", _ID, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in counts),
        sa.Column("tiers", sa.JSON, nullable=False),
    )
