"""An encode as DBOS workflows: one for the job, which only waits, and one for each run of tasks, for any worker.

DBOS records every step, and after a crash runs a workflow again with the recorded results. So the code of `_Encode`
must depend on nothing but its arguments and its steps, and a change to it needs a new `VERSION`.

Jobs of an older version are started again. They find their finished tasks by id, so those results must stay readable.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, ParamSpec, TypedDict, TypeVar, cast

from dbos import DBOS, SetEnqueueOptions, SetWorkflowID, WorkflowStatus

from ..database import jobs, nodes
from ..database.jobs import Job
from ..failures import DATABASE_OUTAGES, Fault, outage_behind
from ..logs import fields, log_context
from ..node import Node
from ..settings import back_off
from .runs import in_runs
from .tasks import Ending, ShuttingDown, Task, Tasks, outlasting_outage

P = ParamSpec("P")
T = TypeVar("T")

VERSION = "2"
"""DBOS resumes only workflows of the same version, so this must not follow the package's."""
JOB_QUEUE, JOB_WORKFLOW, TASK_WORKFLOW = "jobs", "encode_video", "run_task"
OWN_QUEUE = "worker-"
"""And then its id. For segments that are coded again, since that worker has fetched their part of the source."""
UNDER_WAY = ["PENDING", "ENQUEUED", "DELAYED"]

_MOST_WORKERS_LOST = 3
_SURVEY_SHARE, _ROUND_SHARE = 0.15, 0.95
_LONGEST_WAIT_IN_RETRIES = 15
_SINGLE_PRIORITY, _BATCH_PRIORITY = 1, 2
_QUICKEST_POLL = 0.03
_WORTH_ANOTHER_TRY = Fault.PASSING, Fault.OUTAGE
_UNRECORDED = Ending(error="a worker could not record its work", fault=Fault.PASSING)
_IDS_ONLY: dict[str, Any] = {"load_input": False, "load_output": False}

_log = logging.getLogger(__name__)


class _News(TypedDict):
    endings: dict[str, list[Ending]]
    slots: int
    """How many runs the workers that can take this job's tasks may have at once."""
    free_gpu_slots: int
    nodes: list[str]
    """Those that are alive, if workers have to fetch sources."""
    most_attempts: int
    retry_seconds: float


