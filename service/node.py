"""What every process of the service has, whether it answers requests, encodes, or both."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from types import FrameType

import sqlalchemy as sa

from fgs import Error

from .database import garbage, idempotency, nodes, uploads
from .database.connection import Database, new_id
from .failures import Unavailable, outage_behind
from .logs import fields
from .periodic import Periodic
from .settings import Settings
from .storage.folder import FolderStore
from .storage.scratch import Scratch
from .storage.store import Store
from .work.children import Children

_log = logging.getLogger(__name__)


class Node:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.id = settings, new_id()
        self.stopping = threading.Event()
        self.work_arrived = threading.Event()
        """Spares a worker in this process the wait for its next poll."""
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

    def check_ready(self) -> None:
        if self.stopping.is_set():
            raise Unavailable("the server is shutting down")
        self.database.run(nodes.alive)
        self.store.check()

    def remove(self, folders: Iterable[str]) -> bool:
        """Removes garbage now. Returns False if an outage leaves it for later."""
        try:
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
            with suppress(sa.exc.OperationalError):
                self._release(folder)

    def _release(self, folder: str) -> None:
        released = self.database.run(garbage.release_folder, folder)
        self._unreleased.discard(folder)
        self.remove(released)

    def _beat(self) -> None:
        patience = self.settings.dead_after_seconds
        self.database.run(nodes.beat, self.id, self.settings.queues, patience)
        if (now := time.monotonic()) - self._last_beat > patience - self.settings.heartbeat_seconds:
            self._doubt_until = now + 2 * self.settings.heartbeat_seconds
        self._last_beat = now

    def _forget_the_dead(self) -> None:
        self.database.run(nodes.forget, self.scratch.remove_abandoned())

    def _tidy(self) -> None:
        self._forget_the_dead()
        if self.can_judge_others:
            self.database.change(_expire)
        for folder in list(self._unreleased):
            self._release(folder)
        self.remove(self.database.run(garbage.due))

    def _leave(self) -> None:
        try:
            self.database.run(nodes.forget, [self.id])
        except sa.exc.DBAPIError as error:
            _log.warning("could not sign off", extra=fields(cause=str(outage_behind(error))))


def on_stop_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def _expire(connection: sa.Connection) -> None:
    uploads.expire(connection)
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
