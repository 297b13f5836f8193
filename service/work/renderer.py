"""Takes renders from their table and makes them. They do not go through DBOS: one that is lost is asked for again."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fgs import Error
from fgs.hosting.cuts import Cut

from ..database import renders, videos
from ..database.connection import new_id
from ..database.renders import QUICK, SLOW, Lane, Render
from ..failures import DATABASE_OUTAGES, Fault, TaskError, outage_behind
from ..indexes import Stream
from ..logs import fields, log_context
from ..metrics import RUNNING_TASKS, STAGE_SECONDS
from ..node import Node
from ..periodic import Periodic
from ..storage.store import render_folder, render_key
from .task_files import CUT, RENDER
from .tasks import ShuttingDown, outlasting_outage

_READ_BYTES = 1 << 22
_SECONDS_BETWEEN_CHECKS = 1

_log = logging.getLogger(__name__)


class _Unwanted(Exception):
    """Its video was deleted, or another worker has taken it over."""


class Renderer:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._running: dict[threading.Thread, Render] = {}
        self._abandon = threading.Event()
        self._was_interrupted = False
        self._duty = Periodic(self._take_renders, node.settings.poll_seconds / 2, node.render_arrived)

    def close(self) -> None:
        self._duty.close()
        self._abandon.set()
        for thread in list(self._running):
            thread.join(timeout=5)
        with suppress(*DATABASE_OUTAGES):
            self._node.database.run(renders.release_held_by, self._node.id)

    def _take_renders(self) -> None:
        database, slots = self._node.database, self._node.settings.worker_tasks
        if self._was_interrupted:  # A claim may have been recorded though its answer was lost.
            database.run(renders.release_held_by, self._node.id, list(self._running.values()))
        self._was_interrupted = True
        if database.run(renders.any_waiting):
            self._fill(QUICK, slots, slots)
            # However long one key's previews take, there is a slot for another's.
            self._fill(SLOW, max(slots, 2), max(slots, 2) - 1)
        self._was_interrupted = False

    def _fill(self, lane: Lane, slots: int, for_a_key: int) -> None:
        while len(owners := [each.owner for each in list(self._running.values()) if each.kind in lane.kinds]) < slots:
            served = {owner for owner in owners if owners.count(owner) >= for_a_key}
            render = self._node.database.run(renders.claim, lane, self._node.id, served)
            if render is None:
                return
            thread = threading.Thread(target=self._run, args=(render,), daemon=True)
            self._running[thread] = render
            thread.start()

    def _run(self, render: Render) -> None:
        began = time.monotonic()
        try:
            with suppress(ShuttingDown), log_context(video=render.video, task=render.name):
                with RUNNING_TASKS.labels(render.kind).track_inprogress():
                    outcome = self._attempt(render)
                seconds = time.monotonic() - began
                STAGE_SECONDS.labels(render.kind, outcome).observe(seconds)
                _log.info("render %s", outcome, extra=fields(stage=render.kind, seconds=round(seconds, 3)))
        finally:
            del self._running[threading.current_thread()]
            self._node.render_arrived.set()

    def _attempt(self, render: Render) -> str:
        try:
            self._make(render)
        except _Unwanted:
            return "stopped"
        except Exception as error:
            reason, fault = _explained(error)
            database = self._node.database
            outlasting_outage(
                lambda: database.run(renders.fail, render, self._node.id, reason, fault), self._node, self._abandon
            )
            return "failed"
        return "done"

    def _make(self, render: Render) -> None:
        node, arguments, watch = self._node, dict(render.arguments), self._watcher(render)
        video = node.database.run(videos.locate, None, render.video)
        with node.scratch.folder() as folder:
            for number, each in enumerate(cuts := arguments.pop("cuts")):
                _save(Stream(video, _cut(node, video, **each), node.store), folder / f"{CUT}-{number}", watch)
            arguments |= {"count": len(cuts), "threads": node.settings.encode_threads}
            patience, is_urgent = node.settings.stall_seconds, render.kind in QUICK.kinds
            node.children.run(render.kind, folder, arguments, patience=patience, watch=watch, is_urgent=is_urgent)
            file, size = new_id(), (folder / RENDER).stat().st_size
            with node.writing(render_folder(file)):
                node.store.put(render_key(file), folder / RENDER)
                node.database.run(renders.finish, render, node.id, file, size)
        node.remove(node.database.run(renders.evict, node.settings.render_cache_bytes))

    def _watcher(self, render: Render) -> Callable[[float], None]:
        checked_at = time.monotonic()

        def watch(done: float) -> None:
            nonlocal checked_at
            if self._abandon.is_set():
                raise ShuttingDown
            if time.monotonic() - checked_at > _SECONDS_BETWEEN_CHECKS:
                with suppress(*DATABASE_OUTAGES):
                    if not self._node.database.run(renders.is_held, render, self._node.id):
                        raise _Unwanted
                checked_at = time.monotonic()

        return watch


def _cut(
    node: Node,
    video: videos.Playable,
    segment: int | None = None,
    start: float | None = None,
    end: float | None = None,
    rate: Any = None,
    mode: Any = "average",
) -> Cut:
    index = node.indexes.of(video).clip(start, end) if segment is None else node.indexes.of(video).segment(segment)
    return index.base() if rate == "base" else index.cut(rate, mode)


def _save(stream: Stream, path: Path, watch: Callable[[float], None]) -> None:
    with path.open("wb") as file:
        for start in range(0, stream.cut.size, _READ_BYTES):
            file.write(stream.read(start, min(start + _READ_BYTES, stream.cut.size)))
            watch(0)


def _explained(error: Exception) -> tuple[str, Fault]:
    if isinstance(error, TaskError):
        return str(error), error.fault
    if isinstance(cause := outage_behind(error) or error, Error):
        return str(cause), Fault.PASSING
    _log.exception("a render raised an error")
    return "the server failed; its log has the cause", Fault.SERVER
