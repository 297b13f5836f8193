"""From a request to the cut that it may have. Every route that gives a video's bytes starts here."""

import math
import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import partial
from typing import Any

from fgs.hosting.cuts import Cut, StoredIndex
from fgs.hosting.options import parse_rate

from ..database import videos
from ..database.videos import Playable
from ..node import Node
from ..schemas import CutPoint, Manifest, Segment
from ..storage.store import ENCODED, INDEX, NotStored, Store
from .access import Caller
from .parameters import CutQuery

_CACHE_BYTES = 64 << 20
_OVERHEAD_BYTES = 4096


@dataclass(frozen=True)
class Stream:
    video: Playable
    cut: Cut
    store: Store

    def read(self, start: int, stop: int) -> bytes:
        return self.cut.read(partial(self.store.read_ranges, f"{self.video.folder}/{ENCODED}"), start, stop)

    def manifest(self) -> Manifest:
        cut, index = self.cut, self.cut.index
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
        return Manifest(**self.video.info | own, header_size=index.front_size, segments=segments)


class Streams:
    """Keeps the indexes that were used last. They never change, and the database is always asked who may see them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._lock = threading.Lock()
        self._indexes: OrderedDict[str, tuple[StoredIndex, int]] = OrderedDict()
        self._cached_bytes = 0

    def open(self, caller: Caller, video_id: str, query: CutQuery) -> Stream:
        rate = None if query.rate in (None, "base") else parse_rate(query.rate or "")
        video = self._node.database.run(videos.locate, caller.owner, video_id)
        try:
            index = self._index(video.folder).clip(query.start, query.end)
        except NotStored:
            self._node.database.run(videos.locate, caller.owner, video_id)  # a 404 if it has just been deleted
            raise
        if cap := caller.grant and caller.grant.max_rate:
            rate = min(rate or cap, cap)
        cut = index.cut(rate, query.mode)  # even for the base, which may be above a cap in a busy part of the video
        return Stream(video, index.base() if query.rate == "base" else cut, self._node.store)

    def _index(self, folder: str) -> StoredIndex:
        with self._lock:
            if folder in self._indexes:
                self._indexes.move_to_end(folder)
                return self._indexes[folder][0]
        data = self._node.store.read(f"{folder}/{INDEX}")
        index, size = StoredIndex.parse(data), len(data) + _OVERHEAD_BYTES
        with self._lock:
            if folder not in self._indexes:
                self._indexes[folder] = index, size
                self._cached_bytes += size
            while self._cached_bytes > _CACHE_BYTES:
                self._cached_bytes -= self._indexes.popitem(last=False)[1][1]
        return index
