"""Orders a render from the workers, waits for it, and sends it."""

import hashlib
import time
from collections.abc import Mapping, Sequence
from functools import partial

import anyio
from fastapi import Response

from ..database import nodes, renders, videos
from ..database.renders import Customer, Order, Render
from ..database.videos import Playable
from ..failures import Fault, TaskError, Unavailable
from ..storage.store import NotStored, render_key
from .context import Context
from .delivery import Resource, deliver

_QUICKEST_POLL = 0.02
_SECONDS_BETWEEN_LOOKS_FOR_WORKERS = 2


async def send_render(
    context: Context, video: Playable, orders: Sequence[Order], media_type: str, headers: Mapping[str, str] = {}
) -> Response:
    """Of the first order. Making it goes on even if the client leaves."""
    node, began = context.node, time.monotonic()
    viewer = hashlib.sha256(repr((video.id, context.caller.grant)).encode()).hexdigest()[:32]
    customer, looked_at = Customer(video.id, video.owner, viewer), 0.0
    while True:
        render = await anyio.to_thread.run_sync(node.database.run, renders.request, customer, orders)
        if not looked_at:
            node.render_arrived.set()
        if render and render.state in ("done", "failed"):
            sending = partial(_send, context, video, render, media_type, headers)
            if response := await anyio.to_thread.run_sync(sending):
                return response
        elif render is None or time.monotonic() - looked_at > _SECONDS_BETWEEN_LOOKS_FOR_WORKERS:
            await anyio.to_thread.run_sync(_check_prospects, context, video)
            looked_at = time.monotonic()
        if await context.request.is_disconnected():
            raise Unavailable("the client has left")
        await anyio.sleep(min(max((time.monotonic() - began) / 16, _QUICKEST_POLL), node.settings.poll_seconds))


def _check_prospects(context: Context, video: Playable) -> None:
    context.database.run(videos.locate, None, video.id)
    if not context.database.run(nodes.workers)["cpu"]:
        raise Unavailable("no worker is running to make this")


def _send(
    context: Context, video: Playable, render: Render, media_type: str, more: Mapping[str, str]
) -> Response | None:
    """None if it has to be made again."""
    if render.file is None or render.size is None:
        context.database.run(videos.locate, None, video.id)
        if render.fault == Fault.INPUT:
            raise TaskError(str(render.error), Fault.INPUT)
        raise Unavailable(f"it could not be made: {render.error}")
    key, store = render_key(render.file), context.node.store

    def read(start: int, stop: int) -> bytearray:
        return store.read_ranges(key, [range(start, stop)])

    # Another x264, or the same with other threads, makes other bytes. So the tag is the file's, not the order's.
    headers = {"Cache-Control": context.cache_control(), **more}
    try:
        return deliver(context.request, Resource(render.size, render.file, None, read, headers, media_type))
    except NotStored:
        context.node.check_storage()
        context.node.remove(context.database.run(renders.forget, render))
        return None
