"""Playing a video: its cuts, their manifests and previews, links to it, and what players report."""

import math
import time
from collections.abc import Callable
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import PurePosixPath
from typing import Annotated, Any
from urllib.parse import quote

import anyio
from fastapi import APIRouter, Query, Response

from fgs.hosting.options import HIGHEST_RATE, parse_rate

from ..database import reports, videos
from ..schemas import Estimate, Link, Manifest
from .context import BINARY, Context, Id
from .delivery import MEDIA_TYPE, Resource, deliver, is_unchanged
from .links import Grant
from .parameters import CutQuery, EstimateQuery, LinkBody, LinkQuery, ReportBody
from .problems import documented
from .streams import Stream
from .video_routes import UNKNOWN

router = APIRouter(prefix="/v1", tags=["playback"])

_NOT_READY = UNKNOWN | {409: "The video is not ready."}
_NO_CUT: dict[int | str, dict[str, Any]] = {
    304: {"description": "The client has this already."},
    **documented(_NOT_READY | {422: "The rate is malformed or below the base layer, or the times hold no video."}),
}
_BYTES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The whole.", "content": {MEDIA_TYPE: BINARY}},
    206: {"description": "The bytes that Range asked for.", "content": {MEDIA_TYPE: BINARY}},
    **documented({416: "The range starts after the end."}),
    **_NO_CUT,
}

CutParameters = Annotated[CutQuery, Query()]


@router.head("/videos/{id}/stream", response_class=Response, include_in_schema=False)
@router.get("/videos/{id}/stream", response_class=Response, responses=_BYTES)
def stream_video(context: Context, video_id: Id, query: CutParameters) -> Response:
    """Sends the video cut to a rate. HEAD, Range and conditional requests work as for a static file."""
    stream = context.service.streams.open(context.caller, video_id, query)
    return _deliver(context, stream, "", stream.cut.size, stream.read)


@router.head("/videos/{id}/preview", response_class=Response, include_in_schema=False)
@router.get("/videos/{id}/preview", response_class=Response, responses=_BYTES)
async def preview_video(context: Context, video_id: Id, query: CutParameters) -> Response:
    """Sends an ordinary MP4 of what that cut decodes to. The first request waits for it to be made."""
    stream = await anyio.to_thread.run_sync(context.service.streams.open, context.caller, video_id, query)
    key, size = await context.service.previews.get(stream)

    def read(start: int, stop: int) -> bytes:
        return bytes(context.node.store.read_ranges(key, [range(start, stop)]))

    # Another server, or another x264, may make other bytes of the same cut. Their size tells them apart.
    return await anyio.to_thread.run_sync(_deliver, context, stream, f"-preview{size}", size, read)


@router.get("/videos/{id}/manifest", response_model=Manifest, responses=_NO_CUT)
def get_manifest(context: Context, video_id: Id, query: CutParameters) -> Response:
    """Gives the segments of the stream with the same query, and where each is best cut, for adaptive clients."""
    stream = context.service.streams.open(context.caller, video_id, query)
    headers = {"ETag": f'"{_tag(stream)}-manifest"', "Cache-Control": _cache_control(context)}
    if is_unchanged(context.request.headers, headers["ETag"], stream.video.created_at):
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
    return Response(stream.manifest().model_dump_json(), headers=headers, media_type="application/json")


@router.post(
    "/videos/{id}/links",
    status_code=HTTPStatus.CREATED,
    responses=documented(UNKNOWN | {422: "The rate is malformed, or below the base layer."}),
)
def make_link(context: Context, video_id: Id, body: LinkBody | None = None) -> Link:
    """Signs URLs that need no key. They open this video's stream, preview, manifest and reports until they expire."""
    body = body or LinkBody.model_validate({})
    cap = None if body.max_rate is None else parse_rate(body.max_rate, "max_rate")
    if context.database.run(videos.get, context.owner, video_id).state == "ready" and cap:
        context.service.streams.open(context.caller, video_id, CutQuery.model_validate({"rate": cap}))
    grant = Grant(video_id, math.ceil(time.time()) + body.expires_in, cap)
    token = context.service.signer.sign(grant)
    base = (context.node.settings.public_url or str(context.request.base_url)).rstrip("/")
    routes = {"url": "stream", "manifest_url": "manifest", "preview_url": "preview", "reports_url": "reports"}
    urls = {name: f"{base}/v1/videos/{video_id}/{route}?token={token}" for name, route in routes.items()}
    return Link(**urls, token=token, max_rate=cap, expires_at=datetime.fromtimestamp(grant.expires_at, UTC))


@router.post("/videos/{id}/reports", status_code=HTTPStatus.NO_CONTENT, responses=documented(_NOT_READY))
def report_rate(context: Context, video_id: Id, body: ReportBody, query: Annotated[LinkQuery, Query()]) -> None:
    """Records the rate that a player received."""
    context.database.run(reports.add, context.caller.owner, video_id, min(math.ceil(body.rate), HIGHEST_RATE))


@router.get("/estimate", responses=documented(UNKNOWN))
def estimate_rate(context: Context, query: Annotated[EstimateQuery, Query()]) -> Estimate:
    """Says what the key's viewers have lately received."""
    return context.database.run(reports.estimate, context.owner, query.video)


def _deliver(context: Context, stream: Stream, variant: str, size: int, read: Callable[[int, int], bytes]) -> Response:
    # A link's holder is not told what its owner calls the video.
    name = PurePosixPath(stream.video.name or "").stem if context.caller.grant is None else ""
    headers = {
        "Cache-Control": _cache_control(context),
        "Content-Disposition": f"inline; filename*=UTF-8''{quote(name[:200] or stream.video.id, safe='')}.mp4",
    }
    return deliver(context.request, Resource(size, _tag(stream) + variant, stream.video.created_at, read, headers))


def _tag(stream: Stream) -> str:
    return f"{stream.video.id[:12]}{stream.cut.digest}"


def _cache_control(context: Context) -> str:
    """A shared cache may keep what a link gave, since the link is in the URL, but not for longer than it lasts."""
    seconds, grant = context.node.settings.cache_seconds, context.caller.grant
    if grant is None:
        return f"private, max-age={seconds}"
    return f"public, max-age={max(min(seconds, int(grant.expires_at - time.time())), 0)}"
