"""The database of videos: their options, state and progress."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from fgs.errors import Error

from .schemas import Info, Video, VideoPage

UNFINISHED = ("queued", "encoding")

METADATA = sa.MetaData()
_VIDEOS = sa.Table(
    "videos",
    METADATA,
    sa.Column("number", sa.Integer, primary_key=True),  # the order of upload, and the cursor of lists
    sa.Column("id", sa.String(32), nullable=False, unique=True),
    sa.Column("state", sa.String(16), nullable=False),
    sa.Column("progress", sa.Float, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("created_at", sa.DateTime, nullable=False),  # UTC
    sa.Column("options", sa.JSON, nullable=False),
    sa.Column("error", sa.Text),
    sa.Column("info", sa.JSON),
    sqlite_autoincrement=True,
)


class Catalogue:
    """Each method is one transaction, and may be called from any thread."""

    def __init__(self, url: sa.URL) -> None:
        self._engine = sa.create_engine(url, connect_args={"timeout": 30})
        try:
            self._migrate()
        except CommandError as error:
            raise Error(f"{url.database} was written by a newer version of fgs") from error
        except sa.exc.DatabaseError as error:
            raise Error(f"cannot open {url.database}: {error.orig}") from error

    def close(self) -> None:
        self._engine.dispose()

    def add(self, video_id: str, options: dict[str, Any]) -> Video:
        now = datetime.now(UTC).replace(tzinfo=None)
        insert = _VIDEOS.insert().values(
            id=video_id, state="queued", progress=0, attempts=0, created_at=now, options=options
        )
        with self._engine.begin() as connection:
            connection.execute(insert)
            added = connection.execute(_VIDEOS.select().where(_VIDEOS.c.id == video_id))
            return _as_video(added.mappings().one())

    def find(self, video_id: str) -> Video | None:
        rows = self._rows(_VIDEOS.select().where(_VIDEOS.c.id == video_id))
        return _as_video(rows[0]) if rows else None

    def page(self, limit: int, cursor: str | None) -> VideoPage:
        query = _VIDEOS.select().order_by(_VIDEOS.c.number.desc()).limit(limit + 1)
        rows = self._rows(query.where(_VIDEOS.c.number < int(cursor)) if cursor else query)
        following = str(rows[limit - 1]["number"]) if len(rows) > limit else None
        return VideoPage(items=[_as_video(row) for row in rows[:limit]], next=following)

    def states(self) -> dict[str, str]:
        """By id, oldest first."""
        rows = self._rows(sa.select(_VIDEOS.c.id, _VIDEOS.c.state).order_by(_VIDEOS.c.number))
        return {row["id"]: row["state"] for row in rows}

    def remove(self, video_id: str) -> bool:
        """Whether it was there."""
        with self._engine.begin() as connection:
            return connection.execute(_VIDEOS.delete().where(_VIDEOS.c.id == video_id)).rowcount > 0

    def start_attempt(self, video_id: str) -> int:
        """How many attempts there have now been."""
        self._update(video_id, state="encoding", progress=0, attempts=_VIDEOS.c.attempts + 1)
        rows = self._rows(sa.select(_VIDEOS.c.attempts).where(_VIDEOS.c.id == video_id))
        return int(rows[0]["attempts"]) if rows else 0

    def withdraw_attempt(self, video_id: str) -> None:
        """An orderly shutdown is not the video's fault, so it does not count."""
        self._update(video_id, state="queued", progress=0, attempts=_VIDEOS.c.attempts - 1)

    def set_progress(self, video_id: str, progress: float) -> None:
        self._update(video_id, progress=progress)

    def set_ready(self, video_id: str, info: Info) -> None:
        self._update(video_id, state="ready", progress=1, info=info.model_dump())

    def set_failed(self, video_id: str, reason: str) -> None:
        self._update(video_id, state="failed", error=reason)

    def _update(self, video_id: str, **values: object) -> None:
        """A video that is finished or deleted stays so."""
        unfinished = sa.and_(_VIDEOS.c.id == video_id, _VIDEOS.c.state.in_(UNFINISHED))
        with self._engine.begin() as connection:
            connection.execute(_VIDEOS.update().where(unfinished).values(values))

    def _rows(self, query: sa.Executable) -> list[sa.RowMapping]:
        with self._engine.connect() as connection:
            return list(connection.execute(query).mappings())

    def _migrate(self) -> None:
        config = Config()
        scripts = str(Path(__file__).with_name("migrations"))
        config.set_main_option("script_location", scripts.replace("%", "%%"))
        with self._engine.begin() as connection:
            # Readers then never wait for a writer.
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
            # sqlite3 starts no transaction for a change of schema, and half a migration cannot be resumed.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _as_video(row: sa.RowMapping) -> Video:
    return Video.model_validate({**row, "created_at": row["created_at"].replace(tzinfo=UTC)})
