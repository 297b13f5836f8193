"""Takes in uploads and batches. What is acknowledged is in the storage and the database; the rest is in neither."""

import hashlib
import json
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import anyio
import sqlalchemy as sa
from fastapi import Request

from fgs import OptionError, SourceError
from fgs.hosting.options import library_options

from ..database import batches, garbage, idempotency, upload_links, uploads, videos
from ..database.connection import new_id
from ..database.idempotency import Attempt
from ..database.upload_links import Terms
from ..database.videos import NewVideo
from ..failures import Busy, Conflict, DiskFull, Fault, Missing, TaskError
from ..metrics import STAGE_SECONDS
from ..node import Node
from ..schemas import Batch, Upload, Video
from ..storage.sources import LocalSource
from ..storage.store import NotStored, source_key, upload_folder
from ..work.children import Stalled
from ..work.task_files import limits_of, place_source
from .body import Body, scratch_folder
from .parameters import BatchBody

T = TypeVar("T")

_CHECK_SECONDS = 20
_CHECKS_AT_ONCE = 3
_STORES_AT_ONCE = 8


class Submission(NamedTuple):
    """What a request says of the video or the upload that it makes."""

    owner: str
    request_id: str
    idempotency_key: str | None
    name: str | None
    options: dict[str, Any] | None = None
    """Without them, the file is not looked at: a later request will give them."""
    link: Terms | None = None


class Intake:
    def __init__(self, node: Node) -> None:
        self._node, self._database, self._settings = node, node.database, node.settings
        self._checks, self._stores = anyio.CapacityLimiter(_CHECKS_AT_ONCE), anyio.CapacityLimiter(_STORES_AT_ONCE)

    async def add_video(self, request: Request, submission: Submission) -> Video:
        library_options(submission.options or {})
        video = await self._take(request, submission, partial(_record_video, submission), videos.get)
        self._node.work_arrived.set()
        return video

    async def add_upload(self, request: Request, submission: Submission) -> Upload:
        def record(connection: sa.Connection, upload: Upload) -> str:
            uploads.add(connection, submission.owner, upload)
            return upload.id

        return await self._take(request, submission, record, uploads.get)

    def begin_upload(self, owner: str, upload: Upload, link_id: str | None = None) -> None:
        """Of one whose bytes are yet to come."""

        def record(connection: sa.Connection) -> None:
            if link_id:
                upload_links.attach(connection, link_id, upload.id)
            uploads.add(connection, owner, upload)
            self._check_room(connection, owner, 0)

        self._database.change(record)

    async def encode_upload(self, upload_id: str, submission: Submission) -> Video:
        """An upload that is refused is kept, since other options may suit it."""
        library_options(submission.options or {})
        owner, key = submission.owner, submission.idempotency_key
        attempt = Attempt(owner, key, _hash_of([upload_id, submission.name, submission.options]).hexdigest())

        def record(connection: sa.Connection) -> str:
            upload = uploads.get(connection, owner, upload_id)
            uploads.take(connection, owner, [upload_id])
            return _record_video(submission, connection, upload)

        def check_and_record() -> Video:
            # If it is gone, a request with the same key may have taken it.
            with suppress(Missing, NotStored), self._node.scratch.folder() as folder:
                upload = self._database.run(uploads.get_finished, owner, upload_id)
                source = self._node.open_source(upload_id, folder / "upload")
                self._check_source(source.path, submission._replace(name=submission.name or upload.name), source)
            return self._database.change(self._once, attempt, record, videos.get)

        video = await anyio.to_thread.run_sync(check_and_record, limiter=self._checks)
        self._node.work_arrived.set()
        return video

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
        submission: Submission,
        record: Callable[[sa.Connection, Upload], str],
        get: Callable[[sa.Connection, str, str], T],
    ) -> T:
        owner, key, link = submission.owner, submission.idempotency_key, submission.link
        body = Body(request, self._settings, link.max_bytes if link else self._settings.max_upload_bytes)
        is_repeat = await anyio.to_thread.run_sync(self._database.run, self._check_admission, owner, key)
        if body.stated_size > self._node.scratch.free_bytes():
            raise DiskFull
        digest = _hash_of([submission.name, submission.options])
        async with scratch_folder(self._node) as folder:
            with STAGE_SECONDS.labels("receive", "done").time(), (path := folder / "upload").open("xb") as file:
                await body.save(file, digest.update if key else lambda _: None)
                if not (size := file.tell()):
                    raise SourceError("the upload is empty; send the video file as the request's body")
            attempt = Attempt(owner, key, digest.hexdigest())
            if is_repeat:
                return await anyio.to_thread.run_sync(self._database.run, self._once, attempt, _too_late, get)
            if submission.options is not None:
                await anyio.to_thread.run_sync(self._check_source, path, submission, limiter=self._checks)
            expiry = upload_expiry(self._node)
            upload = Upload(
                id=new_id(), name=submission.name, size=size, received=size, metadata=None, expires_at=expiry
            )
            return await anyio.to_thread.run_sync(self._store, path, upload, attempt, record, get, limiter=self._stores)

    def _check_source(self, file: Path, submission: Submission, stored: LocalSource | None = None) -> None:
        source = place_source(file.parent, submission.name, file)
        arguments = {"source": source, "options": submission.options, "limits": limits_of(self._settings)}
        deadline = time.monotonic() + _CHECK_SECONDS

        def watch(done: float) -> None:
            if time.monotonic() > deadline:
                raise Stalled(_CHECK_SECONDS)

        # A check that is slow or interrupted proves nothing, so the encode decides.
        with STAGE_SECONDS.labels("check", "done").time(), suppress(Stalled):
            try:
                self._node.children.run(
                    "check", file.parent, arguments, patience=_CHECK_SECONDS, watch=watch, source=stored
                )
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


def _record_video(submission: Submission, connection: sa.Connection, upload: Upload) -> str:
    link = submission.link
    if link:
        upload_links.attach(connection, link.id, upload.id, used_bytes=upload.size)
    video = NewVideo(upload.id, submission.name or upload.name, submission.options or {}, link.id if link else new_id())
    videos.add(connection, submission.owner, submission.request_id, [video], batch=None)
    return video.id


def upload_expiry(node: Node) -> datetime:
    return datetime.fromtimestamp(round(time.time() + node.settings.upload_keep_seconds, 3), UTC)
