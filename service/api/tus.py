"""Resumable uploads by tus 1.0.0, with its extensions creation, expiration and termination.

What has come is stored as a part every few seconds, so any node can go on from there, even after this one is killed.
"""

import base64
import binascii
import re
from datetime import UTC, datetime
from email.utils import format_datetime
from http import HTTPStatus
from pathlib import Path

import anyio
from fastapi import Request, Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fgs import SourceError

from ..database import uploads
from ..database.connection import new_id
from ..database.uploads import NewPart
from ..failures import Conflict, DiskFull, Missing
from ..metrics import STAGE_SECONDS
from ..node import Node
from ..schemas import Upload
from ..storage.store import part_key
from .body import Body, scratch_folder, too_large
from .intake import upload_expiry
from .parameters import LONGEST_NAME
from .problems import Refusal
from .proxy import route_path

VERSION = "1.0.0"
MEDIA_TYPE = "application/offset+octet-stream"

_PATHS = re.compile(r"/v1/(tus(/.*)?|upload-links/.+)")
_LARGEST_METADATA = 4096
_PART_BYTES, _PART_SECONDS = 16 << 20, 3
_STORES = anyio.CapacityLimiter(32)


class Protocol:
    """What the protocol wants of every request and answer, even of a refusal."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_version(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Tus-Resumable"] = VERSION
            await send(message)

        is_tus = _PATHS.fullmatch(route_path(scope))
        if is_tus and scope["method"] == "POST":
            scope["method"] = Headers(scope=scope).get("x-http-method-override", "POST").upper()
        await self._app(scope, receive, with_version if is_tus else send)


def capabilities(max_bytes: int) -> Response:
    headers = {
        "Tus-Version": VERSION,
        "Tus-Extension": "creation,expiration,termination",
        "Tus-Max-Size": str(max_bytes),
    }
    return Response(status_code=HTTPStatus.NO_CONTENT, headers=headers)


def check_version(request: Request) -> None:
    if request.headers.get("tus-resumable") != VERSION:
        raise Refusal(
            HTTPStatus.PRECONDITION_FAILED, f"send the header Tus-Resumable: {VERSION}", {"Tus-Version": VERSION}
        )


def new_upload(request: Request, node: Node, name: str | None, max_bytes: int) -> Upload:
    """What a request for creation asks for."""
    check_version(request)
    if request.headers.get("content-length", "0") != "0" or "transfer-encoding" in request.headers:
        raise Refusal(HTTPStatus.BAD_REQUEST, "create the upload without a body, and then send the file by PATCH")
    size, metadata = _number(request, "Upload-Length"), request.headers.get("upload-metadata", "").strip()
    if size > max_bytes:
        raise too_large(max_bytes)
    if not size:
        raise SourceError("the upload is empty")
    if node.store.is_local and size > node.scratch.free_bytes():
        raise DiskFull
    name = name or _name_in(metadata)
    return Upload(
        id=new_id(), name=name, size=size, received=0, metadata=metadata or None, expires_at=upload_expiry(node)
    )


def created(upload: Upload, location: str) -> Response:
    return Response(status_code=HTTPStatus.CREATED, headers={"Location": location, **_progress(upload)})


def described(upload: Upload) -> Response:
    metadata = {"Upload-Metadata": upload.metadata} if upload.metadata else {}
    return Response(headers={"Upload-Length": str(upload.size), **metadata, **_progress(upload)})


def extended(upload: Upload) -> Response:
    return Response(status_code=HTTPStatus.NO_CONTENT, headers=_progress(upload))


async def receive(request: Request, node: Node, owner: str, upload: Upload) -> Upload:
    """Takes a PATCH. If its connection breaks or goes silent, what had come is kept."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != MEDIA_TYPE:
        raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"the Content-Type of a PATCH must be {MEDIA_TYPE}")
    if (offset := _number(request, "Upload-Offset")) != upload.received:
        raise Conflict(f"the Upload-Offset is {offset}, but the upload goes on from {upload.received}")
    beyond = Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the body goes beyond the Upload-Length of {upload.size}")
    body = Body(request, node.settings, upload.size - offset, beyond)
    async with scratch_folder(node) as folder:
        while not body.has_ended:
            with (folder / "part").open("wb") as file:
                interruption = await body.save_some(file, _PART_BYTES, _PART_SECONDS)
                part = NewPart(upload.id, upload.received, file.tell(), new_id())
            if part.size:
                upload = await anyio.to_thread.run_sync(_store, node, owner, part, folder / "part", limiter=_STORES)
            if interruption:
                raise interruption
    return upload


def _store(node: Node, owner: str, part: NewPart, file: Path) -> Upload:
    """A part that is not recorded goes with its upload's folder."""
    with STAGE_SECONDS.labels("store", "done").time():
        node.store.put(part_key(part.upload, part.file), file)
    try:
        return node.database.run(uploads.extend, owner, part, upload_expiry(node).timestamp())
    except Missing:
        node.remove(node.database.change(uploads.discard, {part.upload}))
        raise


def _progress(upload: Upload) -> dict[str, str]:
    expires = format_datetime(datetime.fromtimestamp(upload.expires_at.timestamp(), UTC), usegmt=True)
    return {"Upload-Offset": str(upload.received), "Upload-Expires": expires}


def _number(request: Request, header: str) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", value := request.headers.get(header, "")):
        raise Refusal(HTTPStatus.BAD_REQUEST, f"the header {header} must be a number of bytes, not {value!a:.40}")
    return int(value)


def _name_in(metadata: str) -> str | None:
    """By the keys that tus-js-client and Uppy use."""
    if len(metadata) > _LARGEST_METADATA:
        raise Refusal(HTTPStatus.BAD_REQUEST, f"the Upload-Metadata is longer than {_LARGEST_METADATA} bytes")
    pairs = [pair.strip().partition(" ") for pair in metadata.split(",")] if metadata else []
    try:
        values = {key: base64.b64decode(value, validate=True) for key, _, value in pairs}
    except (binascii.Error, ValueError):
        values = {}
    if len(values) < len(pairs) or "" in values or not (metadata.isascii() and metadata.isprintable()):
        raise Refusal(
            HTTPStatus.BAD_REQUEST, "the Upload-Metadata must be like KEY BASE64,KEY BASE64, with no key twice"
        )
    name = (values.get("filename") or values.get("name") or b"").decode(errors="replace")
    return re.sub(r"[\x00-\x1f\x7f]", "", name)[:LONGEST_NAME] or None
