"""Runs one task of a job: fetches its inputs, has a child do the work, and stores what that made.

A task can be repeated, even at the same time on two workers, because it always writes the same bytes to the same keys.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict, TypeVar

from ..database import jobs
from ..database.jobs import Job
from ..failures import DATABASE_OUTAGES, DiskFull, Fault, TaskError, Unavailable, outage_behind
from ..logs import fields, log_context
from ..metrics import RUNNING_TASKS, STAGE_FRAMES, STAGE_SECONDS
from ..node import Node
from ..storage.sources import LocalSource
from ..storage.store import ENCODED, INDEX, NotStored, video_folder, work_folder
from .sources import Sources
from .task_files import PLAN, SEGMENT, WORK, limits_of, place_source

_SECONDS_BETWEEN_REPORTS = 0.4
_FETCHES_AT_ONCE = 8

T = TypeVar("T")

_log = logging.getLogger(__name__)


class Task(TypedDict):
    stage: Literal["survey", "code", "review"]
    name: str
    """Unique in its job."""
    arguments: dict[str, Any]
    share: float
    """Of the job's progress."""
    ceiling: float
    """The progress at which the stage ends."""


class Ending(TypedDict):
    """A result, or an error with its fault. With neither, the job is over."""

    result: NotRequired[dict[str, Any]]
    error: NotRequired[str]
    fault: NotRequired[str]


class ShuttingDown(BaseException):
    """DBOS records an `Exception` as the end of a workflow. This leaves the workflow for another worker."""


class _JobIsOver(Exception):
    """It was cancelled or deleted, or another of its tasks failed."""


def outlasting_outage(action: Callable[[], T], node: Node, give_up: threading.Event) -> T:
    """Repeats the action until the database answers, so that finished work is not lost to an outage."""
    while True:
        with suppress(*DATABASE_OUTAGES):
            return action()
        if give_up.wait(node.settings.poll_seconds):
            raise ShuttingDown


class Tasks:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.sources = Sources(node)
        self.abandon = threading.Event()
        # DBOS limits each queue, but a worker's own queue must not add to what it does at once.
        self._slots = threading.Semaphore(node.settings.worker_tasks * len(node.settings.queues))

    def run(self, job: Job, task: Task) -> Ending:
        with self._slots:
            if self.abandon.is_set():
                raise ShuttingDown
            return self._observed(job, task)

    def _observed(self, job: Job, task: Task) -> Ending:
        stage, began = task["stage"], time.monotonic()
        with log_context(request_id=job["request_id"], video=job["video"], task=task["name"]):
            with RUNNING_TASKS.labels(stage).track_inprogress():
                ending = self._attempt(job, task)
            outcome = "done" if "result" in ending else "failed" if "error" in ending else "stopped"
            seconds = time.monotonic() - began
            STAGE_SECONDS.labels(stage, outcome).observe(seconds)
            details = {"error": ending["error"]} if "error" in ending else {}
            _log.info("task %s", outcome, extra=fields(stage=stage, seconds=round(seconds, 3), **details))
        return ending

    def _attempt(self, job: Job, task: Task) -> Ending:
        try:
            with self._cleaning_up_after(job), self._node.scratch.folder() as folder:
                run = _Run(self._node, self, job, task, folder)
                result: dict[str, Any] = getattr(run, task["stage"])(**task["arguments"])
                run.report(1)
                return {"result": result}
        except _JobIsOver:
            return {}
        except TaskError as error:
            return {"error": str(error), "fault": error.fault}
        except Exception as error:
            if outage := outage_behind(error):
                is_own = isinstance(outage, DiskFull) or (isinstance(outage, NotStored) and self._has_storage())
                return {"error": str(outage), "fault": Fault.PASSING if is_own else Fault.OUTAGE}
            _log.exception("a task raised an error")
            return {"error": "the server could not run the encode; its log has the cause", "fault": Fault.SERVER}

    def _has_storage(self) -> bool:
        with suppress(Unavailable, OSError):
            self._node.check_storage()
            return True
        return False

    @contextmanager
    def _cleaning_up_after(self, job: Job) -> Iterator[None]:
        """A job that ends while a task runs has had its files removed, perhaps before the task wrote its own."""
        if not self._node.database.run(jobs.advance, job, 0, 0):
            raise _JobIsOver
        try:
            yield
        finally:
            leftovers = outlasting_outage(lambda: self._leftovers(job), self._node, self.abandon)
            self._node.remove(leftovers)

    def _leftovers(self, job: Job) -> list[str]:
        database = self._node.database
        return [] if database.run(jobs.is_live, job) else database.change(jobs.leftovers, job)


