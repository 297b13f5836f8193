"""What routes share: the parts of the service, and who is asking."""

from collections.abc import Iterable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated

from fastapi import Depends, Header, Path, Request, Response

from ..database.connection import Database
from ..node import Node
from .access import Caller
from .intake import Intake
from .links import Signer
from .previews import Previews
from .streams import Streams

BINARY = {"schema": {"type": "string", "format": "binary"}}
DEFERRED: dict[int | str, dict[str, str]] = {
    202: {"description": "It is gone, but the storage is not available. The bytes are removed when it is again."}
}


@dataclass(frozen=True)
class Service:
    node: Node
    signer: Signer
    intake: Intake
    streams: Streams
    previews: Previews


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

    def deleted(self, folders: Iterable[str]) -> Response:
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
