"""The routes under /v1/videos."""

from collections.abc import Iterator
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response

import fgs

from .delivery import MEDIA_TYPE, deliver
from .problems import Refusal, documented
from .schemas import EncodeParameters, PageParameters, StreamParameters, Video, VideoPage
from .videos import Videos

router = APIRouter(prefix="/v1/videos", tags=["videos"])

_BINARY = {"schema": {"type": "string", "format": "binary"}}
_UNKNOWN = {404: "There is no such video."}
_STREAM_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The cut.", "content": {MEDIA_TYPE: _BINARY}},
    206: {"description": "The bytes of the cut that Range asked for.", "content": {MEDIA_TYPE: _BINARY}},
    304: {"description": "If-None-Match holds the cut's ETag."},
    **documented(
        _UNKNOWN
        | {
            409: "The video is not ready.",
            416: "The range starts after the end of the cut.",
            422: "The rate is malformed, or below the base layer.",
        }
    ),
}


async def _videos(request: Request) -> Videos:
    videos: Videos = request.app.state.videos
    return videos


AllVideos = Annotated[Videos, Depends(_videos)]
VideoId = Annotated[str, Path(alias="id", description="As the upload returned it.")]


def _encoded(videos: AllVideos, video_id: VideoId) -> Iterator[fgs.Video]:
    """Closes the file once the response has been sent, or the client has gone."""
    with videos.open(video_id) as video:
        yield video


@router.post(
    "",
    status_code=HTTPStatus.ACCEPTED,
    responses=documented(
        {
            413: "The upload is above the server's limit.",
            415: "The body is a form, not the file itself.",
            422: "An option is bad, or the body is not a video.",
        }
    ),
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": _BINARY}}},
)
async def upload_video(
    request: Request, response: Response, videos: AllVideos, parameters: Annotated[EncodeParameters, Query()]
) -> Video:
    """Takes a video file as the raw body and queues its encode. Poll `Location` until it is `ready`."""
    options = parameters.checked()
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        detail = "send the file itself as the body, not a multipart form: curl --data-binary @FILE"
        raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, detail)
    video = await videos.add(request.stream(), int(request.headers.get("content-length", 0)), options)
    response.headers["Location"] = f"{router.prefix}/{video.id}"
    return video


@router.get("", responses=documented({422: "The limit or the cursor is bad."}))
def list_videos(videos: AllVideos, parameters: Annotated[PageParameters, Query()]) -> VideoPage:
    """Lists the videos, newest first, a page at a time."""
    return videos.page(parameters.limit, parameters.cursor)


@router.get("/{id}", responses=documented(_UNKNOWN))
def get_video(videos: AllVideos, video_id: VideoId) -> Video:
    """Gives a video's state and progress, and once it is ready its range of rates."""
    return videos.get(video_id)


@router.delete("/{id}", status_code=HTTPStatus.NO_CONTENT, responses=documented(_UNKNOWN))
def delete_video(videos: AllVideos, video_id: VideoId) -> None:
    """Stops the video's encode, if it is running, and removes all its bytes."""
    videos.delete(video_id)


@router.head("/{id}/stream", response_class=Response, include_in_schema=False)
@router.get("/{id}/stream", response_class=Response, responses=_STREAM_RESPONSES)
def stream_video(
    request: Request,
    video_id: VideoId,
    video: Annotated[fgs.Video, Depends(_encoded)],
    parameters: Annotated[StreamParameters, Query()],
) -> Response:
    """Sends the video cut to a rate. HEAD, Range, If-Range and If-None-Match work as for a static file."""
    cut = video if parameters.rate is None else video.cut(parameters.rate, parameters.mode)
    return deliver(request, video_id, cut)