class _Run:
    """One attempt at one task. There is a method for each stage."""

    def __init__(self, node: Node, tasks: Tasks, job: Job, task: Task, folder: Path) -> None:
        self._node, self._tasks, self._job, self._task, self._folder = node, tasks, job, task, folder
        self._store, self._work = node.store, work_folder(job["id"])
        most = node.settings.encode_threads
        self._threads = min(job["options"].get("threads", most), most)
        self._backend = job["options"].get("backend", "auto")
        if self._backend in ("auto", "cuda") and "gpu" not in node.settings.queues:
            self._backend = "cpu"  # CPU workers survey every job, even one whose segments wait for a GPU
        self._reported, self._reported_at = 0.0, time.monotonic()

    def survey(self) -> dict[str, Any]:
        source, limits = self._source(), limits_of(self._node.settings)
        result = self._in_child("survey", source, limits=limits, threads=self._threads, backend=self._backend)
        for name in PLAN, WORK:
            self._store.put(f"{self._work}/{name}", self._folder / name)
        if tracks := result.pop("captions"):
            self._node.database.change(jobs.add_captions, self._job, tracks)
        STAGE_FRAMES.labels("survey").inc(sum(result["frames"]))
        return result | ({"spans": None} if self._store.is_local else {})

    def code(self, place: list[int], levels: list[Any], frames: int, span: list[int] | None = None) -> dict[str, Any]:
        """`levels` are the CRFs, by the name that stored tasks have for them."""
        (self._folder / WORK).write_bytes(self._store.read_ranges(f"{self._work}/{WORK}", [range(*place)]))
        source = self._source(range(span[0], span[2]) if span else range(0))
        result = self._in_child(
            "code", source, crfs=levels, frames=frames, threads=self._threads, backend=self._backend
        )
        self._store.put(f"{self._work}/{self._task['name']}", self._folder / SEGMENT)
        STAGE_FRAMES.labels("code").inc(frames)
        return result | {"worker": self._node.id}

    def review(self, rounds: list[Any], segments: list[str]) -> dict[str, Any]:
        """Gives the next round of segments to code. If there is none, it makes the video of `segments`."""
        self._store.fetch(f"{self._work}/{PLAN}", self._folder / PLAN)
        review = self._in_child("review", rounds=rounds)
        if review["round"]:
            return review

        def fetch(number: int) -> None:
            self._store.fetch(f"{self._work}/{segments[number]}", self._folder / f"{SEGMENT}-{number}")

        with ThreadPoolExecutor(_FETCHES_AT_ONCE) as pool:
            for _ in pool.map(fetch, range(len(segments))):
                self._watch(0)
        assembly = self._in_child("assemble", count=len(segments))
        for name in ENCODED, INDEX:
            self._store.put(f"{video_folder(self._job['id'])}/{name}", self._folder / name)
        return review | assembly | {"warnings": review["warnings"] + assembly["warnings"]}

    def report(self, done: float) -> None:
        gain = max(done - self._reported, 0)
        # An outage of the database is no reason to throw work away.
        with suppress(*DATABASE_OUTAGES):
            if not self._node.database.run(jobs.advance, self._job, gain * self._task["share"], self._task["ceiling"]):
                raise _JobIsOver
            self._reported += gain
        self._reported_at = time.monotonic()

    def _watch(self, done: float) -> None:
        if self._tasks.abandon.is_set():
            raise ShuttingDown
        if time.monotonic() - self._reported_at >= _SECONDS_BETWEEN_REPORTS:
            self.report(done)

    def _source(self, wanted: range | None = None) -> LocalSource:
        """With those bytes at hand, or all. Others are fetched as the child reads them, which takes more requests."""
        source = self._tasks.sources.get(self._job["source"])
        wanted = range(source.size) if wanted is None else wanted
        source.fetch(wanted.start, wanted.stop, lambda: self._watch(0))
        return source

    def _in_child(self, task: str, source: LocalSource | None = None, **arguments: object) -> dict[str, Any]:
        arguments["options"] = self._job["options"]
        if source:
            arguments["source"] = place_source(self._folder, self._job["name"], source.path)
        patience = self._node.settings.stall_seconds
        return self._node.children.run(
            task, self._folder, arguments, patience=patience, watch=self._watch, source=source
        )
