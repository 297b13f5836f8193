"""Ordinary MP4s of what cuts decode to. Each is made once, and is garbage when no one has asked for it for a while."""

import asyncio

import anyio
import sqlalchemy as sa

from fgs import OptionError

from ..database import garbage, videos
from ..failures import Busy, Fault, TaskError, Unavailable
from ..metrics import STAGE_SECONDS
from ..node import Node
from ..storage.store import NotStored, preview_folder
from ..work.task_files import CUT, PREVIEW
from .streams import Stream

_AT_ONCE = 2
_MOST_WAITING = 16
_KEPT_FOR_A_VIDEO = 16
_READ_BYTES = 1 << 22


class Previews:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._limiter = anyio.CapacityLimiter(_AT_ONCE)
        self._making: dict[str, asyncio.Task[int]] = {}

    async def get(self, stream: Stream) -> tuple[str, int]:
        """The key and the size of the preview. Making it goes on even if the client leaves."""
        limit = self._node.settings.max_preview_seconds
        if stream.cut.index.seconds > limit:
            raise OptionError(f"a preview can last at most {limit:g} seconds on this server; give a start and an end")
        folder = preview_folder(stream.video.id, stream.cut.digest)
        key = f"{folder}/{PREVIEW}"
        if folder not in self._making and (size := await anyio.to_thread.run_sync(self._find, stream, folder)):
            return key, size
        if folder not in self._making:
            if len(self._making) >= _MOST_WAITING:
                raise Busy("too many previews are being made; try again soon")
            making = anyio.to_thread.run_sync(self._make, stream, folder, limiter=self._limiter)
            self._making[folder] = asyncio.create_task(making)
            self._making[folder].add_done_callback(lambda _: self._making.pop(folder))
        return key, await asyncio.shield(self._making[folder])

    def _find(self, stream: Stream, folder: str) -> int | None:
        try:
            size = self._node.store.size(f"{folder}/{PREVIEW}")
        except NotStored:
            return None
        self._node.remove(self._node.database.change(self._renew, stream, folder))
        return size

    def _make(self, stream: Stream, folder: str) -> int:
        node = self._node
        with STAGE_SECONDS.labels("preview", "done").time(), node.scratch.folder() as scratch:
            with (scratch / CUT).open("wb") as file:
                for start in range(0, stream.cut.size, _READ_BYTES):
                    file.write(stream.read(start, min(start + _READ_BYTES, stream.cut.size)))
            arguments = {"threads": node.settings.encode_threads}
            try:
                node.children.run(
                    "preview", scratch, arguments, patience=node.settings.stall_seconds, watch=self._watch
                )
            except TaskError as error:
                if error.fault == Fault.INPUT:
                    raise
                raise Unavailable(f"the preview could not be made: {error}") from error
            size = (scratch / PREVIEW).stat().st_size
            with node.writing(folder):
                node.store.put(f"{folder}/{PREVIEW}", scratch / PREVIEW)
                node.remove(node.database.change(self._renew, stream, folder))
        return size

    def _watch(self, done: float) -> None:
        if self._node.stopping.is_set():
            raise Unavailable("the server is shutting down")

    def _renew(self, connection: sa.Connection, stream: Stream, folder: str) -> list[str]:
        """Returns the previews that have to make room. Raises if the video has been deleted."""
        videos.locate(connection, None, stream.video.id)
        garbage.add(connection, [folder], self._node.settings.preview_keep_seconds)
        others = garbage.starting_with(connection, preview_folder(stream.video.id, ""))
        return garbage.add(connection, others[_KEPT_FOR_A_VIDEO:])
