"""Gives each request an id, a line in the log and its place in the metrics."""

import asyncio
import logging
import re
import secrets
import time
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..failures import outage_behind
from ..logs import fields, log_context
from ..metrics import FIRST_BYTE_SECONDS, REQUESTS, SENT_BYTES
from .access import UPLOAD_LINK
from .problems import problem
from .proxy import route_path

_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_POLLED = ("/healthz", "/readyz", "/metrics")

_log = logging.getLogger(__name__)


class Observation:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        scope.setdefault("state", {})["request_id"] = request_id
        began, status, sent = time.monotonic(), 0, 0

        async def observed(message: Message) -> None:
            nonlocal status, sent
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers["X-Request-Id"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
                headers.setdefault("Cache-Control", "no-store")
                FIRST_BYTE_SECONDS.labels(_route(scope)).observe(time.monotonic() - began)
            sent += len(message.get("body", b""))
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, observed)
            except asyncio.CancelledError:
                # Only a shutdown cancels a request. Passing that on would have the server log it as a crash.
                if not status:
                    await problem(HTTPStatus.SERVICE_UNAVAILABLE, "the server is shutting down")(
                        scope, receive, observed
                    )
            except Exception as error:
                # If the answer has begun, it ends short of its length, which is how a client can tell.
                _log.error("a request failed", exc_info=not outage_behind(error.__cause__ or error))
                if not status:
                    apology = problem(HTTPStatus.INTERNAL_SERVER_ERROR, "the server failed; its log has the cause")
                    await apology(scope, receive, observed)
            finally:
                method = scope["method"] if scope["method"] in _METHODS else "other"
                REQUESTS.labels(method, _route(scope), status).inc()
                SENT_BYTES.labels(_route(scope)).inc(sent)
                # Not the query or an upload link, which hold tokens.
                path = UPLOAD_LINK.sub("/v1/upload-links/TOKEN", route_path(scope))
                facts = {"method": method, "path": path[:200], "status": status, "bytes": sent}
                level = logging.DEBUG if path in _POLLED and status == HTTPStatus.OK else logging.INFO
                _log.log(level, "request", extra=fields(**facts, seconds=round(time.monotonic() - began, 4)))


def _route(scope: Scope) -> str:
    """The pattern and not the path, so that there are few labels."""
    return getattr(scope.get("route"), "path", "other")
