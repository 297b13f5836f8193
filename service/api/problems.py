"""Turns every error into a problem+json response (RFC 9457) that names its cause."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import sqlalchemy as sa
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from fgs import Error, OptionError, RateError, SourceError

from ..failures import Busy, Conflict, DiskFull, Missing, NoSegmentYet, TaskError, outage_behind
from ..logs import fields
from ..schemas import Problem

MEDIA_TYPE = "application/problem+json"
LIVE_END = "Fgs-Live-End"
"""A header that marks what may yet grow. With its value as `end`, the same request gives the same bytes for ever."""

_LATER = {"Retry-After": "5"}
_MOST_FAULTS = 5

_log = logging.getLogger(__name__)


class Refusal(HTTPException):
    """A request that is not carried out. The detail goes to the client as it is."""


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, lowest_rate: int | None = None
) -> JSONResponse:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, lowest_rate=lowest_rate)
    return JSONResponse(body.model_dump(exclude_none=True), status, headers, MEDIA_TYPE)


def documented(causes: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of a route's errors."""
    content = {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}
    always = ("4XX", "Another refusal."), (503, "The storage or the database is not available.")
    everything: list[tuple[int | str, str]] = [*causes.items(), *always]
    return {status: {"description": cause, "content": content} for status, cause in everything}


def yielding(media_type: str, schema: Mapping[str, Any] = {}) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of answers that are delivered as a static file is."""
    return {
        200: {"description": "The whole.", "content": {media_type: dict(schema)}},
        206: {"description": "The bytes that Range asked for.", "content": {media_type: dict(schema)}},
        304: {"description": "The client has this already."},
    }


def install_handlers(app: FastAPI) -> None:
    for kind in HTTPException, RequestValidationError, ClientDisconnect, Error, OSError, sa.exc.SQLAlchemyError:
        app.add_exception_handler(kind, _explain)


async def _explain(request: Request, error: Exception) -> JSONResponse:
    match error:
        case Refusal():
            return problem(error.status_code, error.detail, error.headers)
        case HTTPException():
            detail = f"{request.method} {request.scope['path']!a:.200}: {error.detail.lower()}; the routes are at /docs"
            return problem(error.status_code, detail, error.headers)
        case RequestValidationError():
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, "; ".join(map(_describe, error.errors()[:_MOST_FAULTS])))
        case RateError():
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, str(error), lowest_rate=error.lowest_rate)
        case OptionError() | SourceError() | TaskError():
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
        case ClientDisconnect():
            return problem(HTTPStatus.BAD_REQUEST, "the connection closed before the upload ended")
        case Missing():
            return problem(HTTPStatus.NOT_FOUND, str(error))
        case NoSegmentYet():
            return problem(HTTPStatus.CONFLICT, str(error), {LIVE_END: "0"})
        case Conflict():
            return problem(HTTPStatus.CONFLICT, str(error))
        case Busy():
            return problem(HTTPStatus.TOO_MANY_REQUESTS, str(error), _LATER)
    outage = outage_behind(error)
    if outage is None:
        raise error
    _log.warning(outage, extra=fields(cause=str(error).partition("\n")[0]))
    status = HTTPStatus.INSUFFICIENT_STORAGE if isinstance(outage, DiskFull) else HTTPStatus.SERVICE_UNAVAILABLE
    return problem(status, str(outage), _LATER)


def _describe(fault: Mapping[str, Any]) -> str:
    where, *path = fault["loc"]
    name = ascii(".".join(map(str, path)) or where)[1:-1][:80]
    match fault["type"]:
        case "extra_forbidden":
            return f"there is no parameter '{name}'"
        case "json_invalid":
            return f"the body is not JSON at character {path[0] + 1}: {fault['ctx']['error']}"
        case "misspelt":
            return str(fault["msg"])
        case "missing":
            return f"{name} is missing"
    return f"{name} cannot be {fault['input']!r:.60}: {fault['msg']}"
