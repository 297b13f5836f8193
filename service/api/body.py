"""The bodies of requests. A file goes to disk as it comes."""

import io
import json
import math
import re
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from email.message import Message
from http import HTTPStatus
from pathlib import Path
from typing import BinaryIO

import anyio
from fastapi import Depends, Request
from starlette.requests import ClientDisconnect

from fgs import OptionError

from ..metrics import RECEIVED_BYTES
from ..node import Node
from ..settings import Settings
from .problems import Refusal

_WRITE_BYTES = 1 << 20


class Body:
    """Making one refuses what the headers alone rule out."""

    def __init__(self, request: Request, settings: Settings, max_bytes: int, excess: Refusal | None = None) -> None:
        self._request, self._idle_seconds = request, settings.upload_idle_seconds
        self._room, self._excess = max_bytes, excess or too_large(max_bytes)
        self._silence = 0.0
        self.has_ended = False
        refuse_forms(request)
        self.stated_size = int(request.headers.get("content-length", 0))
        if self.stated_size > max_bytes:
            raise self._excess

    async def save(self, file: BinaryIO, on_data: Callable[[bytes], None] = lambda data: None) -> None:
        def write(data: bytes) -> None:
            on_data(data)
            file.write(data)

        while not self.has_ended:
            data, interruption = await self._gather(math.inf)
            if interruption:
                raise interruption
            await anyio.to_thread.run_sync(write, data)

    async def save_some(self, file: BinaryIO, size: int, seconds: float) -> Exception | None:
        """Until the file has that size, or the time is up. Returns what broke the request off, if anything did."""
        deadline, interruption = anyio.current_time() + seconds, None
        while not (self.has_ended or interruption) and file.tell() < size and anyio.current_time() < deadline:
            data, interruption = await self._gather(deadline)
            await anyio.to_thread.run_sync(file.write, data)
        return interruption

    async def _gather(self, deadline: float) -> tuple[bytes, Exception | None]:
        """Enough to be worth a trip to a thread. Only waiting here counts as the client's silence."""
        gathered = bytearray()
        while not self.has_ended and len(gathered) < _WRITE_BYTES and (began := anyio.current_time()) < deadline:
            with anyio.move_on_after(min(self._idle_seconds - self._silence, deadline - began)) as wait:
                message = await self._request.receive()
            self._silence = self._silence + anyio.current_time() - began if wait.cancelled_caught else 0
            if self._silence >= self._idle_seconds:
                detail = f"none of the upload came for {self._idle_seconds:g} seconds"
                return bytes(gathered), Refusal(HTTPStatus.REQUEST_TIMEOUT, detail, {"Connection": "close"})
            if wait.cancelled_caught:
                continue
            if message["type"] == "http.disconnect":
                return bytes(gathered), ClientDisconnect()
            gathered += message["body"]
            RECEIVED_BYTES.inc(len(message["body"]))
            self._room -= len(message["body"])
            self.has_ended = not message.get("more_body")
            if self._room < 0:
                raise self._excess
        return bytes(gathered), None


@asynccontextmanager
async def scratch_folder(node: Node) -> AsyncIterator[Path]:
    """It is removed in a thread, since a large file takes a while."""
    stack = ExitStack()
    try:
        yield stack.enter_context(node.scratch.folder())
    finally:
        with anyio.CancelScope(shield=True):
            await anyio.to_thread.run_sync(stack.close)


def refuse_forms(request: Request) -> None:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        detail = "send the file itself as the body, not a multipart form: curl --data-binary @FILE"
        raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, detail)


def too_large(max_bytes: int) -> Refusal:
    return Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the upload is larger than the limit of {max_bytes} bytes")


async def read_text_file(request: Request, settings: Settings, max_bytes: int) -> tuple[bytes, str | None]:
    """With the charset that its Content-Type states."""
    await Body(request, settings, max_bytes).save(file := io.BytesIO())
    headers = Message()
    headers["Content-Type"] = request.headers.get("content-type", "")
    return file.getvalue(), headers.get_content_charset()


async def check_json(request: Request) -> None:
    stated = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if await request.body() and not re.fullmatch(r"application/(.+\+)?json", stated):
        detail = f"the Content-Type is {stated or 'missing'!a:.80}; send the body as application/json"
        raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, detail)


async def _check_no_query(request: Request) -> None:
    """Ignoring one would, for example, give a link without the cap that was asked for."""
    for name, value in request.query_params.items():
        example = json.dumps({name[:40]: value[:40]})
        raise OptionError(f"this route takes no query; parameters go in a JSON body, such as {example}")


JSON_ONLY = [Depends(_check_no_query), Depends(check_json)]
