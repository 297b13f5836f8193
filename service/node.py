"""What every process of the service has, whether it answers requests, encodes, or both."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from types import FrameType

import sqlalchemy as sa

from fgs import Error

from .database import garbage, idempotency, live, messages, nodes, renders, upload_links, uploads
from .database.connection import Database, new_id
from .failures import DATABASE_OUTAGES, Unavailable, outage_behind
from .identity import identity_in, record_identity, recorded_identity, wrong_storage
from .indexes import Indexes
from .logs import fields
from .periodic import Periodic
from .settings import Settings
from .storage.folder import FolderStore
from .storage.scratch import Scratch
from .storage.sources import LocalSource, Part
from .storage.store import IDENTITY, Store, source_key
from .work.children import Children

_log = logging.getLogger(__name__)


class Node:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.id = settings, new_id()
        self.stopping = threading.Event()
        self.work_arrived, self.render_arrived = threading.Event(), threading.Event()
        """They spare a worker in this process the wait for its next poll."""
        self._doubt_until = 0.0
        self._unreleased: set[str] = set()
        with ExitStack() as stack:
            self.store = _open_store(settings)
            self.scratch = stack.enter_context(closing(Scratch(settings.data_dir.resolve() / "scratch", self.id)))
            self.children = stack.enter_context(closing(Children()))
            if "gpu" in settings.queues:
                with self.scratch.folder() as folder:
                    self.children.run("probe_gpu", folder, {}, patience=settings.stall_seconds)
            self.database = stack.enter_context(closing(Database(settings)))
            self.indexes = Indexes(self.store, self.database)
            self._identity = self._match_storage()
            if settings.webhooks:
                from .webhooks import Webhooks  # loads an HTTP client

                stack.enter_context(closing(Webhooks(self.database, settings)))
            self._last_beat = time.monotonic()
            self._beat()
            self._forget_the_dead()
            stack.callback(self._leave)
            for duty in self._beat, self._tidy:
                stack.enter_context(closing(Periodic(duty, settings.heartbeat_seconds)))
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    @property
    def can_judge_others(self) -> bool:
        """After an outage of the database every node looks dead, until each has had time for a heartbeat."""
        now = time.monotonic()
        return now >= self._doubt_until and now - self._last_beat < self.settings.dead_after_seconds

    def check_storage(self) -> None:
        """Raises unless it answers, and is still the same: a disk that is not mounted looks like an empty one."""
        if identity_in(self.store) != self._identity:
            raise Unavailable("the storage is not the one that the database belongs with")

    def open_source(self, upload_id: str, path: Path) -> LocalSource:
        key = source_key(upload_id)
        parts = self.database.run(uploads.parts, upload_id) or [Part(key, 0, self.store.size(key))]
        return LocalSource(self.store, parts, path)

    def remove(self, folders: Collection[str]) -> bool:
        """Removes garbage now. Returns False if an outage leaves it for later."""
        try:
            if folders:
                self.check_storage()
            for folder in folders:
                self.store.remove(folder)
                self.database.run(garbage.mark_removed, folder)
        except Exception as error:
            if outage_behind(error) is None:
                raise
            return False
        return True

    @contextmanager
    def writing(self, folder: str) -> Iterator[None]:
        """The folder is removed unless the block calls `garbage.keep`, even if this process dies."""
        self.database.run(garbage.hold, folder, self.id)
        try:
            yield
        finally:
            self._unreleased.add(folder)
            with suppress(*DATABASE_OUTAGES):
                self._release(folder)

    def _match_storage(self) -> str:
        try:
            found = identity_in(self.store)
            identity = self.database.run(recorded_identity)
            if identity is None:
                with self.scratch.folder() as folder:
                    identity = self.database.change(record_identity, self.store, folder)
                found = identity_in(self.store)
        except Unavailable as error:
            raise Error(f"cannot use {self.settings.storage_url or self.settings.data_dir}: {error}") from error
        if found != identity:
            raise wrong_storage(f"{'another' if found else 'no'} file '{IDENTITY}', which should hold {identity}")
        return identity

    def _release(self, folder: str) -> None:
        released = self.database.run(garbage.release_folder, folder)
        self._unreleased.discard(folder)
        self.remove(released)

    def _beat(self) -> None:
        patience = self.settings.dead_after_seconds
        self.database.run(nodes.beat, self.id, self.settings.queues, patience)
        if (now := time.monotonic()) - self._last_beat > patience - self.settings.heartbeat_seconds:
            self._doubt_until = now + patience
        self._last_beat = now

    def _forget_the_dead(self) -> None:
        self.database.run(nodes.forget, self.scratch.remove_abandoned())

    def _tidy(self) -> None:
        self._forget_the_dead()
        if self.can_judge_others:
            self.database.change(_expire, self.settings)
        for folder in list(self._unreleased):
            self._release(folder)
        self.remove(self.database.run(garbage.due))

    def _leave(self) -> None:
        try:
            self.database.run(nodes.forget, [self.id])
        except (sa.exc.DBAPIError, *DATABASE_OUTAGES) as error:
            _log.warning("could not sign off", extra=fields(cause=str(outage_behind(error))))


def on_stop_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def _expire(connection: sa.Connection, settings: Settings) -> None:
    upload_links.expire(connection)
    uploads.expire(connection)
    live.expire(connection)
    renders.release_abandoned(connection)
    renders.expire(connection, settings.preview_keep_seconds)
    renders.evict(connection, settings.render_cache_bytes)
    if count := messages.expire(connection):
        _log.error("webhooks were given up", extra=fields(count=count))
    idempotency.expire(connection)
    garbage.release_abandoned(connection)


def _open_store(settings: Settings) -> Store:
    if settings.storage_url is not None:
        from .storage.bucket import BucketStore

        return BucketStore(settings.storage_url, settings)
    objects = settings.data_dir.resolve() / "objects"
    has_database = settings.database_url is not None or (settings.data_dir / "catalogue.sqlite").exists()
    if not has_database and any(objects.glob("*/*")):
        raise Error(f"{settings.data_dir} has videos but no catalogue.sqlite; restore that file or use another folder")
    return FolderStore(objects)
