"""Takes in uploads and batches. What is acknowledged is in the storage and the database; the rest is in neither."""

import hashlib
import json
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import anyio
import sqlalchemy as sa
from fastapi import Request

from fgs import OptionError
from fgs.hosting.options import library_options

from ..database import batches, garbage, idempotency, uploads, videos
from ..database.connection import new_id
from ..database.idempotency import Attempt
from ..database.videos import NewVideo
from ..failures import Busy, Conflict, DiskFull, Fault, Missing, TaskError
from ..metrics import STAGE_SECONDS
from ..node import Node
from ..schemas import Batch, Upload, Video
from ..storage.store import source_key, upload_folder
from ..work.children import Stalled
from ..work.task_files import limits_of, place_source
from .body import Body
from .parameters import BatchBody

T = TypeVar("T")

_CHECK_SECONDS = 20
_CHECKS_AT_ONCE = 3
_STORES_AT_ONCE = 8


class Intake:
    def __init__(self, node: Node) -> None:
        self._node, self._database, self._settings = node, node.database, node.settings
        self._checks, self._stores = anyio.CapacityLimiter(_CHECKS_AT_ONCE), anyio.CapacityLimiter(_STORES_AT_ONCE)

    async def add_video(
        self, request: Request, owner: str, key: str | None, name: str | None, options: dict[str, Any]
    ) -> Video:
        library_options(options)

        def record(connection: sa.Connection, upload: Upload) -> str:
            video = NewVideo(upload.id, name, options)
            videos.add(connection, owner, request.state.request_id, [video], batch=None)
            return video.id

        video = await self._take(request, owner, key, name, options, record, videos.get)
        self._node.work_arrived.set()
        return video

    async def add_upload(self, request: Request, owner: str, key: str | None, name: str | None) -> Upload:
        def record(connection: sa.Connection, upload: Upload) -> str:
            uploads.add(connection, owner, upload)
            return upload.id

        return await self._take(request, owner, key, name, None, record, uploads.get)

    def add_batch(self, request_id: str, owner: str, key: str | None, body: BatchBody) -> Batch:
        if len(body.items) > self._settings.max_batch_items:
            raise OptionError(f"a batch can have at most {self._settings.max_batch_items} items on this server")
        items = [NewVideo(item.upload, item.name, item.options_over(body.options)) for item in body.items]
        for position, item in enumerate(items):
            try:
                library_options(item.options)
            except OptionError as error:
                raise OptionError(f"item {position}: {error}") from None
        fingerprint = _hash_of([(item.source, item.name, item.options) for item in items]).hexdigest()

        def record(connection: sa.Connection) -> str:
            return batches.add(connection, owner, request_id, items)

        batch = self._database.change(self._once, Attempt(owner, key, fingerprint), record, batches.get)
        self._node.work_arrived.set()
        return batch

    async def _take(
        self,
        request: Request,
        owner: str,
        key: str | None,
        name: str | None,
        options: dict[str, Any] | None,
        record: Callable[[sa.Connection, Upload], str],
        get: Callable[[sa.Connection, str, str], T],
    ) -> T:
        """Without options, the file is not looked at: a batch will give them."""
        body = Body(request, self._settings)
        is_repeat = await anyio.to_thread.run_sync(self._database.run, self._check_admission, owner, key)
        if body.stated_size > self._node.scratch.free_bytes():
            raise DiskFull
        stack, digest = ExitStack(), _hash_of([name, options])
        try:
            file = stack.enter_context(self._node.scratch.folder()) / "upload"
            size = await body.save(file, digest.update if key else lambda _: None)
            attempt = Attempt(owner, key, digest.hexdigest())
            if is_repeat:
                return await anyio.to_thread.run_sync(self._database.run, self._once, attempt, _too_late, get)
            if options is not None:
                await anyio.to_thread.run_sync(self._check_source, file, name, options, limiter=self._checks)
            expires_at = datetime.fromtimestamp(round(time.time() + self._settings.upload_keep_seconds, 3), UTC)
            upload = Upload(id=new_id(), name=name, size=size, expires_at=expires_at)
            return await anyio.to_thread.run_sync(self._store, file, upload, attempt, record, get, limiter=self._stores)
        finally:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(stack.close)

    def _check_source(self, file: Path, name: str | None, options: dict[str, Any]) -> None:
        source = place_source(file.parent, name, file)
        arguments = {"source": source, "options": options, "limits": limits_of(self._settings)}
        # A check that is slow or interrupted proves nothing, so the encode decides.
        with STAGE_SECONDS.labels("check", "done").time(), suppress(Stalled):
            try:
                self._node.children.run("check", file.parent, arguments, patience=_CHECK_SECONDS)
            except TaskError as error:
                if error.fault != Fault.PASSING:
                    raise

    def _store(
        self,
        file: Path,
        upload: Upload,
        attempt: Attempt,
        record: Callable[[sa.Connection, Upload], str],
        get: Callable[[sa.Connection, str, str], T],
    ) -> T:
        folder = upload_folder(upload.id)

        def keep(connection: sa.Connection) -> str:
            garbage.keep(connection, folder)
            return record(connection, upload)

        with self._node.writing(folder):
            with STAGE_SECONDS.labels("store", "done").time():
                self._node.store.put(source_key(upload.id), file)
            return self._database.change(self._once, attempt, keep, get)

    def _once(
        self,
        connection: sa.Connection,
        attempt: Attempt,
        make: Callable[[sa.Connection], str],
        get: Callable[[sa.Connection, str, str], T],
    ) -> T:
        made = idempotency.made_before(connection, attempt)
        if made is None:
            made = make(connection)
            self._check_room(connection, attempt.owner, 0)
            idempotency.record(connection, attempt, made)
        try:
            return get(connection, attempt.owner, made)
        except Missing:
            raise Conflict(f"this request was carried out before; what it made, {made}, is no longer there") from None

    def _check_admission(self, connection: sa.Connection, owner: str, key: str | None) -> bool:
        """Returns whether the key has been seen. A repeat needs no room."""
        if not (is_repeat := idempotency.is_known(connection, owner, key)):
            self._check_room(connection, owner, 1)
        return is_repeat

    def _check_room(self, connection: sa.Connection, owner: str, more: int) -> None:
        limit = self._settings.max_queued
        if videos.count_unfinished(connection, owner) + uploads.count(connection, owner) + more > limit:
            raise Busy(f"a key can have at most {limit} videos and uploads waiting; try again when some have finished")


def _hash_of(parameters: object) -> "hashlib._Hash":
    return hashlib.sha256(json.dumps(parameters, sort_keys=True).encode())


def _too_late(connection: sa.Connection) -> str:
    raise Conflict("the Idempotency-Key expired while this request was being sent")
