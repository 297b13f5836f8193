"""A video by its segments, which is how one is watched while it grows. They keep their URLs when it ends."""

from typing import Annotated

import anyio
from fastapi import APIRouter, Path, Query, Response

from fgs.hosting.cuts import StoredIndex

from ..failures import Missing
from ..indexes import Stream
from ..schemas import ListedSegment, SegmentList
from .context import BINARY, Context, Id
from .delivery import Resource, deliver
from .parameters import SegmentListQuery, SegmentQuery
from .playback_routes import NOT_READY
from .problems import documented, yielding
from .streams import capped_rate, check_cap

router = APIRouter(prefix="/v1/videos/{id}/segments", tags=["playback"])

_MEDIA_TYPE = "video/iso.segment"
_MOST_LISTED = 1000
_LEAST_REPORT_SECONDS, _REPORTS_A_SECOND = 4, 10


@router.get("", response_model=SegmentList, responses=documented(NOT_READY))
async def list_segments(context: Context, video_id: Id, query: Annotated[SegmentListQuery, Query()]) -> Response:
    """Lists the segments from `first` on. While the video is live and has none there yet, it waits for one."""
    edge = await context.service.edges.of(context.caller.owner, video_id)
    await edge.await_segment(query.first, query.wait)
    await edge.admit(context.caller.owner)
    segments = []
    if edge.opened:
        index, rate = edge.opened[1], _rate(context, query, edge.opened[1])
        for number in range(query.first, min(edge.count, query.first + _MOST_LISTED)):
            _, _, least_size, start, ticks, _ = index.segments[number].tolist()
            times = {"start": start / index.timescale, "duration": ticks / index.timescale, "ticks": ticks}
            segments.append(ListedSegment(**times, size=index.size_within(number, rate), base_size=least_size))
    listing = SegmentList(
        segments=segments,
        has_more=edge.is_live or query.first + len(segments) < edge.count,
        report_seconds=max(_LEAST_REPORT_SECONDS, edge.audience / _REPORTS_A_SECOND),
    )
    return Response(listing.model_dump_json(), media_type="application/json")


@router.head("/{number}", response_class=Response, include_in_schema=False)
@router.get("/{number}", response_class=Response, responses=yielding(_MEDIA_TYPE, BINARY) | documented(NOT_READY))
async def get_segment(
    context: Context, video_id: Id, number: Annotated[int, Path(ge=0)], query: Annotated[SegmentQuery, Query()]
) -> Response:
    """Sends as much of one segment as the rate allows, and at least its base layer. Any longer prefix decodes."""
    edge = await context.service.edges.of(context.caller.owner, video_id)
    if number == edge.count:  # another node may have listed it a moment ago
        await edge.await_segment(number, 1)
    if not edge.opened or number >= edge.count:
        raise Missing("segment", str(number), by="number")
    (video, index), whole = edge.opened, edge.newest.get(number)
    size = index.size_within(number, _rate(context, query, index))

    def read(start: int, stop: int) -> bytes | bytearray:
        if whole:
            return whole[start:stop]
        stream = Stream(video, index.whole_segment(number), context.node.store)
        return stream.read(stream.cut.index.front_size + start, stream.cut.index.front_size + stop)

    headers = {"Cache-Control": context.cache_control()}
    resource = Resource(size, f"{video.id[:12]}-{number}-{size}", None, read, headers, _MEDIA_TYPE, bool(whole))
    if whole:
        return deliver(context.request, resource)
    return await anyio.to_thread.run_sync(deliver, context.request, resource)


def _rate(context: Context, query: SegmentQuery, index: StoredIndex) -> int | None:
    check_cap(context, index)
    return 0 if query.rate == "base" else capped_rate(context, query.rate)
