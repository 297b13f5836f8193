"""Opens the database, migrates it, and gives transactions that behave alike on SQLite and Postgres."""

import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from fgs import Error, OptionError

from ..settings import Settings
from .tables import SECRETS

P = ParamSpec("P")
T = TypeVar("T")

REVISION = "3"
"""The newest migration. Alembic is slow to load, so it is asked only about a database that has another."""

_ID = re.compile(r"[0-9a-f]{32}")
_WRITERS_LOCK = int.from_bytes(b"fgs")
_POOL_SECONDS = 10


class Database:
    def __init__(self, settings: Settings) -> None:
        if settings.database_url is None:
            # DBOS has a file of its own, so that its polling and our writes never wait for each other.
            self.url, self.jobs_url = (
                _sqlite_url(settings.data_dir.resolve() / name) for name in ("catalogue.sqlite", "jobs.sqlite")
            )
            connect: dict[str, object] = {"timeout": 30}
        else:
            self.url = self.jobs_url = _postgres_url(settings.database_url.get_secret_value())
            connect = {"connect_timeout": 5, "tcp_user_timeout": 20_000}
        self._is_sqlite = settings.database_url is None
        self._engine = sa.create_engine(
            self.url,
            connect_args=connect,
            pool_size=10,
            max_overflow=10,
            pool_timeout=_POOL_SECONDS,
            pool_pre_ping=not self._is_sqlite,
        )
        try:
            self._migrate()
        except sa.exc.DBAPIError as error:
            self.close()
            raise Error(f"cannot open the database {self.url.database}: {str(error.orig).splitlines()[0]}") from error
        if not self._is_sqlite:
            from .silence import limit_silence  # loads the driver

            limit_silence(self._engine, settings.database_idle_seconds)

    def close(self) -> None:
        self._engine.dispose()

    def run(self, action: Callable[Concatenate[sa.Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """For reading, and for writes that depend on nothing that they have read."""
        with self._engine.begin() as connection:
            return action(connection, *args, **kwargs)

    def change(self, action: Callable[Concatenate[sa.Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Changes run one at a time in the whole service. All are short: a few for a video, one for a live segment."""
        with self._alone() as connection:
            return action(connection, *args, **kwargs)

    @contextmanager
    def _alone(self) -> Iterator[sa.Connection]:
        with self._engine.begin() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A process that freezes here must not hold up the others.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '15s'")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITERS_LOCK)))
            yield connection

    def _migrate(self) -> None:
        with self._engine.connect() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")  # readers then never wait for a writer
            is_new = not sa.inspect(connection).has_table("alembic_version")
            if not is_new and connection.scalar(sa.text("SELECT version_num FROM alembic_version")) == REVISION:
                return
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        config = Config()
        config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        try:
            with self._alone() as config.attributes["connection"]:
                command.upgrade(config, "head")
        except CommandError as error:
            raise Error(f"the database {self.url.database} was written by a newer version of fgs") from error


def _sqlite_url(path: Path) -> sa.URL:
    """Only its owner may read it, since it holds the key that signs links. SQLite gives its logs the same mode."""
    # Not opened if it is there: closing a descriptor would drop the locks that SQLite holds in this process.
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
    for suffix in "", "-wal", "-shm":
        with suppress(FileNotFoundError, PermissionError):
            (file := Path(f"{path}{suffix}")).chmod(file.stat().st_mode & 0o700)
    return sa.URL.create("sqlite", database=str(path))


def _postgres_url(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql") or not url.database:
        raise OptionError("the setting database_url must look like postgresql://USER:PASSWORD@HOST/DATABASE")
    return url.set(drivername="postgresql+psycopg")


def new_id() -> str:
    return secrets.token_hex(16)


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def clock(connection: sa.Connection) -> sa.ColumnElement[float]:
    """The database's time, on which machines agree even if their own clocks do not."""
    if connection.dialect.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400)")
    return sa.literal_column("extract(epoch from statement_timestamp())::float8")


def insert_into(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can say what happens on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def upsert(connection: sa.Connection, table: sa.Table, **values: object) -> None:
    insert = insert_into(connection, table)
    connection.execute(insert.values(values).on_conflict_do_update(index_elements=table.primary_key, set_=values))


def shared_secret(connection: sa.Connection, name: str) -> str:
    """Made by the first process that asks for it."""
    value: str | None = connection.scalar(sa.select(SECRETS.c.value).where(SECRETS.c.name == name))
    if value is None:
        value = secrets.token_urlsafe(32)
        connection.execute(SECRETS.insert().values(name=name, value=value))
    return value
