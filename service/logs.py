"""Logs on stderr, as JSON lines or for a person. Each line carries the ids of the request and the video behind it."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from .settings import Settings

_CONTEXT: ContextVar[Mapping[str, object]] = ContextVar("log_context", default=MappingProxyType({}))
_LIBRARIES = ("alembic", "dbos", "httpcore", "httpx", "uvicorn")


@contextmanager
def log_context(**values: object) -> Iterator[None]:
    token = _CONTEXT.set({**_CONTEXT.get(), **values})
    try:
        yield
    finally:
        _CONTEXT.reset(token)


def fields(**values: object) -> dict[str, object]:
    """For the `extra` of one line."""
    return {"fields": values}


def configure_logs(settings: Settings) -> None:
    is_text = sys.stderr.isatty() if settings.log_format == "auto" else settings.log_format == "text"
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if is_text else _Json())
    logging.basicConfig(handlers=[handler], level=settings.log_level.upper(), force=True)
    logging.raiseExceptions = False  # a log on a full disk must not add tracebacks to it
    for name in _LIBRARIES:
        logging.getLogger(name).setLevel(logging.WARNING)
    # DBOS adds a handler of its own to a logger that has none.
    logging.getLogger("dbos").addHandler(logging.NullHandler())


def _fields_of(record: logging.LogRecord) -> dict[str, object]:
    return {**_CONTEXT.get(), **getattr(record, "fields", {})}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "message": record.getMessage(), **_fields_of(record)}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        pairs = "".join(f" {name}={json.dumps(value, default=str)}" for name, value in _fields_of(record).items())
        return f"{self.formatTime(record, '%H:%M:%S')} {record.levelname.lower():7} {record.message}{pairs}"