class _Try(NamedTuple):
    tasks: Sequence[Task]
    number: int = 1
    failures: int = 0
    """Before this one, other than by outages."""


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
        def run_tasks(job: Job, run: list[Task]) -> list[Ending]:
            """Up to the first that has no result."""
            endings: list[Ending] = []
            with _listed_in(self.running), _listed_in(self.running_tasks), _left_pending_by_outages():
                for task in run:
                    endings.append(_step(tasks.run, job, task))
                    if "result" not in endings[-1]:
                        break
            return endings

        # It runs no native code, so it is never why a worker died.
        @DBOS.workflow(name=JOB_WORKFLOW, max_recovery_attempts=None)
        def encode_video(job: Job) -> None:
            with _listed_in(self.running), _left_pending_by_outages():
                _step(self._conclude, job, _Encode(job, self).run())

        self._run_tasks, self._encode_video = run_tasks, encode_video

    def start_job(self, job: Job) -> None:
        """Starting a job twice starts it once."""
        with SetWorkflowID(job["id"]):
            DBOS.enqueue_workflow(JOB_QUEUE, self._encode_video, job)
        DBOS.wake_queue(JOB_QUEUE)

    def start_run(self, job: Job, attempt: _Try, queue: str, delay: float | None) -> str:
        run_id = f"{job['id']}:{attempt.tasks[0]['name']}:{attempt.number}"
        priority = _BATCH_PRIORITY if job["is_in_batch"] else _SINGLE_PRIORITY
        with SetWorkflowID(run_id), SetEnqueueOptions(priority=priority, delay_seconds=delay):
            DBOS.enqueue_workflow(queue, self._run_tasks, job, list(attempt.tasks))
        return run_id

    def await_news(self, job: Job, run_ids: list[str]) -> _News | None:
        """Returns when one of the runs has ended, or at once if there are none. None means that the job is over."""
        began = time.monotonic()
        self._wake_queues()
        while True:
            with suppress(*DATABASE_OUTAGES):
                if not self._node.database.run(jobs.is_live, job):
                    return None
                runs = DBOS.list_workflows(workflow_ids=run_ids, load_input=False) if run_ids else []
                self._move_stranded(job, runs)
                if (endings := _endings(run_ids, runs)) or not run_ids:
                    return self._news(job, endings)
            # Polling costs a short task little time, and a long one few queries.
            pause = min(max((time.monotonic() - began) / 8, _QUICKEST_POLL), self._node.settings.poll_seconds)
            if self._node.stopping.wait(pause):
                raise ShuttingDown

    def _move_stranded(self, job: Job, runs: list[WorkflowStatus]) -> None:
        """Those that wait for a GPU or for one worker, which has gone."""
        shared = "gpu" if job["options"].get("backend") == "cuda" else "cpu"
        waiting = [run for run in runs if run.status == "ENQUEUED" and run.queue_name not in ("cpu", shared)]
        if waiting and self._node.can_judge_others:
            served = {OWN_QUEUE + node_id for node_id in self._node.database.run(nodes.alive)}
            served |= {queue for queue, count in self._node.database.run(nodes.workers).items() if count}
            for run in waiting:
                if run.queue_name not in served:
                    DBOS.resume_workflow(run.workflow_id, queue_name=shared)

    def _news(self, job: Job, endings: dict[str, list[Ending]]) -> _News:
        database, settings = self._node.database, self._node.settings
        if endings:
            causes = [run[-1]["error"] for run in endings.values() if run[-1].get("fault") in _WORTH_ANOTHER_TRY]
            database.run(jobs.set_waiting, job, f"another try, as {causes[0]}" if causes else None)
        self._wake_queues()
        slots = {queue: count * settings.worker_tasks for queue, count in database.run(nodes.workers).items()}
        backend = job["options"].get("backend", "auto")
        gpu, cpu = slots["gpu"] * (backend in ("auto", "cuda")), slots["cpu"] * (backend != "cuda")
        taken = DBOS.list_workflows(queue_name="gpu", status=UNDER_WAY, **_IDS_ONLY) if gpu and cpu else []
        return _News(
            endings=endings,
            slots=cpu + gpu,
            free_gpu_slots=gpu - len(taken),
            nodes=[] if self._node.store.is_local else sorted(database.run(nodes.alive)),
            most_attempts=settings.task_attempts,
            retry_seconds=settings.retry_seconds,
        )

    def _wake_queues(self) -> None:
        for queue in *self._node.settings.queues, OWN_QUEUE + self._node.id:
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
        self._holders: dict[str, str] = {}
        """By task: the worker that coded its segment before."""

    def run(self) -> Ending:
        try:
            return {"result": {"info": self._stages(), "warnings": list(self._warnings)}}
        except _Halt as halt:
            return halt.ending

    def _stages(self) -> Any:
        done = _SURVEY_SHARE
        survey = self._result(Task(stage="survey", name="survey", arguments={}, share=done, ceiling=done))
        latest, frames, spans = survey, survey["frames"], survey.get("spans")
        rounds: list[list[tuple[int, Any]]] = []
        segments, coded_by = [""] * len(frames), [""] * len(frames)
        runs = in_runs(spans) if spans else [[number] for number in range(len(frames))]
        while todo := latest["round"]:
            share = (1 - done) * _ROUND_SHARE
            done += share
            for_a_frame, tasks = share / sum(frames[number] for number, _ in todo), {}
            for number, crfs in todo:
                name = segments[number] = f"segment-{number}-round-{len(rounds)}"
                arguments = {"place": survey["places"][number], "levels": crfs, "frames": frames[number]}
                arguments["span"] = spans and spans[number]
                self._holders[name] = coded_by[number]
                own = for_a_frame * frames[number]
                tasks[number] = Task(stage="code", name=name, arguments=arguments, share=own, ceiling=done)
            results = self._results([due for run in runs if (due := [tasks[each] for each in run if each in tasks])])
            for number, task in tasks.items():
                coded_by[number] = results[task["name"]].get("worker", "")
            rounds.append([(number, results[task["name"]]["outcome"]) for number, task in tasks.items()])
            arguments = {"rounds": rounds, "segments": segments}
            name = f"review-{len(rounds)}"
            latest = self._result(Task(stage="review", name=name, arguments=arguments, share=0, ceiling=done))
        return latest["info"]

    def _result(self, task: Task) -> dict[str, Any]:
        return self._results([[task]])[task["name"]]

    def _results(self, runs: Sequence[Sequence[Task]]) -> dict[str, dict[str, Any]]:
        """By name. Only as many are queued as the workers can take, so jobs take turns however long they are."""
        waiting = deque(runs)
        started: dict[str, _Try] = {}
        results: dict[str, dict[str, Any]] = {}
        while waiting or started:
            news = _step(self._workflows.await_news, self._job, list(started))
            if news is None:
                raise _Halt({})
            starting: list[tuple[_Try, float | None]] = []
            for run_id, endings in sorted(news["endings"].items()):
                attempt = started.pop(run_id)
                done = [each["result"] for each in endings if "result" in each]
                results |= {task["name"]: result for task, result in zip(attempt.tasks, done, strict=False)}
                if rest := attempt.tasks[len(done) :]:
                    starting.append(_another_try(attempt._replace(tasks=rest), endings[-1], news))
            while waiting and len(started) + len(starting) <= news["slots"]:
                starting.append((_Try(waiting.popleft()), None))
            free_gpu_slots = news["free_gpu_slots"]
            for attempt, delay in starting:
                queue = self._queue_for(attempt, news["nodes"], has_free_gpu=free_gpu_slots > 0)
                free_gpu_slots -= queue == "gpu"
                started[self._workflows.start_run(self._job, attempt, queue, delay)] = attempt
        for run in runs:
            self._warnings |= dict.fromkeys(text for task in run for text in results[task["name"]]["warnings"])
        return results

    def _queue_for(self, attempt: _Try, alive: list[str], has_free_gpu: bool) -> str:
        """Under `auto` nothing waits for a GPU that is busy, so adding one never slows the other workers."""
        task = attempt.tasks[0]
        if attempt.number == 1 and (holder := self._holders.get(task["name"])) in alive:
            return f"{OWN_QUEUE}{holder}"
        wants_gpu = self._job["options"].get("backend") == "cuda" or has_free_gpu
        return "gpu" if task["stage"] == "code" and wants_gpu else "cpu"


