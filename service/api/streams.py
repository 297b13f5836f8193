"""From a request to the cut that it may have. Every route that gives a video's pictures starts here."""

import math
from typing import Any

from fgs.hosting.cuts import StoredIndex
from fgs.hosting.options import parse_rate

from ..database import videos
from ..database.videos import Playable
from ..indexes import Stream
from ..schemas import CutPoint, Manifest, Segment
from ..storage.store import NotStored
from .context import Context
from .parameters import CutQuery


def open_video(context: Context, video_id: str) -> tuple[Playable, StoredIndex]:
    video = context.database.run(videos.locate, context.caller.owner, video_id)
    try:
        return video, context.node.indexes.of(video)
    except NotStored:
        context.database.run(videos.locate, context.caller.owner, video_id)  # a 404 if it has just been deleted
        raise


def open_stream(context: Context, video_id: str, query: CutQuery) -> Stream:
    rate = capped_rate(context, query.rate)
    video, whole = open_video(context, video_id)
    index = whole.clip(query.start, query.end)
    cut = index.cut(rate, query.mode)  # even for the base, which may be above a cap in a busy part of the video
    return Stream(video, index.base() if query.rate == "base" else cut, context.node.store)


def capped_rate(context: Context, asked: str | None) -> int | None:
    rate = None if asked is None or asked == "base" else parse_rate(asked)
    return min(filter(None, (rate, context.caller.max_rate)), default=None)


def check_cap(context: Context, index: StoredIndex) -> None:
    """The base layer goes by its average rate, as a stream does: there is nothing lower to give."""
    if (cap := context.caller.max_rate) and cap < index.base_rate:
        index.cut(cap, "average")  # raises, naming the lowest rate


def manifest_of(stream: Stream) -> Manifest:
    cut, index = stream.cut, stream.cut.index
    columns = cut.sizes.tolist(), cut.ends.tolist(), index.kept.T.tolist()
    segments = []
    for row, size, end, kept in zip(index.segments, *columns, strict=True):
        least = int(row["least_size"])
        tiers = zip(index.worths, kept, kept[1:], strict=False)
        cuts = [
            CutPoint(size=least + after, worth=worth)
            for worth, before, after in tiers
            if before < after <= size - least
        ]
        start, duration = row["start"] / index.timescale, row["duration"] / index.timescale
        segments.append(
            Segment(
                start=start,
                duration=duration,
                frames=int(row["frames"]),
                offset=end - size,
                size=size,
                base_size=least,
                cuts=cuts,
            )
        )
    own: dict[str, Any] = {
        "frames": sum(segment.frames for segment in segments),
        "duration": float(index.seconds),
        "size": cut.size,
        "rate": math.ceil(8 * cut.size / index.seconds),
        "base_rate": index.base_rate,
    }
    return Manifest(**stream.video.info | own, header_size=index.front_size, segments=segments)
