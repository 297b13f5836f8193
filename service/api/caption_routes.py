"""A video's captions."""

from http import HTTPStatus
from typing import Annotated

import anyio
import sqlalchemy as sa
from fastapi import APIRouter, Depends, Path, Query, Response

from ..captions import webvtt
from ..captions.reading import read_cues
from ..database import captions, videos
from ..schemas import Captions
from .body import read_text_file
from .context import Context, Id
from .delivery import deliver_bytes
from .parameters import CaptionsQuery, LinkParameters
from .problems import documented, yielding

router = APIRouter(prefix="/v1/videos/{id}/captions", tags=["captions"])

UNKNOWN = {404: "There is no such video, or it has no captions in that language."}
_TEXT_BODY = {"requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}}


async def _language(
    language: Annotated[str, Path(pattern=webvtt.LANGUAGE, description="A BCP 47 tag, such as en or pt-BR.")],
) -> str:
    return webvtt.usual_case(language)


Language = Annotated[str, Depends(_language)]


@router.put(
    "/{language}",
    responses={201: {"description": "The language is new.", "model": Captions}}
    | documented({404: "There is no such video.", 413: "The file is too large.", 422: "It is not SRT or WebVTT."}),
    openapi_extra=_TEXT_BODY,
)
async def put_captions(
    context: Context, response: Response, video_id: Id, language: Language, query: Annotated[CaptionsQuery, Query()]
) -> Captions:
    """Takes an SRT or WebVTT file as the raw body, in place of any captions in that language."""
    await anyio.to_thread.run_sync(context.database.run, videos.check_access, context.owner, video_id)
    data, charset = await read_text_file(context.request, context.node.settings, webvtt.MOST_BYTES)

    def keep() -> bool:
        text = webvtt.write(read_cues(data, language, charset))
        track = captions.Track(language=language, label=query.label or None, text=text)
        return context.database.change(_put, context.owner, video_id, track)

    if await anyio.to_thread.run_sync(keep):
        response.status_code = HTTPStatus.CREATED
    return Captions(language=language, label=query.label or None)


@router.head("/{language}", response_class=Response, include_in_schema=False)
@router.get("/{language}", response_class=Response, responses=yielding("text/vtt") | documented(UNKNOWN))
def get_captions(context: Context, video_id: Id, language: Language, query: LinkParameters) -> Response:
    """Sends them as WebVTT."""
    return deliver_bytes(context.request, text_of(context, video_id, language).encode(), webvtt.MEDIA_TYPE)


@router.delete("/{language}", status_code=HTTPStatus.NO_CONTENT, responses=documented(UNKNOWN))
def delete_captions(context: Context, video_id: Id, language: Language) -> None:
    context.database.run(videos.check_access, context.owner, video_id)
    context.database.run(captions.remove, video_id, language)


def text_of(context: Context, video_id: str, language: str) -> str:
    context.database.run(videos.check_access, context.caller.owner, video_id)
    return context.database.run(captions.text_of, video_id, language)


def _put(connection: sa.Connection, owner: str, video_id: str, track: captions.Track) -> bool:
    videos.check_access(connection, owner, video_id)
    return captions.put(connection, video_id, track)
