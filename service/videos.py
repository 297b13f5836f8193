"""What can be done to videos. This keeps the catalogue, the files and the jobs in step."""

from collections.abc import AsyncIterable
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import anyio

import fgs

from .catalogue import UNFINISHED, Catalogue
from .child import Child
from .folder import ENCODED, UPLOAD, DataFolder
from .jobs import Jobs
from .problems import Refusal
from .schemas import Video, VideoPage

_CHECK_SECONDS = 20
_CHECKS_AT_ONCE = 4


class Videos:
    def __init__(self, folder: DataFolder, catalogue: Catalogue, jobs: Jobs, max_upload_bytes: int) -> None:
        self._folder, self._catalogue, self._jobs = folder, catalogue, jobs
        self._max_upload_bytes = max_upload_bytes
        self._checks = anyio.CapacityLimiter(_CHECKS_AT_ONCE)

    def remove_leftovers(self) -> None:
        """Clears what a crash left. Call it before jobs and requests start."""
        states = self._catalogue.states()
        for video_id in self._folder.ids():
            if states.get(video_id) == "ready":
                self._folder.keep_only(video_id, ENCODED)
            elif states.get(video_id) in UNFINISHED:
                self._folder.keep_only(video_id, UPLOAD)
            else:
                self._folder.remove(video_id)

    async def add(self, body: AsyncIterable[bytes], stated_size: int, options: dict[str, Any]) -> Video:
        """Stores an upload and queues its encode, or leaves nothing."""
        self._check_size(stated_size)
        video_id = self._folder.create()
        try:
            size = 0
            async with await anyio.open_file(self._folder.of(video_id) / UPLOAD, "xb") as file:
                async for piece in body:
                    size += len(piece)
                    self._check_size(size)
                    await file.write(piece)
            if not size:
                raise fgs.SourceError("the upload is empty; send the video file as the request's body")
            return await anyio.to_thread.run_sync(self._accept, video_id, options, limiter=self._checks)
        except BaseException:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(self._discard, video_id)
            raise

    def get(self, video_id: str) -> Video:
        video = self._catalogue.find(video_id)
        if video is None:
            raise _missing(video_id)
        return video

    def page(self, limit: int, cursor: str | None) -> VideoPage:
        return self._catalogue.page(limit, cursor)

    def open(self, video_id: str) -> fgs.Video:
        """The encoded file. It can be read to the end even if the video is deleted meanwhile."""
        video = self.get(video_id)
        if video.state != "ready":
            reason = f": {video.error}" if video.error else ""
            raise Refusal(HTTPStatus.CONFLICT, f"the video is not ready; its state is {video.state}{reason}")
        try:
            return fgs.open(self._folder.of(video_id) / ENCODED)
        except FileNotFoundError:
            self.get(video_id)  # a 404 if it has just been deleted
            raise

    def delete(self, video_id: str) -> None:
        # Only an id that the catalogue knows may become part of a path.
        if not self._catalogue.remove(video_id):
            raise _missing(video_id)
        self._jobs.stop(video_id)
        self._folder.remove(video_id)

    def _check_size(self, size: int) -> None:
        if size > self._max_upload_bytes:
            detail = f"the upload is larger than this server's limit of {self._max_upload_bytes} bytes"
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, detail)

    def _accept(self, video_id: str, options: dict[str, Any]) -> Video:
        child = Child(self._folder.of(video_id), "check", source=UPLOAD, options=options)
        # A check that is slow proves nothing, so the encode decides.
        with child, suppress(TimeoutError):
            child.result_within(_CHECK_SECONDS)
        self._folder.make_durable(video_id, UPLOAD)
        video = self._catalogue.add(video_id, options)
        self._jobs.submit(video_id)
        return video

    def _discard(self, video_id: str) -> None:
        self._folder.remove(video_id)
        self._catalogue.remove(video_id)


def _missing(video_id: str) -> Refusal:
    return Refusal(HTTPStatus.NOT_FOUND, f"there is no video with the id {video_id!r:.80}")
