"""A worker: `fgs worker`, or the one inside `fgs serve`."""

import logging
import math
import time
from contextlib import ExitStack, closing
from typing import get_args

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer
from prometheus_client import start_http_server

from fgs import Error, OptionError

from ..database import jobs
from ..logs import configure_logs, fields
from ..metrics import REGISTRY
from ..node import Node, on_stop_signals
from ..periodic import Periodic
from ..settings import QueueName, Settings
from .recovery import Recovery
from .renderer import Renderer
from .tasks import Tasks
from .workflows import JOB_QUEUE, OWN_QUEUE, TASK_WORKFLOW, VERSION, Workflows

_APPLICATION = "fgs"

_log = logging.getLogger(__name__)


def run_worker(settings: Settings) -> None:
    if not settings.queues:
        raise OptionError("a worker needs a queue; give --queue cpu or --queue gpu")
    configure_logs(settings)
    with closing(Node(settings)) as node:
        on_stop_signals(lambda *_: node.stopping.set())
        metrics = None if settings.metrics_port is None else _serve_metrics(settings.host, settings.metrics_port)
        with closing(Worker(node)):
            _log.setLevel(logging.INFO)
            _log.info("Working on %s", " and ".join(settings.queues), extra=fields(node=node.id, metrics_port=metrics))
            while not node.stopping.is_set():
                time.sleep(0.1)  # not `wait`, whose lock the signal handler would need


def _serve_metrics(host: str, port: int) -> int:
    try:
        return start_http_server(port, host, REGISTRY)[0].server_port
    except OSError as error:
        raise Error(f"cannot serve metrics on {host} port {port}: {error.strerror}") from error


class Worker:
    """A CPU worker also starts jobs, follows them and makes renders. A GPU worker only codes segments."""

    def __init__(self, node: Node) -> None:
        self._node, settings = node, node.settings
        self._url = node.database.jobs_url.render_as_string(hide_password=False)
        self._tasks = Tasks(node)
        self._workflows = Workflows(node, self._tasks)
        DBOS(
            config={
                "name": _APPLICATION,
                "system_database_url": self._url,
                "sys_db_pool_size": 8,
                "application_version": VERSION,
                "executor_id": node.id,
                "serializer": DBOSPortableJSONSerializer(),
                "log_level": "WARNING",
            }
        )
        DBOS.listen_queues([*settings.queues, OWN_QUEUE + node.id, *([JOB_QUEUE] if "cpu" in settings.queues else [])])
        DBOS.launch()
        DBOS.register_queue(JOB_QUEUE, polling_interval_sec=2 * settings.poll_seconds)
        for queue in get_args(QueueName):
            DBOS.register_queue(
                queue, worker_concurrency=settings.worker_tasks, polling_interval_sec=settings.poll_seconds
            )
        self._duties = ExitStack()
        for duty in (
            Periodic(self._dispatch, settings.poll_seconds, node.work_arrived),
            Periodic(Recovery(node, self._workflows).recover, settings.heartbeat_seconds),
        ):
            self._duties.callback(duty.close)
        if "cpu" in settings.queues:
            self._duties.callback(Renderer(node).close)

    def close(self) -> None:
        """Takes no more tasks, gives those under way some time, and hands back the rest."""
        self._node.stopping.set()
        self._duties.close()
        grace = math.ceil(self._node.settings.shutdown_seconds) if self._workflows.running_tasks else 0
        DBOS.destroy(workflow_completion_timeout_sec=grace)
        self._tasks.abandon.set()
        if self._workflows.running_tasks:
            self._hand_back()
        deadline = time.monotonic() + 5
        while self._workflows.running and time.monotonic() < deadline:
            time.sleep(0.05)

    def _dispatch(self) -> None:
        database, settings = self._node.database, self._node.settings
        self._tasks.sources.prune(lambda: [job["source"] for job in database.run(jobs.admitted)])
        if (
            "cpu" in settings.queues
            and not self._node.stopping.is_set()
            and database.run(jobs.admissible, settings.worker_tasks)
        ):
            # During an outage videos stay queued, instead of using up their attempts one after another.
            self._node.check_storage()
            for job in database.change(jobs.admit, settings.worker_tasks):
                self._workflows.start_job(job)

    def _hand_back(self) -> None:
        """Unlike a recovery, this does not count against the task."""
        client = DBOSClient(
            system_database_url=self._url,
            serializer=DBOSPortableJSONSerializer(),
            application_name=_APPLICATION,
            retry_connection_errors=False,
        )
        try:
            for task in client.list_workflows(name=TASK_WORKFLOW, status="PENDING", executor_id=self._node.id):
                client.resume_workflow(task.workflow_id, queue_name=task.queue_name)
        finally:
            client.destroy()
