"""One sender's connection to a live video: a child process encodes it, and each segment is stored and recorded."""

import base64
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from fgs.hosting.cuts import Listing
from fgs.hosting.live import MAX_SEGMENTS, Beginning

from ..database import live, reports
from ..database.live import Take
from ..database.videos import job_id
from ..failures import DATABASE_OUTAGES, Conflict, Missing, TaskError, Unavailable, outage_behind
from ..logs import fields
from ..metrics import RUNNING_TASKS, STAGE_FRAMES
from ..node import Node
from ..schemas import Video
from ..storage.store import segment_key, video_folder
from .task_files import SEGMENT, limits_of

T = TypeVar("T")

_RENEWALS_IN_A_WAIT, _MOST_SECONDS_BETWEEN_RENEWALS = 4, 1

_log = logging.getLogger(__name__)


class _Full(Exception):
    """The video is as long as it may be."""


class LiveTake:
    """The child reads the stream from a named pipe in the folder. Whoever writes that keeps the public fields up."""

    def __init__(self, node: Node, take: Take, folder: Path) -> None:
        self._node, self._take, self._folder = node, take, folder
        self._wait = node.settings.live_reconnect_seconds
        self._totals, self._warnings = take.before, list[str]()
        self._renewed_at, self._renewed_bytes = time.monotonic(), 0
        self.seconds = 0.0
        """Of the video that this take has published."""
        self.received_bytes = 0
        self.may_return = False
        """Whether the stream broke off, so that its end is not the video's."""
        self.abandon = threading.Event()

    def run(self) -> Video | None:
        """Gives the video if that has ended."""
        node, take = self._node, self._take
        try:
            with RUNNING_TASKS.labels("live").track_inprogress():
                is_full = self._encode()
            if self.may_return and not is_full:
                return None
            folders, video = self._outlasting(lambda: node.database.change(live.finish, take))
            node.remove(folders)
            _log.info("video %s", video.state, extra=fields(video=take.video))
            return video
        except TaskError as error:
            # What made it fail may be that it broke off. And before any segment, the sender alone needs to know.
            if self._totals.segments and not self.may_return:
                self._warn([f"a sender was cut off: {error}"])
            raise
        finally:
            with suppress(*DATABASE_OUTAGES, Conflict, Missing):
                node.database.run(live.renew, take, self._wait, is_heard=False)
                node.database.run(live.release, take)

    def _encode(self) -> bool:
        settings, take = self._node.settings, self._take
        arguments = {
            "options": take.options,
            "head": take.head and base64.b64encode(take.head).decode(),
            "so_far": take.before,
            "limits": limits_of(settings),
            "threads": min(take.options.get("threads", settings.encode_threads), settings.encode_threads),
            "backend": take.options.get("backend", "auto") if "gpu" in settings.queues else "cpu",
        }
        patience = settings.stall_seconds + self._wait
        try:
            self._node.children.run(
                "live",
                self._folder,
                arguments,
                patience=patience,
                watch=self._watch,
                answer=self._publish,
                is_urgent=True,
            )
        except _Full:
            return True
        return False

    def _watch(self, done: float) -> None:
        if self.abandon.is_set():
            raise Unavailable("the server is shutting down")
        if time.monotonic() - self._renewed_at > min(self._wait / _RENEWALS_IN_A_WAIT, _MOST_SECONDS_BETWEEN_RENEWALS):
            is_heard, self._renewed_bytes = self.received_bytes > self._renewed_bytes, self.received_bytes
            with suppress(*DATABASE_OUTAGES):
                self._node.database.run(live.renew, self._take, self._wait, is_heard)
            self._renewed_at = time.monotonic()

    def _publish(self, message: dict[str, Any]) -> int | None:
        """The object comes before its row, so whatever is listed can be read. Gives the audience's rate."""
        node, take, listing = self._node, self._take, Listing(*message["listing"])
        beginning = Beginning(take.head or base64.b64decode(message["head"]), *message["rates"])
        totals, data = self._totals.plus(listing), (self._folder / SEGMENT).read_bytes()
        key = segment_key(video_folder(job_id(take.video, 1)), take.number, self._totals.segments)

        def store() -> None:
            (self._folder / SEGMENT).write_bytes(data)  # a put that failed may have taken it away
            node.store.put(key, self._folder / SEGMENT)

        self._outlasting(store)
        self._outlasting(lambda: node.database.change(live.publish, take, listing, beginning, totals, self._wait))
        self._totals, self._renewed_at = totals, time.monotonic()
        self.seconds = totals.seconds(beginning.head) - take.before.seconds(beginning.head)
        STAGE_FRAMES.labels("live").inc(listing.frames)
        self._warn(message["warnings"])
        longest = node.settings.max_live_seconds
        if totals.seconds(beginning.head) >= longest or totals.segments == MAX_SEGMENTS:
            limit = f"{MAX_SEGMENTS} segments" if totals.segments == MAX_SEGMENTS else f"{longest:g} seconds"
            self._warn([f"the video was ended at this server's limit of {limit}"])
            raise _Full
        with suppress(*DATABASE_OUTAGES):
            return node.database.run(reports.audience_rate, take.video)
        return None

    def _warn(self, warnings: list[str]) -> None:
        if new := [each for each in warnings if each not in self._warnings]:
            self._outlasting(lambda: self._node.database.change(live.warn, self._take.video, new))
            self._warnings += new

    def _outlasting(self, action: Callable[[], T]) -> T:
        """An outage holds the stream up, for as long as a sender may stay away."""
        deadline = time.monotonic() + self._wait
        while True:
            try:
                return action()
            except Exception as error:
                is_over = time.monotonic() > deadline
                if not outage_behind(error) or is_over or self.abandon.wait(self._node.settings.poll_seconds):
                    raise
