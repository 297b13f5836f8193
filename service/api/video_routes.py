"""Uploading a video and following its encode."""

from functools import partial
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from fgs import OptionError

from ..database import videos
from ..schemas import UNDER_WAY, Video, VideoPage
from . import events
from .context import BINARY, DEFERRED, Context, Id, IdempotencyKey
from .intake import Submission
from .parameters import VideoPageQuery, VideoQuery
from .problems import documented

router = APIRouter(prefix="/v1/videos", tags=["videos"])

UNKNOWN = {404: "There is no such video."}
FILE_BODY: dict[str, Any] = {"requestBody": {"required": True, "content": {"application/octet-stream": BINARY}}}
UPLOAD_REFUSALS = {
    413: "The upload is above the server's limit.",
    415: "The body is a form, not the file itself.",
    429: "The key has too many videos waiting.",
    507: "The server's disk is full.",
}


@router.post(
    "",
    status_code=HTTPStatus.ACCEPTED,
    responses=documented(UPLOAD_REFUSALS | {422: "An option is bad, or the body is not a video within the limits."}),
    openapi_extra={"requestBody": FILE_BODY["requestBody"] | {"required": False}},
)
async def upload_video(
    context: Context, response: Response, query: Annotated[VideoQuery, Query()], idempotency_key: IdempotencyKey = None
) -> Video:
    """Takes a video file as the raw body, or an `upload`, and queues its encode. Poll `Location` until `ready`."""
    intake, request = context.service.intake, context.request
    submission = Submission(context.owner, request.state.request_id, idempotency_key, query.name, query.given())
    if query.upload is None:
        video = await intake.add_video(request, submission)
    elif await anext(request.stream()):
        raise OptionError("send either a body or an upload, not both")
    else:
        video = await intake.encode_upload(query.upload, submission)
    response.headers["Location"] = context.path(f"{router.prefix}/{video.id}")
    return video


@router.get("", responses=documented({422: "A parameter is bad."}))
def list_videos(context: Context, query: Annotated[VideoPageQuery, Query()]) -> VideoPage:
    """Lists the key's videos, newest first, a page at a time."""
    return context.database.run(videos.page, context.owner, query.limit, query.cursor, query.state)


@router.get("/{id}", responses=documented(UNKNOWN))
def get_video(context: Context, video_id: Id) -> Video:
    """Gives a video's state and progress, and once it is ready its range of rates."""
    return context.database.run(videos.get, context.owner, video_id)


@router.get("/{id}/events", response_class=Response, responses=events.DESCRIPTION | documented(UNKNOWN))
def follow_video(context: Context, video_id: Id) -> Response:
    """Sends the video as server-sent events, until it is ready, failed or cancelled."""
    look = partial(context.database.run, videos.get, context.owner, video_id)
    return events.follow(context.node, look, lambda video: video.state not in UNDER_WAY)


@router.post("/{id}/cancel", responses=documented(UNKNOWN | {409: "The video is ready, or has failed."}))
def cancel_video(context: Context, video_id: Id) -> Video:
    """Stops the encode and removes the source. The video stays listed."""
    context.deleted(context.database.change(videos.cancel, context.owner, video_id))
    return get_video(context, video_id)


@router.post(
    "/{id}/retry", status_code=HTTPStatus.ACCEPTED, responses=documented(UNKNOWN | {409: "It is not `retryable`."})
)
def retry_video(context: Context, video_id: Id) -> Video:
    """Queues again a video that failed through the server's fault."""
    video = context.database.change(videos.retry, context.owner, video_id)
    context.node.work_arrived.set()
    return video


@router.delete("/{id}", status_code=HTTPStatus.NO_CONTENT, responses=DEFERRED | documented(UNKNOWN))
def delete_video(context: Context, video_id: Id) -> Response:
    """Stops the video's encode, if it is running, and removes all its bytes."""
    return context.deleted(context.database.change(videos.remove, context.owner, video_id))
