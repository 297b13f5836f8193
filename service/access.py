"""Keeps other sites' pages away from a service that has no keys.

Any page can make a browser send requests to loopback. Its Origin header gives it away, or, if it has pointed
its own name at this machine, its Host header does.
"""

import ipaddress
import re
from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from .problems import problem

_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[^:]+))(?::[0-9]+)?")


class SameSiteOnly:
    """`loopback_name` is the host that the server was started with, or None beyond loopback."""

    def __init__(self, app: ASGIApp, loopback_name: str | None) -> None:
        self._app, self._loopback_name = app, loopback_name

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        reason = self._objection(Headers(scope=scope)) if scope["type"] == "http" else None
        responder = problem(HTTPStatus.FORBIDDEN, reason) if reason else self._app
        await responder(scope, receive, send)

    def _objection(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if self._loopback_name is not None and not _names_loopback(host, self._loopback_name):
            return f"the Host {host!r:.80} is not this machine; use localhost or a loopback address"
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return f"the Origin {origin!r:.80} is another site, and may not use this service"
        return None


def _names_loopback(host: str, own_name: str) -> bool:
    parts = _HOST.fullmatch(host)
    if parts is None:
        return False
    name = parts["ipv6"] or parts["name"]
    try:
        return name in ("localhost", own_name.lower()) or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
