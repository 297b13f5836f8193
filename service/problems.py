"""Turns every error into a problem+json response (RFC 9457) that names its cause."""

import errno
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from fgs.errors import OptionError, RateError, SourceError

from .child import TaskError
from .schemas import Problem

MEDIA_TYPE = "application/problem+json"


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
    everything: list[tuple[int | str, str]] = [*causes.items(), ("4XX", "Another refusal.")]
    return {status: {"description": cause, "content": content} for status, cause in everything}


def install_handlers(app: FastAPI) -> None:
    expected = HTTPException, RequestValidationError, OptionError, SourceError, TaskError, ClientDisconnect
    for kind in expected:
        app.add_exception_handler(kind, _explain)
    # Starlette raises what this one handles again, for the log.
    app.add_exception_handler(Exception, _apologise)


async def _explain(request: Request, error: Exception) -> JSONResponse:
    match error:
        case Refusal():
            return problem(error.status_code, error.detail, error.headers)
        case HTTPException():
            detail = f"{request.method} {request.url.path:.200}: {error.detail.lower()}; the routes are at /docs"
            return problem(error.status_code, detail, error.headers)
        case RequestValidationError():
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, "; ".join(map(_describe, error.errors())))
        case RateError():
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, str(error), lowest_rate=error.lowest_rate)
        case ClientDisconnect():
            return problem(HTTPStatus.BAD_REQUEST, "the connection closed before the upload ended")
    return problem(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))


async def _apologise(_request: Request, error: Exception) -> JSONResponse:
    """The error's own text may hold paths, so it goes only to the log."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return problem(HTTPStatus.INSUFFICIENT_STORAGE, "the server's disk is full")
    return problem(HTTPStatus.INTERNAL_SERVER_ERROR, "the server failed; its log has the cause")


def _describe(fault: Mapping[str, Any]) -> str:
    name = fault["loc"][-1]
    if fault["type"] == "extra_forbidden":
        return f"there is no parameter {name!r:.60}"
    return f"{name} cannot be {fault['input']!r:.60}: {fault['msg']}"
