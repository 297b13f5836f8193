"""Sets right what crashes and outages leave behind. Every CPU worker does this; doing it twice is harmless."""

import logging
import time

from dbos import DBOS, WorkflowStatus

from ..database import jobs, nodes
from ..failures import Fault
from ..logs import fields
from ..metrics import RECOVERED
from ..node import Node
from .workflows import JOB_WORKFLOW, OWN_QUEUE, UNDER_WAY, VERSION, Workflows, conclude

_ENDED = ["SUCCESS", "ERROR", "CANCELLED"]
_SECONDS_OF_HISTORY = 60

_log = logging.getLogger(__name__)


class Recovery:
    def __init__(self, node: Node, workflows: Workflows) -> None:
        self._node, self._workflows = node, workflows
        self._idle_since: dict[str, float] = {}

    def recover(self) -> None:
        # Listed before the nodes are, so that a worker that has just started is not taken for a dead one.
        pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        self._restart_dropped([each for each in pending if each.executor_id == self._node.id])
        self._keep_own_queue()
        if "cpu" in self._node.settings.queues and self._node.can_judge_others:
            self._drop_older_versions()
            self._take_back_from_the_dead([each for each in pending if each.app_version == VERSION])
            self._drop_queues_of_the_dead()
            self._match_jobs_to_videos()
            self._drop_history()

    def _keep_own_queue(self) -> None:
        """Others delete it when they take this worker for dead, which it may not be."""
        name, settings = OWN_QUEUE + self._node.id, self._node.settings
        if not self._node.store.is_local and DBOS.retrieve_queue(name) is None:
            DBOS.register_queue(
                name, worker_concurrency=settings.worker_tasks, polling_interval_sec=settings.poll_seconds
            )

    def _drop_older_versions(self) -> None:
        """DBOS would never run them. Without a workflow a job is started again, and it finds its finished tasks."""
        older = [str(version) for version in range(1, int(VERSION))]
        stranded = DBOS.list_workflows(status=UNDER_WAY, app_version=older, load_input=False, load_output=False)
        if stranded:
            # Jobs last: one that was started again too soon would wait for a task that is about to go.
            for is_job in False, True:
                DBOS.delete_workflows([each.workflow_id for each in stranded if (each.name == JOB_WORKFLOW) == is_job])
            _log.warning("took over work from an older version", extra=fields(workflows=len(stranded)))

    def _take_back_from_the_dead(self, pending: list[WorkflowStatus]) -> None:
        holders = {each.executor_id for each in pending if each.executor_id}
        if dead := sorted(holders - self._node.database.run(nodes.alive)):
            count = len(DBOS.recover_workflows(dead))
            RECOVERED.inc(count)
            _log.warning("took work back from lost workers", extra=fields(workers=dead, workflows=count))

    def _restart_dropped(self, own: list[WorkflowStatus]) -> None:
        """A workflow whose end could not be recorded, as on a full disk, looks as if it were still running here."""
        now = time.monotonic()
        idle = [each for each in own if each.workflow_id not in self._workflows.running]
        self._idle_since = {each.workflow_id: self._idle_since.get(each.workflow_id, now) for each in idle}
        for each in idle:
            if now - self._idle_since[each.workflow_id] > self._node.settings.dead_after_seconds:
                DBOS.resume_workflow(each.workflow_id, queue_name=each.queue_name)

    def _drop_queues_of_the_dead(self) -> None:
        """Each job moves its own runs out of them."""
        own = {each.name for each in DBOS.list_queues() if each.name.startswith(OWN_QUEUE)}
        for name in own - {OWN_QUEUE + node_id for node_id in self._node.database.run(nodes.alive)}:
            DBOS.delete_queue(name)

    def _match_jobs_to_videos(self) -> None:
        """Admitting a video and starting its job are two transactions, and a crash can fall between them."""
        admitted = {job["id"]: job for job in self._node.database.run(jobs.admitted)}
        known = DBOS.list_workflows(workflow_ids=list(admitted), load_input=False) if admitted else []
        for workflow in known:
            job = admitted.pop(workflow.workflow_id)
            if workflow.status not in UNDER_WAY and self._node.database.run(jobs.is_live, job):
                _log.error("a job ended without a result", extra=fields(video=job["video"], cause=workflow.error))
                reason = "the server lost track of the encode; its log has the cause"
                conclude(self._node, job, {"error": reason, "fault": Fault.SERVER})
        for job in admitted.values():
            self._workflows.start_job(job)

    def _drop_history(self) -> None:
        """It holds names and options, which must not outlast their video. The delay lets stopped tasks end first."""
        before = 1000 * (time.time() - _SECONDS_OF_HISTORY)
        ended = DBOS.list_workflows(name=JOB_WORKFLOW, status=_ENDED, load_input=False, load_output=False, limit=200)
        if old := [each.workflow_id for each in ended if (each.updated_at or 0) < before]:
            DBOS.delete_workflows(old, delete_children=True)