def _another_try(attempt: _Try, ending: Ending, news: _News) -> tuple[_Try, float | None]:
    """With the seconds to wait before it."""
    if "result" in ending:  # an older version had grouped the tasks otherwise
        return _Try(attempt.tasks), None
    failures = attempt.failures + (ending.get("fault") != Fault.OUTAGE)
    if ending.get("fault") not in _WORTH_ANOTHER_TRY or failures >= news["most_attempts"]:
        raise _Halt(ending)
    wait = back_off(news["retry_seconds"], attempt.number, _LONGEST_WAIT_IN_RETRIES * news["retry_seconds"])
    return _Try(attempt.tasks, attempt.number + 1, failures), wait


def _endings(run_ids: list[str], runs: list[WorkflowStatus]) -> dict[str, list[Ending]]:
    endings = {run_id: [_UNRECORDED] for run_id in run_ids}
    for run in runs:
        if run.status == "SUCCESS":
            # In version 1 a run was a single task.
            endings[run.workflow_id] = run.output if isinstance(run.output, list) else [cast(Ending, run.output)]
        elif run.status == "MAX_RECOVERY_ATTEMPTS_EXCEEDED":
            reason = f"{_MOST_WORKERS_LOST} workers died in turn on the same part of this video"
            endings[run.workflow_id] = [{"error": reason, "fault": Fault.SERVER}]
        elif run.status in UNDER_WAY:
            del endings[run.workflow_id]
    return endings


@contextmanager
def _left_pending_by_outages() -> Iterator[None]:
    """DBOS waits out most outages of its database. After the others, `Recovery` resumes the workflow."""
    try:
        yield
    except Exception as error:
        if outage_behind(error):
            raise ShuttingDown from error
        raise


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
