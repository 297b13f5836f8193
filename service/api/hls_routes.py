"""HLS, for players without our decoder. The base layer is repackaged here, and workers make the other renditions."""

from http import HTTPStatus
from typing import Annotated

import anyio
import numpy as np
from fastapi import APIRouter, Path, Response

import fgs
from fgs.hosting import hls
from fgs.hosting.cuts import StoredIndex

from ..captions import webvtt
from ..database import captions
from ..database.renders import Order
from ..database.videos import Playable
from ..failures import Missing
from ..indexes import Stream
from ..schemas import Info
from . import playlists
from .caption_routes import Language, text_of
from .context import BINARY, Context, Id
from .delivery import deliver_bytes
from .parameters import LinkParameters
from .playback_routes import NOT_READY, RENDER_REFUSALS
from .problems import Refusal, documented, yielding
from .renders import send_render
from .streams import check_cap, open_video

router = APIRouter(prefix="/v1/videos/{id}", tags=["HLS"])

_SEGMENT_TYPE = "video/mp2t"
_PLAYLIST = yielding(playlists.MEDIA_TYPE) | documented(NOT_READY)
_SECONDS_AHEAD, _MOST_AHEAD = 6, 8

RenditionName = Annotated[str, Path(description="As the multivariant playlist has it.")]


@router.head("/hls.m3u8", response_class=Response, include_in_schema=False)
@router.get("/hls.m3u8", response_class=Response, responses=_PLAYLIST)
def get_hls(context: Context, video_id: Id, query: LinkParameters) -> Response:
    """Sends the multivariant playlist, without the renditions that are above a link's `max_rate`."""
    video, index = open_video(context, video_id)
    tracks = [] if video.is_live else context.database.run(captions.by_video, [video_id])[video_id]
    offered = [each for each in hls.renditions(index) if _is_allowed(context, index, each)]
    text = playlists.multivariant(Info(**video.info), offered, tracks, context.link_query)
    return deliver_bytes(context.request, text.encode(), playlists.MEDIA_TYPE)


@router.head("/hls/{rendition}.m3u8", response_class=Response, include_in_schema=False)
@router.get("/hls/{rendition}.m3u8", response_class=Response, responses=_PLAYLIST)
def get_hls_rendition(context: Context, video_id: Id, rendition: RenditionName, query: LinkParameters) -> Response:
    video, index, _ = _open_rendition(context, video_id, rendition)
    durations = (index.segments["duration"] / index.timescale).tolist()
    segments = [(f"{rendition}/{number}.ts", seconds) for number, seconds in enumerate(durations)]
    text = playlists.media(segments, context.link_query, video.is_live, was_live=video.segments is not None)
    return deliver_bytes(context.request, text.encode(), playlists.MEDIA_TYPE, context.cache_control(video.is_live))


@router.head("/hls/{rendition}/{number}.ts", response_class=Response, include_in_schema=False)
@router.get(
    "/hls/{rendition}/{number}.ts",
    response_class=Response,
    responses=yielding(_SEGMENT_TYPE, BINARY) | documented(NOT_READY | RENDER_REFUSALS),
)
async def get_hls_segment(
    context: Context, video_id: Id, rendition: RenditionName, number: Annotated[int, Path(ge=0)], query: LinkParameters
) -> Response:
    """Above the base layer, the first request for a segment waits for it, and has the next few made too."""
    video, index, chosen = await anyio.to_thread.run_sync(_open_rendition, context, video_id, rendition)
    if number >= len(index.segments):
        raise Missing("segment", str(number), by="number")
    if chosen.is_base:
        return await anyio.to_thread.run_sync(_send_base, context, video, index, number)
    return await send_render(context, video, _orders(index, chosen, number), _SEGMENT_TYPE)


@router.head("/hls/captions/{language}.m3u8", response_class=Response, include_in_schema=False)
@router.get("/hls/captions/{language}.m3u8", response_class=Response, responses=_PLAYLIST)
def get_hls_captions(context: Context, video_id: Id, language: Language, query: LinkParameters) -> Response:
    _, index = open_video(context, video_id)
    text_of(context, video_id, language)
    text = playlists.media([(f"{language}.vtt", float(index.seconds))], context.link_query)
    return deliver_bytes(context.request, text.encode(), playlists.MEDIA_TYPE)


@router.head("/hls/captions/{language}.vtt", response_class=Response, include_in_schema=False)
@router.get(
    "/hls/captions/{language}.vtt", response_class=Response, responses=yielding("text/vtt") | documented(NOT_READY)
)
def get_hls_cues(context: Context, video_id: Id, language: Language, query: LinkParameters) -> Response:
    _, index = open_video(context, video_id)
    text = playlists.synchronised(text_of(context, video_id, language), hls.first_timestamp(index.track))
    return deliver_bytes(context.request, text.encode(), webvtt.MEDIA_TYPE)


def _open_rendition(context: Context, video_id: str, name: str) -> tuple[Playable, StoredIndex, hls.Rendition]:
    video, index = open_video(context, video_id)
    rendition = next((each for each in hls.renditions(index) if playlists.name_of(each) == name), None)
    if rendition is None:
        raise Missing("rendition", name, by="name")
    if not _is_allowed(context, index, rendition):
        raise Refusal(HTTPStatus.FORBIDDEN, f"the rendition {name} is above this link's max_rate")
    return video, index, rendition


def _is_allowed(context: Context, index: StoredIndex, rendition: hls.Rendition) -> bool:
    check_cap(context, index)
    cap = context.caller.max_rate
    return cap is None or rendition.is_base or rendition.bandwidth <= cap


def _send_base(context: Context, video: Playable, index: StoredIndex, number: int) -> Response:
    stream = Stream(video, index.segment(number).base(), context.node.store)
    data = hls.repackage(fgs.open(bytes(stream.read(0, stream.cut.size))), number)
    return deliver_bytes(context.request, data, _SEGMENT_TYPE, context.cache_control())


def _orders(index: StoredIndex, rendition: hls.Rendition, first: int) -> list[Order]:
    """That segment, and those that the viewer will soon ask for."""
    starts = index.segments["start"][first : first + _MOST_AHEAD] / index.timescale
    soon = np.flatnonzero((starts - starts[0] <= _SECONDS_AHEAD) | (np.arange(len(starts)) < 2)).tolist()
    return [
        Order(
            f"hls-{rendition.bandwidth}-{first + ahead}",
            "transcode",
            {"cuts": [{"segment": first + ahead}], "number": first + ahead, "bandwidth": rendition.bandwidth},
            needed_in=float(starts[ahead] - starts[0]),
        )
        for ahead in soon
    ]
