"""Sends bytes as if they were a static file: exact length, validators, HEAD and Range (RFC 9110)."""

import asyncio
import hashlib
import re
from collections.abc import AsyncIterator, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from email.utils import formatdate, parsedate_to_datetime
from http import HTTPStatus

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from starlette.datastructures import Headers

from .problems import Refusal

MEDIA_TYPE = "video/mp4"

_ONE_RANGE = re.compile(r"bytes=\s*([0-9]{0,30})-([0-9]{0,30})\s*", re.IGNORECASE)
_FIRST_READ_BYTES = 1 << 16
_SMALLEST_PIECE, _LARGEST_PIECE, _QUICK_SECONDS = 1 << 19, 1 << 21, 0.02
# Apart from the threads of other routes, so that slow storage does not hold those up.
_READERS = ThreadPoolExecutor(64, "reader")


@dataclass(frozen=True)
class Resource:
    size: int
    tag: str
    modified_at: float | None
    read: Callable[[int, int], bytes | bytearray]
    """From a start up to a stop."""
    headers: Mapping[str, str]
    media_type: str = MEDIA_TYPE
    is_in_memory: bool = False


def deliver(request: Request, resource: Resource) -> Response:
    """It reads the first bytes, so that an outage is an error and not a short body. That may block."""
    size, tag = resource.size, f'"{resource.tag}"'
    headers = {**resource.headers, "ETag": tag, "Accept-Ranges": "bytes"}
    if resource.modified_at is not None:
        headers["Last-Modified"] = formatdate(resource.modified_at, usegmt=True)
    if is_unchanged(request.headers, tag, resource.modified_at):
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)

    status, span = HTTPStatus.OK, range(size)
    is_same_file = request.headers.get("if-range", tag) in (tag, headers.get("Last-Modified"))
    if is_same_file and (wanted := _wanted_bytes(request.headers.get("range", ""), size)):
        status, span = HTTPStatus.PARTIAL_CONTENT, wanted
        headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
    headers["Content-Length"] = str(len(span))
    if request.method == "HEAD":
        return Response(None, status, headers, resource.media_type)
    stop = span.stop if resource.is_in_memory else min(span.start + _FIRST_READ_BYTES, span.stop)
    first = bytes(resource.read(span.start, stop))
    if len(first) == len(span):
        return Response(first, status, headers, resource.media_type)
    return StreamingResponse(_body(first, resource, span[len(first) :]), status, headers, resource.media_type)


def deliver_bytes(request: Request, data: bytes, media_type: str, cache_control: str = "private, no-cache") -> Response:
    """By default for what can change, such as captions."""
    tag, headers = hashlib.sha256(data).hexdigest()[:24], {"Cache-Control": cache_control}
    return deliver(request, Resource(len(data), tag, None, lambda start, stop: data[start:stop], headers, media_type))


def is_unchanged(headers: Headers, tag: str, modified_at: float | None) -> bool:
    """Whether the client has this already. Raises if it asked for another version only."""
    if "if-match" in headers:
        is_other = not {tag, "*"} & _tags(headers["if-match"])
    else:
        is_other = _is_after(modified_at, headers.get("if-unmodified-since")) is True
    if is_other:
        raise Refusal(HTTPStatus.PRECONDITION_FAILED, "this is not the version that the request's condition names")
    if "if-none-match" in headers:
        return bool({tag, f"W/{tag}", "*"} & _tags(headers["if-none-match"]))
    return _is_after(modified_at, headers.get("if-modified-since")) is False


def _tags(header: str) -> set[str]:
    return {tag.strip() for tag in header.split(",")}


def _is_after(moment: float | None, date: str | None) -> bool | None:
    """None if there is no date that can be read."""
    try:
        return None if moment is None or date is None else int(moment) > parsedate_to_datetime(date).timestamp()
    except (ValueError, OverflowError):
        return None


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
        detail = f"the range {header} holds none of the {size} bytes that there are"
        raise Refusal(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, detail, {"Content-Range": f"bytes */{size}"})
    return span


async def _body(first: bytes, resource: Resource, rest: range) -> AsyncIterator[bytes | memoryview]:
    """Each piece is read while the one before it is sent. They are large only while the client keeps up."""
    loop, piece, size = asyncio.get_running_loop(), memoryview(first), _SMALLEST_PIECE
    while rest:
        wanted, rest, began = rest[:size], rest[size:], loop.time()
        reading = loop.run_in_executor(_READERS, resource.read, wanted.start, wanted.stop)
        try:
            yield piece
            is_quick = loop.time() - began < _QUICK_SECONDS
            piece = memoryview(await reading)
        finally:
            reading.cancel()
        size = min(2 * size, _LARGEST_PIECE) if is_quick else max(size // 2, _SMALLEST_PIECE)
    yield piece
