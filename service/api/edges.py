"""The newest segments of the live videos that are being watched. All of a video's viewers share one look at them."""

import asyncio
from contextlib import suppress
from contextvars import Context

import anyio

from fgs.hosting.cuts import StoredIndex

from ..database import videos
from ..database.videos import Playable
from ..failures import Missing, NoSegmentYet, Unavailable
from ..indexes import Stream
from ..node import Node

_LOOK_SECONDS = 0.05
_UNWATCHED_SECONDS = 10
_KEPT_SEGMENTS = 4
_LOOKERS = anyio.CapacityLimiter(8)  # viewers must not wait behind other requests for a thread


class Edge:
    def __init__(self, node: Node, video_id: str) -> None:
        self._node, self._id = node, video_id
        self._owner: str | None = None
        self._has_looked = False
        self.opened: tuple[Playable, StoredIndex] | None = None
        """None before the first segment."""
        self.newest: dict[int, bytes] = {}
        """Whole segments, by number."""
        self.is_live = True
        self.waiting = 0
        """How many viewers are waiting for a segment."""
        self.audience = 0
        """How many waited for the last."""
        self.asked_at = anyio.current_time()
        self._error: Exception | None = None
        self._changed = asyncio.Event()

    @property
    def count(self) -> int:
        return len(self.opened[1].segments) if self.opened else 0

    async def admit(self, owner: str | None) -> None:
        """Raises as a look at the database would."""
        self.asked_at = anyio.current_time()
        if not self._has_looked:
            await self._changed.wait()
        if self._owner is not None and owner not in (None, self._owner):
            raise Missing("video", self._id)
        if self._error:
            raise self._error.with_traceback(None)

    async def await_segment(self, number: int, seconds: float) -> None:
        """Returns without it if the video ends or the time is up."""
        self.waiting += 1
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while self.is_live and number >= self.count:
                        if self._node.stopping.is_set():
                            raise Unavailable("the server is shutting down; ask again")
                        await self._changed.wait()
        finally:
            self.waiting -= 1

    async def follow(self) -> None:
        """For as long as the video is live and watched."""
        try:
            while self.waiting or anyio.current_time() < self.asked_at + _UNWATCHED_SECONDS:
                before = self.count
                await anyio.to_thread.run_sync(self._look, limiter=_LOOKERS)
                if not self.is_live:
                    return
                if self.count != before or not self._has_looked or self._node.stopping.is_set():
                    self.audience, self._has_looked = self.waiting, True
                    self._changed.set()
                    self._changed = asyncio.Event()
                await anyio.sleep(_LOOK_SECONDS)
        except Exception as error:
            self._error, self.is_live = error, False
        finally:
            self._has_looked = True
            self._changed.set()

    def _look(self) -> None:
        node = self._node
        if self._owner is None:
            self._owner = node.database.run(videos.owner_of, self._id)
        try:
            video = node.database.run(videos.locate, None, self._id)
        except NoSegmentYet:
            return
        index = node.indexes.of(video)
        if video.is_live and (count := len(index.segments)) > self.count:
            stream = Stream(video, index.whole_segment(count - 1), node.store)
            kept = {number: data for number, data in self.newest.items() if number >= count - _KEPT_SEGMENTS}
            self.newest = kept | {count - 1: bytes(stream.read(stream.cut.index.front_size, stream.cut.size))}
        self.opened, self.is_live = (video, index), video.is_live


class Edges:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._followed: dict[str, tuple[Edge, asyncio.Task[None]]] = {}

    async def of(self, owner: str | None, video_id: str) -> Edge:
        """Of any video that can be played. For one that is not live it is a single look."""
        if video_id not in self._followed:
            edge = Edge(self._node, video_id)
            self._followed[video_id] = edge, asyncio.create_task(self._follow(video_id, edge), context=Context())
        edge = self._followed[video_id][0]
        await edge.admit(owner)
        return edge

    async def _follow(self, video_id: str, edge: Edge) -> None:
        try:
            await edge.follow()
        finally:
            del self._followed[video_id]
