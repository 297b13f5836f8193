"""An encode as DBOS workflows: one for the job, which only waits, and one for each task, which any worker may take.

DBOS records every step, and after a crash runs a workflow again with the recorded results. So the code of `_Encode`
must depend on nothing but its arguments and its steps, and a change to it needs a new `VERSION`.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypedDict, TypeVar, cast

import sqlalchemy as sa
from dbos import DBOS, SetEnqueueOptions, SetWorkflowID

from ..database import jobs, nodes
from ..database.jobs import Job
from ..failures import Fault
from ..logs import fields, log_context
from ..node import Node
from ..settings import QueueName
from .tasks import Ending, ShuttingDown, Task, Tasks, outlasting_outage

P = ParamSpec("P")
T = TypeVar("T")

VERSION = "1"
"""DBOS resumes only workflows of the same version, so this must not follow the package's."""
JOB_QUEUE, JOB_WORKFLOW, TASK_WORKFLOW = "jobs", "encode_video", "run_task"
UNDER_WAY = ["PENDING", "ENQUEUED", "DELAYED"]

_MOST_WORKERS_LOST = 3
_SURVEY_SHARE, _ROUND_SHARE = 0.15, 0.95
_BACKOFF = 3
_SINGLE_PRIORITY, _BATCH_PRIORITY = 1, 2
_QUICKEST_POLL = 0.03

_log = logging.getLogger(__name__)


class _News(TypedDict):
    endings: dict[str, Ending]
    workers: dict[QueueName, int]
    tasks_per_worker: int
    most_attempts: int
    retry_seconds: float


