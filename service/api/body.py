"""The body of an upload, which goes to disk as it comes."""

from collections.abc import AsyncIterator, Callable
from http import HTTPStatus
from pathlib import Path

import anyio
from fastapi import Request

from fgs import SourceError

from ..metrics import RECEIVED_BYTES, STAGE_SECONDS
from ..settings import Settings
from .problems import Refusal

_WRITE_BYTES = 1 << 20


class Body:
    """Making one refuses what the headers alone rule out."""

    def __init__(self, request: Request, settings: Settings) -> None:
        self._request, self._settings = request, settings
        if request.headers.get("content-type", "").lower().startswith("multipart/"):
            detail = "send the file itself as the body, not a multipart form: curl --data-binary @FILE"
            raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, detail)
        self.stated_size = int(request.headers.get("content-length", 0))
        self._check_size(self.stated_size)

    async def save(self, path: Path, on_data: Callable[[bytes], None]) -> int:
        """Returns its size."""
        with STAGE_SECONDS.labels("receive", "done").time(), path.open("xb") as file:

            def write(data: bytes) -> None:
                on_data(data)
                file.write(data)

            async for data in self._pieces():
                await anyio.to_thread.run_sync(write, data)
            if not file.tell():
                raise SourceError("the upload is empty; send the video file as the request's body")
            return file.tell()

    async def _pieces(self) -> AsyncIterator[bytes]:
        """Large enough to be worth a trip to a thread."""
        stream, gathered, size = self._request.stream(), bytearray(), 0
        while piece := await self._next(stream):
            size += len(piece)
            self._check_size(size)
            RECEIVED_BYTES.inc(len(piece))
            gathered += piece
            if len(gathered) >= _WRITE_BYTES:
                yield bytes(gathered)
                gathered.clear()
        yield bytes(gathered)

    async def _next(self, stream: AsyncIterator[bytes]) -> bytes:
        with anyio.move_on_after(self._settings.upload_idle_seconds):
            return await anext(stream, b"")
        detail = f"none of the upload came for {self._settings.upload_idle_seconds:g} seconds"
        raise Refusal(HTTPStatus.REQUEST_TIMEOUT, detail, {"Connection": "close"})

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_upload_bytes:
            detail = f"the upload is larger than this server's limit of {self._settings.max_upload_bytes} bytes"
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, detail)
