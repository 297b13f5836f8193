"""The schema that the migrations build. Times are seconds since 1970."""

import sqlalchemy as sa

METADATA = sa.MetaData()

_ID, _OWNER = sa.String(32), sa.String(64)
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")

UPLOADS = sa.Table(
    "uploads",
    METADATA,
    sa.Column("id", _ID, primary_key=True),
    sa.Column("owner", _OWNER, nullable=False),
    sa.Column("number", sa.BigInteger, nullable=False),
    sa.Column("name", sa.Text),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("received", sa.BigInteger, nullable=False),
    sa.Column("metadata", sa.Text),  # the Upload-Metadata of tus
    sa.Column("expires_at", sa.Double, nullable=False, index=True),
    sa.Index("ix_uploads_owner", "owner", "number"),
)

PARTS = sa.Table(
    "parts",
    METADATA,
    sa.Column("upload", _ID, primary_key=True),  # or the source of videos, once it has been taken
    sa.Column("start", sa.BigInteger, primary_key=True),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("file", _ID, nullable=False),
)

UPLOAD_LINKS = sa.Table(
    "upload_links",
    METADATA,
    sa.Column("id", _ID, primary_key=True),
    sa.Column("owner", _OWNER, nullable=False, index=True),
    sa.Column("name", sa.Text),
    sa.Column("options", sa.JSON, nullable=False),
    sa.Column("max_bytes", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.Double, nullable=False, index=True),
    sa.Column("upload", _ID),
    sa.Column("used_bytes", sa.BigInteger),  # once it has made its video
)

BATCHES = sa.Table(
    "batches",
    METADATA,
    sa.Column("id", _ID, primary_key=True),
    sa.Column("owner", _OWNER, nullable=False),
    sa.Column("number", sa.BigInteger, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Index("ix_batches_owner", "owner", "number"),
)

VIDEOS = sa.Table(
    "videos",
    METADATA,
    sa.Column("number", _SERIAL, primary_key=True),  # the order of arrival, and the cursor of lists
    sa.Column("id", _ID, nullable=False, unique=True),
    sa.Column("owner", _OWNER, nullable=False),
    sa.Column("name", sa.Text),
    sa.Column("batch", _ID, index=True),
    sa.Column("position", sa.Integer, nullable=False),  # in its batch
    sa.Column("source", _ID, index=True),  # the upload, for as long as it is needed
    sa.Column("options", sa.JSON, nullable=False),
    sa.Column("needs_gpu", sa.Boolean, nullable=False),
    sa.Column("request_id", sa.String(64), nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("run", sa.Integer, nullable=False),  # rises with each retry that the owner asks for
    sa.Column("admitted", sa.Boolean, nullable=False),  # this run has been given to the workers
    sa.Column("state", sa.String(16), nullable=False, index=True),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("waiting_for", sa.Text),
    sa.Column("error", sa.Text),
    sa.Column("warnings", sa.JSON, nullable=False),
    sa.Column("info", sa.JSON),
    sa.Column("segments", sa.Integer),  # how many it has, if it is or was live
    sa.Index("ix_videos_owner", "owner", "number"),
    sqlite_autoincrement=True,
)

STREAMS = sa.Table(
    "streams",
    METADATA,
    sa.Column("video", _ID, primary_key=True),
    sa.Column("take", sa.Integer, nullable=False),  # rises with each connection of a sender
    sa.Column("holder", _ID),  # the node that has the sender
    sa.Column("heard_at", sa.Double, nullable=False),  # this and the next are by the database's clock
    sa.Column("ends_at", sa.Double, index=True),  # unless a sender puts it off; null once it has ended
    sa.Column("head", sa.LargeBinary),
    sa.Column("min_rate", sa.BigInteger),
    sa.Column("max_rate", sa.BigInteger),
)

SEGMENTS = sa.Table(
    "segments",
    METADATA,
    sa.Column("video", _ID, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    *(
        sa.Column(name, sa.BigInteger, nullable=False)
        for name in ("take", "base_size", "least_size", "size", "duration", "frames")
    ),
    sa.Column("tiers", sa.JSON, nullable=False),
)

CAPTIONS = sa.Table(
    "captions",
    METADATA,
    sa.Column("video", _ID, primary_key=True),
    sa.Column("language", sa.String(35), primary_key=True),
    sa.Column("label", sa.Text),
    sa.Column("text", sa.Text, nullable=False),
)

RENDERS = sa.Table(
    "renders",
    METADATA,
    sa.Column("video", _ID, primary_key=True),
    sa.Column("name", sa.String(64), primary_key=True),
    sa.Column("owner", _OWNER, nullable=False),
    sa.Column("viewer", _ID, nullable=False),  # who asked first
    sa.Column("kind", sa.String(16), nullable=False),
    sa.Column("arguments", sa.JSON, nullable=False),
    sa.Column("state", sa.String(16), nullable=False),
    sa.Column("due_at", sa.Double, nullable=False),
    sa.Column("used_at", sa.Double, nullable=False),
    sa.Column("holder", _ID),  # the node that makes it
    sa.Column("file", _ID),
    sa.Column("size", sa.BigInteger),
    sa.Column("error", sa.Text),
    sa.Column("fault", sa.String(16)),
    sa.Index("ix_renders_state", "state", "used_at"),
)

SUBSCRIBERS = sa.Table(
    "subscribers",
    METADATA,
    sa.Column("owner", _OWNER, primary_key=True),
    sa.Column("expires_at", sa.Double, nullable=False),
)

MESSAGES = sa.Table(
    "messages",
    METADATA,
    sa.Column("id", _ID, primary_key=True),
    sa.Column("owner", _OWNER, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("due_at", sa.Double, nullable=False),
    sa.Column("expires_at", sa.Double, nullable=False, index=True),
    sa.Index("ix_messages_owner", "owner", "due_at"),
)

IDEMPOTENCY = sa.Table(
    "idempotency",
    METADATA,
    sa.Column("owner", _OWNER, primary_key=True),
    sa.Column("key", sa.String(255), primary_key=True),
    sa.Column("fingerprint", sa.String(64), nullable=False),
    sa.Column("made", _ID, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False, index=True),
)

REPORTS = sa.Table(
    "reports",
    METADATA,
    sa.Column("number", _SERIAL, primary_key=True),
    sa.Column("owner", _OWNER, nullable=False),
    sa.Column("video", _ID, nullable=False),
    sa.Column("rate", sa.BigInteger, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Index("ix_reports_owner", "owner", "number"),
    sa.Index("ix_reports_video", "video", "number"),
)

NODES = sa.Table(
    "nodes",
    METADATA,
    sa.Column("id", _ID, primary_key=True),
    sa.Column("cpu", sa.Boolean, nullable=False),
    sa.Column("gpu", sa.Boolean, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),  # by the database's clock
)

GARBAGE = sa.Table(
    "garbage",
    METADATA,
    sa.Column("folder", sa.String(128), primary_key=True),
    sa.Column("holder", _ID),  # a node that is still writing it
    sa.Column("due_at", sa.Double, nullable=False, index=True),
    sa.Column("removed", sa.Boolean, nullable=False),  # once, which is not yet proof against a late writer
)

SECRETS = sa.Table(
    "secrets",
    METADATA,
    sa.Column("name", sa.String(32), primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)