class _Halt(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Workflows:
    """One for each process, as DBOS is."""

    def __init__(self, node: Node, tasks: Tasks) -> None:
        self._node = node
        self.running: set[str] = set()
        """The ids of the workflows that this process is executing."""
        self.running_tasks: set[str] = set()

        @DBOS.workflow(name=TASK_WORKFLOW, max_recovery_attempts=_MOST_WORKERS_LOST - 1)
        def run_task(job: Job, task: Task) -> Ending:
            with _listed_in(self.running), _listed_in(self.running_tasks):
                return _step(tasks.run, job, task)

        # It runs no native code, so it is never why a worker died.
        @DBOS.workflow(name=JOB_WORKFLOW, max_recovery_attempts=None)
        def encode_video(job: Job) -> None:
            with _listed_in(self.running):
                _step(self._conclude, job, _Encode(job, self).run())

        self._run_task, self._encode_video = run_task, encode_video

    def start_job(self, job: Job) -> None:
        """Starting a job twice starts it once."""
        with SetWorkflowID(job["id"]):
            DBOS.enqueue_workflow(JOB_QUEUE, self._encode_video, job)
        DBOS.wake_queue(JOB_QUEUE)

    def start_task(self, job: Job, task: Task, attempt: int, queue: QueueName, delay: float | None = None) -> str:
        task_id = f"{job['id']}:{task['name']}:{attempt}"
        priority = _BATCH_PRIORITY if job["is_in_batch"] else _SINGLE_PRIORITY
        with SetWorkflowID(task_id), SetEnqueueOptions(priority=priority, delay_seconds=delay):
            DBOS.enqueue_workflow(queue, self._run_task, job, task)
        return task_id

    def await_news(self, job: Job, task_ids: list[str]) -> _News | None:
        """Returns when one of the tasks has ended, or at once if there are none. None means that the job is over."""
        database, settings, began = self._node.database, self._node.settings, time.monotonic()
        self._wake_queues()
        while True:
            with suppress(sa.exc.OperationalError):
                if not database.run(jobs.is_live, job):
                    return None
                endings = _endings(task_ids)
                if endings or not task_ids:
                    if endings:
                        passing = [each["error"] for each in endings.values() if each.get("fault") == Fault.PASSING]
                        database.run(jobs.set_waiting, job, f"another try, as {passing[0]}" if passing else None)
                    self._wake_queues()
                    return _News(
                        endings=endings,
                        workers=database.run(nodes.workers),
                        tasks_per_worker=settings.worker_tasks,
                        most_attempts=settings.task_attempts,
                        retry_seconds=settings.retry_seconds,
                    )
            # Polling costs a short task little time, and a long one few queries.
            pause = min(max((time.monotonic() - began) / 8, _QUICKEST_POLL), settings.poll_seconds)
            if self._node.stopping.wait(pause):
                raise ShuttingDown

    def _wake_queues(self) -> None:
        for queue in self._node.settings.queues:
            DBOS.wake_queue(queue)

    def _conclude(self, job: Job, ending: Ending) -> None:
        outlasting_outage(lambda: conclude(self._node, job, ending), self._node, self._node.stopping)


def conclude(node: Node, job: Job, ending: Ending) -> None:
    with log_context(request_id=job["request_id"], video=job["video"]):
        if "result" in ending:
            node.remove(node.database.change(jobs.finish, job, **ending["result"]))
            _log.info("video ready")
        elif "error" in ending:
            node.remove(node.database.change(jobs.fail, job, ending["error"], Fault(ending["fault"])))
            _log.warning("video failed", extra=fields(error=ending["error"]))
    node.work_arrived.set()


class _Encode:
    """The stages of `fgs.hosting.stages`, in order."""

    def __init__(self, job: Job, workflows: Workflows) -> None:
        self._job, self._workflows = job, workflows
        self._warnings: dict[str, None] = {}

    def run(self) -> Ending:
        try:
            return {"result": {"info": self._stages(), "warnings": list(self._warnings)}}
        except _Halt as halt:
            return halt.ending

    def _stages(self) -> Any:
        done = _SURVEY_SHARE
        (survey,) = self._results([Task(stage="survey", name="survey", arguments={}, share=done, ceiling=done)])
        latest, frames = survey, survey["frames"]
        rounds: list[list[tuple[int, Any]]] = []
        segments = [""] * len(frames)
        while todo := latest["round"]:
            share = (1 - done) * _ROUND_SHARE
            done += share
            for_a_frame, tasks = share / sum(frames[number] for number, _ in todo), []
            for number, crfs in todo:
                name = segments[number] = f"segment-{number}-round-{len(rounds)}"
                arguments = {"place": survey["places"][number], "levels": crfs, "frames": frames[number]}
                own = for_a_frame * frames[number]
                tasks.append(Task(stage="code", name=name, arguments=arguments, share=own, ceiling=done))
            coded = zip(todo, self._results(tasks), strict=True)
            rounds.append([(number, result["outcome"]) for (number, _), result in coded])
            arguments = {"rounds": rounds, "segments": segments}
            review = Task(stage="review", name=f"review-{len(rounds)}", arguments=arguments, share=0, ceiling=done)
            (latest,) = self._results([review])
        return latest["info"]

    def _results(self, tasks: Sequence[Task]) -> list[dict[str, Any]]:
        """Only as many are queued as the workers can take, so jobs take turns however many segments they have."""
        waiting = deque(tasks)
        started: dict[str, tuple[Task, int]] = {}
        results: dict[str, dict[str, Any]] = {}
        while waiting or started:
            news = _step(self._workflows.await_news, self._job, list(started))
            if news is None:
                raise _Halt({})
            queue = self._queue_for(tasks[0], news)
            for task_id, ending in sorted(news["endings"].items()):
                task, attempt = started.pop(task_id)
                if "result" in ending:
                    results[task["name"]] = ending["result"]
                elif ending.get("fault") == Fault.PASSING and attempt < news["most_attempts"]:
                    delay = news["retry_seconds"] * _BACKOFF ** (attempt - 1)
                    started[self._workflows.start_task(self._job, task, attempt + 1, queue, delay)] = task, attempt + 1
                else:
                    raise _Halt(ending)
            while waiting and len(started) <= news["tasks_per_worker"] * news["workers"][queue]:
                task = waiting.popleft()
                started[self._workflows.start_task(self._job, task, 1, queue)] = task, 1
        for task in tasks:
            self._warnings |= dict.fromkeys(results[task["name"]]["warnings"])
        return [results[task["name"]] for task in tasks]

    def _queue_for(self, task: Task, news: _News) -> QueueName:
        backend = self._job["options"].get("backend", "auto")
        wants_gpu = backend == "cuda" or (backend == "auto" and news["workers"]["gpu"] > 0)
        return "gpu" if task["stage"] == "code" and wants_gpu else "cpu"


def _endings(task_ids: list[str]) -> dict[str, Ending]:
    endings: dict[str, Ending] = {}
    for task in DBOS.list_workflows(workflow_ids=task_ids, load_input=False) if task_ids else ():
        if task.status == "SUCCESS":
            endings[task.workflow_id] = cast(Ending, task.output)
        elif task.status == "MAX_RECOVERY_ATTEMPTS_EXCEEDED":
            reason = f"{_MOST_WORKERS_LOST} workers died in turn on the same part of this video"
            endings[task.workflow_id] = {"error": reason, "fault": Fault.SERVER}
        elif task.status not in UNDER_WAY:
            endings[task.workflow_id] = {"error": "a worker could not record its work", "fault": Fault.PASSING}
    return endings


def _step(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    return DBOS.run_step({"name": function.__name__}, function, *args, **kwargs)


@contextmanager
def _listed_in(running: set[str]) -> Iterator[None]:
    workflow_id = DBOS.workflow_id or ""
    running.add(workflow_id)
    try:
        yield
    finally:
        running.discard(workflow_id)
