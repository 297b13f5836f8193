"""Making a live video, sending to it, and ending it."""

import math
import time
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from typing import Annotated

import anyio
import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from fgs import OptionError
from fgs.hosting.live import live_options

from ..database import live, videos
from ..failures import Conflict
from ..schemas import LiveVideo, Video
from .context import Context, Id
from .parameters import LinkParameters, LiveQuery
from .problems import documented
from .video_routes import FILE_BODY, UNKNOWN

router = APIRouter(prefix="/v1/live", tags=["live"])

_SENDING = documented(
    UNKNOWN
    | {
        409: "The video is not live, or has another sender.",
        413: "The stream's rate is above the server's limit.",
        422: "The body is not a stream of video within the limits.",
        429: "The server has no room for another stream.",
    }
)


@router.post(
    "",
    status_code=HTTPStatus.CREATED,
    responses=documented({422: "An option is bad.", 429: "The key has too many live videos."}),
)
async def create_live_video(context: Context, response: Response, query: Annotated[LiveQuery, Query()]) -> LiveVideo:
    """Makes a video that is `live` until its sender ends."""
    settings, given = context.node.settings, query.given()
    if await anext(context.request.stream()):
        raise OptionError("this route takes no body; options go in the query, and the stream to the send_url")
    options = live_options(given)
    if max(options.min_rate or 0, options.max_rate or 0) > settings.max_live_rate:
        raise OptionError(f"the rates of a live video can be at most {settings.max_live_rate} on this server")
    if options.backend == "cuda" and "gpu" not in settings.queues:
        raise OptionError("a live video is encoded by the server that it is sent to, and this one has no GPU")

    def create(connection: sa.Connection) -> Video:
        live.check_room(connection, context.owner, settings.max_live_videos)
        terms = context.request.state.request_id, query.name, given, settings.live_wait_seconds
        return videos.get(connection, context.owner, live.create(connection, context.owner, *terms))

    video = await anyio.to_thread.run_sync(context.database.change, create)
    # It opens nothing once the video has ended, so it only has to last long enough.
    expires_at = math.ceil(time.time() + settings.live_wait_seconds + 2 * settings.max_live_seconds)
    token = context.service.signer.sign_sending(video.id, expires_at)
    response.headers["Location"] = context.path(f"/v1/videos/{video.id}")
    return LiveVideo(**dict(video), send_url=context.url(f"{router.prefix}/{video.id}?token={token}"))


@router.post("/{id}", include_in_schema=False)
@router.put("/{id}", responses=_SENDING, openapi_extra=FILE_BODY)
async def send_live_video(context: Context, video_id: Id, query: LinkParameters) -> Video:
    """Takes MPEG-TS, FLV, Matroska or WebM as it is made. POST and a WebSocket do the same."""
    return await context.service.live_intake.receive(context.request, context.caller.owner, video_id)


@router.delete("/{id}", responses=documented(UNKNOWN | {409: "The video was never live."}))
async def end_live_video(context: Context, video_id: Id, query: LinkParameters) -> Video:
    """Ends it without waiting for its sender to return. It is ready with what it has."""
    with suppress(Conflict):
        await context.service.live_intake.await_turn(context.caller.owner, video_id)
    ending = partial(context.database.change, live.end, context.caller.owner, video_id)
    folders, video = await anyio.to_thread.run_sync(ending)
    await anyio.to_thread.run_sync(context.node.remove, folders)
    return video
