"""Thumbnails, and the storyboard that a player shows while its viewer seeks."""

import math
from typing import Annotated

import anyio
import numpy as np
from fastapi import APIRouter, Path, Query, Response

from fgs import OptionError
from fgs.hosting.cuts import StoredIndex

from ..captions import webvtt
from ..database.renders import Order
from ..database.videos import Playable
from ..failures import Conflict, Missing
from .context import BINARY, Context, Id
from .delivery import deliver_bytes
from .parameters import LARGEST_PICTURE, LinkParameters, ThumbnailQuery
from .playback_routes import NOT_READY, RENDER_REFUSALS
from .problems import documented, yielding
from .renders import send_render
from .streams import open_video

router = APIRouter(prefix="/v1/videos/{id}", tags=["pictures"])

_JPEG = "image/jpeg"
_PICTURE = yielding(_JPEG, BINARY) | documented(NOT_READY | RENDER_REFUSALS)
_TILE_SIDE, _COLUMNS, _TILES_IN_A_SHEET, _MOST_TILES = 160, 5, 25, 400


@router.head("/thumbnail", response_class=Response, include_in_schema=False)
@router.get("/thumbnail", response_class=Response, responses=_PICTURE)
async def get_thumbnail(context: Context, video_id: Id, query: Annotated[ThumbnailQuery, Query()]) -> Response:
    """Sends the frame that is shown at a time, decoded from all the layers, with square pixels."""
    video, index = await anyio.to_thread.run_sync(open_video, context, video_id)
    if (time := round(query.time, 3)) > math.ceil(1000 * index.seconds) / 1000:
        raise OptionError(
            f"the time {query.time:g} is past the end of the video, which lasts {float(index.seconds):g} seconds"
        )
    shape = _shape(index)
    width = query.width or max(
        min(round(shape * video.info["height"]), LARGEST_PICTURE, int(LARGEST_PICTURE * shape)), 1
    )
    if (height := max(round(width / shape), 1)) > LARGEST_PICTURE:
        raise OptionError(f"a width of {width} makes this picture {height} high; the limit is {LARGEST_PICTURE}")
    segment = int(np.searchsorted(index.segments["start"] / index.timescale, time + 0.0005, "right")) - 1
    arguments = {"cuts": [{"segment": segment}], "time": time, "size": (width, height)}
    return await send_render(context, video, [Order(f"thumbnail-{time:.3f}-{width}", "thumbnail", arguments)], _JPEG)


@router.head("/storyboard", response_class=Response, include_in_schema=False)
@router.get("/storyboard", response_class=Response, responses=yielding("text/vtt") | documented(NOT_READY))
def get_storyboard(context: Context, video_id: Id, query: LinkParameters) -> Response:
    """Sends WebVTT whose cues are relative URLs of sheets, each with the place of one thumbnail as #xywh=."""
    _, index = _open_finished(context, video_id)
    (width, height), starts = _tile_size(index), (index.segments["start"][_tiles(index)] / index.timescale).tolist()
    lines = ["WEBVTT\n"]
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], float(index.seconds)], strict=True)):
        sheet, place = divmod(number, _TILES_IN_A_SHEET)
        x, y = width * (place % _COLUMNS), height * (place // _COLUMNS)
        url = f"storyboard/{sheet}.jpg{context.link_query}#xywh={x},{y},{width},{height}"
        lines.append(f"{webvtt.timestamp(start)} --> {webvtt.timestamp(end)}\n{url}\n")
    return deliver_bytes(context.request, "\n".join(lines).encode(), webvtt.MEDIA_TYPE, context.cache_control())


@router.head("/storyboard/{sheet}.jpg", response_class=Response, include_in_schema=False)
@router.get("/storyboard/{sheet}.jpg", response_class=Response, responses=_PICTURE)
async def get_sheet(
    context: Context, video_id: Id, sheet: Annotated[int, Path(ge=0)], query: LinkParameters
) -> Response:
    """Sends a sheet that the storyboard names."""
    video, index = await anyio.to_thread.run_sync(_open_finished, context, video_id)
    if not (segments := _tiles(index)[sheet * _TILES_IN_A_SHEET :][:_TILES_IN_A_SHEET]):
        raise Missing("sheet", str(sheet), by="number")
    arguments = {"cuts": [{"segment": each} for each in segments], "size": _tile_size(index), "columns": _COLUMNS}
    return await send_render(context, video, [Order(f"sheet-{sheet}", "sheet", arguments)], _JPEG)


def _open_finished(context: Context, video_id: str) -> tuple[Playable, StoredIndex]:
    video, index = open_video(context, video_id)
    if video.is_live:
        raise Conflict("the video is live; it has a storyboard once it is ready")
    return video, index


def _shape(index: StoredIndex) -> float:
    """Width over height, as it is shown."""
    pictures = index.track.stream.format
    return float(pictures.width * pictures.pixel_aspect / pictures.height)


def _tile_size(index: StoredIndex) -> tuple[int, int]:
    shape = _shape(index)
    return max(round(_TILE_SIDE * min(shape, 1)), 1), max(round(_TILE_SIDE / max(shape, 1)), 1)


def _tiles(index: StoredIndex) -> list[int]:
    """The segments whose first frames are shown, since those decode alone."""
    steps = index.segments["start"] * _MOST_TILES // int(index.segments["duration"].sum())
    return list(map(int, np.unique(steps, return_index=True)[1]))
