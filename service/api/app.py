"""The web application."""

import re
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..database.connection import shared_secret
from ..node import Node
from . import (
    batch_routes,
    caption_routes,
    hls_routes,
    live_routes,
    operation_routes,
    picture_routes,
    playback_routes,
    segment_routes,
    tus,
    tus_routes,
    upload_link_routes,
    video_routes,
)
from .access import Access
from .context import Service
from .edges import Edges
from .intake import Intake
from .links import Signer
from .live_intake import LiveIntake
from .observation import Observation
from .pages import add_pages
from .problems import Refusal, install_handlers
from .proxy import Prefix, route_path
from .readiness import Readiness
from .senders import Senders

_VIEWING = segment_routes, playback_routes, hls_routes, picture_routes, caption_routes
_SENDING = video_routes, live_routes, tus_routes, upload_link_routes, batch_routes
_FILE_ROUTES = re.compile(r"/v1/(videos|uploads|upload-links/.+|live/.+)")
_LARGEST_BATCH_BYTES, _LARGEST_JSON_BYTES = 16 << 20, 1 << 16


def create_app(node: Node, loopback_name: str | None) -> FastAPI:
    app = FastAPI(
        title="fgs",
        summary="Upload a video once; download it at any bit rate.",
        version="1",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    secret = node.settings.link_secret
    signer = Signer(secret.get_secret_value() if secret else node.database.change(shared_secret, "links"))
    app.state.service = Service(node, signer, Intake(node), Readiness(node), LiveIntake(node), Edges(node))
    # The last is outermost.
    app.add_middleware(_JsonLimit)
    app.add_middleware(Access, settings=node.settings, signer=signer, loopback_name=loopback_name)
    app.add_middleware(tus.Protocol)
    app.add_middleware(Observation)
    app.add_middleware(Senders)
    app.add_middleware(Prefix, settings=node.settings)
    install_handlers(app)
    for routes in *_VIEWING, *_SENDING, operation_routes:
        app.include_router(routes.router)
    add_pages(app)
    if node.settings.api_keys:
        _describe_keys(app)
    return app


def _describe_keys(app: FastAPI) -> None:
    """`Access` asks for the key, and not a dependency of each route, so FastAPI does not know of it."""
    without_keys = app.openapi

    def with_keys() -> dict[str, Any]:
        document = without_keys()
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        return document | {"security": [{"key": []}]}

    app.openapi = with_keys  # type: ignore[method-assign]


class _JsonLimit:
    """A JSON body is held in memory, so it has a limit far below that of a file. FastAPI's own is not problem+json."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = route_path(scope)
        limit, size = _LARGEST_BATCH_BYTES if path == "/v1/batches" else _LARGEST_JSON_BYTES, 0

        async def limited() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            if size > limit:
                raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the body is larger than {limit} bytes")
            return message

        await self._app(
            scope, limited if scope["method"] == "POST" and not _FILE_ROUTES.fullmatch(path) else receive, send
        )
