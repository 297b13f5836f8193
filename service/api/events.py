"""Server-sent events. They come from polling the database, so any API node can tell of any worker's progress."""

import time
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

import anyio
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from ..failures import DATABASE_OUTAGES, Missing
from ..node import Node

T = TypeVar("T", bound=BaseModel)

MEDIA_TYPE = "text/event-stream"
DESCRIPTION: dict[int | str, dict[str, Any]] = {
    200: {"description": "An event now, and one for each change.", "content": {MEDIA_TYPE: {}}}
}

_QUIET_SECONDS = 15
_SHARE_OF_TIME_POLLING = 0.1  # a large batch is slow to describe
_LOOKERS = anyio.CapacityLimiter(8)  # many streams must not take the threads and connections of other requests


def follow(node: Node, look: Callable[[], T], is_final: Callable[[T], bool]) -> StreamingResponse:
    """Ends after a final state, a deletion or a shutdown. The first look is made here, so that it can be refused."""

    async def events(latest: T) -> AsyncIterator[str]:
        sent, sent_at, pause = None, 0.0, node.settings.poll_seconds
        while True:
            if latest != sent or time.monotonic() - sent_at > _QUIET_SECONDS:
                yield f"data: {latest.model_dump_json()}\n\n" if latest != sent else ": still here\n\n"
                sent, sent_at = latest, time.monotonic()
            if is_final(latest):
                return
            if node.stopping.is_set():
                yield ": the server is shutting down; connect again\nretry: 1000\n\n"
                return
            await anyio.sleep(pause)
            began = time.monotonic()
            try:
                latest = await anyio.to_thread.run_sync(look, limiter=_LOOKERS)
            except Missing:
                return
            except DATABASE_OUTAGES:
                pass  # the encode outlasts it, so the stream does too
            pause = max(node.settings.poll_seconds, min((time.monotonic() - began) / _SHARE_OF_TIME_POLLING, 3))

    return StreamingResponse(events(look()), media_type=MEDIA_TYPE, headers={"X-Accel-Buffering": "no"})
