"""What routes share: the parts of the service, and who is asking."""

import time
from collections.abc import Collection
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Header, Path, Request, Response

from ..database.connection import Database
from ..node import Node
from .access import Caller
from .edges import Edges
from .intake import Intake
from .links import Signer
from .live_intake import LiveIntake
from .readiness import Readiness

BINARY = {"schema": {"type": "string", "format": "binary"}}
DEFERRED: dict[int | str, dict[str, str]] = {
    202: {"description": "It is gone, but the storage is not available. The bytes are removed when it is again."}
}


@dataclass(frozen=True)
class Service:
    node: Node
    signer: Signer
    intake: Intake
    readiness: Readiness
    live_intake: LiveIntake
    edges: Edges


class _Context:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.service: Service = request.app.state.service
        self.node: Node = self.service.node
        self.database: Database = self.node.database
        self.caller: Caller = request.state.caller

    @property
    def owner(self) -> str:
        assert self.caller.owner is not None, "a link opens only the routes that ask for the caller"
        return self.caller.owner

    @property
    def link_query(self) -> str:
        """For the URLs in a playlist or a storyboard."""
        return f"?token={self.service.signer.sign(self.caller.grant)}" if self.caller.grant else ""

    def path(self, route: str) -> str:
        """As the client sees it, through any proxy."""
        return quote(self.request.scope.get("root_path", "")) + route

    def url(self, route: str) -> str:
        return (self.node.settings.public_url or str(self.request.base_url)).rstrip("/") + route

    def cache_control(self, may_grow: bool = False) -> str:
        """A shared cache may keep what a link gave, since the link is in the URL, but not for longer than it lasts."""
        seconds, grant = self.node.settings.cache_seconds, self.caller.grant
        if may_grow:
            return f"{'public' if grant else 'private'}, no-cache"
        if grant is None:
            return f"private, max-age={seconds}"
        return f"public, max-age={max(min(seconds, int(grant.expires_at - time.time())), 0)}"

    def deleted(self, folders: Collection[str]) -> Response:
        self.node.work_arrived.set()
        return Response(status_code=HTTPStatus.NO_CONTENT if self.node.remove(folders) else HTTPStatus.ACCEPTED)


async def _context(request: Request) -> _Context:
    return _Context(request)


Context = Annotated[_Context, Depends(_context)]
Id = Annotated[str, Path(alias="id", description="As it was returned when the thing was made.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        pattern=r"^[ -~]+$",
        description="For a day, the same request with the same key gives what the first made.",
    ),
]
