"""Living under the path of `FGS_PUBLIC_URL`, whether or not the proxy takes that path off."""

from urllib.parse import unquote, urlsplit

from starlette.types import ASGIApp, Receive, Scope, Send

from ..settings import Settings

_STARTS = [["", root] for root in ("v1", "web", "docs", "openapi.json", "healthz", "readyz", "metrics")]
"""Of our own paths. With them, a prefix such as /v1 is not mistaken for the start of a route."""


class Prefix:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._prefix = app, unquote(urlsplit(settings.public_url or "").path).rstrip("/")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._prefix:
            rest = scope["path"].removeprefix(self._prefix)
            has_prefix = rest != scope["path"] and (rest in ("", "/") or rest.split("/")[:2] in _STARTS)
            scope["root_path"], scope["path"] = (
                self._prefix,
                self._prefix + ((rest or "/") if has_prefix else scope["path"]),
            )
        await self._app(scope, receive, send)


def route_path(scope: Scope) -> str:
    path: str = scope["path"].removeprefix(scope.get("root_path", ""))
    return path
