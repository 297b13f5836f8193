"""Playing a video: its cuts, their manifests and previews, links to it, and what players report."""

import math
import time
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import PurePosixPath
from typing import Annotated, Any
from urllib.parse import quote

import anyio
from fastapi import APIRouter, Depends, Query, Response

from fgs import OptionError
from fgs.hosting.options import HIGHEST_RATE, parse_rate

from ..database import reports, videos
from ..database.renders import Order
from ..indexes import Stream
from ..schemas import CaptionsLink, Estimate, Link, Manifest
from .body import JSON_ONLY, check_json
from .context import BINARY, Context, Id
from .delivery import MEDIA_TYPE, Resource, deliver, is_unchanged
from .links import Grant
from .parameters import CutQuery, EstimateQuery, LinkBody, LinkParameters, ReportBody
from .problems import LIVE_END, documented, yielding
from .renders import send_render
from .streams import capped_rate, manifest_of, open_stream
from .video_routes import UNKNOWN

router = APIRouter(prefix="/v1", tags=["playback"])

NOT_READY = UNKNOWN | {409: "The video is not ready."}
RENDER_REFUSALS = {429: "Too many are waiting to be made."}
_NO_CUT: dict[int | str, dict[str, Any]] = {
    304: {"description": "The client has this already."},
    **documented(NOT_READY | {422: "The rate is malformed or below the base layer, or the times hold no video."}),
}
_BYTES = yielding(MEDIA_TYPE, BINARY) | documented({416: "The range starts after the end."}) | _NO_CUT
_LINKED_ROUTES = {
    "url": "stream",
    "hls_url": "hls.m3u8",
    **{f"{route}_url": route for route in ("manifest", "preview", "reports", "thumbnail", "storyboard")},
}

CutParameters = Annotated[CutQuery, Query()]


@router.head("/videos/{id}/stream", response_class=Response, include_in_schema=False)
@router.get("/videos/{id}/stream", response_class=Response, responses=_BYTES)
def stream_video(context: Context, video_id: Id, query: CutParameters) -> Response:
    """Sends the video cut to a rate. HEAD, Range and conditional requests work as for a static file."""
    stream = open_stream(context, video_id, query)
    headers = _lifetime(context, stream, query) | _disposition(context, stream)
    resource = Resource(stream.cut.size, _tag(stream), _modified_at(stream), stream.read, headers)
    return deliver(context.request, resource)


@router.head("/videos/{id}/preview", response_class=Response, include_in_schema=False)
@router.get("/videos/{id}/preview", response_class=Response, responses=_BYTES | documented(RENDER_REFUSALS))
async def preview_video(context: Context, video_id: Id, query: CutParameters) -> Response:
    """Sends an ordinary MP4 of what that cut decodes to. The first request waits for a worker to make it."""
    stream = await anyio.to_thread.run_sync(open_stream, context, video_id, query)
    if stream.cut.index.seconds > (limit := context.node.settings.max_preview_seconds):
        raise OptionError(f"a preview can last at most {limit:g} seconds on this server; give a start and an end")
    rate = "base" if query.rate == "base" else capped_rate(context, query.rate)
    headers = _lifetime(context, stream, query) | _disposition(context, stream)
    cut = {
        "start": query.start,
        "end": float(headers[LIVE_END]) if LIVE_END in headers else query.end,
        "rate": rate,
        "mode": query.mode,
    }
    order = Order(f"preview-{stream.cut.digest}", "preview", {"cuts": [cut]})
    return await send_render(context, stream.video, [order], MEDIA_TYPE, headers)


@router.get("/videos/{id}/manifest", response_model=Manifest, responses=_NO_CUT)
def get_manifest(context: Context, video_id: Id, query: CutParameters) -> Response:
    """Gives the segments of the stream with the same query, and where each is best cut, for adaptive clients."""
    stream = open_stream(context, video_id, query)
    headers = {"ETag": f'"{_tag(stream)}-manifest"'} | _lifetime(context, stream, query)
    if is_unchanged(context.request.headers, headers["ETag"], _modified_at(stream)):
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
    return Response(manifest_of(stream).model_dump_json(), headers=headers, media_type="application/json")


@router.post(
    "/videos/{id}/links",
    status_code=HTTPStatus.CREATED,
    dependencies=JSON_ONLY,
    responses=documented(UNKNOWN | {422: "The rate is malformed, or below the base layer."}),
)
def make_link(context: Context, video_id: Id, body: LinkBody | None = None) -> Link:
    """Signs URLs that need no key. They open all that a viewer of this video needs, until they expire."""
    body = body or LinkBody.model_validate({})
    cap = None if body.max_rate is None else parse_rate(body.max_rate, "max_rate")
    video = context.database.run(videos.get, context.owner, video_id)
    if video.state == "ready" and cap:
        open_stream(context, video_id, CutQuery.model_validate({"rate": cap}))
    grant = Grant(video_id, math.ceil(time.time()) + body.expires_in, cap)
    token = context.service.signer.sign(grant)

    def signed(route: str) -> str:
        return context.url(f"/v1/videos/{video_id}/{route}?token={token}")

    return Link(
        **{name: signed(route) for name, route in _LINKED_ROUTES.items()},
        captions=[CaptionsLink(**dict(each), url=signed(f"captions/{each.language}")) for each in video.captions],
        token=token,
        max_rate=cap,
        expires_at=datetime.fromtimestamp(grant.expires_at, UTC),
    )


@router.post(
    "/videos/{id}/reports",
    status_code=HTTPStatus.NO_CONTENT,
    dependencies=[Depends(check_json)],
    responses=documented(NOT_READY),
)
def report_rate(context: Context, video_id: Id, body: ReportBody, query: LinkParameters) -> None:
    """Records the rate that a player received."""
    context.database.run(reports.add, context.caller.owner, video_id, min(math.ceil(body.rate), HIGHEST_RATE))


@router.get("/estimate", responses=documented(UNKNOWN))
def estimate_rate(context: Context, query: Annotated[EstimateQuery, Query()]) -> Estimate:
    """Says what the key's viewers have lately received."""
    return context.database.run(reports.estimate, context.owner, query.video)


def _lifetime(context: Context, stream: Stream, query: CutQuery) -> dict[str, str]:
    index = stream.cut.index
    end = int(index.segments["start"][-1] + index.segments["duration"][-1]) / index.timescale
    may_grow = stream.video.is_live and (query.end is None or query.end > end)
    return {"Cache-Control": context.cache_control(may_grow)} | ({LIVE_END: repr(end)} if may_grow else {})


def _modified_at(stream: Stream) -> float | None:
    """A video that was live has been many files since it was made."""
    return stream.video.created_at if stream.video.segments is None else None


def _disposition(context: Context, stream: Stream) -> dict[str, str]:
    # A link's holder is not told what its owner calls the video.
    name = PurePosixPath(stream.video.name or "").stem if context.caller.grant is None else ""
    return {"Content-Disposition": f"inline; filename*=UTF-8''{quote(name[:200] or stream.video.id, safe='')}.mp4"}


def _tag(stream: Stream) -> str:
    return f"{stream.video.id[:12]}{stream.cut.digest}"
