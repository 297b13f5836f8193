"""Carries a sender's bytes from its request to the child process that encodes them."""

import asyncio
import errno
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from contextvars import copy_context
from http import HTTPStatus
from pathlib import Path

import anyio
from fastapi import Request
from starlette.requests import ClientDisconnect

from fgs import SourceError

from ..database import live
from ..failures import Busy, Conflict, Unavailable
from ..metrics import RECEIVED_BYTES
from ..node import Node
from ..schemas import Video
from ..work.live_take import LiveTake
from ..work.task_files import FEED
from .body import refuse_forms, scratch_folder
from .problems import Refusal

_MOST_HELD_BYTES = 16 << 20
_SECONDS_IN_THE_ENCODER = 20
"""At most so much of a stream has been read by the child and not yet published."""
_SENDERS_OF_A_VIDEO = 2
"""One may be waiting to take the place of its own dead connection."""
_LOOK_SECONDS = 0.1
_WRITE_BYTES = 1 << 16


class LiveIntake:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._senders: list[str] = []
        """The video of each."""
        self._threads = ThreadPoolExecutor(_SENDERS_OF_A_VIDEO * max(node.settings.live_streams, 1), "live")

    async def receive(self, request: Request, owner: str | None, video_id: str) -> Video:
        """Returns once the video has ended. Otherwise it raises, and a sender may try again."""
        refuse_forms(request)
        inflow = _Inflow(request, self._node)
        with closing(inflow):
            await anyio.to_thread.run_sync(self._node.database.run, live.is_free, owner, video_id)
            with self._room_for(video_id):
                await self.await_turn(owner, video_id)
                return await self._encode(inflow, owner, video_id)

    async def await_turn(self, owner: str | None, video_id: str) -> None:
        """Gives the sender before the time to have its last pictures published, or to be found silent."""
        with anyio.move_on_after(live.SECONDS_TO_YIELD + 2):
            while not await anyio.to_thread.run_sync(self._node.database.run, live.is_free, owner, video_id):
                await anyio.sleep(_LOOK_SECONDS)

    @contextmanager
    def _room_for(self, video_id: str) -> Iterator[None]:
        if len({*self._senders, video_id}) > (limit := self._node.settings.live_streams):
            raise Busy(f"this server has no room for another live stream; it encodes at most {limit} at once")
        if self._senders.count(video_id) == _SENDERS_OF_A_VIDEO:
            raise Conflict("another sender is sending this video")
        self._senders.append(video_id)
        try:
            yield
        finally:
            self._senders.remove(video_id)

    async def _encode(self, inflow: "_Inflow", owner: str | None, video_id: str) -> Video:
        node, loop = self._node, asyncio.get_running_loop()
        async with scratch_folder(node) as folder:
            os.mkfifo(folder / FEED)
            terms = owner, video_id, node.id, node.settings.live_reconnect_seconds
            take = LiveTake(node, await anyio.to_thread.run_sync(node.database.change, live.claim, *terms), folder)
            feeding = asyncio.create_task(inflow.pass_on(folder / FEED, take))
            try:
                video = await loop.run_in_executor(self._threads, copy_context().run, take.run)
            except Exception as error:
                raise inflow.interruption or error from None
            finally:
                take.abandon.set()
                feeding.cancel()
        if video is None:
            raise inflow.interruption or ClientDisconnect()
        return video


class _Inflow:
    """It reads ahead of the encoder: ffmpeg hangs up after its last byte, and the server then drops what is unread."""

    def __init__(self, request: Request, node: Node) -> None:
        self._request, self._node = request, node
        self._held, self._size, self._has_ended = bytearray(), 0, False
        self._arrived, self._drained = asyncio.Event(), asyncio.Event()
        self.interruption: Exception | None = None
        self._reading = asyncio.create_task(self._read())

    def close(self) -> None:
        self._reading.cancel()

    async def pass_on(self, path: Path, take: LiveTake) -> None:
        pipe, limit = await _opened_by_both(path), self._node.settings.max_live_rate
        try:
            while self._held or not self._has_ended:
                if not self._held:
                    self._arrived.clear()
                    await self._arrived.wait()
                    continue
                await anyio.wait_writable(pipe)
                with suppress(BlockingIOError):
                    take.received_bytes += (written := os.write(pipe, self._held[:_WRITE_BYTES]))
                    del self._held[:written]
                if len(self._held) < _MOST_HELD_BYTES // 2:
                    self._drained.set()
                if 8 * take.received_bytes > limit * (take.seconds + _SECONDS_IN_THE_ENCODER):
                    detail = f"the stream's rate is above this server's limit of {limit} bits a second"
                    self.interruption = Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, detail)
                    break
            take.may_return = self.interruption is not None
        except BrokenPipeError:
            pass  # the child has all that it wants, or has failed
        finally:
            os.close(pipe)

    async def _read(self) -> None:
        """Silence for as long as a sender may stay away is an end like any other."""
        heard_at, patience = anyio.current_time(), self._node.settings.live_reconnect_seconds
        while not self._has_ended:
            with anyio.move_on_after(_LOOK_SECONDS):
                message = await self._request.receive()
                if message["type"] == "http.disconnect":
                    self.interruption = ClientDisconnect()
                else:
                    self._held += message["body"]
                    self._size += len(message["body"])
                    RECEIVED_BYTES.inc(len(message["body"]))
                self._has_ended, heard_at = not message.get("more_body"), anyio.current_time()
            if self._node.stopping.is_set() and not self._has_ended:
                self.interruption = Unavailable("the server is shutting down; connect again")
            self._has_ended |= bool(self.interruption) or anyio.current_time() - heard_at > patience
            if self._has_ended and not self._size and not self.interruption:
                self.interruption = SourceError("the stream is empty; send it as the request's body")
            self._arrived.set()
            if len(self._held) > _MOST_HELD_BYTES:
                self._drained.clear()
                await self._drained.wait()
                heard_at = anyio.current_time()


async def _opened_by_both(path: Path) -> int:
    """A pipe forgets its bytes if its writer leaves before its reader has come."""
    while True:
        try:
            return os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
        await anyio.sleep(_LOOK_SECONDS / 10)
