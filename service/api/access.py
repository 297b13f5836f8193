"""Decides who is asking, before any route runs and so before a body is read.

Without keys, any page could make a browser send requests to loopback. Its Origin header gives it away, or, if it
has pointed its own name at this machine, its Host header does.
"""

import hashlib
import ipaddress
import re
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import urlsplit

from starlette.datastructures import Headers, QueryParams
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from ..settings import Settings
from .links import SEND, Grant, Signer
from .problems import LIVE_END, Refusal, problem
from .proxy import route_path

_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[^:]+))(?::[0-9]+)?")
_OPEN_TO_ALL = re.compile(r"/|/docs|/openapi\.json|/web/.*")
_PROBES = ("/healthz", "/readyz")
_OPEN_TO_LINKS = re.compile(r"/v1/videos/(?P<id>[0-9a-f]{32})/(?P<route>.+)")
_READ_BY_LINKS = re.compile(
    r"stream|preview|manifest|thumbnail|(segments|storyboard)(/.+)?|captions/.+|hls\.m3u8|hls/.+"
)
SENDING = re.compile(r"/v1/live/(?P<id>[^/]+)")
UPLOAD_LINK = re.compile(r"/v1/upload-links/(?P<token>[^/]+)")
_EXPOSED = (
    *("Accept-Ranges", "Content-Disposition", "Content-Range", "ETag", "Location", "Retry-After", "X-Request-Id"),
    LIVE_END,
    *("Tus-Extension", "Tus-Max-Size", "Tus-Resumable", "Tus-Version"),
    *("Upload-Expires", "Upload-Length", "Upload-Metadata", "Upload-Offset"),
)


@dataclass(frozen=True)
class Caller:
    owner: str | None
    """The name of a key; "" where there are no keys, and None for the holder of a link."""
    grant: Grant | None = None

    @property
    def max_rate(self) -> int | None:
        return self.grant.max_rate if self.grant else None


class Access:
    """`loopback_name` is the host that the server was started with, or None beyond loopback."""

    def __init__(self, app: ASGIApp, settings: Settings, signer: Signer, loopback_name: str | None) -> None:
        self._app, self._signer, self._loopback_name = app, signer, loopback_name
        entries = (key.get_secret_value().partition(":") for key in settings.api_keys)
        # Looking up a digest takes a time that says nothing about the key.
        self._owners = {_digest(key): name for name, _, key in entries}
        self._origins = [origin.lower().rstrip("/") for origin in settings.cors_origins]
        public = urlsplit((settings.public_url or "").lower())
        self._public_name = public.hostname
        # A browser leaves a scheme's usual port out of its Origin.
        usual_port = ":443" if public.scheme == "https" else ":80"
        self._own_origins = [f"{public.scheme}://{public.netloc.removesuffix(usual_port)}"] if public.netloc else []
        self._for_any_site = _with_cors(self._admit, ["*"])
        self._for_listed_sites = _with_cors(self._admit, self._origins) if self._origins else self._admit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Other sites embed the player, and a link is all the permission that they need.
        path = route_path(scope)
        is_embeddable = path.startswith("/web/") or UPLOAD_LINK.match(path) or _link_of(scope)
        await (self._for_any_site if is_embeddable else self._for_listed_sites)(scope, receive, send)

    async def _admit(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            scope.setdefault("state", {})["caller"] = self._identify(scope)
        except Refusal as refusal:
            await problem(refusal.status_code, refusal.detail, refusal.headers)(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _identify(self, scope: Scope) -> Caller | None:
        if link := _link_of(scope):
            return Caller(None, self._signer.verify(*link))
        headers, path = Headers(scope=scope), route_path(scope)
        if upload := UPLOAD_LINK.match(path):
            return Caller(None, self._signer.verify_upload(upload["token"]))
        if not self._owners:
            self._check_host(headers)
            if not path.startswith("/web/"):
                self._check_origin(headers)
            return Caller("")
        if path in _PROBES or _OPEN_TO_ALL.fullmatch(path):
            return None
        scheme, _, key = headers.get("authorization", "").partition(" ")
        owner = self._owners.get(_digest(key.strip())) if scheme.lower() == "bearer" else None
        if owner is None:
            reason = "the API key is not known" if key else "an API key is needed"
            detail = f"{reason}; send Authorization: Bearer KEY"
            raise Refusal(HTTPStatus.UNAUTHORIZED, detail, {"WWW-Authenticate": "Bearer"})
        return Caller(owner)

    def _check_host(self, headers: Headers) -> None:
        host = headers.get("host", "").lower()
        if self._loopback_name is not None and not _is_own(host, self._loopback_name.lower(), self._public_name):
            detail = f"the Host {host!r:.80} is not this machine; use localhost, or set FGS_PUBLIC_URL behind a proxy"
            raise Refusal(HTTPStatus.FORBIDDEN, detail)

    def _check_origin(self, headers: Headers) -> None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        allowed = f"http://{host}", f"https://{host}", *self._own_origins, *self._origins
        if origin is not None and origin.lower() not in allowed and "*" not in self._origins:
            detail = f"the Origin {origin!r:.80} is another site, and may not use this service"
            raise Refusal(HTTPStatus.FORBIDDEN, detail)


def _link_of(scope: Scope) -> tuple[str, str] | None:
    """What is to be opened and the token, if the request has one where it counts."""
    path = _OPEN_TO_LINKS.fullmatch(route_path(scope))
    is_read = scope["method"] in ("GET", "HEAD", "OPTIONS")
    if path and (path["route"] == "reports" or (is_read and _READ_BY_LINKS.fullmatch(path["route"]))):
        subject = path["id"]
    elif path := SENDING.fullmatch(route_path(scope)):
        subject = SEND + path["id"]
    else:
        return None
    token = QueryParams(scope["query_string"]).get("token")
    return None if token is None else (subject, token)


def _with_cors(app: ASGIApp, origins: list[str]) -> ASGIApp:
    return CORSMiddleware(app, origins, allow_methods=["*"], allow_headers=["*"], expose_headers=_EXPOSED)


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def _is_own(host: str, *own_names: str | None) -> bool:
    parts = _HOST.fullmatch(host)
    if parts is None:
        return False
    name = parts["ipv6"] or parts["name"]
    try:
        return name in ("localhost", *own_names) or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
