"""Sends a cut as if it were a static file: exact length, ETag, HEAD and Range (RFC 9110)."""

import hashlib
import re
from collections.abc import AsyncIterator, Iterator
from http import HTTPStatus

import anyio
from fastapi import Request, Response
from fastapi.responses import StreamingResponse

import fgs

from .problems import Refusal

MEDIA_TYPE = "video/mp4"

_ONE_RANGE = re.compile(r"bytes=\s*([0-9]{0,30})-([0-9]{0,30})\s*", re.IGNORECASE)
_BATCH_BYTES = 1 << 19


def deliver(request: Request, video_id: str, cut: fgs.Video) -> Response:
    size, tag = cut.size, _entity_tag(video_id, cut)
    headers = {"ETag": tag, "Accept-Ranges": "bytes"}
    known = [each.strip().removeprefix("W/") for each in request.headers.get("if-none-match", "").split(",")]
    if tag in known or "*" in known:
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)

    status, span = HTTPStatus.OK, range(size)
    is_same_file = request.headers.get("if-range", tag) == tag
    if is_same_file and (wanted := _wanted_bytes(request.headers.get("range", ""), size)):
        status, span = HTTPStatus.PARTIAL_CONTENT, wanted
        headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
    headers["Content-Length"] = str(len(span))
    if request.method == "HEAD":
        return Response(None, status, headers, MEDIA_TYPE)
    return StreamingResponse(_read(cut.iter_bytes(span.start, span.stop)), status, headers, MEDIA_TYPE)


def _entity_tag(video_id: str, cut: fgs.Video) -> str:
    """A stored file never changes, so the sizes to which its segments are cut settle every byte."""
    sizes = [segment["size"] for segment in cut.info()["segments"]]
    digest = hashlib.sha256(f"{video_id}{sizes}".encode()).hexdigest()
    return f'"{digest[:32]}"'


def _wanted_bytes(header: str, size: int) -> range | None:
    """None for a header that is malformed or has several ranges, which a server may ignore."""
    match = _ONE_RANGE.fullmatch(header)
    if match is None or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        span = range(max(size - int(last), 0), size)
    elif last and int(last) < int(first):
        return None
    else:
        span = range(int(first), min(int(last) + 1, size) if last else size)
    if not span:
        detail = f"the range {header} holds none of the {size} bytes of this cut"
        raise Refusal(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, detail, {"Content-Range": f"bytes */{size}"})
    return span


async def _read(pieces: Iterator[bytes]) -> AsyncIterator[bytes]:
    while batch := await anyio.to_thread.run_sync(_next_batch, pieces):
        yield batch


def _next_batch(pieces: Iterator[bytes]) -> bytes:
    """A cut has many small pieces, and a trip to a thread for each would cost more than reading it."""
    batch, size = [], 0
    for piece in pieces:
        batch.append(piece)
        size += len(piece)
        if size >= _BATCH_BYTES:
            break
    return b"".join(batch)
